//! What the gateway counts, and why it drops voice.

use std::time::{Duration, Instant};

use p25scm_telemetry::{Counter, Gauge, Metrics, Throttle};

use crate::Side;
use crate::call::Voice;

/// Why an LDU did not cross the gateway.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    Late,
    OwnCall,
    Busy,
    ClearCall,
    EncryptedCall,
    NoSync,
    NoHeader,
    NoKey,
    Module,
    Damaged,
}

impl Reason {
    /// Each reason, in the order of the enum, with its label in the metrics and its line in the log.
    const ALL: [(Self, &'static str, &'static str); 10] = [
        (
            Self::Late,
            "late",
            "dropped a datagram that was repeated or came too late",
        ),
        (
            Self::OwnCall,
            "own_call",
            "dropped a call that carries the gateway's own peer ID or stream ID",
        ),
        (
            Self::Busy,
            "busy",
            "dropped a second talker's voice, because the talkgroup is busy",
        ),
        (
            Self::ClearCall,
            "clear_call",
            "dropped a clear call on a secure talkgroup; set allow_clear on the bridge to pass such calls",
        ),
        (
            Self::EncryptedCall,
            "encrypted_call",
            "dropped an encrypted call on a clear talkgroup",
        ),
        (
            Self::NoSync,
            "no_sync",
            "dropped voice whose key and MI could not be confirmed",
        ),
        (
            Self::NoHeader,
            "no_header",
            "dropped half a superframe, because an encrypted call must start with a header",
        ),
        (
            Self::NoKey,
            "no_key",
            "dropped a call, because the module has no key for it",
        ),
        (
            Self::Module,
            "module",
            "dropped voice, because the module is not available",
        ),
        (
            Self::Damaged,
            "damaged",
            "dropped voice that was damaged on the link to the module",
        ),
    ];

    /// Whether even a healthy network causes this now and then, so that it deserves no warning.
    fn is_routine(self) -> bool {
        matches!(self, Self::Late | Self::NoHeader)
    }
}

/// The reasons that have been logged for one call. Each is logged only once.
#[derive(Clone, Copy, Debug, Default)]
pub struct Logged(u16);

impl Logged {
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }
}

/// What the gateway has done since it started.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Totals {
    /// Calls that left on the secure side.
    pub calls_to_secure: u64,
    /// Calls that left on the clear side.
    pub calls_to_clear: u64,
    /// Logical link data units (LDUs) that crossed, in both directions.
    pub ldus: u64,
    /// LDUs that were dropped, for any reason.
    pub dropped_ldus: u64,
}

/// The gateway's counters. Each array of two is indexed by the side on which the voice leaves.
pub struct Statistics {
    pub calls: [Counter; 2],
    pub ldus: [Counter; 2],
    pub active_calls: Gauge,
    dropped: [(Counter, Throttle); Reason::ALL.len()],
}

impl Statistics {
    pub fn new(metrics: &Metrics) -> Self {
        let by_side = |name, help| {
            Side::BOTH.map(|side| metrics.counter_with(name, help, &[("to", side.name())]))
        };
        Self {
            calls: by_side(
                "p25scm_gateway_calls_total",
                "Calls that crossed the gateway.",
            ),
            ldus: by_side(
                "p25scm_gateway_ldus_total",
                "LDUs that crossed the gateway.",
            ),
            active_calls: metrics.gauge(
                "p25scm_gateway_active_calls",
                "Calls that are crossing now.",
            ),
            dropped: Reason::ALL.map(|(_, label, _)| {
                let (name, help) = (
                    "p25scm_gateway_dropped_ldus_total",
                    "LDUs that did not cross.",
                );
                let counter = metrics.counter_with(name, help, &[("reason", label)]);
                (counter, Throttle::new(20, Duration::from_secs(1)))
            }),
        }
    }

    /// Counts an LDU that is dropped, and logs the first one of its call for each reason.
    pub fn drop_voice(&self, voice: &Voice, reason: Reason, logged: &mut Logged) {
        let ((counter, throttle), bit) = (&self.dropped[reason as usize], 1 << reason as u16);
        counter.inc();
        if logged.0 & bit != 0 {
            return;
        }
        logged.0 |= bit;
        let Some(count) = throttle.admit(Instant::now()) else {
            return;
        };
        let (_, label, text) = Reason::ALL[reason as usize];
        macro_rules! log {
            ($level:ident) => {
                tracing::$level!(
                    reason = label,
                    from = voice.from.name(),
                    talkgroup = voice.talkgroup.0,
                    source = voice.source.0,
                    key = voice.key(),
                    suppressed = (count > 0).then_some(count),
                    "{text}"
                )
            };
        }
        if reason.is_routine() {
            log!(debug)
        } else {
            log!(warn)
        }
    }

    pub fn totals(&self) -> Totals {
        Totals {
            calls_to_secure: self.calls[Side::Secure as usize].get(),
            calls_to_clear: self.calls[Side::Clear as usize].get(),
            ldus: self.ldus.iter().map(Counter::get).sum(),
            dropped_ldus: self.dropped.iter().map(|(counter, _)| counter.get()).sum(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_table_of_reasons_is_in_the_order_of_the_enum() {
        for (place, (reason, ..)) in Reason::ALL.into_iter().enumerate() {
            assert_eq!(reason as usize, place);
        }
    }
}
