//! Where the agent's journal is. Each device has its own.

use std::fs::DirBuilder;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::device::{Connection, Device};
use crate::report::note;

/// The journal's path. If there is no place for the journal, this warns and returns `None`, since a
/// rekey must not wait for the host's disk.
pub fn path(connection: &Connection) -> Option<PathBuf> {
    let path = match &connection.device {
        Some(Device::Real(device)) => in_data_folder(device.path()),
        #[cfg(feature = "sim")]
        _ => (connection.sim_config().ok()?.flash.as_deref())
            .map(|flash| Ok(flash.with_file_name("otar-journal")))?,
        #[cfg(not(feature = "sim"))]
        None => return None,
    };
    path.inspect_err(|error| note(format_args!("warning: there is no journal: {error:#}")))
        .ok()
}

fn in_data_folder(device: &Path) -> Result<PathBuf> {
    let folder = dirs::data_dir().context("there is no home folder")?;
    let folder = folder.join("p25scm/otar-journal");
    (DirBuilder::new()
        .recursive(true)
        .mode(0o700)
        .create(&folder))
    .with_context(|| format!("cannot make {}", folder.display()))?;
    let name = std::path::absolute(device)?
        .to_string_lossy()
        .replace('%', "%25");
    Ok(folder.join(name.replace('/', "%2F")))
}
