//! What is stored beside the keys and outlasts a zeroize: active keysets, RSIs and message numbers.

use bytemuck::{Pod, Zeroable};
use p25scm_p25::kmm::{Rsi, Status, format};
use p25scm_p25::{KeyKind, KeysetId, Sln};

/// An RSI and its last message number, as an inventory lists them.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct RsiItem {
    pub rsi: [u8; 3],
    pub message_number: [u8; 2],
}

/// The content of a record. Numbers are big-endian, as in the messages that set them.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Settings {
    /// The active keyset of each crypto group.
    pub active: [u8; 16],
    /// The individual RSI, and the group RSI or zeros.
    pub rsis: [RsiItem; 2],
    pub kmf_rsi: [u8; 3],
    pub message_number_period: [u8; 2],
    reserved: [u8; 33],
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
            reserved: [0; _],
        }
    };

    /// From zero adds the group RSI, and to zero deletes it. There is always one individual RSI.
    pub fn change_rsi(&mut self, &[a, b, c, x, y, z, high, low]: &[u8; 8]) -> Result<(), Status> {
        let (old, new) = (Rsi([a, b, c]), Rsi([x, y, z]));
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
        (item.rsi, item.message_number) = (new.0, [high, low]);
        Ok(())
    }

    pub fn is_active(&self, keyset: KeysetId) -> bool {
        self.active[group_of(keyset)] == keyset.0
    }
}

pub fn group_of(keyset: KeysetId) -> usize {
    (keyset.0.wrapping_sub(1) >> 4).into()
}

/// The top bit of a keyset's format octet, which marks one of KEKs.
pub fn format_of(keyset: KeysetId) -> u8 {
    if KeyKind::in_keyset(keyset) == KeyKind::Kek {
        format::KEK
    } else {
        0
    }
}
