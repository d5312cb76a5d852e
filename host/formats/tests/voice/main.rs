//! Voice files, with a software cipher in place of the module.

mod cases;
mod damage;
mod dmr;
mod folders;
mod formats;
mod jobs;
mod placing;
mod recorded;
mod recorder;
mod recordings;
mod support;
