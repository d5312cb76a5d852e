//! Voice files, with a software cipher in place of the module.

mod formats;
mod jobs;
mod placing;
mod recordings;
mod support;
