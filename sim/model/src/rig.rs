//! The design on its board: the core clock, the pins and the flash.

use std::io;
use std::time::Duration;

use p25scm_wire::image::{FLASH_OFFSET, HEADER_WORDS, SLOT_OCTETS};
use p25scm_wire::map::RAM;
use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use crate::verilated::Saved;
use crate::{Cells, Design, FIRMWARE, Flash, input, output};

/// Time is kept in femtoseconds, so that the clocks' periods are all but exact.
pub const PER_SECOND: u128 = 1_000_000_000_000_000;
pub const PER_NANOSECOND: u128 = 1_000_000;

/// The noise pin changes several times between two of the gateware's samples.
const NOISE_EDGES: u32 = 128;

/// In lockstep, the RAMs are compared once in this many edges, and all else at every step.
const RAM_CHECK_EDGES: u32 = 256;

const FLASH_PINS: u32 = output::FLASH_CS_N | output::FLASH_SCK | output::FLASH_MOSI;

/// All of a rig but its design and its flash.
#[derive(Clone, Copy)]
struct Wires {
    half_period: u128,
    time: u128,
    next_edge: u128,
    edges: u32,
    inputs: u32,
    outputs: u32,
}

impl Wires {
    fn new(core_hz: u32) -> Self {
        Self {
            half_period: PER_SECOND / 2 / u128::from(core_hz),
            time: 0,
            next_edge: 1,
            edges: 0,
            inputs: !(input::CLOCK | input::SCK | input::MOSI | input::RISE),
            outputs: 0,
        }
    }
}

pub struct Rig {
    pub design: Design,
    pub flash: Flash,
    /// A second model that gets the same inputs, and must stay in the same state.
    shadow: Option<Design>,
    disagreement: Option<String>,
    /// Only the fast model can do without the clock's falling edges.
    needs_falls: bool,
    wires: Wires,
}

impl Rig {
    /// Call [`step`](Self::step) before time passes.
    pub fn new(designs: (Design, Option<Design>), core_hz: u32, cells: Cells) -> Self {
        let (mut design, shadow) = designs;
        Self {
            needs_falls: shadow.is_some() || design.save().is_none(),
            design,
            flash: Flash::new(cells),
            shadow,
            disagreement: None,
            wires: Wires::new(core_hz),
        }
    }

    /// For a new power-up. Time goes on.
    pub fn replace(&mut self, designs: (Design, Option<Design>)) {
        (self.design, self.shadow) = designs;
        // A new design must not start in the middle of a rising edge.
        if self.wires.inputs & input::CLOCK != 0 {
            self.wires.inputs ^= input::CLOCK;
            self.wires.next_edge += self.wires.half_period;
            self.wires.edges = self.wires.edges.wrapping_add(1);
        }
    }

    /// A second rig in the same state. None unless this rig runs the fast model alone. No file keeps the new flash.
    pub fn duplicate(&mut self) -> Option<Self> {
        let saved = self.design.save().filter(|_| self.shadow.is_none())?;
        Some(Self {
            design: Design::restore(saved),
            flash: self.flash.clone(),
            shadow: None,
            disagreement: None,
            needs_falls: false,
            wires: self.wires,
        })
    }

    /// Boots [`FIRMWARE`] with no host, as far as the boot ROM's jump to it, and returns the state
    /// there. For a netlist that is empty.
    pub fn snapshot_at_jump(core_hz: u32) -> io::Result<Vec<u8>> {
        let mut cells = Cells::blank();
        cells.install(FIRMWARE)?;
        let design = Design::fast((core_hz / 1000) as u16, Some(0));
        let (mut rig, mut noise) = (
            Self::new((design, None), core_hz, cells),
            SmallRng::seed_from_u64(0),
        );
        rig.step();
        while rig.design.program_counter().is_some_and(|at| at != RAM) {
            if rig.now() > Duration::from_secs(1) {
                return Err(io::Error::other("the boot ROM does not start the firmware"));
            }
            rig.run_to(rig.wires.next_edge + rig.wires.half_period, || {
                noise.random()
            })?;
        }
        let wires = [rig.wires.edges, rig.wires.inputs, rig.wires.outputs].map(u32::to_le_bytes);
        let saved = rig.design.save();
        Ok(saved.map_or(Vec::new(), |saved| [wires.as_flattened(), saved.0].concat()))
    }

    /// Whether the boot ROM would read in `cells` just what it read for the snapshot.
    pub fn snapshot_suits(snapshot: &[u8], cells: &Cells) -> bool {
        let (first, second) =
            cells.octets()[FLASH_OFFSET as usize..].split_at(SLOT_OCTETS as usize);
        !snapshot.is_empty()
            && first.starts_with(FIRMWARE)
            && second.starts_with(&[0xFF; 4 * HEADER_WORDS])
    }

    /// `snapshot` must be from [`snapshot_at_jump`](Self::snapshot_at_jump) of this same build, for
    /// the same clock, and must suit `cells`.
    pub fn from_snapshot(snapshot: &[u8], core_hz: u32, cells: Cells) -> Self {
        let (head, saved) = snapshot.split_at(12);
        let word = |at: usize| u32::from_le_bytes(head.as_chunks().0[at]);
        let mut wires = Wires::new(core_hz);
        (wires.edges, wires.inputs, wires.outputs) = (word(0), word(1), word(2));
        wires.next_edge += u128::from(wires.edges) * wires.half_period;
        wires.time = wires.next_edge - wires.half_period;
        Self {
            design: Design::restore(Saved(saved)),
            flash: Flash::awake(cells),
            shadow: None,
            disagreement: None,
            needs_falls: false,
            wires,
        }
    }

    pub fn inputs(&self) -> u32 {
        self.wires.inputs
    }

    pub fn outputs(&self) -> u32 {
        self.wires.outputs
    }

    /// In femtoseconds.
    pub fn time(&self) -> u128 {
        self.wires.time
    }

    pub fn now(&self) -> Duration {
        Duration::from_nanos((self.wires.time / PER_NANOSECOND) as u64)
    }

    /// The time of the core clock's next edge.
    pub fn next_edge(&self) -> u128 {
        self.wires.next_edge
    }

    /// The design sees it at the next step.
    pub fn drive(&mut self, bit: u32, level: bool) {
        self.wires.inputs = self.wires.inputs & !bit | if level { bit } else { 0 };
    }

    /// Lets the logic settle. No time passes.
    pub fn step(&mut self) {
        self.step_with(self.wires.inputs);
    }

    #[inline]
    fn step_with(&mut self, inputs: u32) {
        let Wires { time, edges, .. } = self.wires;
        self.wires.outputs = self.design.step(inputs, time);
        if let (Some(shadow), None) = (&mut self.shadow, &self.disagreement) {
            let pins = (shadow.step(inputs, time) != self.wires.outputs).then_some("the pins");
            let state = || (self.design).difference(shadow, edges.is_multiple_of(RAM_CHECK_EDGES));
            self.disagreement = (pins.or_else(state))
                .map(|name| format!("the two models differ in {name} at edge {edges}"));
        }
    }

    /// Runs the core clock until `end`. `noise` gives each new level of the noise pin.
    pub fn run_to(&mut self, end: u128, mut noise: impl FnMut() -> bool) -> io::Result<()> {
        while self.wires.next_edge <= end {
            let wires = &mut self.wires;
            wires.time = wires.next_edge;
            wires.next_edge += wires.half_period;
            wires.inputs ^= input::CLOCK;
            wires.edges = wires.edges.wrapping_add(1);
            let before = wires.outputs;
            if wires.edges.is_multiple_of(NOISE_EDGES) {
                self.drive(input::NOISE, noise());
            }
            match self.wires.inputs {
                inputs if inputs & input::CLOCK != 0 => self.step_with(inputs | input::RISE),
                _ if self.needs_falls => self.step(),
                _ => continue,
            }
            if (before ^ self.wires.outputs) & FLASH_PINS != 0 {
                let [deselected, sck, mosi] =
                    [output::FLASH_CS_N, output::FLASH_SCK, output::FLASH_MOSI]
                        .map(|pin| self.wires.outputs & pin != 0);
                let miso = self.flash.pins(!deselected, sck, mosi, self.now())?;
                self.drive(input::FLASH_MISO, miso);
            }
        }
        self.wires.time = end;
        (self.disagreement.as_deref()).map_or(Ok(()), |text| Err(io::Error::other(text)))
    }
}
