//! The keyloader's three-wire port: characters at 4,000 bit/s on one open-drain wire.
//!
//! A character is a low start bit, eight data bits from the top, even parity, and then a low tail
//! of four bits instead of a stop bit. Tails of any length are accepted.

use p25scm_wire::map::{
    KFD_LINE_AT, KFD_OVERRUN_AT, KFD_PARITY_AT, KFD_SENDING_AT, KFD_SENSE_AT, KFD_SIGNATURE_AT,
    KFD_STUCK_AT, KFD_VALID_AT,
};
use rust_hdl::prelude::*;

use super::filter::Filter;
use crate::names::names;

// Times in half bits.
const LAST_SAMPLE: u8 = 18;
const CHARACTER_WITH_TAIL: u8 = 28;
const GAP_BEFORE_SENDING: u8 = 4;

names!(Names: KFD_LINE_AT, KFD_OVERRUN_AT, KFD_PARITY_AT, KFD_SENDING_AT, KFD_SENSE_AT,
    KFD_SIGNATURE_AT, KFD_STUCK_AT, KFD_VALID_AT, LAST_SAMPLE, CHARACTER_WITH_TAIL, GAP_BEFORE_SENDING);

#[derive(LogicInterface, Default)]
pub struct KeyloaderPins {
    pub sense_n: Signal<In, Bit>,
    /// The level on the wire.
    pub data: Signal<In, Bit>,
    pub pull_low: Signal<Out, Bit>,
}

#[derive(LogicState, Clone, Copy, Debug, PartialEq)]
enum Line {
    Idle,
    Receive,
    Send,
    /// Until the wire is high again.
    Tail,
}

/// `take` and `send` last one clock. A character shows in `status` 9.5 bits after its start, and
/// stays until `take`.
#[derive(LogicBlock, Default)]
pub struct ThreeWire {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    pub core_khz: Signal<In, Bits<16>>,
    pub pins: KeyloaderPins,
    /// As `REG_KFD` reads.
    pub status: Signal<Out, Bits<16>>,
    pub take: Signal<In, Bit>,
    pub send: Signal<In, Bit>,
    pub octet: Signal<In, Bits<8>>,
    sense: Filter,
    low: Filter,
    line: DFF<Line>,
    clocks: DFF<Bits<13>>,
    /// Half bits in this state. It stops at 32 ms, which only a key signature lasts.
    halves: DFF<Bits<8>>,
    shifter: DFF<Bits<10>>,
    received: DFF<Bits<9>>,
    valid: DFF<Bit>,
    overrun: DFF<Bit>,
    signature: DFF<Bit>,
    outgoing: DFF<Bits<8>>,
    sending: DFF<Bit>,
    pulling: DFF<Bit>,
    stuck: DFF<Bit>,
    tick: Signal<Local, Bit>,
    next_line: Signal<Local, Line>,
    names: Names,
}

impl Logic for ThreeWire {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, sense, low);
        dff_setup!(
            self, clock, line, clocks, halves, shifter, received, valid, overrun
        );
        dff_setup!(self, clock, signature, outgoing, sending, pulling, stuck);
        self.sense.pin_n.next = self.pins.sense_n.val();
        self.low.pin_n.next = self.pins.data.val();
        self.pulling.d.next = (self.line.q.val() == Line::Send) && !self.shifter.q.val().get_bit(9);
        self.pins.pull_low.next = self.pulling.q.val();

        self.tick.next = self.clocks.q.val() == self.core_khz.val().get_bits::<13>(3);
        self.clocks.d.next = self.clocks.q.val() + 1;
        if self.tick.val() && !self.halves.q.val().all() {
            self.halves.d.next = self.halves.q.val() + 1;
        }
        if self.take.val() {
            // It may be part of a key.
            self.received.d.next = 0.into();
            self.valid.d.next = false;
            self.overrun.d.next = false;
            self.signature.d.next = false;
        }

        self.next_line.next = self.line.q.val();
        match self.line.q.val() {
            Line::Idle => {
                self.shifter.d.next = (bit_cast::<10, 8>(self.outgoing.q.val()) << 1)
                    .replace_bit(0, self.outgoing.q.val().xor());
                if self.low.asserted.val() {
                    self.next_line.next = Line::Receive;
                } else if self.sending.q.val()
                    && (self.halves.q.val() >= GAP_BEFORE_SENDING.to_bits())
                {
                    self.next_line.next = Line::Send;
                }
            }
            Line::Receive => {
                if self.tick.val() && !self.halves.q.val().get_bit(0) {
                    self.shifter.d.next =
                        (self.shifter.q.val() << 1).replace_bit(0, self.low.asserted.val()) ^ 1;
                    if (self.halves.q.val() == 0) && !self.low.asserted.val() {
                        // Too short for a start bit.
                        self.next_line.next = Line::Idle;
                    }
                }
                if self.halves.q.val() > LAST_SAMPLE.to_bits() {
                    self.received.d.next = self.shifter.q.val().get_bits::<9>(0);
                    self.overrun.d.next = self.valid.q.val() && !self.take.val();
                    self.valid.d.next = true;
                    self.next_line.next = Line::Tail;
                }
            }
            Line::Send => {
                if self.tick.val() && self.halves.q.val().get_bit(0) {
                    self.shifter.d.next = self.shifter.q.val() << 1;
                }
                if self.halves.q.val() == CHARACTER_WITH_TAIL.to_bits() {
                    self.sending.d.next = false;
                    self.next_line.next = Line::Tail;
                }
            }
            _ => {
                if self.tick.val() && (self.halves.q.val() == 0xFE) {
                    self.signature.d.next = true;
                }
                // A last bit that is high lasts another half bit, so the tail may not have begun.
                if !self.low.asserted.val() && (self.halves.q.val() >= GAP_BEFORE_SENDING.to_bits())
                {
                    self.next_line.next = Line::Idle;
                }
            }
        }
        self.line.d.next = self.next_line.val();
        if self.tick.val() || (self.next_line.val() != self.line.q.val()) {
            self.clocks.d.next = 1.into();
        }
        // Our own tail is over when Send ends, and the keyloader may answer a bit later.
        if (self.next_line.val() != self.line.q.val()) && (self.line.q.val() != Line::Send) {
            self.halves.d.next = 0.into();
        }
        if self.send.val() {
            self.outgoing.d.next = self.octet.val();
            self.sending.d.next = true;
        }

        self.stuck.d.next = (self.line.q.val() == Line::Tail)
            && self.low.asserted.val()
            && self.halves.q.val().get_bits::<2>(6).any();
        self.status.next = bit_cast::<16, 8>(self.received.q.val().get_bits::<8>(1))
            .replace_bit(KFD_VALID_AT.into(), self.valid.q.val())
            .replace_bit(KFD_PARITY_AT.into(), self.received.q.val().xor())
            .replace_bit(KFD_OVERRUN_AT.into(), self.overrun.q.val())
            .replace_bit(KFD_SIGNATURE_AT.into(), self.signature.q.val())
            .replace_bit(KFD_SENDING_AT.into(), self.sending.q.val())
            .replace_bit(KFD_LINE_AT.into(), self.low.asserted.val())
            .replace_bit(KFD_STUCK_AT.into(), self.stuck.q.val())
            .replace_bit(KFD_SENSE_AT.into(), self.sense.asserted.val());

        if self.reset.val() {
            self.line.d.next = Line::Tail;
            self.received.d.next = 0.into();
            self.valid.d.next = false;
            self.sending.d.next = false;
        }
    }
}
