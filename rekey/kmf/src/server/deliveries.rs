//! The units that the server is sending to, and when each is next due.

use std::collections::{BTreeSet, HashMap};
use std::net::SocketAddr;
use std::time::Instant;

use crate::keys::UnitRow;

#[derive(Clone, Copy)]
pub(super) struct Delivery {
    pub address: SocketAddr,
    /// The unit has answered from `address`. Until then only a Warm-Start goes there.
    pub proven: bool,
    /// The unit has asked for all its keys.
    pub wants_rekey: bool,
    pub tries: u32,
    pub due: Instant,
}

impl Delivery {
    pub fn proven(address: SocketAddr, due: Instant) -> Self {
        Self {
            address,
            proven: true,
            wants_rekey: false,
            tries: 0,
            due,
        }
    }
}

/// Changes can be undone, so that they follow the database's transaction.
#[derive(Default)]
pub(super) struct Deliveries {
    by_unit: HashMap<UnitRow, Delivery>,
    queue: BTreeSet<(Instant, UnitRow)>,
    /// What each change has replaced, since the last [`keep`](Self::keep).
    replaced: Vec<(UnitRow, Option<Delivery>)>,
}

impl Deliveries {
    pub fn len(&self) -> usize {
        self.by_unit.len()
    }

    /// The delivery to a unit. The caller must not change when the delivery is due.
    pub fn get_mut(&mut self, unit: UnitRow) -> Option<&mut Delivery> {
        self.by_unit.get_mut(&unit)
    }

    pub fn due(&self, now: Instant) -> impl Iterator<Item = UnitRow> {
        let due = self.queue.iter().take_while(move |&&(due, _)| due <= now);
        due.map(|&(_, unit)| unit)
    }

    pub fn schedule(&mut self, unit: UnitRow, delivery: Delivery) {
        let old = self.put(unit, Some(delivery));
        self.replaced.push((unit, old));
    }

    pub fn cancel(&mut self, unit: UnitRow) -> Option<Delivery> {
        let old = self.put(unit, None);
        self.replaced.push((unit, old));
        old
    }

    pub fn keep(&mut self) {
        self.replaced.clear();
    }

    pub fn undo(&mut self) {
        while let Some((unit, old)) = self.replaced.pop() {
            self.put(unit, old);
        }
    }

    fn put(&mut self, unit: UnitRow, delivery: Option<Delivery>) -> Option<Delivery> {
        let old = self.by_unit.remove(&unit);
        if let Some(old) = old {
            self.queue.remove(&(old.due, unit));
        }
        if let Some(delivery) = delivery {
            self.queue.insert((delivery.due, unit));
            self.by_unit.insert(unit, delivery);
        }
        old
    }
}
