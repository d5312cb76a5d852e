//! The SPI target: mode 0, 16-bit words.
//!
//! The shifter runs on SCK itself, so SCK may be faster than the core clock. Only toggles cross
//! between the two clocks. `received` and `staged` cross as they are, since each is steady for most
//! of a word before the other side looks. That allows SCK up to twice the core clock, and needs
//! select high for eight core clocks.
//!
//! MISO changes on the falling edge of SCK. If the first word of a select asks for the rising edge,
//! the rest of that select takes MISO straight from the shifter, which is half a period earlier.

use p25scm_wire::MisoEdge;
use p25scm_wire::burst::CONTINUE;
use rust_hdl::prelude::*;

use crate::names::names;
use crate::primitive::ClearingDff;

/// A first word asks for the rising edge if it equals `RISING` under `RISING_MASK`.
const RISING: u16 = MisoEdge::Rising.burst_word();
const RISING_MASK: u16 = 0xFF00 | RISING ^ CONTINUE;
const _: () = assert!(MisoEdge::Rising.load_word() & RISING_MASK == RISING);

names!(Names: RISING, RISING_MASK);

#[derive(LogicInterface, Default)]
pub struct SpiPins {
    pub sck: Signal<In, Clock>,
    pub cs_n: Signal<In, Bit>,
    pub mosi: Signal<In, Bit>,
    pub miso: Signal<Out, Bit>,
}

#[derive(LogicBlock, Default)]
pub struct SpiTarget {
    pub clock: Signal<In, Clock>,
    pub pins: SpiPins,
    /// Holds MISO low.
    pub silenced: Signal<In, Bit>,
    /// For one clock: `received` is a new word, and the staged word has entered the shifter.
    pub word_done: Signal<Out, Bit>,
    pub received: Signal<Out, Bits<16>>,
    pub deselected: Signal<Out, Bit>,
    /// For one clock: the select ended inside a word.
    pub cut: Signal<Out, Bit>,
    /// Takes `next_word`. Only while deselected, or within three clocks of `word_done`.
    pub stage: Signal<In, Bit>,
    pub next_word: Signal<In, Bits<16>>,

    count: ClearingDff<Bits<4>, true>,
    shifter: ClearingDff<Bits<16>, true>,
    out_bit: ClearingDff<Bit, false>,
    past_first_word: ClearingDff<Bit, true>,
    rising: ClearingDff<Bit, true>,
    word: DFF<Bits<16>>,
    begun: DFF<Bit>,
    ended: DFF<Bit>,
    shifted: Signal<Local, Bits<16>>,

    staged: DFF<Bits<16>>,
    begun_sync: DFF<Bits<3>>,
    ended_sync: DFF<Bits<3>>,
    cs_n_sync: DFF<Bits<4>>,
    in_word: DFF<Bit>,
    done: DFF<Bit>,
    names: Names,
}

impl Logic for SpiTarget {
    #[hdl_gen]
    fn update(&mut self) {
        self.count.clock.next = self.pins.sck.val();
        self.shifter.clock.next = self.pins.sck.val();
        self.out_bit.clock.next = self.pins.sck.val();
        self.past_first_word.clock.next = self.pins.sck.val();
        self.rising.clock.next = self.pins.sck.val();
        self.word.clock.next = self.pins.sck.val();
        self.begun.clock.next = self.pins.sck.val();
        self.ended.clock.next = self.pins.sck.val();
        self.count.clear.next = self.pins.cs_n.val();
        self.shifter.clear.next = self.pins.cs_n.val();
        self.past_first_word.clear.next = self.pins.cs_n.val();
        self.rising.clear.next = self.pins.cs_n.val();
        self.out_bit.clear.next = self.pins.cs_n.val() || self.silenced.val();

        self.count.d.next = self.count.q.val() + 1;
        self.shifted.next = (self.shifter.q.val() << 1).replace_bit(0, self.pins.mosi.val());
        // A word ends on its last rising edge: some hosts release select before the falling one.
        if self.count.q.val().all() {
            self.word.d.next = self.shifted.val();
            self.shifter.d.next = self.staged.q.val();
        } else {
            self.word.d.next = self.word.q.val();
            self.shifter.d.next = self.shifted.val();
        }
        self.ended.d.next = self.ended.q.val() ^ self.count.q.val().all();
        // SCK also runs for other devices on the bus.
        self.begun.d.next =
            self.begun.q.val() ^ ((self.count.q.val() == 0) && !self.pins.cs_n.val());
        self.out_bit.d.next = self.shifter.q.val().get_bit(15);
        self.past_first_word.d.next = self.past_first_word.q.val() || self.count.q.val().all();
        self.rising.d.next = self.rising.q.val()
            || (self.count.q.val().all()
                && !self.past_first_word.q.val()
                && ((self.shifted.val() & RISING_MASK.to_bits()) == RISING.to_bits()));
        if self.rising.q.val() {
            self.pins.miso.next = self.shifter.q.val().get_bit(15) && !self.silenced.val();
        } else {
            self.pins.miso.next = self.out_bit.q.val();
        }

        dff_setup!(
            self, clock, staged, begun_sync, ended_sync, cs_n_sync, in_word, done
        );
        self.begun_sync.d.next = (self.begun_sync.q.val() << 1).replace_bit(0, self.begun.q.val());
        self.ended_sync.d.next = (self.ended_sync.q.val() << 1).replace_bit(0, self.ended.q.val());
        self.cs_n_sync.d.next = (self.cs_n_sync.q.val() << 1).replace_bit(0, self.pins.cs_n.val());
        self.done.d.next = self.ended_sync.q.val().get_bit(1) != self.ended_sync.q.val().get_bit(2);
        self.word_done.next = self.done.q.val();
        self.received.next = self.word.q.val();
        // `deselected` must fall before the first bit of a select is seen, and rise after its last word.
        self.deselected.next = self.cs_n_sync.q.val().get_bit(1)
            && self.cs_n_sync.q.val().get_bit(3)
            && !self.done.q.val();
        self.cut.next = self.deselected.val() && self.in_word.q.val();

        // The end of one word and the start of the next can arrive in the same clock.
        if self.begun_sync.q.val().get_bit(1) != self.begun_sync.q.val().get_bit(2) {
            self.in_word.d.next = true;
        } else if self.deselected.val()
            || (self.ended_sync.q.val().get_bit(1) != self.ended_sync.q.val().get_bit(2))
        {
            self.in_word.d.next = false;
        }
        if self.stage.val() {
            self.staged.d.next = self.next_word.val();
        }
    }
}
