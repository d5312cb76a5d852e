//! `sim:` devices.

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Context, Result, bail};
use p25scm_sim::{Board, Config};

use super::{Connection, Device};

/// `DIR`, or `DIR?board=NAME`.
#[derive(Clone)]
pub struct Uri {
    folder: PathBuf,
    pub board: Board,
}

impl FromStr for Uri {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (folder, query) = text.rsplit_once('?').unwrap_or((text, "board=icebreaker"));
        let board = (query.strip_prefix("board=").and_then(Board::named))
            .ok_or("after ? comes board=icebreaker, board=ulx3s or board=icepi-zero")?;
        if folder.is_empty() {
            return Err("sim: needs a folder for the module's flash".into());
        }
        Ok(Self {
            folder: folder.into(),
            board,
        })
    }
}

impl Connection {
    /// The simulated module that was asked for, or the default one. This makes its folder.
    pub fn sim_config(&self) -> Result<Config> {
        let Uri { folder, board } = match &self.device {
            Some(Device::Sim(uri)) => uri.clone(),
            Some(_) => bail!("this command needs a simulated module: --device sim:DIR"),
            None => Uri {
                folder: (dirs::data_dir().map(|folder| folder.join("p25scm/sim")))
                    .context("there is no home folder for the simulated module; give --device")?,
                board: Board::default(),
            },
        };
        (DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(&folder))
        .with_context(|| format!("cannot make {}", folder.display()))?;
        let mut config = Config::default();
        (config.board, config.flash) = (board, Some(folder.join("flash.bin")));
        Ok(config)
    }
}
