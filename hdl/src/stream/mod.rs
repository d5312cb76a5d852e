//! The voice path: cipher contexts, and the burst engine that runs streams on them.

mod contexts;
mod engine;
mod mi;
mod shortcuts;

pub use contexts::{ContextPort, ContextUser, Contexts};
pub use engine::{DescriptorPort, DescriptorUser, Engine};
