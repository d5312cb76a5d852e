//! The options for logs and metrics, which every long-running command shares.

use std::net::SocketAddr;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use p25scm_telemetry::{Endpoint, Format, Log, Metrics, listen_address};
use tracing::Level;

#[derive(Args)]
pub struct TelemetryOptions {
    /// The lowest level of message to log on standard error
    #[arg(
        long,
        env = "P25SCM_LOG_LEVEL",
        value_name = "LEVEL",
        default_value = "info"
    )]
    #[arg(ignore_case = true, help_heading = HEADING)]
    log_level: LogLevel,
    /// Write each line of the log as text, or as a JSON object
    #[arg(
        long,
        env = "P25SCM_LOG_FORMAT",
        value_name = "FORMAT",
        default_value = "text"
    )]
    #[arg(ignore_case = true, help_heading = HEADING)]
    log_format: LogFormat,
    /// Serve Prometheus metrics at /metrics and a health check at /health on this address. A port
    /// alone can be reached only from this computer
    #[arg(long, value_name = "ADDR", value_parser = listen_address, help_heading = HEADING)]
    metrics: Option<SocketAddr>,
}

const HEADING: &str = "Logs and metrics";

#[derive(Clone, Copy, ValueEnum)]
enum LogLevel {
    Error,
    Warn,
    Info,
    Debug,
}

#[derive(Clone, Copy, ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

/// The running log and the metrics. Keep it until the command ends.
pub struct Telemetry {
    pub metrics: Metrics,
    _log: Log,
}

impl TelemetryOptions {
    /// Whether `--metrics` was given.
    pub fn serves_metrics(&self) -> bool {
        self.metrics.is_some()
    }

    /// Starts the log, and serves the metrics if `--metrics` was given.
    pub fn start(&self) -> Result<Telemetry> {
        self.start_with(false)
    }

    /// Starts the log and the metrics as [`start`](Self::start) does. With `json`, the log is JSON
    /// whatever `--log-format` says.
    pub fn start_with(&self, json: bool) -> Result<Telemetry> {
        let level = match self.log_level {
            LogLevel::Error => Level::ERROR,
            LogLevel::Warn => Level::WARN,
            LogLevel::Info => Level::INFO,
            LogLevel::Debug => Level::DEBUG,
        };
        let format = match self.log_format {
            LogFormat::Text if !json => Format::Text,
            _ => Format::Json,
        };
        let metrics = Metrics::default();
        let log = Log::start(format, level, &metrics).context("cannot start the log")?;
        let version = [("version", env!("CARGO_PKG_VERSION"))];
        (metrics.gauge_with("p25scm_build_info", "The program's version.", &version)).set(1);
        if let Some(address) = self.metrics {
            let address = Endpoint::start(address, &metrics)
                .with_context(|| format!("cannot serve the metrics on {address}"))?
                .address();
            tracing::info!("serving metrics at http://{address}/metrics");
            if !address.ip().is_loopback() {
                tracing::warn!("other machines can read the metrics, which have no password");
            }
        }
        Ok(Telemetry { metrics, _log: log })
    }
}

/// Logs a line that would otherwise go to standard error as plain text.
pub fn log_note(line: &str) {
    match line.split_once(": ") {
        Some(("error", message)) => tracing::error!("{message}"),
        Some(("warning", message)) => tracing::warn!("{message}"),
        _ => tracing::info!("{line}"),
    }
}
