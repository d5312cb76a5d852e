//! `p25scm gateway`.

#[cfg(feature = "sim")]
mod demo;

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use anyhow::Result;
use clap::Args;
use p25scm_driver::Transport;
use p25scm_gateway::{Config, Side};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::device::Connection;
use crate::report::Report;
use crate::telemetry::TelemetryOptions;

/// A server that takes longer to answer counts as failed. A zeroize can keep a simulated module
/// busy for seconds.
const SERVER_TIMEOUT: Duration = Duration::from_secs(10);

#[derive(Args)]
pub struct Gateway {
    /// The file of settings, in TOML: a `[secure]` hub, a `[clear]` hub, and a `[[bridge]]` for
    /// each pair of talkgroups
    #[arg(value_name = "FILE", required_unless_present = "demo")]
    settings: Option<PathBuf>,
    /// Check the settings and print them, without using the module or the network
    #[arg(long, requires = "settings")]
    check: bool,
    /// Show a call in each direction between two stand-in hubs on this computer, through a
    /// temporary simulated module
    #[arg(long, conflicts_with = "settings")]
    demo: bool,
    #[command(flatten)]
    telemetry: TelemetryOptions,
}

impl Gateway {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        match &self.settings {
            Some(path) if self.check => Ok(describe(&Config::read(path)?)),
            Some(path) => self.serve(&Config::read(path)?, connection),
            #[cfg(feature = "sim")]
            None => demo::run(connection, &self.telemetry.start()?.metrics),
            #[cfg(not(feature = "sim"))]
            None => Err(crate::code::Code::Unsupported
                .error("the demo needs the simulator, which this build lacks")),
        }
    }

    fn serve(&self, config: &Config, connection: &Connection) -> Result<Report> {
        let telemetry = self.telemetry.start()?;
        // The health check must fail while the module is still being opened.
        telemetry.metrics.check("module");
        let stop = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register(signal, stop.clone())?;
        }
        let open = || connection.open_within(SERVER_TIMEOUT);
        let module = open()?;
        let link = module.transport().link();
        tracing::info!(bridges = config.bridges.len(), "the gateway has started");
        if link.simulated {
            tracing::warn!("the module is simulated, so its keys are in this computer's memory");
        }
        let totals = p25scm_gateway::run(config, module, open, &telemetry.metrics, &stop);

        let mut report = Report::on(link);
        report
            .line(format_args!(
                "Calls to the secure side: {}. Calls to the clear side: {}. LDUs passed: {}. LDUs dropped: {}.",
                totals.calls_to_secure, totals.calls_to_clear, totals.ldus, totals.dropped_ldus
            ))
            .field("calls_to_secure", totals.calls_to_secure)
            .field("calls_to_clear", totals.calls_to_clear)
            .field("ldus", totals.ldus)
            .field("dropped_ldus", totals.dropped_ldus);
        Ok(report)
    }
}

fn describe(config: &Config) -> Report {
    let mut report = Report::default();
    for side in Side::BOTH {
        let (name, hub) = (side.name(), config.hub(side));
        report.line(format_args!(
            "The {name} hub is {}, where the gateway is peer {}.",
            hub.fne, hub.peer_id.0
        ));
    }
    for bridge in &config.bridges {
        report.line(format_args!(
            "Secure talkgroup {} is joined to clear talkgroup {}, under CKR {}.{}",
            bridge.secure_talkgroup.0,
            bridge.clear_talkgroup.0,
            bridge.ckr,
            if bridge.allow_clear {
                " Clear calls may come in."
            } else {
                ""
            }
        ));
    }
    if config.has_one_hub() {
        report
            .line("Warning: both sides are the same hub, so that hub carries the clear voice too.");
    }
    report
        .field("bridges", config.bridges.len())
        .field("one_hub", config.has_one_hub());
    report
}
