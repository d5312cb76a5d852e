//! Key files.

mod dsd_fme;
mod ekc;
mod op25;
mod support;
mod table;
