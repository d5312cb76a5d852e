//! A queue of words for the host.
//!
//! The host sees a message only once it is whole. A word leaves only once its last bit has been
//! clocked: the shifter always holds one word more than the host has asked for.

use rust_hdl::prelude::*;

use super::wiper::Wiper;

/// The writer must keep `level` below 2^`A`.
#[derive(LogicBlock, Default)]
pub struct Outbox<const W: usize, const A: usize> {
    pub clock: Signal<In, Clock>,
    pub clear: Signal<In, Bit>,
    pub push: Signal<In, Bit>,
    pub word: Signal<In, Bits<W>>,
    /// Releases the words pushed in earlier clocks.
    pub commit: Signal<In, Bit>,
    /// Takes back the words that have not been released. `commit` goes first.
    pub rewind: Signal<In, Bit>,
    /// Words pushed and not yet sent, a clock late.
    pub level: Signal<Out, Bits<A>>,
    /// Released words are waiting.
    pub waiting: Signal<Out, Bit>,
    /// The word to stage, and whether there is one: both right two clocks after `word_done`.
    pub head: Signal<Out, Bits<W>>,
    pub has_head: Signal<Out, Bit>,
    pub word_done: Signal<In, Bit>,
    /// With `word_done`: the word that has entered the shifter is this queue's.
    pub taken: Signal<In, Bit>,
    pub deselected: Signal<In, Bit>,
    words: RAM<Bits<W>, A>,
    wiper: Wiper<W, A>,
    write_at: DFF<Bits<A>>,
    committed: DFF<Bits<A>>,
    sent: DFF<Bits<A>>,
    in_shifter: DFF<Bit>,
    head_valid: DFF<Bit>,
    held: DFF<Bits<A>>,
    cursor: Signal<Local, Bits<A>>,
}

impl<const W: usize, const A: usize> Logic for Outbox<W, A> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(
            self, clock, write_at, committed, sent, in_shifter, head_valid, held
        );
        clock!(self, clock, wiper);
        self.wiper.empty.next = self.write_at.q.val() == self.sent.q.val();
        self.wiper.push.next = self.push.val();
        self.wiper.push_at.next = self.write_at.q.val();
        self.wiper.word.next = self.word.val();
        self.words.write_clock.next = self.clock.val();
        self.words.write_enable.next = self.wiper.enable.val();
        self.words.write_address.next = self.wiper.address.val();
        self.words.write_data.next = self.wiper.data.val();
        self.write_at.d.next = self.write_at.q.val() + self.push.val();
        if self.commit.val() {
            self.committed.d.next = self.write_at.q.val();
        } else if self.rewind.val() {
            self.write_at.d.next = self.committed.q.val();
        }

        self.cursor.next = self.sent.q.val() + self.in_shifter.q.val();
        self.words.read_clock.next = self.clock.val();
        self.words.read_address.next = self.cursor.val();
        self.head.next = self.words.read_data.val();
        self.head_valid.d.next = self.cursor.val() != self.committed.q.val();
        self.has_head.next = self.head_valid.q.val();
        if self.word_done.val() {
            self.sent.d.next = self.cursor.val();
            self.in_shifter.d.next = self.taken.val();
        } else if self.deselected.val() {
            self.in_shifter.d.next = false;
        }

        self.held.d.next = self.write_at.q.val() - self.sent.q.val();
        self.level.next = self.held.q.val();
        self.waiting.next = self.sent.q.val() != self.committed.q.val();
        if self.clear.val() {
            self.write_at.d.next = 0.into();
            self.committed.d.next = 0.into();
            self.sent.d.next = 0.into();
            self.in_shifter.d.next = false;
            self.head_valid.d.next = false;
        }
    }
}
