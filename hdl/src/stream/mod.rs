//! The voice path: cipher contexts, and the burst engine that runs streams on them.

mod contexts;
mod descriptors;
mod engine;
mod mi;
mod mixer;
mod tables;

pub use contexts::{ContextPort, ContextUser, Contexts};
pub use descriptors::{DescriptorPort, DescriptorUser};
pub use engine::Engine;
