//! The public items of `p25scm-bench` 0.1.1. Generated; see `lib.rs`.

use crate::prelude::*;

fn block_calls_traits<'a>(x: bench::BlockCalls<'a>) -> impl Auto { x }
fn block_calls_new<'a>(keys: &'a [p25::KeyRecord]) -> bench::BlockCalls<'a> { <bench::BlockCalls<'a>>::new(keys) }
fn block_calls_run<'a>(this: &mut bench::BlockCalls<'a>, module: &mut driver::Module<impl driver::Transport>) -> Result<bench::Measured, bench::Error> { <bench::BlockCalls<'a>>::run(this, module) }

fn call_spec_fields<'a>(x: &bench::CallSpec<'a>) { let bench::CallSpec { key, layout, direction } = x; is::<&'a p25::KeyRecord>(key); is::<p25::Layout>(layout); is::<wire::command::Direction>(direction); }
fn call_spec_traits<'a>(x: bench::CallSpec<'a>) -> impl Auto + Copy + Debug { x }
fn call_spec_phase1<'a>(keys: &'a [p25::KeyRecord]) -> impl Iterator<Item = bench::CallSpec<'a>> { <bench::CallSpec<'a>>::phase1(keys) }

fn calls_traits(x: bench::Calls) -> impl Auto { x }
fn calls_open<'a>(module: &mut driver::Module<impl driver::Transport>, specs: impl IntoIterator<Item = bench::CallSpec<'a>>, unit: bench::Unit) -> Result<bench::Calls, bench::Error> { bench::Calls::open(module, specs, unit) }
fn calls_run(this: &mut bench::Calls, module: &mut driver::Module<impl driver::Transport>, turns: usize) -> Result<bench::Measured, bench::Error> { bench::Calls::run(this, module, turns) }
fn calls_worst_latency(this: &mut bench::Calls, module: &mut driver::Module<impl driver::Transport>, turns: usize) -> Result<std::time::Duration, bench::Error> { bench::Calls::worst_latency(this, module, turns) }
fn calls_close(this: bench::Calls, module: &mut driver::Module<impl driver::Transport>) -> Result<(), bench::Error> { bench::Calls::close(this, module) }

fn unit_variants(x: &bench::Unit) { match x {
    bench::Unit::Ldu => {}
    bench::Unit::Frame => {}
    _ => {}
} }
fn unit_traits(x: bench::Unit) -> impl Auto + Copy + Debug + PartialEq + Eq { x }
fn unit_frames(this: bench::Unit) -> u8 { bench::Unit::frames(this) }
fn key_fill_frame(slns: std::ops::RangeInclusive<u16>) -> (wire::Header, Vec<u16>) { bench::key_fill_frame(slns) }
fn random_frame(vocoder: p25::Vocoder, rng: &mut impl rand::Rng) -> p25::Frame { bench::random_frame(vocoder, rng) }
fn random_key(algorithm: p25::Algorithm, rng: &mut impl rand::Rng) -> p25::Key { bench::random_key(algorithm, rng) }
fn with_scratch_keys<T: driver::Transport, R>(module: &mut driver::Module<T>, algorithms: impl IntoIterator<Item = p25::Algorithm>, job: impl FnOnce(&mut driver::Module<T>, &[p25::KeyRecord]) -> Result<R, bench::Error>) -> Result<R, bench::Error> { bench::with_scratch_keys(module, algorithms, job) }

fn error_variants(x: &bench::Error) { match x {
    bench::Error::Driver(f0) => { is::<driver::Error>(f0); }
    bench::Error::Mismatch(f0) => { is::<usize>(f0); }
    _ => {}
} }
fn error_traits(x: bench::Error) -> impl Send + Sync + Unpin + Debug + std::error::Error + Display + From<driver::Error> { x }

fn measured_fields(x: &bench::Measured) { let bench::Measured { frames, voice_bits, elapsed, .. } = x; is::<u64>(frames); is::<u64>(voice_bits); is::<std::time::Duration>(elapsed); }
fn measured_traits(x: bench::Measured) -> impl Auto + Copy + Debug + Default + std::ops::AddAssign { x }
fn measured_frames_per_second(this: &bench::Measured) -> f64 { bench::Measured::frames_per_second(this) }
fn measured_link_efficiency(this: &bench::Measured, sck_hz: u32) -> f64 { bench::Measured::link_efficiency(this, sck_hz) }
