//! Encrypting and decrypting on a simulated module, and the manners of all commands.

#[cfg(feature = "sim")]
mod commands;
mod manners;
#[cfg(feature = "sim")]
mod recorder;
#[cfg(feature = "sim")]
mod voice;
