//! A queue of words from the host.

use rust_hdl::prelude::*;

use super::wiper::Wiper;

/// Holds up to 2^`A` - 1 words.
#[derive(LogicBlock, Default)]
pub struct Inbox<const W: usize, const A: usize> {
    pub clock: Signal<In, Clock>,
    pub clear: Signal<In, Bit>,
    /// Not when `full`, nor in two clocks running.
    pub push: Signal<In, Bit>,
    pub word: Signal<In, Bits<W>>,
    pub full: Signal<Out, Bit>,
    /// The oldest word. The next one is there a clock after `pop`.
    pub head: Signal<Out, Bits<W>>,
    pub pop: Signal<In, Bit>,
    /// Words held. It lags a clock, so it never counts a word that `head` cannot show yet.
    pub level: Signal<Out, Bits<A>>,
    words: RAM<Bits<W>, A>,
    wiper: Wiper<W, A>,
    write_at: DFF<Bits<A>>,
    read_at: DFF<Bits<A>>,
    held: DFF<Bits<A>>,
    next_read_at: Signal<Local, Bits<A>>,
}

impl<const W: usize, const A: usize> Logic for Inbox<W, A> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, write_at, read_at, held);
        clock!(self, clock, wiper);
        self.wiper.empty.next = self.write_at.q.val() == self.read_at.q.val();
        self.wiper.push.next = self.push.val();
        self.wiper.push_at.next = self.write_at.q.val();
        self.wiper.word.next = self.word.val();
        self.words.write_clock.next = self.clock.val();
        self.words.write_enable.next = self.wiper.enable.val();
        self.words.write_address.next = self.wiper.address.val();
        self.words.write_data.next = self.wiper.data.val();
        self.write_at.d.next = self.write_at.q.val() + self.push.val();

        self.next_read_at.next = self.read_at.q.val() + self.pop.val();
        self.read_at.d.next = self.next_read_at.val();
        self.words.read_clock.next = self.clock.val();
        self.words.read_address.next = self.next_read_at.val();
        self.head.next = self.words.read_data.val();

        self.held.d.next = self.write_at.q.val() - self.read_at.q.val();
        self.level.next = self.held.q.val();
        self.full.next = self.held.q.val().all();
        if self.clear.val() {
            self.write_at.d.next = 0.into();
            self.read_at.d.next = 0.into();
            self.held.d.next = 0.into();
        }
    }
}
