//! `p25scm kmf serve`.

use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use clap::Args;
use p25scm_kmf::{Event, Happening, Kmf, OperatorRole, Server, Standing};
use p25scm_telemetry::{Metrics, throttled};
use tracing::field::display;

use super::done;
use super::web::Web;
use crate::otar::listen;
use crate::report::{Report, note};
use crate::telemetry::TelemetryOptions;
use crate::wait::seconds;

/// How often the fleet is counted for the metrics.
const COUNT_INTERVAL: Duration = Duration::from_secs(15);

/// A step may have to rekey a whole fleet, so only a much longer silence is a hang.
const WATCHDOG_PATIENCE: Duration = Duration::from_secs(300);

#[derive(Args)]
pub struct Serve {
    /// The UDP address and port on which to serve radios
    #[arg(long, value_name = "ADDR", default_value_t = (Ipv4Addr::LOCALHOST, listen::PORT - 1).into())]
    bind: SocketAddr,
    /// Seconds before the first retry
    #[arg(long, value_parser = seconds, default_value = "3")]
    retry: Duration,
    /// Stop after this long [default: go on until interrupted]
    #[arg(long, value_parser = seconds)]
    seconds: Option<Duration>,
    #[command(flatten)]
    web: Web,
    #[command(flatten)]
    telemetry: TelemetryOptions,
}

impl Serve {
    pub fn run(&self, kmf: &Kmf, json: bool) -> Result<Report> {
        kmf.permit(OperatorRole::Technician)?;
        let telemetry = self.telemetry.start_with(json)?;
        let (metrics, bind) = (&telemetry.metrics, self.bind);
        let socket = UdpSocket::bind(bind).with_context(|| format!("cannot listen on {bind}"))?;
        note(format_args!(
            "KMF {} is serving on UDP {}",
            kmf.rsi(),
            socket.local_addr()?
        ));
        self.web.start(kmf)?;
        let (database, watchdog) = (
            metrics.check("database"),
            metrics.watchdog("main loop", WATCHDOG_PATIENCE),
        );
        let deliveries = metrics.gauge(
            "p25scm_kmf_deliveries",
            "Units that the server is sending to.",
        );
        let (mut server, began) = (Server::new(kmf, socket, self.retry), Instant::now());
        let mut next_count = began;
        while self.seconds.is_none_or(|seconds| began.elapsed() < seconds) {
            let had_outage = server.outage().is_some();
            for happening in server.step_in_detail()? {
                let kind = [("event", happening.event.kind())];
                (metrics.counter_with("p25scm_kmf_events_total", "Events, by their kind.", &kind))
                    .inc();
                log(&happening);
            }
            watchdog.feed();
            deliveries.set(server.deliveries() as u64);
            if let Some(cause) = server.outage() {
                database.fail(cause);
                continue;
            }
            database.pass();
            if had_outage {
                tracing::info!("the database works again");
            }
            if self.telemetry.serves_metrics() && Instant::now() >= next_count {
                next_count = Instant::now() + COUNT_INTERVAL;
                count_fleet(kmf, metrics);
            }
        }
        Ok(done("Stopped."))
    }
}

fn log(happening: &Happening) {
    let Happening {
        event,
        unit,
        subject,
        ..
    } = happening;
    let (kind, from) = (event.kind(), happening.from.map(display));
    match event {
        Event::Fault(_) if from.is_some() => throttled!(error, kind, from, unit, "{event}"),
        Event::Fault(_) => tracing::error!(kind, unit, "{event}"),
        Event::Refused(_) => throttled!(warn, kind, from, unit, subject, "{event}"),
        Event::Failed(..) | Event::OutOfStep(_) => {
            tracing::warn!(kind, from, unit, subject, "{event}")
        }
        Event::Repeated(_) => throttled!(info, kind, from, unit, subject, "{event}"),
        _ => tracing::info!(kind, from, unit, subject, "{event}"),
    }
}

fn count_fleet(kmf: &Kmf, metrics: &Metrics) {
    let overview = match kmf.overview() {
        Ok(overview) => overview,
        Err(error) => return tracing::warn!("cannot count the fleet for the metrics: {error}"),
    };
    for &standing in Standing::ALL {
        let label = standing.to_string().replace(' ', "_");
        let units = metrics.gauge_with(
            "p25scm_kmf_units",
            "Units, by their state.",
            &[("state", &label)],
        );
        units.set(overview.counts.of(standing) as u64);
    }
    (metrics.gauge("p25scm_kmf_due", "Items that `kmf status` lists as due."))
        .set(overview.due.len() as u64);
    let end = metrics.gauge(
        "p25scm_kmf_period_end_seconds",
        "When the crypto period ends, in Unix time.",
    );
    end.set(overview.period.1.try_into().unwrap_or(0));
}
