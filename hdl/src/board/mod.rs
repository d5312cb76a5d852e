//! The top of a bitstream: the module, its clock, its noise source and its pads. The port names
//! are those of the files in `constraints/`, and `docs/boards.md` has the timing of the pins.

mod open_drain;
mod vendor;

use rust_hdl::prelude::*;

use crate::scm::Scm;
use open_drain::OpenDrain;
pub use vendor::RING_STAGES;
use vendor::{FlashClock, Pll, Rings};

/// A circuit board. The size of its FPGA makes no difference to the design.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Board {
    /// iCE40UP5K.
    Icebreaker,
    /// ECP5.
    Ulx3s,
    /// ECP5.
    IcepiZero,
}

impl Board {
    /// The core clock.
    pub fn core_khz(self) -> u16 {
        if self == Self::Icebreaker {
            24_000
        } else {
            50_000
        }
    }
}

#[derive(LogicBlock)]
pub struct Top {
    pub oscillator: Signal<In, Clock>,
    pub sck: Signal<In, Clock>,
    pub cs_n: Signal<In, Bit>,
    pub mosi: Signal<In, Bit>,
    /// Driven only under select, since other devices share the bus.
    pub miso: Signal<InOut, Bit>,
    /// Open drain, so that the board cannot feed a host that is switched off.
    pub req_n: Signal<InOut, Bit>,
    pub busy: Signal<Out, Bit>,
    pub reset_n: Signal<In, Bit>,
    pub wakeup_n: Signal<In, Bit>,
    pub tamper_n: Signal<In, Bit>,
    pub beat_shift: Signal<Out, Bit>,
    pub kfd_sense_n: Signal<In, Bit>,
    pub kfd_data: Signal<InOut, Bit>,
    pub flash_cs_n: Signal<Out, Bit>,
    pub flash_sck: Signal<Out, Bit>,
    pub flash_mosi: Signal<Out, Bit>,
    pub flash_miso: Signal<In, Bit>,
    pub flash_wp_n: Signal<Out, Bit>,
    pub flash_hold_n: Signal<Out, Bit>,
    /// Only on the iCEBreaker. High, so that the PSRAM stays off the flash's bus.
    pub psram_cs_n: Signal<Out, Bit>,
    /// Only on the ULX3S, at the two balls that its revisions use. High, or the ESP32 replaces the
    /// bitstream.
    pub wifi_gpio0_old: Signal<Out, Bit>,
    pub wifi_gpio0_new: Signal<Out, Bit>,
    pub led_running: Signal<Out, Bit>,
    pub led_fault: Signal<Out, Bit>,
    scm: Scm,
    pll: Pll,
    rings: Rings,
    flash_clock: FlashClock,
    miso_pad: TristateBuffer<Bit>,
    req_pad: OpenDrain,
    kfd_pad: OpenDrain,
    /// Each ring is sampled before they are combined: a gate cannot follow so many edges.
    samples: DFF<Bits<8>>,
    core_khz: Constant<Bits<16>>,
    fault_led_active_low: Constant<Bit>,
}

impl Top {
    pub fn new(board: Board, rom: &[u32]) -> Self {
        Self {
            oscillator: Signal::default(),
            sck: Signal::default(),
            cs_n: Signal::default(),
            mosi: Signal::default(),
            miso: Signal::default(),
            req_n: Signal::default(),
            busy: Signal::default(),
            reset_n: Signal::default(),
            wakeup_n: Signal::default(),
            tamper_n: Signal::default(),
            beat_shift: Signal::default(),
            kfd_sense_n: Signal::default(),
            kfd_data: Signal::default(),
            flash_cs_n: Signal::default(),
            flash_sck: Signal::default(),
            flash_mosi: Signal::default(),
            flash_miso: Signal::default(),
            flash_wp_n: Signal::default(),
            flash_hold_n: Signal::default(),
            psram_cs_n: Signal::default(),
            wifi_gpio0_old: Signal::default(),
            wifi_gpio0_new: Signal::default(),
            led_running: Signal::default(),
            led_fault: Signal::default(),
            scm: Scm::new(rom),
            pll: Pll::new(board),
            rings: Rings::new(board),
            flash_clock: FlashClock::new(board),
            miso_pad: TristateBuffer::default(),
            req_pad: OpenDrain::default(),
            kfd_pad: OpenDrain::default(),
            samples: DFF::default(),
            core_khz: Constant::new(board.core_khz().to_bits()),
            fault_led_active_low: Constant::new(board == Board::Icebreaker),
        }
    }
}

impl Logic for Top {
    #[hdl_gen]
    fn update(&mut self) {
        self.pll.oscillator.next = self.oscillator.val();
        self.scm.clock.next = self.pll.clock.val();
        self.scm.core_khz.next = self.core_khz.val();
        self.scm.reset_n.next = self.reset_n.val() && self.pll.locked.val();
        self.samples.clock.next = self.pll.clock.val();
        self.samples.d.next = self.rings.levels.val();
        self.scm.noise.next = self.samples.q.val().xor();

        self.scm.host.sck.next = self.sck.val();
        self.scm.host.cs_n.next = self.cs_n.val();
        self.scm.host.mosi.next = self.mosi.val();
        Signal::<InOut, Bit>::link(&mut self.miso, &mut self.miso_pad.bus);
        self.miso_pad.write_enable.next = !self.cs_n.val();
        self.miso_pad.write_data.next = self.scm.host.miso.val();
        Signal::<InOut, Bit>::link(&mut self.req_n, &mut self.req_pad.pad);
        self.req_pad.pull_low.next = !self.scm.req_n.val();
        self.busy.next = self.scm.busy.val();
        self.beat_shift.next = self.scm.beat_shift.val();
        self.scm.wakeup_n.next = self.wakeup_n.val();
        self.scm.tamper_n.next = self.tamper_n.val();

        Signal::<InOut, Bit>::link(&mut self.kfd_data, &mut self.kfd_pad.pad);
        self.kfd_pad.pull_low.next = self.scm.kfd.pull_low.val();
        self.scm.kfd.data.next = self.kfd_pad.level.val();
        self.scm.kfd.sense_n.next = self.kfd_sense_n.val();

        self.flash_cs_n.next = self.scm.flash.cs_n.val();
        self.flash_clock.sck.next = self.scm.flash.sck.val();
        self.flash_sck.next = self.flash_clock.pad.val();
        self.flash_mosi.next = self.scm.flash.mosi.val();
        self.scm.flash.miso.next = self.flash_miso.val();
        // Some parts fail if these two float.
        self.flash_wp_n.next = true;
        self.flash_hold_n.next = true;

        self.psram_cs_n.next = true;
        self.wifi_gpio0_old.next = true;
        self.wifi_gpio0_new.next = true;
        self.led_fault.next = self.scm.halted.val() ^ self.fault_led_active_low.val();
        self.led_running.next = self.pll.locked.val() && !self.scm.halted.val();
    }
}
