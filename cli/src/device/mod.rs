//! Which module a command works on, and how it is reached.

mod command;
mod doctor;
mod flash;
mod noise;
mod output;
#[cfg(feature = "sim")]
mod pins;
mod reopening;
mod serve;
#[cfg(feature = "sim")]
mod simulated;

use std::fs::OpenOptions;
use std::os::unix::fs::OpenOptionsExt;
use std::path::PathBuf;
use std::str::FromStr;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::Args;
pub use p25scm_driver::device::AnyTransport;
use p25scm_driver::device::{self, UriError};
use p25scm_driver::socket::Socket;
use p25scm_driver::{Module, Opener, Transport};

use crate::progress::Progress;
use crate::report::note;
pub use command::Command;
pub use reopening::Reopening;

pub type AnyModule = Module<AnyTransport>;

#[derive(Args, Clone)]
#[command(next_help_heading = "Options of every command")]
pub struct Connection {
    /// spi:/dev/spidev0.0[?sck=25M&miso=rising&req_n=25&chunk=64], unix:PATH, or sim:DIR[?board=ulx3s&sck=12.5M&chunk=65532] [default: a simulated module in your data folder]
    #[arg(long, global = true, env = "P25SCM_DEVICE", value_name = "URI")]
    pub device: Option<Device>,
    /// The file with the host's secret (the ESN), as 64 hex digits [default: p25scm/esn in your configuration folder]
    #[arg(long, global = true, env = "P25SCM_ESN_FILE", value_name = "FILE")]
    esn_file: Option<PathBuf>,
    /// Write each SPI call to a file, with keys and the ESN masked
    #[arg(long, global = true, value_name = "FILE")]
    trace: Option<PathBuf>,
    /// Have a tamper erase the stored keys too. The module keeps this setting until `keys on-tamper keep-stored`
    #[arg(long, global = true, env = "P25SCM_TAMPER_ERASES_ALL", value_parser = switch)]
    pub tamper_erases_all: bool,
    /// Erase every key if a host does not authenticate within 10 s, where the module would only lock. The next command without this undoes it
    #[arg(long, global = true, env = "P25SCM_TIMEOUT_ERASES", value_parser = switch)]
    timeout_erases: bool,
}

/// Reads a yes or a no from an environment variable. An empty variable means no.
fn switch(text: &str) -> Result<bool> {
    match &*text.to_lowercase() {
        "1" | "y" | "yes" | "t" | "true" | "on" => Ok(true),
        "" | "0" | "n" | "no" | "f" | "false" | "off" => Ok(false),
        _ => anyhow::bail!("expected 1 or 0"),
    }
}

/// A device URI: one of the driver's, or `sim:`.
#[derive(Clone)]
pub enum Device {
    #[cfg(feature = "sim")]
    Sim(simulated::Uri),
    Real(device::Device),
}

impl FromStr for Device {
    type Err = String;

    fn from_str(uri: &str) -> Result<Self, String> {
        const FORMS: &str = "a device is spi:/dev/spidev0.0, unix:PATH or sim:DIR";
        match uri.split_once(':') {
            #[cfg(feature = "sim")]
            Some(("sim", rest)) => rest.parse().map(Self::Sim),
            #[cfg(not(feature = "sim"))]
            Some(("sim", _)) => Err("this build has no simulator".into()),
            Some(("unix", "")) => Err(FORMS.into()),
            _ => uri.parse().map(Self::Real).map_err(|error| match error {
                UriError::Scheme => FORMS.into(),
                other => other.to_string(),
            }),
        }
    }
}

impl Connection {
    /// Connects and authenticates.
    pub fn open(&self) -> Result<AnyModule> {
        self.open_over(self.transport()?)
    }

    /// Connects and authenticates, and waits no longer than `timeout` for any answer of a server.
    pub fn open_within(&self, timeout: Duration) -> Result<AnyModule> {
        match &self.device {
            Some(Device::Real(device::Device::Unix(path))) => {
                let socket =
                    Socket::connect_within(path, timeout).map_err(device::OpenError::Socket)?;
                self.open_over(Box::new(socket) as AnyTransport)
            }
            _ => self.open(),
        }
    }

    fn open_over<T: Transport>(&self, transport: T) -> Result<Module<T>> {
        self.authenticate(self.opener(transport)?)
    }

    /// Authenticates with the ESN file. A client of `p25scm serve` needs no such file.
    pub fn authenticate<T: Transport>(&self, mut opener: Opener<T>) -> Result<Module<T>> {
        let _progress = Progress::new("Opening the module");
        if self.is_shared() {
            for (is_given, option) in [
                (self.tamper_erases_all, "--tamper-erases-all"),
                (self.timeout_erases, "--timeout-erases"),
            ] {
                if is_given {
                    note(format_args!(
                        "warning: {option} does nothing here; give it to `p25scm serve`"
                    ));
                }
            }
            return Ok(opener.with_esn(&Socket::esn())?);
        }
        if self.tamper_erases_all {
            opener = opener.tamper_erases_all();
        }
        if self.timeout_erases {
            opener = opener.timeout_erases();
        }
        let default = || dirs::config_dir().map(|folder| folder.join("p25scm/esn"));
        let esn_file = (self.esn_file.clone().or_else(default))
            .context("there is no home folder for the ESN file; give --esn-file")?;
        let existed = esn_file.exists();
        let module = opener.with_esn_file(&esn_file);
        // After a failure too, since the module may have adopted the new ESN.
        if !existed && esn_file.exists() {
            note(format_args!(
                "Made the ESN file {}. Back it up: the module's keys cannot be used without it.",
                esn_file.display()
            ));
        }
        Ok(module?)
    }

    /// Opens a module whatever its ESN is. A module that has another ESN loses its keys.
    pub fn take_over(&self) -> Result<AnyModule> {
        self.authenticate(self.opener(self.connect(true)?)?.take_over())
    }

    /// Whether the module is behind `p25scm serve`, which holds its ESN.
    pub fn is_shared(&self) -> bool {
        matches!(&self.device, Some(Device::Real(device)) if device.is_shared())
    }

    /// An opener on `transport`, which writes to the file of `--trace` if there is one.
    pub fn opener<T: Transport>(&self, transport: T) -> Result<Opener<T>> {
        let opener = Opener::new(transport);
        let Some(path) = &self.trace else {
            return Ok(opener);
        };
        // A trace holds clear voice, so only its owner may read it.
        let file = OpenOptions::new()
            .append(true)
            .create(true)
            .mode(0o600)
            .open(path);
        Ok(opener.trace(file.with_context(|| format!("cannot write {}", path.display()))?))
    }

    pub fn transport(&self) -> Result<AnyTransport> {
        self.connect(false)
    }

    #[cfg_attr(not(feature = "sim"), expect(unused_variables))]
    fn connect(&self, accept_cut_flash: bool) -> Result<AnyTransport> {
        match &self.device {
            #[cfg(feature = "sim")]
            None | Some(Device::Sim(_)) => {
                let mut config = self.sim_config()?;
                config.accept_cut_flash = accept_cut_flash;
                Ok(Box::new(p25scm_sim::Simulator::started(&config)?))
            }
            #[cfg(not(feature = "sim"))]
            None => anyhow::bail!("this build has no simulator; give --device"),
            Some(Device::Real(device)) => Ok(device.connect()?),
        }
    }
}
