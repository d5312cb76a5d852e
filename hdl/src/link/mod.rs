//! The host's side of the module: the SPI target, and a pair of queues each for the firmware's
//! mailbox and for the burst path.
//!
//! A command word is queued a clock after `word_done`, and a burst word at once. The next word for
//! MISO is staged two clocks after it.

mod framer;
mod inbox;
mod outbox;
mod spi;
#[cfg(test)]
mod tests;
mod wiper;

use p25scm_wire::map::{BURST_QUEUE_BITS, MAILBOX_BITS, TAG_DROPPED};
use rust_hdl::prelude::*;

use crate::names::names;
use framer::Framer;
use inbox::Inbox;
use outbox::Outbox;
pub use spi::SpiPins;
use spi::SpiTarget;

names!(Names: TAG_DROPPED);

/// The firmware's end of the link.
#[derive(LogicInterface, Default)]
#[join = "MailboxUser"]
pub struct Mailbox {
    /// The oldest word from the host, under its tag.
    pub command: Signal<Out, Bits<18>>,
    pub has_command: Signal<Out, Bit>,
    /// Only with `has_command`, and not in two clocks running.
    pub take: Signal<In, Bit>,
    pub abandon: Signal<In, Bit>,
    /// A word of a reply, under a flag that marks the last one.
    pub reply: Signal<In, Bits<17>>,
    pub send: Signal<In, Bit>,
    pub reply_level: Signal<Out, Bits<MAILBOX_BITS>>,
}

#[derive(LogicInterface, Default)]
#[join = "Mailbox"]
pub struct MailboxUser {
    pub command: Signal<In, Bits<18>>,
    pub has_command: Signal<In, Bit>,
    pub take: Signal<Out, Bit>,
    pub abandon: Signal<Out, Bit>,
    pub reply: Signal<Out, Bits<17>>,
    pub send: Signal<Out, Bit>,
    pub reply_level: Signal<In, Bits<MAILBOX_BITS>>,
}

/// The burst engine's end of the link. See [`Inbox`] and [`Outbox`] for the timing.
#[derive(LogicInterface, Default)]
#[join = "BurstUser"]
pub struct BurstQueues {
    pub request: Signal<Out, Bits<16>>,
    pub request_level: Signal<Out, Bits<BURST_QUEUE_BITS>>,
    pub result: Signal<In, Bits<16>>,
    /// Takes `request`.
    pub pop: Signal<In, Bit>,
    /// Queues `result`.
    pub push: Signal<In, Bit>,
    pub commit: Signal<In, Bit>,
    /// The longest result would fit.
    pub has_room: Signal<Out, Bit>,
    /// The host is sending no records.
    pub quiet: Signal<Out, Bit>,
    /// The host has asked for a restart. It lasts until the engine is `at_rest`.
    pub restarting: Signal<Out, Bit>,
    pub at_rest: Signal<In, Bit>,
}

#[derive(LogicInterface, Default)]
#[join = "BurstQueues"]
pub struct BurstUser {
    pub request: Signal<In, Bits<16>>,
    pub request_level: Signal<In, Bits<BURST_QUEUE_BITS>>,
    pub result: Signal<Out, Bits<16>>,
    pub pop: Signal<Out, Bit>,
    pub push: Signal<Out, Bit>,
    pub commit: Signal<Out, Bit>,
    pub has_room: Signal<In, Bit>,
    pub quiet: Signal<In, Bit>,
    pub restarting: Signal<In, Bit>,
    pub at_rest: Signal<Out, Bit>,
}

#[derive(LogicBlock, Default)]
pub struct Link {
    pub clock: Signal<In, Clock>,
    pub reset: Signal<In, Bit>,
    pub pins: SpiPins,
    /// Holds MISO low and `req_n` high at once, and changes nothing else.
    pub muted: Signal<In, Bit>,
    /// Sends no word, and empties the burst path. Replies stay queued.
    pub silenced: Signal<In, Bit>,
    /// The CPU is being restarted. Every queue is held empty, even under select, except that whole
    /// replies stay.
    pub flush: Signal<In, Bit>,
    /// With `flush`: a command is lost in it, and the host must be told.
    pub busy: Signal<In, Bit>,
    pub req_n: Signal<Out, Bit>,
    pub mailbox: Mailbox,
    pub burst: BurstQueues,
    spi: SpiTarget,
    framer: Framer,
    commands: Inbox<18, MAILBOX_BITS>,
    replies: Outbox<17, MAILBOX_BITS>,
    requests: Inbox<16, BURST_QUEUE_BITS>,
    results: Outbox<16, BURST_QUEUE_BITS>,
    /// Command words were lost, and the firmware has yet to be told.
    dropped: DFF<Bit>,
    /// Burst words were lost, so those that follow would be misread.
    broken: DFF<Bit>,
    restarting: DFF<Bit>,
    reply_whole: DFF<Bit>,
    requesting: DFF<Bit>,
    since_word: DFF<Bits<2>>,
    staged_real: DFF<Bit>,
    staged_last: DFF<Bit>,
    queue_word: DFF<Bit>,
    queue_tag: DFF<Bits<2>>,
    clear_burst: Signal<Local, Bit>,
    from_replies: Signal<Local, Bit>,
    from_results: Signal<Local, Bit>,
    names: Names,
}

impl Logic for Link {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(
            self, clock, spi, framer, commands, replies, requests, results
        );
        dff_setup!(
            self,
            clock,
            dropped,
            broken,
            restarting,
            reply_whole,
            requesting
        );
        dff_setup!(
            self,
            clock,
            since_word,
            staged_real,
            staged_last,
            queue_word,
            queue_tag
        );
        SpiPins::link(&mut self.pins, &mut self.spi.pins);
        self.spi.silenced.next = self.muted.val();
        self.framer.reset.next = self.reset.val();
        self.framer.word_done.next = self.spi.word_done.val();
        self.framer.received.next = self.spi.received.val();
        self.framer.deselected.next = self.spi.deselected.val();
        self.framer.abandon.next = self.mailbox.abandon.val() || self.spi.cut.val();
        self.framer.reply_ends.next = self.staged_last.q.val();

        // Commands. One marker stands for a lost word and the rest of its select. Sooner, it would
        // race the next word for the last place in the queue.
        self.queue_word.d.next = false;
        self.queue_tag.d.next = self.framer.tag.val();
        if self.spi.cut.val()
            || (self.flush.val() && self.busy.val())
            || (self.framer.command_word.val() && (self.commands.full.val() || self.flush.val()))
        {
            self.dropped.d.next = true;
        } else if !self.dropped.q.val() {
            self.queue_word.d.next = self.framer.command_word.val();
        } else if !self.commands.full.val()
            && !self.flush.val()
            && !self.since_word.q.val().any()
            && self.spi.deselected.val()
        {
            self.queue_word.d.next = true;
            self.queue_tag.d.next = TAG_DROPPED.to_bits();
            self.dropped.d.next = false;
        }
        self.commands.clear.next = self.reset.val() || self.flush.val();
        self.commands.push.next = self.queue_word.q.val();
        self.commands.word.next = (bit_cast::<18, 2>(self.queue_tag.q.val()) << 16)
            | bit_cast::<18, 16>(self.spi.received.val());
        self.commands.pop.next = self.mailbox.take.val();
        self.mailbox.command.next = self.commands.head.val();
        self.mailbox.has_command.next = self.commands.level.val().any();

        // Replies.
        self.replies.clear.next = self.reset.val();
        self.replies.push.next = self.mailbox.send.val();
        self.replies.word.next = self.mailbox.reply.val();
        self.reply_whole.d.next = self.mailbox.send.val() && self.mailbox.reply.val().get_bit(16);
        self.replies.commit.next = self.reply_whole.q.val();
        self.replies.rewind.next = self.flush.val();
        self.replies.word_done.next = self.spi.word_done.val();
        self.replies.taken.next = self.staged_real.q.val() && self.framer.loading.val();
        self.replies.deselected.next = self.spi.deselected.val();
        self.mailbox.reply_level.next = self.replies.level.val();
        self.requesting.d.next = self.replies.waiting.val() && !self.muted.val();
        self.req_n.next = !self.requesting.q.val();

        // Burst requests.
        self.clear_burst.next = self.reset.val()
            || (self.restarting.q.val() && self.burst.at_rest.val() && self.spi.deselected.val());
        self.requests.push.next = false;
        if self.spi.word_done.val() && self.framer.in_burst.val() {
            self.requests.push.next =
                !(self.broken.q.val() || self.requests.full.val() || self.silenced.val());
            self.broken.d.next = self.broken.q.val() || self.requests.full.val();
        }
        if self.spi.cut.val() && self.framer.in_burst.val() {
            self.broken.d.next = true;
        }
        if self.framer.restart.val() || self.silenced.val() || self.flush.val() {
            self.restarting.d.next = true;
        }
        if self.clear_burst.val() {
            self.broken.d.next = false;
            self.restarting.d.next = false;
        }
        self.requests.clear.next = self.clear_burst.val() || self.flush.val();
        self.requests.word.next = self.spi.received.val();
        self.requests.pop.next = self.burst.pop.val();
        self.burst.request.next = self.requests.head.val();
        self.burst.request_level.next = self.requests.level.val();
        self.burst.quiet.next = self.spi.deselected.val() || !self.framer.in_burst.val();
        self.burst.restarting.next = self.restarting.q.val();

        // Burst results. The top eighth of the queue holds the longest one.
        self.results.clear.next = self.clear_burst.val() || self.flush.val();
        self.results.rewind.next = false;
        self.results.push.next = self.burst.push.val();
        self.results.word.next = self.burst.result.val();
        self.results.commit.next = self.burst.commit.val();
        self.results.word_done.next = self.spi.word_done.val();
        self.results.taken.next = self.staged_real.q.val() && self.framer.in_burst.val();
        self.results.deselected.next = self.spi.deselected.val();
        self.burst.has_room.next = !self.results.level.val().get_bits::<3>(7).all();

        // The word after the one that has just entered the shifter.
        self.since_word.d.next =
            (self.since_word.q.val() << 1).replace_bit(0, self.spi.word_done.val());
        self.spi.stage.next = self.since_word.q.val().get_bit(1) || self.spi.deselected.val();
        self.from_replies.next =
            self.framer.stage_reply.val() && self.replies.has_head.val() && !self.silenced.val();
        self.from_results.next =
            self.framer.in_burst.val() && self.results.has_head.val() && !self.restarting.q.val();
        if self.from_replies.val() {
            self.spi.next_word.next = self.replies.head.val().get_bits::<16>(0);
        } else if self.from_results.val() {
            self.spi.next_word.next = self.results.head.val();
        } else {
            self.spi.next_word.next = 0.into();
        }
        if self.since_word.q.val().get_bit(1) || self.spi.deselected.val() {
            self.staged_real.d.next = self.from_replies.val() || self.from_results.val();
            self.staged_last.d.next =
                self.from_replies.val() && self.replies.head.val().get_bit(16);
        }

        if self.reset.val() {
            self.dropped.d.next = false;
            self.queue_word.d.next = false;
        }
    }
}
