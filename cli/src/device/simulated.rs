//! `sim:` devices.

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Context, Result, bail};
use p25scm_driver::spi::{self, MAX_CHUNK_OCTETS, MIN_CHUNK_OCTETS};
use p25scm_sim::{Board, Config};

use super::{Connection, Device};

/// What follows `sim:` in a device URI: `DIR`, or `DIR?board=ulx3s&sck=12.5M&chunk=65532`.
#[derive(Clone)]
pub struct Uri {
    folder: PathBuf,
    pub board: Board,
    sck_hz: Option<u32>,
    chunk_octets: Option<usize>,
}

impl Uri {
    fn of(folder: PathBuf) -> Self {
        Self {
            folder,
            board: Board::default(),
            sck_hz: None,
            chunk_octets: None,
        }
    }
}

impl FromStr for Uri {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (folder, query) = text.rsplit_once('?').unwrap_or((text, ""));
        if folder.is_empty() {
            return Err("sim: needs a folder for the module's flash".into());
        }
        let mut uri = Self::of(folder.into());
        for option in query.split(['&', ',']).filter(|option| !option.is_empty()) {
            let as_on_spi = || format!("sim?{option}").parse::<spi::Uri>();
            match option.split_once('=') {
                Some(("board", name)) => {
                    uri.board =
                        Board::named(name).ok_or("board is icebreaker, ulx3s or icepi-zero")?;
                }
                Some(("sck", _)) => uri.sck_hz = Some(as_on_spi()?.options.sck_hz.get()),
                Some(("chunk", _)) => uri.chunk_octets = as_on_spi()?.options.chunk_octets,
                _ => return Err(format!("{option} is not board=, sck= or chunk=")),
            }
        }
        let chunks = MIN_CHUNK_OCTETS..=MAX_CHUNK_OCTETS;
        if (uri.chunk_octets).is_some_and(|octets| !chunks.contains(&octets)) {
            return Err(format!(
                "chunk is a count of octets from {MIN_CHUNK_OCTETS} to {MAX_CHUNK_OCTETS}"
            ));
        }
        Ok(uri)
    }
}

impl Connection {
    /// The simulated module that was asked for, or the default one.
    fn sim_uri(&self) -> Result<Uri> {
        match &self.device {
            Some(Device::Sim(uri)) => Ok(uri.clone()),
            Some(_) => bail!("this command needs a simulated module: --device sim:DIR"),
            None => (dirs::data_dir().map(|folder| Uri::of(folder.join("p25scm/sim"))))
                .context("there is no home folder for the simulated module; give --device"),
        }
    }

    /// Gives this connection with calls of `octets`, or None unless the module is simulated here.
    pub fn with_sim_chunk(&self, octets: usize) -> Option<Self> {
        let mut uri = self.sim_uri().ok()?;
        uri.chunk_octets = Some(octets);
        let device = Some(Device::Sim(uri));
        Some(Self {
            device,
            ..self.clone()
        })
    }

    /// The settings of the simulated module that was asked for. This makes its folder.
    pub fn sim_config(&self) -> Result<Config> {
        let uri = self.sim_uri()?;
        let folder = uri.folder;
        (DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(&folder))
        .with_context(|| format!("cannot make {}", folder.display()))?;
        let mut config = Config::default();
        (config.board, config.flash) = (uri.board, Some(folder.join("flash.bin")));
        (config.sck_hz, config.chunk_octets) = (uri.sck_hz, uri.chunk_octets);
        Ok(config)
    }
}
