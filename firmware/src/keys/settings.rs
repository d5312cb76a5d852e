//! The settings that are stored beside the keys and survive a zeroize: active keysets, radio set
//! identifiers (RSIs) and message numbers.

use bytemuck::{Pod, Zeroable};
use p25scm_p25::kmm::{Rsi, RsiChange, Status, format};
use p25scm_p25::{KeyKind, KeysetId, Sln};

/// An RSI and its last message number, as an inventory lists them.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct RsiItem {
    pub rsi: [u8; 3],
    pub message_number: [u8; 2],
}

/// The content of the settings record. Numbers are big-endian, as in the messages that set them.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Settings {
    /// The active keyset of each crypto group.
    pub active: [u8; 16],
    /// The individual RSI, and the group RSI or zeros.
    pub rsis: [RsiItem; 2],
    pub kmf_rsi: [u8; 3],
    pub message_number_period: [u8; 2],
    /// Not zero from the moment that an OTAR Zeroize is accepted until it has been carried out.
    pub is_zeroize_due: u8,
    pub last: LastCommand,
    reserved: [u32; 4],
}

/// A short hash that distinguishes one message from another. No check of authenticity relies on it.
pub type Digest = [u32; 2];

/// The last OTAR command, which is stored in the same write as its message number. All zeros if
/// the keys or the settings have since been changed in another way.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct LastCommand {
    pub datagram: Digest,
    /// The digest of the decrypted message, since a sender may encrypt each retry under a new MI.
    pub message: Digest,
}

impl Settings {
    pub const DEFAULT: Self = {
        let (mut active, mut group) = ([0; 16], 0);
        while group < active.len() {
            active[group] = KeysetId::default_for(Sln((group as u16) << 12)).0;
            group += 1;
        }
        const fn item(rsi: [u8; 3]) -> RsiItem {
            RsiItem {
                rsi,
                message_number: [0; 2],
            }
        }
        Self {
            active,
            rsis: [item([0, 0, 1]), item(Rsi::NONE.0)],
            kmf_rsi: Rsi::DEFAULT_KMF.0,
            message_number_period: 1000u16.to_be_bytes(),
            is_zeroize_due: 0,
            last: LastCommand {
                datagram: [0; _],
                message: [0; _],
            },
            reserved: [0; _],
        }
    };

    /// Changes an RSI. A change from zero adds the group RSI, and a change to zero deletes it.
    /// There is always one individual RSI.
    pub fn change_rsi(&mut self, RsiChange { old, new, number }: RsiChange) -> Result<(), Status> {
        let [individual, group] = &mut self.rsis;
        let (item, suits) = if old.0 == individual.rsi {
            (individual, new.is_individual())
        } else if old.0 == group.rsi {
            (group, new.is_group() || new == Rsi::NONE)
        } else if old == Rsi::NONE {
            return Err(Status::OUT_OF_MEMORY);
        } else {
            return Err(Status::NO_SUCH_ITEM);
        };
        if !suits {
            return Err(Status::NOT_DONE);
        }
        (item.rsi, item.message_number) = (new.0, number.to_be_bytes());
        Ok(())
    }

    /// Turns an OTAR request to add an RSI, of a kind that the module already has, into a change.
    /// That change replaces the individual RSI, or sets the message number of the same group RSI.
    pub fn resolve(&self, mut change: RsiChange) -> RsiChange {
        if change.old == Rsi::NONE && !change.new.is_group() {
            change.old = Rsi(self.rsis[0].rsi);
        } else if change.old == Rsi::NONE && change.new.0 == self.rsis[1].rsi {
            change.old = change.new;
        }
        change
    }

    /// The index of `rsi` in [`rsis`](Self::rsis).
    pub fn place_of(&self, rsi: Rsi) -> Option<usize> {
        (self.rsis.iter().position(|item| item.rsi == rsi.0)).filter(|_| rsi != Rsi::NONE)
    }

    pub fn is_active(&self, keyset: KeysetId) -> bool {
        self.active[group_of(keyset)] == keyset.0
    }
}

pub fn group_of(keyset: KeysetId) -> usize {
    (keyset.0.wrapping_sub(1) >> 4).into()
}

/// The top bit of a keyset's format octet, which is set for a keyset of KEKs.
pub fn format_of(keyset: KeysetId) -> u8 {
    if KeyKind::in_keyset(keyset) == KeyKind::Kek {
        format::KEK
    } else {
        0
    }
}
