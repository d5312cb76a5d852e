//! `p25scm kmf export`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use clap::{ArgGroup, Args};
use p25scm_driver::p25::Ckr;
use p25scm_files::keys::container;
use p25scm_kmf::{KeyGroup, Kmf, OperatorRole, RetiredKeys, Role, counted};

use super::files::Output;
use super::status::some_of;
use super::units::name_in_service;
use super::{ckr, done, new_password, time, warn_if_short};
use crate::code::Code;
use crate::pipe::output_name;
use crate::report::{Report, note};

#[derive(Args)]
#[command(group = ArgGroup::new("keys").required(true).multiple(true))]
pub struct Export {
    /// Export the units' UKEKs, in a group for each unit under the unit's name
    #[arg(long, group = "keys", conflicts_with_all = ["ckr", "retired"])]
    ukeks: bool,
    /// With --ukeks: only the units of this group
    #[arg(long, conflicts_with_all = ["ckr", "retired", "unit"])]
    group: Option<String>,
    /// With --ukeks: only these units, even if they are locked out
    #[arg(long, num_args = 1.., conflicts_with_all = ["ckr", "retired"])]
    unit: Vec<String>,
    /// Export the active and the inactive traffic key of each of these CKRs
    #[arg(long, group = "keys", num_args = 1.., value_delimiter = ',', value_parser = ckr)]
    ckr: Vec<Ckr>,
    /// Export the traffic keys that are no longer in use, of every CKR or those of --ckr, for a recorder
    #[arg(long, group = "keys")]
    retired: bool,
    /// With --retired: only keys that were retired on this date or later
    #[arg(long, value_name = "DATE", requires = "retired", value_parser = time::start)]
    since: Option<i64>,
    /// The new container, whose name should end in .ekc; or - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// A file with the password for the container [default: a prompt]
    #[arg(long, value_name = "FILE")]
    ekc_password_file: Option<PathBuf>,
}

impl Export {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        kmf.permit(OperatorRole::Officer)?;
        let (output, name) = (Output::container(&self.output)?, output_name(&self.output));
        let units = if self.ukeks {
            self.units(kmf)?
        } else {
            Vec::new()
        };
        let password = new_password(self.ekc_password_file.as_deref(), "--ekc-password-file")?;
        warn_if_short(&password);
        let (groups, filled) = kmf.atomically(|| {
            let groups = self.keys(kmf, &units, &format!("to the container {name}"))?;
            let filled = output.fill(&KeyGroup::container(&groups, &password)?)?;
            Ok::<_, anyhow::Error>((groups, filled))
        })?;
        filled.finish()?;
        let keys = groups.iter().map(|group| group.keys.len()).sum();
        let mut report = done(format!(
            "Wrote {} in {} to {name}.",
            counted(keys, "key"),
            counted(groups.len(), "group")
        ));
        if self.ukeks {
            report.line("Load each radio with the group that has its name.");
        } else if !self.retired {
            let keyset = kmf.keyset(Role::Active)?;
            report.line(format_args!(
                "Keyset {keyset} is the active one: select it in each radio after loading."
            ));
            report.field("active_keyset", keyset.0);
        }
        report.field("keys", keys).field("groups", groups.len());
        Ok(report)
    }

    fn keys(&self, kmf: &Kmf, units: &[String], how: &str) -> Result<Vec<KeyGroup>> {
        let mut retired = RetiredKeys::default();
        (retired.ckrs, retired.since) = (self.ckr.clone(), self.since);
        Ok(match (self.ukeks, self.retired) {
            (true, _) => kmf.export_ukeks(units, how)?,
            (_, true) => kmf.export_retired_teks(&retired, how)?,
            _ => kmf.export_teks(&self.ckr, how)?,
        })
    }

    /// The names of the chosen units, once each. A unit that is locked out or zeroized must be
    /// asked for by name.
    fn units(&self, kmf: &Kmf) -> Result<Vec<String>> {
        let (mut names, mut left_out) = (Vec::new(), Vec::new());
        for unit in &self.unit {
            let name = name_in_service(kmf, unit)?;
            names.extend((!names.contains(&name)).then_some(name));
        }
        if self.unit.is_empty() {
            (names, left_out) = kmf.units_for_container(self.group.as_deref())?;
        }
        if !left_out.is_empty() {
            note(format_args!(
                "warning: units that are locked out or zeroized are left out, unless --unit names them: {}",
                some_of(&left_out, left_out.len())
            ));
        }
        ensure!(
            !names.is_empty(),
            Code::NotFound.error("there is no unit whose UKEK could be exported")
        );
        ensure!(
            names.len() <= container::MAX_KEYS,
            Code::Usage.error(format_args!(
                "a container holds {} keys, and there are {} units; export one --group at a time",
                container::MAX_KEYS,
                names.len()
            ))
        );
        Ok(names)
    }
}
