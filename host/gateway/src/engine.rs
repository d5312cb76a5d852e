//! All of the gateway's handling of calls, with no socket and no clock.

use std::collections::{BTreeMap, HashMap};
use std::time::Instant;

use p25scm_driver::{Batch, Error, Module, Transport};
use p25scm_telemetry::{Metrics, throttled};

use crate::call::{Calls, Context, Voice};
use crate::dvm::{Body, Packet, Talkgroup};
use crate::relay::{Exit, Need, OwnStreams, Relay};
use crate::statistics::{Logged, Reason, Statistics};
use crate::{Config, Side, Totals};

/// A packet that the gateway sends.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Departure {
    /// The side whose hub gets the packet.
    pub to: Side,
    /// The packet.
    pub packet: Packet,
    /// When the packet's voice arrived, or `None` if the packet carries no voice.
    pub arrived: Option<Instant>,
}

/// One direction of one bridge: the bridge's place in the settings, and the side of arrival.
type LaneId = (usize, Side);

#[derive(Default)]
struct Lane {
    calls: Calls,
    relay: Relay,
}

/// Turns the packets that arrive into the packets that leave.
///
/// 1. Give the engine each packet with [`receive`](Self::receive).
/// 2. Call [`advance`](Self::advance) when its [`deadline`](Self::deadline) has come.
/// 3. Call [`work`](Self::work) while it [`has_work`](Self::has_work).
pub struct Engine<'a> {
    shared: Shared<'a>,
    bridges: HashMap<(Side, Talkgroup), usize>,
    /// Only the lanes that are in use, so that idle bridges cost nothing.
    lanes: BTreeMap<LaneId, Lane>,
    batch: Batch,
}

/// What all lanes use.
struct Shared<'a> {
    config: &'a Config,
    statistics: Statistics,
    own_streams: OwnStreams,
}

impl<'a> Engine<'a> {
    /// An engine for the bridges of `config`, which counts its work in `metrics`.
    pub fn new(config: &'a Config, metrics: &Metrics) -> Self {
        let places = (config.bridges.iter().enumerate()).flat_map(|(place, bridge)| {
            Side::BOTH.map(|side| ((side, bridge.talkgroup(side)), place))
        });
        Self {
            shared: Shared {
                config,
                statistics: Statistics::new(metrics),
                own_streams: OwnStreams::new(),
            },
            bridges: places.collect(),
            lanes: BTreeMap::new(),
            batch: Batch::new(),
        }
    }

    /// Takes a packet that the hub of `from` delivered at the time `arrived`.
    pub fn receive(&mut self, from: Side, packet: &Packet, arrived: Instant) {
        let is_own = self.shared.is_own(from, packet);
        let Some(&bridge) = self.bridges.get(&(from, packet.message.talkgroup)) else {
            return;
        };
        let Lane { calls, relay } = self.lanes.entry((bridge, from)).or_default();
        let mut context = self.shared.context(bridge, relay);
        calls.advance(arrived, &mut context);
        match packet.message.body {
            Body::Ldu(ldu) => {
                let voice = Voice::new(from, packet, ldu, arrived);
                match is_own {
                    true => (context.statistics).drop_voice(
                        &voice,
                        Reason::OwnCall,
                        &mut Logged::default(),
                    ),
                    false => calls.hear_voice(packet, voice, &mut context),
                }
            }
            Body::Terminator if !is_own => calls.hear_terminator(packet, arrived),
            Body::Terminator | Body::GrantRequest { .. } => {}
        }
    }

    /// When an LDU stops waiting for a missing one, or a silent call ends.
    pub fn deadline(&self) -> Option<Instant> {
        (self.lanes.values().filter_map(|lane| lane.calls.deadline())).min()
    }

    /// Lets the time pass up to `now`. Every packet that arrived earlier must have been received.
    pub fn advance(&mut self, now: Instant) {
        self.lanes.retain(|&(bridge, _), Lane { calls, relay }| {
            calls.advance(now, &mut self.shared.context(bridge, relay));
            !(calls.is_empty() && relay.is_idle())
        });
    }

    /// How many LDUs wait for the module.
    pub fn backlog(&self) -> usize {
        self.lanes.values().map(|lane| lane.relay.steps.len()).sum()
    }

    /// Whether [`work`](Self::work) has anything to do.
    pub fn has_work(&self) -> bool {
        self.lanes.values().any(|lane| lane.relay.has_work())
    }

    /// Passes the next LDU of every call through the module in one batch, and gives the results to
    /// `send`. Then it opens or closes at most one stream, so that calls under way wait little.
    ///
    /// Without a module, voice that needs one is dropped. After an error, call
    /// [`lose_module`](Self::lose_module) and open the module again.
    pub fn work<T: Transport>(
        &mut self,
        module: Option<&mut Module<T>>,
        send: &mut dyn FnMut(Departure),
    ) -> Result<(), Error> {
        self.batch.clear();
        let (mut tickets, mut commanding) = (Vec::new(), None);
        for (&id, Lane { relay, .. }) in &mut self.lanes {
            if relay.has_work() {
                let exit = &mut self.shared.exit(id, send);
                match relay.prepare(&mut self.batch, module.is_some(), exit) {
                    Need::Nothing => {}
                    Need::Result(ticket) => tickets.push((id, ticket, relay)),
                    // A lane with voice waiting goes before one that only has a stream to close.
                    Need::Command if relay.steps.is_empty() => _ = commanding.get_or_insert(relay),
                    Need::Command => commanding = Some(relay),
                }
            }
        }
        if let Some(module) = module {
            if !tickets.is_empty() {
                module.run(&mut self.batch)?;
            }
            for (id, ticket, relay) in tickets {
                relay.complete(self.batch.output(ticket), &mut self.shared.exit(id, send));
            }
            if let Some(relay) = commanding {
                relay.command(module)?;
            }
        }
        let calls = self.lanes.values().filter(|lane| lane.relay.is_in_call());
        self.shared
            .statistics
            .active_calls
            .set(calls.count() as u64);
        Ok(())
    }

    /// Forgets the streams of a module that has failed, and ends the calls on the secure side.
    pub fn lose_module(&mut self, send: &mut dyn FnMut(Departure)) {
        for (&id, lane) in &mut self.lanes {
            lane.relay.lose_module(&mut self.shared.exit(id, send));
        }
    }

    /// Ends every call that is leaving, and closes its stream.
    pub fn stop<T: Transport>(
        mut self,
        mut module: Option<&mut Module<T>>,
        send: &mut dyn FnMut(Departure),
    ) -> Totals {
        for (&id, lane) in &mut self.lanes {
            (lane.relay).end_call("the gateway stopped", &mut self.shared.exit(id, send));
        }
        for stream in self.lanes.values().flat_map(|lane| lane.relay.streams()) {
            module.take_if(|module| module.close(stream).is_err());
        }
        self.shared.statistics.totals()
    }
}

impl Shared<'_> {
    /// Whether the gateway itself made the call that `packet` belongs to.
    fn is_own(&self, from: Side, packet: &Packet) -> bool {
        let has_own_stream = self.own_streams.contains(packet.stream);
        let made_on = |side| packet.origin == self.config.hub(side).peer_id;
        let has_crossed = has_own_stream && made_on(from.other()) && !made_on(from);
        if has_crossed && packet.sequence == 0 {
            throttled!(
                warn,
                "a call that left on the {} side came back on the {} side, so the two sides are \
                 one hub or are linked; clear voice may reach peers of the secure network",
                from.other().name(),
                from.name()
            );
        }
        has_own_stream || Side::BOTH.into_iter().any(made_on)
    }

    fn context<'b>(&'b self, bridge: usize, relay: &'b mut Relay) -> Context<'b> {
        Context {
            bridge: &self.config.bridges[bridge],
            statistics: &self.statistics,
            reorder_wait: self.config.reorder_wait,
            steps: &mut relay.steps,
        }
    }

    fn exit<'b>(
        &'b mut self,
        (bridge, from): LaneId,
        send: &'b mut dyn FnMut(Departure),
    ) -> Exit<'b> {
        let to = from.other();
        Exit {
            to,
            talkgroup: self.config.bridges[bridge].talkgroup(to),
            hub: self.config.hub(to),
            statistics: &self.statistics,
            own_streams: &mut self.own_streams,
            send,
        }
    }
}
