//! Tests that use the program as a user does. One binary, with a module for each topic.

mod allocation;
mod engine;
mod figures;
mod library;
mod peers;
mod prices;
mod scenarios;
mod support;
