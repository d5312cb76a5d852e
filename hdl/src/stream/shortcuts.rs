//! What the contexts' units may take as already done: a block of keystream that was made ahead, and
//! the key that the AES core still has.
//!
//! Believing either wrongly would give wrong keystream, so each is forgotten at the least doubt.

use p25scm_wire::map::{CIPHER_AES256, MI_WORD};
use rust_hdl::prelude::*;

use crate::names::names;

names!(Names: CIPHER_AES256, MI_WORD);

/// The burst engine's say over the spare context.
#[derive(LogicStruct, Clone, Copy, Debug, Default, PartialEq)]
pub struct SpareUse {
    /// The engine's cipher job writes to the spare context, and leaves the stream's own as it is.
    /// The engine's next job then only copies that block.
    pub fill: Bit,
    /// The engine's next job must not have that block.
    pub forget: Bit,
}

#[derive(LogicBlock, Default)]
pub struct Shortcuts {
    pub clock: Signal<In, Clock>,
    /// A job may have been cut short, or the RAMs are being wiped.
    pub reset: Signal<In, Bit>,
    pub spare: Signal<In, SpareUse>,
    /// The CPU is granted a write to `word` of any context.
    pub cpu_writes: Signal<In, Bit>,
    pub word: Signal<In, Bits<4>>,
    pub burst_job_done: Signal<In, Bit>,
    /// The context and the cipher code of the job that is asked for or under way.
    pub chosen: Signal<In, Bits<10>>,
    pub cipher: Signal<In, Bits<2>>,
    pub aes_starts: Signal<In, Bit>,
    /// The spare context has the result of the engine's next job.
    pub has_spare: Signal<Out, Bit>,
    /// The AES core had the key of the job that was asked for a clock ago.
    pub same_key: Signal<Out, Bit>,
    spare_filled: DFF<Bit>,
    has_key: DFF<Bit>,
    /// The last AES job's context, under a bit for a long key.
    last_key: DFF<Bits<11>>,
    matched: DFF<Bit>,
    asked_key: Signal<Local, Bits<11>>,
    names: Names,
}

impl Logic for Shortcuts {
    #[hdl_gen]
    fn update(&mut self) {
        dff_setup!(self, clock, spare_filled, has_key, last_key, matched);
        self.has_spare.next = self.spare_filled.q.val();
        self.same_key.next = self.matched.q.val();

        // The firmware wipes the spare context whenever it closes a stream.
        if self.reset.val() || self.cpu_writes.val() || self.spare.val().forget {
            self.spare_filled.d.next = false;
        } else if self.burst_job_done.val() {
            self.spare_filled.d.next = self.spare.val().fill;
        }

        self.asked_key.next = bit_cast::<11, 10>(self.chosen.val())
            .replace_bit(10, self.cipher.val() == CIPHER_AES256.to_bits());
        self.matched.d.next =
            self.has_key.q.val() && (self.asked_key.val() == self.last_key.q.val());
        if self.aes_starts.val() {
            self.has_key.d.next = true;
            self.last_key.d.next = self.asked_key.val();
        }
        if self.reset.val() || (self.cpu_writes.val() && (self.word.val() < MI_WORD.to_bits())) {
            self.has_key.d.next = false;
        }
    }
}

#[cfg(test)]
mod tests {
    use p25scm_wire::map::{BLOCK_WORD, CIPHER_AES128, KEY_WORD};

    use super::*;

    /// One clock in which `change` sets the only strobes that are high.
    fn pulse(block: &mut Shortcuts, change: impl FnOnce(&mut Shortcuts)) {
        block.spare.next = SpareUse::default();
        (block.reset.next, block.cpu_writes.next) = (false, false);
        (block.burst_job_done.next, block.aes_starts.next) = (false, false);
        change(block);
        crate::bench::tick(block, |block| &mut block.clock);
    }

    fn write_to(word: u8) -> impl Fn(&mut Shortcuts) {
        move |block| (block.cpu_writes.next, block.word.next) = (true, word.to_bits())
    }

    fn same_key_after(event: impl FnOnce(&mut Shortcuts)) -> bool {
        let block = &mut Shortcuts::default();
        (block.chosen.next, block.cipher.next) = (7.into(), CIPHER_AES256.to_bits());
        pulse(block, |block| block.aes_starts.next = true);
        pulse(block, event);
        pulse(block, |_| ());
        block.same_key.val()
    }

    #[test]
    fn the_key_counts_as_the_same_only_while_nothing_can_have_changed_it() {
        assert!(same_key_after(|_| ()));
        assert!(same_key_after(write_to(BLOCK_WORD)));
        assert!(!same_key_after(write_to(KEY_WORD)));
        assert!(!same_key_after(write_to(KEY_WORD + 7)));
        assert!(!same_key_after(|block| block.reset.next = true));
        assert!(!same_key_after(|block| block.chosen.next = 263.into()));
        let short_key = CIPHER_AES128.to_bits();
        assert!(!same_key_after(|block| block.cipher.next = short_key));
    }

    fn has_spare_after(event: impl FnOnce(&mut Shortcuts)) -> bool {
        let block = &mut Shortcuts::default();
        pulse(block, |block| {
            (block.spare.next.fill, block.burst_job_done.next) = (true, true);
        });
        pulse(block, event);
        block.has_spare.val()
    }

    #[test]
    fn a_spare_block_serves_once_and_never_after_a_write_by_the_cpu() {
        assert!(has_spare_after(|_| ()));
        assert!(!has_spare_after(write_to(BLOCK_WORD)));
        assert!(!has_spare_after(|block| block.burst_job_done.next = true));
        assert!(!has_spare_after(|block| block.spare.next.forget = true));
        assert!(!has_spare_after(|block| block.reset.next = true));
    }
}
