//! The console over plain HTTP. `cli/tests/program/console` drives it with a browser.

mod access;
mod connections;
mod forms;
mod rig;
mod routes;
mod work;
