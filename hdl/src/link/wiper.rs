//! The write port of a queue's RAM, which wipes the queue while it is empty. The queues carry keys,
//! and a request with its result gives keystream.

use rust_hdl::prelude::*;

/// A push goes through in the same clock. After 2^`A` clocks of `empty`, every word is zero, and
/// the RAM is left alone.
#[derive(LogicBlock, Default)]
pub struct Wiper<const W: usize, const A: usize> {
    pub clock: Signal<In, Clock>,
    /// No word in the RAM is needed any more.
    pub empty: Signal<In, Bit>,
    pub push: Signal<In, Bit>,
    pub push_at: Signal<In, Bits<A>>,
    pub word: Signal<In, Bits<W>>,
    pub enable: Signal<Out, Bit>,
    pub address: Signal<Out, Bits<A>>,
    pub data: Signal<Out, Bits<W>>,
    wipe_at: DFF<Bits<A>>,
    clean: DFF<Bit>,
}

impl<const W: usize, const A: usize> Logic for Wiper<W, A> {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, wipe_at, clean);
        if self.push.val() || !self.empty.val() {
            self.wipe_at.d.next = 0.into();
            self.clean.d.next = false;
        } else if !self.clean.q.val() {
            self.wipe_at.d.next = self.wipe_at.q.val() + 1;
            self.clean.d.next = self.wipe_at.q.val().all();
        }
        self.enable.next = self.push.val() || (self.empty.val() && !self.clean.q.val());
        if self.push.val() {
            self.address.next = self.push_at.val();
            self.data.next = self.word.val();
        } else {
            self.address.next = self.wipe_at.q.val();
            self.data.next = 0.into();
        }
    }
}
