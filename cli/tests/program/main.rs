//! The program as users run it. Without the feature `sim`, only the tests that need no simulated
//! module are built.
#![cfg_attr(
    not(feature = "sim"),
    allow(dead_code, reason = "the other tests use the rest of the fixtures")
)]

#[cfg(feature = "sim")]
mod flash;
#[cfg(feature = "sim")]
mod gateway;
mod home;
#[cfg(feature = "sim")]
mod job;
mod json;
#[cfg(feature = "sim")]
mod keys;
mod main_job;
mod manual;
mod rekey;
#[cfg(feature = "sim")]
mod serve;
#[cfg(feature = "sim")]
mod server;
#[cfg(feature = "sim")]
mod simulated;
#[cfg(feature = "sim")]
mod spi;
