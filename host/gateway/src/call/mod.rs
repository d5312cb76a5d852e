//! The calls that arrive on one talkgroup: which of them may cross, and when each has ended.

mod order;
mod sync;
#[cfg(test)]
mod tests;
mod voice;

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use order::Order;
use sync::{SyncTracker, Verdict};
pub use voice::{Treatment, Voice, is_filler};

use crate::dvm::{Encryption, LDU_TIME, Packet, ServiceOptions, Signalling, StreamId, UnitId};
use crate::statistics::{Logged, Reason, Statistics};
use crate::{Bridge, Side};

/// A call that is silent for this long has lost its terminator.
const CALL_TIMEOUT: Duration = Duration::from_millis(1500);
/// A talker who is silent for this long gives way to another.
const GIVE_WAY_TIME: Duration = Duration::from_millis(630);
/// A terminator follows the last LDU at once and can overtake it, so it waits for this long.
const TERMINATOR_WAIT: Duration = Duration::from_millis(60);
/// An ended call is remembered for this long, so that its stragglers start no new call.
const MEMORY_TIME: Duration = Duration::from_secs(2);
/// Calls on one talkgroup, ended ones included.
const MAX_CALLS: usize = 16;

/// What the relay must do next for a talkgroup.
#[derive(Clone, Copy, Debug)]
pub enum Step {
    Voice(Voice),
    /// The call has ended. `was_terminated` is false if its terminator never came.
    End {
        was_terminated: bool,
    },
}

/// What a talkgroup's calls need from the engine.
pub struct Context<'a> {
    pub bridge: &'a Bridge,
    pub statistics: &'a Statistics,
    pub reorder_wait: Duration,
    pub steps: &'a mut VecDeque<Step>,
}

#[derive(Default)]
pub struct Calls {
    calls: Vec<Call>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Talking,
    /// The terminator has come.
    Ending,
    /// The call fell silent. If it comes back, it crosses as a new call.
    TimedOut,
    Ended,
}

struct Call {
    stream: StreamId,
    source: UnitId,
    phase: Phase,
    /// When the present phase ends.
    until: Instant,
    heard: Instant,
    /// This is the talkgroup's one call that is crossing.
    has_floor: bool,
    order: Order,
    sync: SyncTracker,
    options: ServiceOptions,
    /// For a call on the clear side: what its latest header or encryption sync said.
    is_encrypted: Option<bool>,
    logged: Logged,
}

impl Calls {
    pub fn is_empty(&self) -> bool {
        self.calls.is_empty()
    }

    /// When [`advance`](Self::advance) next has something to do.
    pub fn deadline(&self) -> Option<Instant> {
        let deadlines = |call: &Call| [Some(call.until), call.order.deadline()];
        self.calls.iter().flat_map(deadlines).flatten().min()
    }

    pub fn hear_voice(&mut self, packet: &Packet, voice: Voice, context: &mut Context) {
        let (now, statistics) = (voice.arrived, context.statistics);
        let Some(place) = self.find_or_add(packet, now) else {
            return statistics.drop_voice(&voice, Reason::Busy, &mut Logged::default());
        };
        let call = &mut self.calls[place];
        if call.phase == Phase::Ended
            || (call
                .order
                .push(packet.sequence, voice, context.reorder_wait))
            .is_err()
        {
            return statistics.drop_voice(&voice, Reason::Late, &mut call.logged);
        }
        call.heard = now;
        if call.phase != Phase::Ending {
            (call.phase, call.until) = (Phase::Talking, now + CALL_TIMEOUT);
            let gives_way =
                |(at, other): (usize, &Call)| at != place && other.gives_way(packet, now);
            if let Some(holder) = self.calls.iter().enumerate().position(gives_way) {
                // A replaced call may not come back, or the two would keep ending each other.
                let is_replaced = self.calls[holder].is_replaced_by(packet);
                self.end(holder, now, context);
                if is_replaced {
                    self.calls[holder].phase = Phase::Ended;
                }
            }
        }
        self.release(place, |order| order.pop(now), context);
    }

    pub fn hear_terminator(&mut self, packet: &Packet, now: Instant) {
        // Some senders give the terminator a stream ID of its own.
        let by_stream = self.calls.iter().any(|call| call.stream == packet.stream);
        for call in &mut self.calls {
            let is_meant = match by_stream {
                true => call.stream == packet.stream,
                false => call.source == packet.message.source,
            };
            if is_meant && call.phase == Phase::Talking {
                let wait = TERMINATOR_WAIT + LDU_TIME * u32::from(!call.order.is_whole());
                (call.phase, call.until) = (Phase::Ending, now + wait);
            }
        }
    }

    /// Lets the time pass up to `now`.
    pub fn advance(&mut self, now: Instant, context: &mut Context) {
        for place in 0..self.calls.len() {
            self.release(place, |order| order.pop(now), context);
            let call = &self.calls[place];
            if call.is_live() && call.until <= now {
                self.end(place, call.until, context);
            }
        }
        self.calls.retain(|call| call.until > now);
    }

    fn find_or_add(&mut self, packet: &Packet, now: Instant) -> Option<usize> {
        let (stream, source) = (packet.stream, packet.message.source);
        let is_it = |call: &Call| call.stream == stream && call.source == source;
        if let Some(place) = self.calls.iter().position(is_it) {
            return Some(place);
        }
        if self.calls.len() == MAX_CALLS {
            let oldest_ended = self.calls.iter().position(|call| !call.is_live())?;
            self.calls.remove(oldest_ended);
        }
        self.calls.push(Call {
            stream,
            source,
            phase: Phase::Talking,
            until: now + CALL_TIMEOUT,
            heard: now,
            has_floor: false,
            order: Order::default(),
            sync: SyncTracker::default(),
            options: ServiceOptions::USUAL,
            is_encrypted: None,
            logged: Logged::default(),
        });
        Some(self.calls.len() - 1)
    }

    /// Passes on or drops each LDU that `pop` gives for the call at `place`.
    fn release(
        &mut self,
        place: usize,
        pop: impl Fn(&mut Order) -> Option<Voice>,
        context: &mut Context,
    ) {
        while let Some(voice) = pop(&mut self.calls[place].order) {
            let is_free = !self.calls.iter().any(|call| call.has_floor);
            self.calls[place].take(voice, is_free, context);
        }
    }

    fn end(&mut self, place: usize, now: Instant, context: &mut Context) {
        self.release(place, Order::pop_at_once, context);
        let call = &mut self.calls[place];
        for verdict in call.sync.finish() {
            call.follow_verdict(verdict, false, context);
        }
        let was_terminated = call.phase == Phase::Ending;
        if std::mem::take(&mut call.has_floor) {
            context.steps.push_back(Step::End { was_terminated });
        }
        call.phase = if was_terminated {
            Phase::Ended
        } else {
            Phase::TimedOut
        };
        call.until = now + MEMORY_TIME;
    }
}

impl Call {
    fn is_live(&self) -> bool {
        matches!(self.phase, Phase::Talking | Phase::Ending)
    }

    /// Whether this call must give up the floor now that `packet` of another call has come.
    fn gives_way(&self, packet: &Packet, now: Instant) -> bool {
        let is_over = self.phase == Phase::Ending || now >= self.heard + GIVE_WAY_TIME;
        self.has_floor && (is_over || self.is_replaced_by(packet))
    }

    /// A radio or a stream has one call at a time, so its earlier call has lost the terminator.
    fn is_replaced_by(&self, packet: &Packet) -> bool {
        self.source == packet.message.source || self.stream == packet.stream
    }

    /// Takes the next LDU in order. `is_free` tells whether no call has the floor.
    fn take(&mut self, mut voice: Voice, is_free: bool, context: &mut Context) {
        let announcement = match voice.ldu.signalling {
            Signalling::Ldu1 { options, header } => {
                self.options = options.unwrap_or(self.options);
                header
            }
            Signalling::Ldu2 { next } => next,
        };
        voice.options = self.options;
        if voice.from == Side::Secure {
            for verdict in self.sync.push(voice) {
                self.follow_verdict(verdict, is_free, context);
            }
            return;
        }
        if let Some(encryption) = announcement {
            self.is_encrypted = Some(encryption != Encryption::Clear);
        }
        let treatment = match self.is_encrypted.unwrap_or(self.options.is_encrypted()) {
            true => Err(Reason::EncryptedCall),
            false => Ok(Treatment::Encrypt(context.bridge.ckr)),
        };
        self.forward(voice, treatment, is_free, context);
    }

    fn follow_verdict(
        &mut self,
        (voice, encryption): Verdict,
        is_free: bool,
        context: &mut Context,
    ) {
        let treatment = match encryption {
            Some(Encryption::Keyed(algid, kid, mi)) => Ok(Treatment::Decrypt(algid, kid, mi)),
            Some(Encryption::Clear) if context.bridge.allow_clear => Ok(Treatment::Pass),
            // dvmbridge ends each encrypted call with clear silence, which deserves no warning.
            _ if voice.is_filler() => return,
            Some(Encryption::Clear) => Err(Reason::ClearCall),
            None => Err(Reason::NoSync),
        };
        self.forward(voice, treatment, is_free, context);
    }

    fn forward(
        &mut self,
        voice: Voice,
        treatment: Result<Treatment, Reason>,
        is_free: bool,
        context: &mut Context,
    ) {
        let may_talk = self.has_floor || is_free;
        match treatment.and_then(|treatment| may_talk.then_some(treatment).ok_or(Reason::Busy)) {
            Ok(treatment) => {
                self.has_floor = true;
                context
                    .steps
                    .push_back(Step::Voice(Voice { treatment, ..voice }));
            }
            Err(reason) => (context.statistics).drop_voice(&voice, reason, &mut self.logged),
        }
    }
}
