//! What the owner of a server can choose.

use p25scm_driver::wire::burst::StreamId;
use p25scm_telemetry::Metrics;

/// The settings of a [`Server`](crate::Server). Start from the default, and change what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The most streams that one client may have open. The default is all of the module's 256.
    pub stream_quota: u16,
    /// Lets clients of the voice socket use the block commands in ECB mode. Such a client can then
    /// forge over-the-air rekeying commands for every radio that shares a traffic key.
    pub allow_voice_ecb: bool,
    /// Where the server keeps its counters and its health. If this is set, the server also checks
    /// every two seconds that the module still works.
    pub metrics: Option<Metrics>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            stream_quota: StreamId::COUNT as u16,
            allow_voice_ecb: false,
            metrics: None,
        }
    }
}
