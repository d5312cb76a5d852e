//! `p25scm kmf demo`: a scratch facility with its console, and radios on the software board.

mod fleet;
mod radio;

use std::io::{self, Write};
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use clap::Args;
use p25scm_console::{Console, Settings};
use p25scm_kmf::{OperatorRole, Server};
use p25scm_telemetry::listen_address;
use serde_json::json;

use crate::code::Code;
use crate::interrupt;
use crate::report::Report;
use crate::wait::seconds;

const OPERATOR: &str = "demo";
const RETRY: Duration = Duration::from_secs(5);

const BANNER: &str =
    "This is a demonstration. Its radios are simulated on the software board, and nothing is kept.";

#[derive(Args)]
pub struct Demo {
    /// The console's loopback address, or only its port [default: a free port]
    #[arg(long, value_name = "ADDR", value_parser = listen_address, default_value = "0", hide_default_value = true)]
    web: SocketAddr,
    /// Stop after this long [default: go on until interrupted]
    #[arg(long, value_parser = seconds)]
    seconds: Option<Duration>,
}

impl Demo {
    pub fn run(&self, json: bool) -> Result<Report> {
        ensure!(
            self.web.ip().is_loopback(),
            Code::Usage
                .error("the demonstration has no certificate, so it serves only on loopback")
        );
        // Ctrl-C then leaves time to remove the folder.
        interrupt::hold()?;
        let folder = tempfile::tempdir().context("cannot make a scratch folder")?;
        let socket = UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?;
        let (kmf, mut radios) = fleet::build(
            &folder.path().join("demo.db"),
            &random_password(),
            socket.local_addr()?,
        )?;
        let password = random_password();
        kmf.add_operator(OPERATOR, OperatorRole::Officer, &password)?;
        let mut settings = Settings::new(self.web);
        settings.banner = Some(BANNER.into());
        let url = Console::start(&kmf, settings)?.url();

        let (answering, silent) = (radios.len(), fleet::SILENT.len());
        let text = match json {
            true => json!({
                "url": url, "operator": OPERATOR, "password": password,
                "radios": answering + silent, "silent": silent, "simulated": true,
            })
            .to_string(),
            false => format!(
                "This is a scratch facility with {} simulated radios, of which {silent} are silent.\n\
                 They run the module's firmware on the software board, not on the gateware.\n\n\
                 Console:  {url}\nOperator: {OPERATOR}\nPassword: {password}\n\n\
                 Try reporting Patrol 3 lost. Ctrl-C ends the demonstration, and erases the facility.",
                answering + silent
            ),
        };
        writeln!(io::stdout(), "{text}").context("cannot write the console's address")?;

        let (mut server, began) = (Server::new(&kmf, socket, RETRY), Instant::now());
        while interrupt::check().is_ok()
            && self.seconds.is_none_or(|seconds| began.elapsed() < seconds)
        {
            server.step()?;
            radios.iter_mut().try_for_each(radio::Radio::poll)?;
        }
        interrupt::accept();
        Ok(Report::printed(false))
    }
}

/// 64 random bits, in groups that are easy to type.
fn random_password() -> String {
    rand::random::<[[u8; 2]; 4]>().map(hex::encode).join("-")
}
