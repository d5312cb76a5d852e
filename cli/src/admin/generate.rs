//! `p25scm keys generate`.

use std::fmt::Write as _;
use std::io::Write as _;
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Args;
use p25scm_draft::Draft;
use p25scm_driver::p25::{AlgId, Key, KeyId, KeyKind, Sln};
use p25scm_files::{keys, parse};
use rand::TryRngCore;
use rand::rngs::OsRng;
use zeroize::Zeroizing;

use super::key_table::{self, Row};
use crate::code::Code;
use crate::pipe;
use crate::report::Report;

#[derive(Args)]
pub struct Generate {
    /// The key's storage location number (SLN): 1 to 61439 for a traffic key, or 61440 and up for a key encryption key
    #[arg(long, visible_alias = "ckr", value_parser = parse::number::<u16>)]
    sln: u16,
    /// The cipher: aes256, aes128, des, or its algorithm ID (ALGID) in hex
    #[arg(long, value_parser = parse::algid)]
    algid: AlgId,
    /// The key ID in hex, which tells receivers which key a call uses
    #[arg(long, value_parser = parse::key_id)]
    kid: KeyId,
    /// The number of the key's keyset [default: whichever is active when the key is loaded]
    #[arg(long, value_parser = parse::number::<u8>)]
    keyset: Option<u8>,
    /// A name for the key, which starts with a letter or a digit
    #[arg(long)]
    name: Option<String>,
    /// The new key file, which must not exist, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
}

impl Generate {
    pub fn run(&self) -> Result<Report> {
        pipe::refuse_container_name(&self.output)?;
        let unsupported = || {
            Code::Unsupported.error(format_args!(
                "ALGID {} is not supported, only DES, AES-128 and AES-256",
                self.algid
            ))
        };
        let algorithm = parse::algorithm(self.algid).ok_or_else(unsupported)?;
        let mut random = Zeroizing::new([0; Key::MAX_OCTETS]);
        OsRng
            .try_fill_bytes(&mut *random)
            .context("the system gave no random numbers")?;
        let table = self.table(&Key::from_random(algorithm, &random))?;

        // The reader has the rules for SLNs, keysets and names, and the file must pass them later.
        let file = keys::parse(table.as_bytes()).map_err(|error| match error {
            keys::Error::Entry { problem, .. } => Code::Usage.error(problem),
            other => other.into(),
        })?;
        let name = pipe::output_name(&self.output);
        match pipe::output(&self.output)? {
            Some(mut pipe) => pipe.write_all(table.as_bytes()),
            None => {
                Draft::new(&self.output).and_then(|draft| draft.with(table.as_bytes())?.create())
            }
        }
        .with_context(|| format!("cannot write {name}"))?;

        let mut report = Report::default();
        key_table::show(
            &Vec::from_iter(file.keys.iter().map(Row::in_file)),
            &mut report,
        );
        report.line(format_args!(
            "Wrote the new key to {name}, in the clear. `p25scm keys load` stores it in a module."
        ));
        Ok(report)
    }

    fn table(&self, key: &Key) -> Result<Zeroizing<String>> {
        let name = self.name.as_deref().unwrap_or_default();
        // A spreadsheet would run a name that starts like a formula.
        ensure!(
            name.is_empty() || name.starts_with(char::is_alphanumeric),
            Code::Usage.error("the name must start with a letter or a digit")
        );
        let keyset = self
            .keyset
            .map(|keyset| keyset.to_string())
            .unwrap_or_default();
        let kind = match KeyKind::at(Sln(self.sln)) {
            KeyKind::Tek => "tek",
            KeyKind::Kek => "kek",
        };
        // A spreadsheet would round a key that reads as a number, such as 12E4, unless it has 0x.
        let is_letter = |digit: u8| digit > 9 && digit != 0xE;
        let has_letter = key.expose().iter().fold(false, |found, octet| {
            found | is_letter(octet >> 4) | is_letter(octet & 0xF)
        });

        // With room to spare the text never grows, and so leaves no copy of the key.
        let mut table = Zeroizing::new(String::with_capacity(256 + 2 * name.len()));
        let (sln, algid, kid) = (self.sln, key.algorithm().id().0, self.kid);
        write!(
            table,
            "keyset,sln,type,algid,kid,key,name\n{keyset},{sln},{kind},0x{algid:02X},{kid},"
        )?;
        table.push_str(if has_letter { "" } else { "0x" });
        key.expose()
            .iter()
            .try_for_each(|octet| write!(table, "{octet:02X}"))?;
        match name {
            "" => writeln!(table, ","),
            _ => writeln!(table, ",\"{}\"", name.replace('"', "\"\"")),
        }?;
        Ok(table)
    }
}
