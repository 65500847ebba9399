//! Every integration test, in one binary because linking is slow.

#![allow(clippy::expect_used, clippy::indexing_slicing, clippy::panic, clippy::unwrap_used)]

mod model;
mod support;

mod admin;
mod apply;
mod cache;
mod command_line;
mod decision_service;
mod engine;
mod everyday;
mod faults;
mod policy_files;
mod queries;
mod readme;
mod reload;
mod scenarios;
mod schema;
mod trail;
mod updates;
mod watch;
