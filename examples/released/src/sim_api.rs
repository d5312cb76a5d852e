//! The public items of `p25scm-sim` 0.1.1. Generated; see `lib.rs`.

use crate::prelude::*;

fn board_variants(x: &sim::Board) { match x {
    sim::Board::Icebreaker => {}
    sim::Board::Ulx3s => {}
    _ => {}
} }
fn board_traits(x: sim::Board) -> impl Auto + Copy + Debug + Default + PartialEq + Eq { x }
fn board_named(name: &str) -> Option<sim::Board> { sim::Board::named(name) }
fn board_core_hz(this: sim::Board) -> u32 { sim::Board::core_hz(this) }
fn board_sck_hz(this: sim::Board) -> u32 { sim::Board::sck_hz(this) }

fn config_fields(x: &sim::Config) { let sim::Config { board, noise, flash, firmware, waveform, .. } = x; is::<sim::Board>(board); is::<sim::Noise>(noise); is::<Option<std::path::PathBuf>>(flash); is::<Option<Vec<u8>>>(firmware); is::<Option<std::path::PathBuf>>(waveform); }
fn config_traits(x: sim::Config) -> impl Auto + Clone + Debug + Default { x }
fn config_seeded(seed: u64) -> sim::Config { sim::Config::seeded(seed) }

fn noise_variants(x: &sim::Noise) { match x {
    sim::Noise::System => {}
    sim::Noise::Seeded(f0) => { is::<u64>(f0); }
    sim::Noise::Biased(f0) => { is::<f64>(f0); }
    _ => {}
} }
fn noise_traits(x: sim::Noise) -> impl Auto + Copy + Debug + Default + PartialEq { x }

fn error_variants(x: &sim::Error) { match x {
    sim::Error::File { path, cause } => { is::<std::path::PathBuf>(path); is::<std::io::Error>(cause); }
    sim::Error::Io(f0) => { is::<std::io::Error>(f0); }
    _ => {}
} }
fn error_traits(x: sim::Error) -> impl Send + Sync + Unpin + Debug + std::error::Error + Display + From<std::io::Error> { x }

fn input_variants(x: &sim::Input) { match x {
    sim::Input::ResetN => {}
    sim::Input::CsN => {}
    sim::Input::Sck => {}
    sim::Input::Mosi => {}
    sim::Input::TamperN => {}
    sim::Input::WakeupN => {}
    sim::Input::KfdSenseN => {}
    sim::Input::KfdData => {}
    _ => {}
} }
fn input_traits(x: sim::Input) -> impl Auto + Copy + Debug + PartialEq + Eq { x }

fn output_variants(x: &sim::Output) { match x {
    sim::Output::ReqN => {}
    sim::Output::Busy => {}
    sim::Output::Miso => {}
    sim::Output::Halted => {}
    sim::Output::BeatShift => {}
    sim::Output::KfdData => {}
    _ => {}
} }
fn output_traits(x: sim::Output) -> impl Auto + Copy + Debug + PartialEq + Eq { x }

fn simulator_traits(x: sim::Simulator) -> impl Send + Unpin + UnwindSafe + RefUnwindSafe + driver::Transport { x }
fn simulator_new(config: &sim::Config) -> Result<sim::Simulator, sim::Error> { sim::Simulator::new(config) }
fn simulator_cycle_power(this: &mut sim::Simulator) -> std::io::Result<()> { sim::Simulator::cycle_power(this) }
fn simulator_set_sck_hz(this: &mut sim::Simulator, hz: u32) { sim::Simulator::set_sck_hz(this, hz) }
fn simulator_set_noise(this: &mut sim::Simulator, noise: sim::Noise) -> std::io::Result<()> { sim::Simulator::set_noise(this, noise) }
fn simulator_flash<'this>(this: &'this sim::Simulator) -> &'this [u8] { sim::Simulator::flash(this) }
fn simulator_damage_flash(this: &mut sim::Simulator, address: usize, mask: u8) -> std::io::Result<()> { sim::Simulator::damage_flash(this, address, mask) }
fn simulator_state<'this>(this: &'this sim::Simulator) -> &'this [u8] { sim::Simulator::state(this) }
fn simulator_ram<'this>(this: &'this mut sim::Simulator) -> &'this mut [u32] { sim::Simulator::ram(this) }
fn simulator_set(this: &mut sim::Simulator, pin: sim::Input, level: bool) { sim::Simulator::set(this, pin, level) }
fn simulator_driven(this: &sim::Simulator, pin: sim::Input) -> bool { sim::Simulator::driven(this, pin) }
fn simulator_get(this: &sim::Simulator, pin: sim::Output) -> bool { sim::Simulator::get(this, pin) }
fn simulator_until(this: &mut sim::Simulator, timeout: std::time::Duration, condition: impl Fn(&sim::Simulator) -> bool) -> std::io::Result<Option<std::time::Duration>> { sim::Simulator::until(this, timeout, condition) }
fn simulator_shift(this: &mut sim::Simulator, mosi: u8) -> std::io::Result<u8> { sim::Simulator::shift(this, mosi) }
const _: &[u8] = sim::FIRMWARE;
