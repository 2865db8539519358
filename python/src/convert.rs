//! Frames, results and errors between Rust and Python. Numbers cross as bytes, so NumPy is not linked.

use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::import_exception;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyByteArray, PyList};
use viager::host::{Column, EMPTY, Frame};
use viager::{Error, Value, Values};

import_exception!(viager, ClusterError);
import_exception!(viager, FaultError);
import_exception!(viager, ModelError);
import_exception!(viager, WriteError);

pub fn exception(error: &Error) -> PyErr {
    let message = error.to_string().trim_start_matches("error: ").to_owned();
    match error {
        Error::Fault(_) => FaultError::new_err(message),
        Error::Write(_) => WriteError::new_err(message),
        Error::Interrupted => PyKeyboardInterrupt::new_err(()),
        _ => ModelError::new_err(message),
    }
}

/// A header and 64-bit numbers. If there are texts, the numbers are positions among them, and negative where empty.
pub type FrameColumn = (String, PyBackedBytes, Option<Vec<String>>);

pub fn frame(columns: Vec<FrameColumn>) -> Frame {
    let column = |(header, bytes, texts): FrameColumn| {
        let numbers = bytes.as_chunks().0.iter().map(|bytes| f64::from_ne_bytes(*bytes));
        let column = match texts {
            Some(texts) => Column::Texts {
                codes: numbers.map(|code| if code < 0.0 { EMPTY } else { code as u32 }).collect(),
                texts,
            },
            None => Column::Numbers(numbers.collect()),
        };
        (header, column)
    };
    columns.into_iter().map(column).collect()
}

/// The kind of the cells, then a list of texts or the bytes of numbers.
type PyColumn<'py> = (&'static str, Bound<'py, PyAny>);
pub type PyValues<'py> = (PyColumn<'py>, Vec<(String, PyColumn<'py>)>);

pub fn values<'py>(py: Python<'py>, values: &Values) -> PyResult<PyValues<'py>> {
    let axes = values.axes().iter().map(|axis| Ok((axis.name().to_owned(), column(py, axis.labels())?)));
    Ok((column(py, values.iter())?, axes.collect::<PyResult<_>>()?))
}

fn column<'py, 'a>(py: Python<'py>, cells: impl ExactSizeIterator<Item = Value<'a>>) -> PyResult<PyColumn<'py>> {
    let mut cells = cells.peekable();
    let kind = match cells.peek() {
        Some(Value::Text(_)) => {
            let texts = cells.map(|cell| if let Value::Text(text) = cell { text } else { "" });
            return Ok(("text", PyList::new(py, texts)?.into_any()));
        }
        Some(Value::Flag(_)) => "flag",
        Some(Value::Date(_)) => "date",
        _ => "number",
    };
    let bytes = PyByteArray::new_with(py, cells.len() * size_of::<f64>(), |bytes| {
        for (bytes, cell) in bytes.as_chunks_mut().0.iter_mut().zip(cells) {
            *bytes = match cell {
                Value::Number(number) | Value::Date(number) => number.to_ne_bytes(),
                flag => f64::from(flag == Value::Flag(true)).to_ne_bytes(),
            };
        }
        Ok(())
    })?;
    Ok((kind, bytes.into_any()))
}
