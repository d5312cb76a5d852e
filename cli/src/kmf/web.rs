//! The options that start the web console.

use std::net::SocketAddr;
use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::Args;
use p25scm_console::{Console, Settings, Tls};
use p25scm_kmf::Kmf;
use p25scm_telemetry::listen_address;

use crate::code::Code;
use crate::otar::input;
use crate::report::note;

const HEADING: &str = "Web console";

#[derive(Args)]
pub struct Web {
    /// Also serve the web console on this address. A port alone means that port on loopback
    #[arg(long, value_name = "ADDR", value_parser = listen_address, help_heading = HEADING)]
    web: Option<SocketAddr>,
    /// Serve the console over HTTPS, with this certificate in PEM. Any address but loopback needs one
    #[arg(long, value_name = "FILE", requires_all = ["web", "tls_key"], help_heading = HEADING)]
    tls_cert: Option<PathBuf>,
    /// The certificate's private key, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert", help_heading = HEADING)]
    tls_key: Option<PathBuf>,
}

impl Web {
    /// Starts the console, if `--web` was given.
    pub fn start(&self, kmf: &Kmf) -> Result<()> {
        let Some(address) = self.web else {
            return Ok(());
        };
        let mut settings = Settings::new(address);
        if let Some((certificate, key)) = self.tls_cert.as_ref().zip(self.tls_key.as_ref()) {
            let tls = Tls::from_pem(&input::pem(certificate)?, &input::pem(key)?);
            settings.tls = Some(tls.map_err(|error| Code::BadInput.error(error))?);
        }
        ensure!(
            settings.tls.is_some() || address.ip().is_loopback(),
            Code::Usage.error(format_args!(
                "other machines can reach {address}, so the console needs TLS there; give --tls-cert and --tls-key, or use 127.0.0.1"
            ))
        );
        note(Console::start(kmf, settings)?.directions());
        if kmf.operators()?.is_empty() {
            note(
                "warning: nobody can sign in until `p25scm kmf operator add NAME --role officer` has made an operator",
            );
        }
        Ok(())
    }
}
