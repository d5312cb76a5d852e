//! The commands for over-the-air rekeying: `kmf`, `otar` and `ais`.

mod ais;
mod commands;
mod console;
mod fleet;
mod folder;
#[cfg(feature = "sim")]
mod gateware;
mod sealed;
mod technician;
