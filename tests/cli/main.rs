//! Tests that use the program as a user does. One binary, with a module for each topic.

mod support;
