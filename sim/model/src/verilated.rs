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
    /// No pin: it is set for the one step in which the clock rises. The fast model looks only at this.
    pub const RISE: u32 = 1 << 11;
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

/// A flip-flop or a RAM of a live design.
#[repr(C)]
struct Variable {
    name: *const c_char,
    octets: *mut u8,
    length: usize,
}

impl Variable {
    fn name(&self) -> &str {
        // SAFETY: the shim gives a string literal.
        unsafe { CStr::from_ptr(self.name) }
            .to_str()
            .unwrap_or_default()
    }

    fn octets(&self) -> &[u8] {
        // SAFETY: a `Variable` is only ever borrowed from its design, which cannot step meanwhile.
        unsafe { slice::from_raw_parts(self.octets, self.length) }
    }
}

unsafe extern "C" {
    fn p25scm_new_fast(core_khz: u16, seed: c_int) -> NonNull<c_void>;
    fn p25scm_new_plain(core_khz: u16, seed: c_int, waveform: *const c_char) -> NonNull<c_void>;
    fn p25scm_free(design: NonNull<c_void>);
    fn p25scm_step(design: NonNull<c_void>, inputs: u32, picoseconds: u64) -> u32;
    fn p25scm_storage(design: NonNull<c_void>) -> *const Variable;
    fn p25scm_variables(design: NonNull<c_void>, count: &mut usize) -> *const Variable;
    fn p25scm_save(design: NonNull<c_void>, length: &mut usize) -> *const u8;
    fn p25scm_restore(design: NonNull<c_void>, octets: *const u8, length: usize);
}

/// What the bitstream leaves unset starts as noise from a seed, or else as zeros.
pub type PowerUpSeed = Option<u16>;

/// The state of a fast model. Only [`Design::save`] of this same build may have made it.
#[derive(Clone, Copy)]
pub struct Saved<'a>(pub(crate) &'a [u8]);

/// One powered-up instance of the gateware.
pub struct Design(NonNull<c_void>);

// SAFETY: each instance has a Verilator context of its own, and needs `&mut` to be used.
unsafe impl Send for Design {}

impl Design {
    /// The model that clocks only the blocks that are busy.
    pub fn fast(core_khz: u16, seed: PowerUpSeed) -> Self {
        // SAFETY: any values will do.
        Self(unsafe { p25scm_new_fast(core_khz, c_seed(seed)) })
    }

    /// The model of the Verilog as it is.
    pub fn plain(core_khz: u16, seed: PowerUpSeed, waveform: Option<&CStr>) -> Self {
        let waveform = waveform.map_or(ptr::null(), CStr::as_ptr);
        // SAFETY: `waveform` is null or a C string, and is not kept.
        Self(unsafe { p25scm_new_plain(core_khz, c_seed(seed), waveform) })
    }

    pub(crate) fn restore(saved: Saved<'_>) -> Self {
        let mut design = Self::fast(0, None);
        let length = design.save().map(|blank| blank.0.len());
        assert_eq!(length, Some(saved.0.len()), "the state is another model's");
        // SAFETY: it reads as many octets as `p25scm_save` writes.
        unsafe { p25scm_restore(design.0, saved.0.as_ptr(), saved.0.len()) };
        design
    }

    /// The design's whole state. None unless this is the fast model.
    pub(crate) fn save(&mut self) -> Option<Saved<'_>> {
        let mut length = 0;
        // SAFETY: the pointer is from the shim, and lives until `drop`.
        let octets = unsafe { p25scm_save(self.0, &mut length) };
        // SAFETY: the shim keeps those octets until it is called again, which needs `&mut self`.
        (length > 0).then(|| Saved(unsafe { slice::from_raw_parts(octets, length) }))
    }

    /// Every RAM and register, in Verilator's own layout.
    pub fn state(&self) -> &[u8] {
        // SAFETY: the shim gives a member of the design.
        unsafe { &*p25scm_storage(self.0) }.octets()
    }

    /// The CPU's RAM. A netlist has it only in pieces, and gives no words.
    pub fn ram(&mut self) -> &mut [u32] {
        let Some(ram) = self.variable("top__DOT__bus__DOT__ram__DOT__mem") else {
            return &mut [];
        };
        // SAFETY: it is an array of words, and the model takes any value in any of them.
        unsafe { slice::from_raw_parts_mut(ram.octets.cast(), ram.length / 4) }
    }

    /// The address of the CPU's current instruction. None for a netlist.
    pub(crate) fn program_counter(&self) -> Option<u32> {
        let half_words = self.variable("top__DOT__cpu__DOT__pc__DOT__q")?.octets();
        Some(2 * u32::from_ne_bytes(half_words.try_into().ok()?))
    }

    /// The name of a flip-flop, or with `rams_too` of a RAM, whose value differs in `other`.
    pub(crate) fn difference<'a>(&'a self, other: &Self, rams_too: bool) -> Option<&'a str> {
        let (ours, theirs) = (self.variables(), other.variables());
        if ours.is_empty() || ours.len() != theirs.len() {
            return Some("the list of flip-flops");
        }
        let mut pairs = (ours.iter().zip(theirs)).filter(|(a, _)| rams_too || a.length <= 8);
        (pairs.find(|(a, b)| a.octets() != b.octets())).map(|(a, _)| a.name())
    }

    /// Sets the inputs, lets the logic settle, and returns the outputs.
    pub(crate) fn step(&mut self, inputs: u32, femtoseconds: u128) -> u32 {
        let picoseconds = femtoseconds as u64 / 1000;
        // SAFETY: the pointer is from the shim, and lives until `drop`.
        unsafe { p25scm_step(self.0, inputs, picoseconds) }
    }

    fn variable(&self, name: &str) -> Option<&Variable> {
        let all = self.variables();
        all.get(all.binary_search_by_key(&name, Variable::name).ok()?)
    }

    fn variables(&self) -> &[Variable] {
        let mut count = 0;
        // SAFETY: the pointer is from the shim, and lives until `drop`.
        let first = unsafe { p25scm_variables(self.0, &mut count) };
        match count {
            0 => &[],
            // SAFETY: the list is a member of the design, and never changes.
            _ => unsafe { slice::from_raw_parts(first, count) },
        }
    }
}

impl Drop for Design {
    fn drop(&mut self) {
        // SAFETY: the pointer is from the shim, and is not used again.
        unsafe { p25scm_free(self.0) }
    }
}

fn c_seed(seed: PowerUpSeed) -> c_int {
    seed.map_or(0, |seed| c_int::from(seed) + 1)
}
