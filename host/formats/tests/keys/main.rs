//! Key files.

mod cases;
mod container;
mod dsd_fme;
mod ekc;
mod op25;
mod rows;
mod support;
mod table;
