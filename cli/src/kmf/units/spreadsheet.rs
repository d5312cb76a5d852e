//! `p25scm kmf unit import` and `export`.

use std::cell::RefCell;
use std::fmt::Write;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use clap::Args;
use p25scm_files::units::{self, UnitList};
use p25scm_kmf::{
    ImportOptions, ImportRow, Kmf, Provisioning, UNITS_CSV_START, UnitFilter, counted,
};

use super::ukeks::Kek;
use crate::code::Code;
use crate::kmf::done;
use crate::kmf::files::Output;
use crate::kmf::review::Review;
use crate::otar::input;
use crate::pipe::output_name;
use crate::progress::Progress;
use crate::report::{Report, note};

/// Beyond so many, a file's problems are only counted.
const PROBLEMS_SHOWN: usize = 1000;

#[derive(Args)]
pub struct Import {
    /// The file, or - for standard input. It needs the columns name, rsi and serial, and may have
    /// ckrs, groups and notes
    file: PathBuf,
    /// A key file with the shop key that all the new units hold [default: generated UKEKs]
    #[arg(long, value_name = "KEYFILE")]
    shop_key: Option<PathBuf>,
    /// Make the groups that do not exist yet
    #[arg(long)]
    make_groups: bool,
    /// Update each unit that a row matches in two of name, RSI and serial number
    #[arg(long)]
    update: bool,
    /// Also generate a DES UKEK for each new unit, so that it can have both AES and DES CKRs
    #[arg(long)]
    with_des_ukek: bool,
    /// Bind each wrapped key to its role. Only for p25scm modules that were sealed with --bound-wraps
    #[arg(long, conflicts_with = "with_des_ukek")]
    bound_wraps: bool,
    #[command(flatten)]
    review: Review,
}

impl Import {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        let list = self.read()?;
        let shop_key = Kek {
            ukek: None,
            shop_key: self.shop_key.clone(),
        };
        let (keks, mut options) = (shop_key.read()?, ImportOptions::default());
        (options.provisioning, options.second_kek) = (keks.first(), keks.second());
        if self.with_des_ukek {
            options.second_kek.get_or_insert(Provisioning::Generated);
        }
        // An export names groups that the facility which it moves to cannot have yet.
        (options.make_groups, options.update) = (self.make_groups || list.is_export, self.update);
        options.bound_wraps = self.bound_wraps;
        let last = RefCell::default();
        let change = || {
            *last.borrow_mut() = self.import(kmf, &list, options)?;
            Ok(done(summary(&last.borrow(), self.update)))
        };
        let mut report =
            self.review
                .rehearsal()
                .run_if(kmf, change, |impact| match impact.erases_keys() {
                    true => self
                        .review
                        .consent()
                        .ask("This import has radios erase keys"),
                    false => Ok(()),
                })?;
        let import = last.into_inner();
        if self.review.rehearsal().dry_run {
            report.line(format_args!(
                "Without --dry-run: {}",
                summary(&import, self.update)
            ));
        }
        report
            .field("imported", import.added)
            .field("updated", import.updated);
        report
            .field("unchanged", import.unchanged)
            .field("groups_made", import.groups_made);
        Ok(report)
    }

    fn read(&self) -> Result<UnitList> {
        let path = self.file.display();
        let list = units::read_all(input::open(&self.file)?).with_context(|| path.to_string())?;
        ensure!(
            !(list.units.is_empty() && list.problems.is_empty()),
            Code::BadInput.error(format_args!("{path} has a heading, and no units"))
        );
        if list.guessed_code_page {
            note(
                "warning: the file is not Unicode, and was read as Windows-1252; check names that are not ASCII",
            );
        }
        if !list.ignored_columns.is_empty() {
            note(format_args!(
                "warning: these columns are not read: {:?}",
                list.ignored_columns
            ));
        }
        Ok(list)
    }

    /// Imports the list. A failure names all the problems of the file and of the records, and the
    /// caller must then undo the import.
    fn import(
        &self,
        kmf: &Kmf,
        list: &UnitList,
        options: ImportOptions<'_>,
    ) -> Result<p25scm_kmf::Import> {
        let rows = Progress::new("Importing")
            .over(list.units.iter())
            .map(|unit| ImportRow::from_list(list, unit));
        let import = kmf.import_units(rows, options)?;
        let mut problems = Vec::from_iter(list.problems.iter().chain(&import.problems));
        if problems.is_empty() {
            return Ok(import);
        }
        problems.sort_by_key(|(line, _)| line);
        let (path, count) = (self.file.display(), counted(problems.len(), "problem"));
        let mut message = format!("nothing was imported from {path}, which has {count}:");
        for (line, problem) in problems.iter().take(PROBLEMS_SHOWN) {
            write!(message, "\n  line {line}: {problem}")?;
        }
        if problems.len() > PROBLEMS_SHOWN {
            write!(message, "\n  and {} more", problems.len() - PROBLEMS_SHOWN)?;
        }
        let any = |words| problems.iter().any(|(_, problem)| problem.contains(words));
        if any("there is no group") {
            message += "\n--make-groups makes the groups that are missing.";
        }
        if any("already used by unit") && !self.update {
            message += "\n--update changes the units that exist already.";
        }
        bail!(Code::BadInput.error(message))
    }
}

fn summary(import: &p25scm_kmf::Import, is_update: bool) -> String {
    let updated = is_update.then(|| {
        format!(
            " Updated: {}. Unchanged: {}.",
            import.updated, import.unchanged
        )
    });
    let groups = (!import.groups_made.is_empty())
        .then(|| format!(" Groups made: {}.", import.groups_made.join(", ")));
    format!(
        "Units imported: {}.{}{}",
        import.added,
        updated.unwrap_or_default(),
        groups.unwrap_or_default()
    )
}

#[derive(Args)]
pub struct Export {
    /// The file, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    /// Only the units of this group
    #[arg(long)]
    group: Option<String>,
}

impl Export {
    pub fn run(&self, kmf: &Kmf) -> Result<Report> {
        let output = Output::new(&self.output, UNITS_CSV_START.as_bytes())?;
        let mut filter = UnitFilter::default();
        filter.group = self.group.clone();
        let (csv, count) = kmf.units_csv(&filter)?;
        output.write(csv.as_bytes())?;
        Ok(done(format!(
            "Units written to {}: {count}.",
            output_name(&self.output)
        )))
    }
}
