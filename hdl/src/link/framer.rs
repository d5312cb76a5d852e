//! Tells what each select is for, and where the words of SCM frames begin and end.

use p25scm_wire::burst::{CONTINUE, RESTART};
use p25scm_wire::map::{TAG_DATA, TAG_FIRST_HEADER, TAG_HEADER};
use p25scm_wire::{DATA_LOAD, Header, MisoEdge};
use rust_hdl::prelude::*;

use crate::names::names;

const LONG_MASK: u16 = Header::LONG_MASK;
const LONG: u16 = Header::LONG;
const CHECKED_MASK: u16 = Header::CHECKED_MASK;
const CHECKED: u16 = Header::CHECKED;
const ZEROIZE_ALL: u16 = Header::ZEROIZE_ALL.0;
const BURST_OPCODE: u16 = CONTINUE >> 8;
const RESTART_AT: u8 = (RESTART ^ CONTINUE).ilog2() as u8;
/// With all of these bits set, a burst word reads a reply instead.
const LOAD_BITS: u16 = MisoEdge::Rising.load_word() ^ MisoEdge::Rising.burst_word();

names!(Names: DATA_LOAD, BURST_OPCODE, RESTART_AT, LOAD_BITS, LONG_MASK, LONG, CHECKED_MASK,
    CHECKED, ZEROIZE_ALL, TAG_DATA, TAG_HEADER, TAG_FIRST_HEADER);

#[derive(LogicState, Clone, Copy, Debug, PartialEq)]
enum Select {
    /// No word has arrived yet.
    Fresh,
    Command,
    Load,
    Burst,
    /// The rest of it means nothing, and draws zeros.
    Spent,
}

/// The outputs from `command_word` on are only high with `word_done`.
#[derive(LogicBlock, Default)]
pub struct Framer {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    pub word_done: Signal<In, Bit>,
    pub received: Signal<In, Bits<16>>,
    pub deselected: Signal<In, Bit>,
    /// Forget the unfinished frame.
    pub abandon: Signal<In, Bit>,
    /// The staged word ends a reply. A DATA_LOAD gives only one.
    pub reply_ends: Signal<In, Bit>,
    /// Which queue to stage from. A reply is staged before the first word tells what is wanted.
    pub stage_reply: Signal<Out, Bit>,
    pub in_burst: Signal<Out, Bit>,
    pub command_word: Signal<Out, Bit>,
    pub tag: Signal<Out, Bits<2>>,
    pub loading: Signal<Out, Bit>,
    pub restart: Signal<Out, Bit>,
    select: DFF<Select>,
    remaining: DFF<Bits<12>>,
    fresh: Signal<Local, Bit>,
    names: Names,
}

impl Logic for Framer {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, select, remaining);
        self.fresh.next = self.select.q.val() == Select::Fresh;
        self.stage_reply.next = self.fresh.val() || (self.select.q.val() == Select::Load);
        self.in_burst.next = self.select.q.val() == Select::Burst;
        self.command_word.next = false;
        self.loading.next = self.word_done.val() && (self.select.q.val() == Select::Load);
        self.restart.next = false;

        if self.remaining.q.val().any() {
            self.tag.next = TAG_DATA.to_bits();
        } else if self.fresh.val() {
            self.tag.next = TAG_FIRST_HEADER.to_bits();
        } else {
            self.tag.next = TAG_HEADER.to_bits();
        }

        if self.word_done.val() && (self.fresh.val() || (self.select.q.val() == Select::Command)) {
            self.select.d.next = Select::Command;
            if self.remaining.q.val().any() {
                self.command_word.next = true;
                self.remaining.d.next = self.remaining.q.val() - 1;
            } else if self.received.val() == DATA_LOAD.to_bits() {
                // Zeros after a frame are filler.
                if self.fresh.val() {
                    self.loading.next = true;
                    self.select.d.next = Select::Load;
                }
            } else if self.fresh.val()
                && (self.received.val().get_bits::<8>(8) == BURST_OPCODE.to_bits())
            {
                self.select.d.next = Select::Burst;
                if self.received.val().get_bit(RESTART_AT.into()) {
                    self.restart.next = true;
                    self.select.d.next = Select::Spent;
                } else if (self.received.val() & LOAD_BITS.to_bits()) == LOAD_BITS.to_bits() {
                    self.loading.next = true;
                    self.select.d.next = Select::Load;
                }
            } else {
                self.command_word.next = true;
                if (self.received.val() & LONG_MASK.to_bits()) == LONG.to_bits() {
                    self.remaining.d.next = self.received.val().get_bits::<12>(0);
                } else if (self.received.val() & CHECKED_MASK.to_bits()) == CHECKED.to_bits() {
                    self.remaining.d.next = bit_cast::<12, 9>(self.received.val().get_bits::<9>(0));
                } else if self.received.val() != ZEROIZE_ALL.to_bits() {
                    self.remaining.d.next = bit_cast::<12, 8>(self.received.val().get_bits::<8>(0));
                }
            }
        }
        if self.loading.val() && self.reply_ends.val() {
            self.select.d.next = Select::Spent;
        }

        if self.abandon.val() || self.reset.val() {
            self.remaining.d.next = 0.into();
        }
        if self.deselected.val() {
            self.select.d.next = Select::Fresh;
        } else if self.reset.val() {
            // The middle of a select must not pass for the start of one.
            self.select.d.next = Select::Spent;
        }
    }
}
