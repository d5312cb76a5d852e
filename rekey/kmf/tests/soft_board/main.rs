//! The facility, with radios whose firmware runs on the software board.

mod facility;
mod formats;
mod incidents;
mod numbers;
mod server;
