//! Reading a key file, and its password if it has one.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::Args;
use p25scm_driver::p25::KeyRecord;
use p25scm_files::keys::{self, Error};
use zeroize::Zeroizing;

use crate::code::Code;
use crate::pipe;
use crate::report::note;

const MAX_PASSWORD_OCTETS: usize = 4096;

/// Further warnings about one file are only counted.
const MAX_WARNINGS: usize = 50;

#[derive(Args, Default)]
pub struct KeyFileOptions {
    /// Use only the keys of this group in a KFDtool container (.ekc)
    #[arg(long, value_name = "NAME")]
    group: Option<String>,
    /// A file with the password of a KFDtool container [default: P25SCM_PASSWORD, or a prompt]
    #[arg(long, value_name = "FILE")]
    password_file: Option<PathBuf>,
}

impl KeyFileOptions {
    pub fn is_given(&self) -> bool {
        self.group.is_some() || self.password_file.is_some()
    }

    /// Reads a key file, and prints its warnings on standard error. A file that gives no key at all
    /// is an error.
    pub fn read(&self, path: &Path) -> Result<Vec<KeyRecord>> {
        let piped = pipe::is_dash(path).then(|| pipe::read(path, keys::MAX_FILE_OCTETS));
        let piped = piped.transpose()?;
        let read = |password: Option<&str>| {
            let mut options = keys::Options::default();
            (options.password, options.group) = (password, self.group.as_deref());
            match &piped {
                Some(octets) => keys::parse_with(octets, &options),
                None => keys::read_with(path, &options),
            }
        };
        let outcome = match read(None) {
            Err(Error::PasswordNeeded) => read(Some(&password(
                self.password_file.as_deref(),
                "the container",
            )?)),
            other => other,
        };
        let mut file = match outcome {
            Err(error @ Error::File { .. }) => return Err(error.into()),
            other => other.with_context(|| path.display().to_string())?,
        };
        let name = path.display();
        file.warnings.sort_by_key(|warning| !warning.is_skip());
        for warning in file.warnings.iter().take(MAX_WARNINGS) {
            note(format_args!("warning: {name}: {warning}"));
        }
        if let more @ 1.. = file.warnings.len().saturating_sub(MAX_WARNINGS) {
            note(format_args!(
                "warning: {name}: {more} more warnings are not shown"
            ));
        }
        ensure!(
            !file.keys.is_empty(),
            Code::BadInput.error(format_args!("{name}: the key file has no keys that can be used; the warnings say why each was skipped"))
        );
        Ok(file.keys)
    }
}

/// Gets a password from `file`, the environment or a prompt. `what` names the thing that needs it.
pub fn password(file: Option<&Path>, what: &str) -> Result<Zeroizing<String>> {
    let Some(path) = file else {
        let password =
            std::env::var("P25SCM_PASSWORD").or_else(|_| rpassword::prompt_password("Password: "));
        return password.map(Zeroizing::new).map_err(|_| {
            Code::Password.error(format_args!("{what} needs a password; give --password-file or P25SCM_PASSWORD, or use a terminal"))
        });
    };
    let octets = pipe::read(path, MAX_PASSWORD_OCTETS)?;
    ensure!(
        octets.len() <= MAX_PASSWORD_OCTETS,
        "{} is too long for a password",
        path.display()
    );
    let text =
        str::from_utf8(&octets).with_context(|| format!("cannot read {}", path.display()))?;
    let line = text.trim_start_matches('\u{FEFF}').lines().next();
    Ok(Zeroizing::new(line.unwrap_or_default().into()))
}
