//! The binding to `shim.cpp`.
#![allow(unsafe_code, reason = "this is the FFI boundary")]

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::{self, NonNull};
use std::slice;

/// Bits of the design's inputs.
pub mod input {
    pub const CLOCK: u32 = 1 << 0;
    pub const SCK: u32 = 1 << 1;
    pub const CS_N: u32 = 1 << 2;
    pub const MOSI: u32 = 1 << 3;
    pub const RESET_N: u32 = 1 << 4;
    pub const FLASH_MISO: u32 = 1 << 5;
    pub const NOISE: u32 = 1 << 6;
    pub const TAMPER_N: u32 = 1 << 7;
    pub const WAKEUP_N: u32 = 1 << 8;
    pub const KFD_SENSE_N: u32 = 1 << 9;
    pub const KFD_DATA: u32 = 1 << 10;
}

/// Bits of its outputs.
pub mod output {
    pub const MISO: u32 = 1 << 0;
    pub const REQ_N: u32 = 1 << 1;
    pub const BUSY: u32 = 1 << 2;
    pub const HALTED: u32 = 1 << 3;
    pub const FLASH_CS_N: u32 = 1 << 4;
    pub const FLASH_SCK: u32 = 1 << 5;
    pub const FLASH_MOSI: u32 = 1 << 6;
    pub const BEAT_SHIFT: u32 = 1 << 7;
    pub const KFD_DATA: u32 = 1 << 8;
}

unsafe extern "C" {
    fn p25scm_new(core_khz: u16, seed: c_int, waveform: *const c_char) -> NonNull<c_void>;
    fn p25scm_free(design: NonNull<c_void>);
    fn p25scm_state(design: NonNull<c_void>, octets: &mut usize) -> *const u8;
    fn p25scm_ram(design: NonNull<c_void>, words: &mut usize) -> *mut u32;
    fn p25scm_step(design: NonNull<c_void>, inputs: u32, picoseconds: u64) -> u32;
}

/// One powered-up instance of the gateware.
pub struct Design(NonNull<c_void>);

// SAFETY: each instance has a Verilator context of its own, and needs `&mut` to be used.
unsafe impl Send for Design {}

impl Design {
    /// RAM starts as noise from `seed`.
    pub fn new(core_khz: u16, seed: u16, waveform: Option<&CStr>) -> Self {
        let waveform = waveform.map_or(ptr::null(), CStr::as_ptr);
        // SAFETY: `waveform` is null or a C string, and is not kept. Seed 0 would mean "random".
        Self(unsafe { p25scm_new(core_khz, c_int::from(seed) + 1, waveform) })
    }

    pub fn state(&self) -> &[u8] {
        let mut octets = 0;
        // SAFETY: the shim gives one live object and its size. It changes only through `&mut self`.
        unsafe { slice::from_raw_parts(p25scm_state(self.0, &mut octets), octets) }
    }

    pub fn ram(&mut self) -> &mut [u32] {
        let mut words = 0;
        // SAFETY: as for `state`, and the model takes any value in any word.
        unsafe { slice::from_raw_parts_mut(p25scm_ram(self.0, &mut words), words) }
    }

    /// Sets the inputs, lets the logic settle, and returns the outputs.
    pub fn step(&mut self, inputs: u32, femtoseconds: u128) -> u32 {
        let picoseconds = femtoseconds as u64 / 1000;
        // SAFETY: the pointer is from `p25scm_new`, and lives until `drop`.
        unsafe { p25scm_step(self.0, inputs, picoseconds) }
    }
}

impl Drop for Design {
    fn drop(&mut self) {
        // SAFETY: the pointer is from `p25scm_new`, and is not used again.
        unsafe { p25scm_free(self.0) }
    }
}
