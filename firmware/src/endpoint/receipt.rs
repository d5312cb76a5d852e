//! What the store keeps of the last command, so that its retry can be answered after a power cut.
//!
//! The command may have erased the keys that protected it. The answer is therefore stored exactly
//! as it was sent, with its MAC and its encryption. Anybody who heard the answer could send it
//! again, so repeating it gives nothing away.

use p25scm_p25::kmm::{MessageId, Status};
use p25scm_wire::otar::Fate;

use super::{Answer, Endpoint, Guard};
use crate::Hardware;
use crate::keys::{Digest, LENT_SESSION};
use crate::store::{Record, RecordId};

/// The number of records that an answer can take. They hold the statuses of 49 keys, which is more
/// than a Rekey can bring. Each has the digest of its command too, since a power cut can leave
/// pieces of two answers.
pub const PIECES: usize = 4;

const PIECE_OCTETS: usize = 64;

impl<H: Hardware> Endpoint<'_, '_, '_, H> {
    /// Stores copies of the keys that protect the message, named with the datagram's digest. A
    /// failure is ignored, since it must not keep a command from erasing keys.
    pub(super) fn copy_guards(&mut self) {
        let outer = self.guard(Guard::Outer).map(Record::handle);
        for (index, key) in (0..).zip(&self.guards) {
            let mut copy = Record::new(RecordId(RecordId::UNFINISHED.0 + index));
            let is_outer_too = index == Guard::Mac as u32 && Some(key.handle()) == outer;
            // Keys in RAM never reach the flash. A Warm-Start's key is there already.
            let is_in_ram = key.id.kind() == RecordId::RAM_KEYS && key.id != LENT_SESSION;
            if key.id != RecordId::NONE && !is_outer_too && !is_in_ram {
                copy.set_key(
                    key.algorithm(),
                    key.kid(),
                    key.key(),
                    bytemuck::bytes_of(&self.digest),
                );
                let _ = self.commands.keys.store.log.put(&mut copy);
            }
        }
    }

    /// Stores the number of a command that was accepted, and with `keeps_answer` its answer too.
    pub(super) fn record(
        &mut self,
        id: MessageId,
        digest: Digest,
        keeps_answer: bool,
        answer: &mut Answer,
    ) {
        let (keys, settings) = (&mut *self.commands.keys, &mut self.commands.settings);
        // The retry of a command that failed is refused, so that the facility sends it afresh.
        let has_held = self.report.fate == Fate::DONE
            && matches!(self.report.status, Status::DONE | Status::NO_SUCH_ITEM);
        if keeps_answer && has_held && answer.octets().len() <= PIECES * PIECE_OCTETS {
            for (index, piece) in (0..).zip(answer.octets().chunks(PIECE_OCTETS)) {
                let mut record = Record::new(RecordId(RecordId::RECEIPT.0 + index));
                record.digest = digest;
                record.content[..piece.len()].copy_from_slice(piece);
                let _ = keys.store.log.put(&mut record);
            }
        } else {
            // An earlier try at this very command may have stored an answer that is no longer true.
            let _ = keys.remove_from(RecordId::RECEIPT);
        }
        // The first key of a crypto group makes its keyset active.
        if id != MessageId::CHANGEOVER {
            settings.active = keys.settings().active;
        }
        (settings.last.datagram, settings.last.message) = (self.digest, digest);
        let mut recorded = keys.save_settings(settings);
        let _ = keys.remove_from(RecordId::UNFINISHED);
        if settings.is_zeroize_due != 0 {
            // The keys go even if the flash has refused the number.
            recorded = recorded.and(keys.finish_ordered_zeroize(self.commands.random));
        }
        if let Err(status) = recorded {
            (self.report.fate, self.report.status, self.report.length) =
                (Fate::NOT_RECORDED, status, 0);
            answer.report = self.report.to_octets();
        }
    }

    /// Fills in the stored answer to the last command, and returns whether there is one.
    pub(super) fn recall(&mut self, answer: &mut Answer) -> bool {
        let (keys, mut record) = (&mut *self.commands.keys, Record::new(RecordId::RECEIPT));
        let mut piece = 0;
        // The first piece has the report, which gives the length.
        while piece < PIECES && piece * PIECE_OCTETS < answer.octets().len() {
            if !keys.store.get(&mut record) || record.digest != keys.settings().last.message {
                answer.clear();
                return false;
            }
            bytemuck::bytes_of_mut(answer).as_chunks_mut().0[piece] = record.content;
            (piece, record.id) = (piece + 1, record.id.next());
        }
        // A tamper erases the keys without the ESN, and so cannot withdraw the answer.
        let id = MessageId(answer.report().header[0]);
        let erases = matches!(
            id,
            MessageId::ZEROIZE | MessageId::DELETE_KEY | MessageId::DELETE_KEYSET
        );
        if !erases && keys.stored(RecordId::STORED_KEYS).is_empty() {
            answer.clear();
            return false;
        }
        answer.report[0] = Fate::REPEATED.0;
        true
    }
}
