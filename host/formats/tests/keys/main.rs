//! Key files.

mod cases;
mod dsd_fme;
mod ekc;
mod op25;
mod rows;
mod support;
mod table;
