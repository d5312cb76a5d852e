//! The facility, with radios whose firmware runs on the software board.

mod backups;
mod facility;
mod formats;
mod incidents;
mod keys;
mod losses;
mod numbers;
mod oversight;
mod periods;
mod records;
mod server;
mod service;
#[path = "../year/mod.rs"]
mod year;

#[test]
fn a_fleets_year() {
    year::run(p25scm_testkit::rekey::station::native());
}
