//! A NOR flash that takes no time. It keeps a journal of its changes, from which tests simulate
//! power cuts.

use p25scm_wire::image::{FLASH_OFFSET, SPARE_OFFSET, STORE_OCTETS, STORE_OFFSET};
use rand::Rng;

/// The flash from the first firmware slot to the end of the spare sector. Reaching outside it panics.
#[derive(Clone, PartialEq)]
pub struct Cells(Vec<u8>);

impl Cells {
    pub fn with_firmware(image: &[u8]) -> Self {
        let mut octets = image.to_vec();
        octets.resize((SPARE_OFFSET + (4 << 10) - FLASH_OFFSET) as usize, 0xFF);
        Self(octets)
    }

    pub fn store(&self) -> &[u8] {
        &self.0[(STORE_OFFSET - FLASH_OFFSET) as usize..][..STORE_OCTETS as usize]
    }

    pub fn store_mut(&mut self) -> &mut [u8] {
        &mut self.at(STORE_OFFSET)[..STORE_OCTETS as usize]
    }

    pub fn at(&mut self, address: u32) -> &mut [u8] {
        &mut self.0[(address - FLASH_OFFSET) as usize..]
    }

    pub fn apply(&mut self, change: &Change) {
        self.at(change.address)[..change.octets.len()].copy_from_slice(&change.octets);
    }

    /// Applies part of `change`: some of its bits, or its octets up to some point.
    pub fn tear(&mut self, change: &Change, rng: &mut impl Rng) {
        let cells = self.at(change.address).iter_mut().zip(&change.octets);
        if rng.random_ratio(1, 4) {
            let done = rng.random_range(0..=change.octets.len());
            return cells.take(done).for_each(|(cell, new)| *cell = *new);
        }
        // From about one bit in a thousand to all but that many.
        let (rounds, nearly_done) = (rng.random_range(1..=10), rng.random());
        for (cell, new) in cells {
            let few = (0..rounds).fold(0xFF, |bits: u8, _| bits & rng.random::<u8>());
            let done = if nearly_done { !few } else { few };
            *cell = new & done | *cell & !done;
        }
    }
}

/// The cells that one program or erase has changed, with their new content.
pub struct Change {
    pub address: u32,
    pub octets: Vec<u8>,
    pub is_erase: bool,
}

pub struct Flash {
    pub cells: Cells,
    pub journal: Vec<Change>,
    pub write_protected: bool,
    write_enabled: bool,
    command: Vec<u8>,
    read: u32,
}

impl Flash {
    pub fn new(cells: Cells) -> Self {
        Self {
            cells,
            journal: Vec::new(),
            write_protected: false,
            write_enabled: false,
            command: Vec::new(),
            read: 0,
        }
    }

    pub fn exchange(&mut self, octet: u8) -> u8 {
        if let [0x03, a, b, c] = self.command[..] {
            self.read += 1;
            return self
                .cells
                .at(u32::from_be_bytes([0, a, b, c]) + self.read - 1)[0];
        }
        self.command.push(octet);
        0
    }

    pub fn deselect(&mut self) {
        match self.command[..] {
            [0x06] => self.write_enabled = !self.write_protected,
            [opcode @ (0x02 | 0x20 | 0xD8), a, b, c, ref data @ ..] if self.write_enabled => {
                let address = u32::from_be_bytes([0, a, b, c]);
                let octets = match opcode {
                    0x20 => vec![0xFF; 1 << 12],
                    0xD8 => vec![0xFF; 1 << 16],
                    _ => (self.cells.at(address).iter().zip(data))
                        .map(|(old, new)| old & new)
                        .collect(),
                };
                let unit = octets.len().max(256);
                assert!(
                    address as usize % unit + octets.len() <= unit,
                    "it crosses a boundary"
                );
                let is_erase = opcode != 0x02;
                let change = Change {
                    address,
                    octets,
                    is_erase,
                };
                self.cells.apply(&change);
                self.journal.push(change);
                self.write_enabled = false;
            }
            _ => {}
        }
        self.command.clear();
        self.read = 0;
    }
}
