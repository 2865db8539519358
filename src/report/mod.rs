//! Results to workbooks, terminal tables, CSV and JSON.
