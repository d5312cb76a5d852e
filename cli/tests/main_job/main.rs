//! The program as users run it, on a simulated module.

mod commands;
#[path = "../support/home.rs"]
mod home;
mod manners;
mod voice;

use home::Home;
