//! `p25scm serve`: shares one module among programs, over Unix sockets.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result};
use clap::Args;
use p25scm_driver::{Error, Transport};
use p25scm_serve::{Access, Server, Settings};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::Connection;
use crate::memory;
use crate::report::{Report, note};
use crate::telemetry::TelemetryOptions;

/// How often the server tries to open a module whose tamper pin is low.
const TAMPER_INTERVAL: Duration = Duration::from_millis(200);

#[derive(Args)]
pub struct Serve {
    /// The socket for voice [default: p25scm.sock in XDG_RUNTIME_DIR]
    #[arg(long, value_name = "PATH")]
    socket: Option<PathBuf>,
    /// The permissions of the voice socket, in octal
    #[arg(long, default_value = "660", value_parser = mode)]
    mode: u32,
    /// The socket for key management, and voice too [default: the voice socket's path with .keys added]
    #[arg(long, value_name = "PATH")]
    key_socket: Option<PathBuf>,
    /// The permissions of the key socket, in octal
    #[arg(long, default_value = "600", value_name = "MODE", value_parser = mode)]
    key_mode: u32,
    /// A client that is silent for this long loses its streams; 0 for never
    #[arg(long, default_value_t = 60, value_name = "SECONDS")]
    stall_timeout: u32,
    /// The most streams that one client may have open
    #[arg(
        long,
        default_value_t = 256,
        value_name = "STREAMS",
        env = "P25SCM_STREAM_QUOTA"
    )]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=256))]
    stream_quota: u16,
    /// Serve ECB mode on the voice socket too. Its clients can then forge rekeying commands
    #[arg(long, env = "P25SCM_ALLOW_VOICE_ECB", value_parser = super::switch)]
    allow_voice_ecb: bool,
    #[command(flatten)]
    telemetry: TelemetryOptions,
}

impl Serve {
    pub fn run(&self, connection: &Connection) -> Result<Report> {
        let telemetry = self.telemetry.start()?;
        let socket = (self.socket.clone())
            .or_else(|| Some(dirs::runtime_dir()?.join("p25scm.sock")))
            .context("XDG_RUNTIME_DIR is not set; give --socket")?;
        let key_socket = self.key_socket.clone().unwrap_or_else(|| {
            let mut path = socket.clone();
            path.as_mut_os_string().push(".keys");
            path
        });
        let stop = Arc::new(AtomicBool::new(false));
        for signal in [SIGINT, SIGTERM] {
            flag::register(signal, stop.clone())?;
        }

        if let Some(warning) = memory::swap_warning() {
            note(format_args!("warning: {warning}"));
        }
        let mut transport = connection.transport()?;
        let link = transport.link();
        let mut module = connection.open_over(&mut transport)?;
        let stall_timeout = Duration::from_secs(self.stall_timeout.into());
        let mut settings = Settings::default();
        settings.stream_quota = self.stream_quota;
        settings.allow_voice_ecb = self.allow_voice_ecb;
        settings.metrics = (self.telemetry.serves_metrics()).then(|| telemetry.metrics.clone());
        let mut server = Server::with_settings(link, Some(stall_timeout), settings);
        for (path, mode, access) in [
            (&key_socket, self.key_mode, Access::KeyManagement),
            (&socket, self.mode, Access::Voice),
        ] {
            (server.listen(path, mode, access))
                .with_context(|| format!("cannot listen on {}", path.display()))?;
        }
        note(format_args!(
            "Serving {} module: voice on unix:{}, key management on unix:{}",
            if link.simulated { "a simulated" } else { "the" },
            socket.display(),
            key_socket.display()
        ));
        'serving: while let Err(error @ Error::Reset) = server.run(&mut module, &stop) {
            note(format_args!("warning: {error}, so every stream has ended"));
            drop(module);
            let mut has_warned = false;
            // A module that restarts with its tamper pin low cannot be opened until the pin is high.
            module = loop {
                let error = match connection.open_over(&mut transport) {
                    Ok(module) => break module,
                    Err(error) => error,
                };
                if !matches!(error.downcast_ref(), Some(Error::TamperActive)) {
                    return Err(error);
                }
                if stop.load(Ordering::Relaxed) {
                    break 'serving;
                }
                if !std::mem::replace(&mut has_warned, true) {
                    note("warning: the module's tamper pin is low; clients wait until it is high");
                }
                transport.wait(TAMPER_INTERVAL)?;
            };
        }

        let (counts, mut report) = (server.statistics(), Report::on(link));
        report
            .line(format_args!(
                "Served {} clients, and merged {} voice requests into {} bursts.",
                counts.clients, counts.voice_requests, counts.bursts
            ))
            .field("clients", counts.clients)
            .field("voice_requests", counts.voice_requests)
            .field("bursts", counts.bursts);
        Ok(report)
    }
}

fn mode(text: &str) -> Result<u32, &'static str> {
    let mode = u32::from_str_radix(text, 8).ok();
    (mode.filter(|&mode| mode <= 0o777)).ok_or("a mode is three octal digits, such as 660")
}
