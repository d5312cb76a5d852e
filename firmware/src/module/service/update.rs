//! Firmware update. The new image goes into the slot that is not running, and only its magic word,
//! which is written last, makes the boot ROM look at it.

use p25scm_p25::Algorithm;
use p25scm_wire::command::UpdateStep;
use p25scm_wire::image::{MAGIC, PAGE_OCTETS, SLOT_OCTETS, other_slot};

use crate::cmac::Cmac;
use crate::context::{Block, Context, Owner, wipe_round_keys};
use crate::slots::Slots;
use crate::store::{Record, RecordId, Store};
use crate::{Hardware, boot};

impl<H: Hardware> Slots<H> {
    /// Whether the running image is undamaged, so that the boot ROM would start it again.
    pub fn is_sound(&self) -> bool {
        self.flash.word(self.running) == MAGIC && self.holds_image(self.running)
    }

    /// Carries out one step of an update. Returns the word of the reply, or `None` for a refusal,
    /// after which the update must begin again.
    pub fn step(&mut self, step: &mut UpdateStep, store: &mut Store<'_, H>) -> Option<u16> {
        let (slot, received) = (other_slot(self.running), self.received.take());
        let mut key = Record::new(RecordId::UPDATE_KEY);
        store.log.index.find(key.id)?;
        let received = match step {
            UpdateStep::Begin => {
                self.flash.erase_block(slot);
                0
            }
            UpdateStep::Page(page) => {
                let at = received.filter(|&at| at < SLOT_OCTETS)?;
                if at == 0 {
                    (page[..4] == MAGIC.to_le_bytes()).then(|| page[..4].fill(0xFF))?;
                }
                (self.flash.program(slot + at, page)).then_some(at + PAGE_OCTETS as u32)?
            }
            UpdateStep::Finish(tag) => {
                let octets = received.filter(|&octets| octets > 0)?;
                let (version, end, checksum) = self.header(slot);
                let accepted = store.get(&mut key)
                    && crate::same(bytemuck::bytes_of(&self.tag(key.key(), slot, octets)), tag)
                    && version > self.version()
                    && end <= octets / 4
                    && self.holds_image(slot)
                    && self.flash.program_word(slot, MAGIC);
                return accepted.then_some(checksum);
            }
        };
        self.received = Some(received);
        Some((received / PAGE_OCTETS as u32) as u16)
    }

    /// The CMAC of what the flash really holds, with the magic word put back.
    fn tag(&self, key: &[u8], slot: u32, octets: u32) -> Block {
        let cmac = Cmac::new(
            Context::of(self.flash.0, Owner::Scratch),
            Algorithm::Aes256,
            key,
        );
        let (mut tag, mut block) = (Block::default(), Block::default());
        self.flash.read(slot, &mut block);
        block[0] = MAGIC;
        for index in 1..octets / 16 {
            cmac.absorb(&mut tag, &block);
            self.flash.read(slot + 16 * index, &mut block);
        }
        cmac.finish(&mut tag, &block);
        wipe_round_keys(self.flash.0);
        tag
    }

    fn holds_image(&self, slot: u32) -> bool {
        boot::is_sound(self.flash, slot)
    }
}
