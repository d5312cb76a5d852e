//! Many calls at once over a lossy network, and the check of all that comes out.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use p25scm_driver::p25::{Ckr, KeyRecord};
use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use super::{Listener, Talker};
use crate::dvm::{Body, LDU_TIME, Packet, Talkgroup, UnitId};
use crate::{Bridge, Side};

/// What a [`Crowd`] has sent and heard, in LDUs.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Tally {
    /// LDUs that were handed out to be sent.
    pub sent: u64,
    /// LDUs that were left out, as if the network had lost them.
    pub lost: u64,
    /// LDUs that came out right, and in order.
    pub right: u64,
    /// LDUs that came out wrong, twice, out of order or on the wrong talkgroup.
    pub wrong: u64,
}

/// Keeps every bridge busy with calls of 4 to 11 seconds, each followed at once by the next. Half
/// of the bridges carry calls to the secure side, and half carry calls from it.
pub struct Crowd<'a> {
    keys: &'a [KeyRecord],
    loss: f64,
    rng: StdRng,
    lanes: Vec<Lane>,
    /// When each bridge sends its next packet.
    schedule: BinaryHeap<Reverse<(Duration, usize)>>,
    /// The counts so far.
    pub tally: Tally,
}

struct Lane {
    bridge: Bridge,
    from: Side,
    calls: u32,
    /// The call under way, and how many LDUs it has left.
    talker: Option<(Talker, usize)>,
    /// The source and the index of the last LDU that came out.
    heard: (u32, u16),
}

impl<'a> Crowd<'a> {
    /// A crowd on up to 255 bridges, which use `keys` in turn. The share `loss` of its packets is lost.
    pub fn new(bridges: u8, keys: &'a [KeyRecord], loss: f64) -> Self {
        let mut rng = StdRng::seed_from_u64(25);
        let lane = |(n, key): (u16, &KeyRecord)| Lane {
            bridge: Bridge::new(Talkgroup(1 + n), Talkgroup(1001 + n), Ckr(key.sln.0)),
            from: Side::BOTH[usize::from(n % 2)],
            calls: 0,
            talker: None,
            heard: (0, 0),
        };
        let lanes = Vec::from_iter((0..bridges.into()).zip(keys.iter().cycle()).map(lane));
        let start = |place| Reverse((Duration::from_secs(1).mul_f64(rng.random()), place));
        Self {
            schedule: (0..lanes.len()).map(start).collect(),
            keys,
            loss,
            rng,
            lanes,
            tally: Tally::default(),
        }
    }

    /// The bridges that the gateway must have.
    pub fn bridges(&self) -> Vec<Bridge> {
        self.lanes.iter().map(|lane| lane.bridge).collect()
    }

    /// The next packet for the gateway, with its time from the start and its side. None if the
    /// next one is due after `end`.
    pub fn next_until(&mut self, end: Duration) -> Option<(Duration, Side, Packet)> {
        loop {
            let &Reverse((time, place)) = self.schedule.peek().filter(|next| next.0.0 <= end)?;
            self.schedule.pop();
            let lane = &mut self.lanes[place];
            let (talker, left) = lane.talker.get_or_insert_with(|| {
                lane.calls += 1;
                let source = UnitId(lane.calls << 8 | place as u32);
                let key = (lane.from == Side::Secure).then(|| &self.keys[place % self.keys.len()]);
                let talker = Talker::new(source, lane.bridge.talkgroup(lane.from), key);
                (talker, 2 * self.rng.random_range(11..=30))
            });
            let (packet, pause) = match left.checked_sub(1) {
                Some(rest) => {
                    *left = rest;
                    (
                        talker.ldu(),
                        if rest > 0 { LDU_TIME } else { Duration::ZERO },
                    )
                }
                None => (
                    talker.terminator(),
                    LDU_TIME.mul_f64(1.0 + self.rng.random::<f64>()),
                ),
            };
            self.schedule.push(Reverse((time + pause, place)));
            let is_ldu = packet.message.body != Body::Terminator;
            lane.talker.take_if(|_| !is_ldu);
            if !self.rng.random_bool(self.loss) {
                self.tally.sent += u64::from(is_ldu);
                return Some((time, lane.from, packet));
            }
            self.tally.lost += u64::from(is_ldu);
        }
    }

    /// Checks a packet that the gateway has sent to the hub of `side`.
    pub fn hear(&mut self, side: Side, packet: &Packet) {
        let (source, Body::Ldu(ldu)) = (packet.message.source, packet.message.body) else {
            return;
        };
        let listener = match side {
            Side::Secure => Listener::secure(self.keys),
            Side::Clear => Listener::clear(),
        };
        match (
            self.lanes.get_mut(source.0 as usize & 0xFF),
            listener.hear(source, ldu),
        ) {
            (Some(lane), Ok(index))
                if side != lane.from
                    && packet.message.talkgroup == lane.bridge.talkgroup(side)
                    && (source.0, index) > lane.heard =>
            {
                lane.heard = (source.0, index);
                self.tally.right += 1;
            }
            _ => self.tally.wrong += 1,
        }
    }
}
