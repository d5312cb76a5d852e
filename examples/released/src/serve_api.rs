//! The public items of `p25scm-serve` 0.1.1. Generated; see `lib.rs`.

use crate::prelude::*;

fn access_variants(x: &serve::Access) { match x {
    serve::Access::Voice => {}
    serve::Access::KeyManagement => {}
    _ => {}
} }
fn access_traits(x: serve::Access) -> impl Auto + Copy + Debug + PartialEq + Eq + PartialOrd + Ord { x }

fn statistics_fields(x: &serve::Statistics) { let serve::Statistics { clients, voice_requests, bursts, longest_pause, .. } = x; is::<u64>(clients); is::<u64>(voice_requests); is::<u64>(bursts); is::<std::time::Duration>(longest_pause); }
fn statistics_traits(x: serve::Statistics) -> impl Auto + Copy + Debug + Default + PartialEq + Eq { x }

fn server_traits(x: serve::Server) -> impl Send + Unpin + UnwindSafe + RefUnwindSafe { x }
fn server_new(link: driver::Link, stall_timeout: Option<std::time::Duration>) -> serve::Server { serve::Server::new(link, stall_timeout) }
fn server_listen(this: &mut serve::Server, path: &std::path::Path, mode: u32, access: serve::Access) -> std::io::Result<()> { serve::Server::listen(this, path, mode, access) }
fn server_run(this: &mut serve::Server, module: &mut driver::Module<impl driver::Transport>, stop: &std::sync::atomic::AtomicBool) -> Result<(), driver::Error> { serve::Server::run(this, module, stop) }
fn server_statistics(this: &serve::Server) -> serve::Statistics { serve::Server::statistics(this) }
