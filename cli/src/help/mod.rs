//! The examples in `--help`, and the man pages and completions that are made from it.

mod man;

use std::path::PathBuf;

use anyhow::Result;
use clap::{Args, Subcommand};
use clap_complete::Shell;

use crate::device::Connection;
use crate::report::Report;

/// A command shows the first few lines that run it, or one of its subcommands.
const EXAMPLES: &str = include_str!("examples.txt");
const EXAMPLES_SHOWN: usize = 6;

#[derive(Subcommand)]
pub enum Command {
    /// Print a shell's script for tab completion
    Completions {
        /// The shell that the script is for
        shell: Shell,
    },
    /// Write a man page for each command
    ManPages {
        /// The folder for the pages, which is created if it is missing
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
}

impl Command {
    pub fn run(&self, mut program: clap::Command) -> Result<Report> {
        let mut report = Report::default();
        match self {
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(*shell, &mut program, "p25scm", &mut script);
                let script = String::from_utf8(script)?;
                report.line(script.trim_end()).field("script", script);
            }
            Self::ManPages { folder } => {
                let pages = man::write_all(program, folder)?;
                report
                    .line(format_args!("Wrote {pages} pages to {}.", folder.display()))
                    .field("pages", pages);
            }
        }
        Ok(report)
    }
}

/// Leaves the options of a module out of the help of `command`, which uses no module.
///
/// The options are still accepted. A hidden copy of each takes the place of the inherited one.
pub fn without_module_options(command: clap::Command) -> clap::Command {
    let options = Connection::augment_args(clap::Command::default());
    command.args((options.get_arguments()).map(|option| option.clone().hide(true)))
}

/// `command` and all below it, with their examples. `parent` is empty, or ends in a space.
pub fn with_examples(command: clap::Command, parent: &str) -> clap::Command {
    let path = format!("{parent}{} ", command.get_name());
    let lines: String = (examples(&path).map(|line| format!("\n  {line}"))).collect();
    let heading = *command.get_styles().get_header();
    command
        .after_help(format!("{heading}Examples:{heading:#}{lines}"))
        .mut_subcommands(|subcommand| with_examples(subcommand, &path))
}

/// The examples of one command. `path` is the command's words, each with a space after it.
fn examples(path: &str) -> impl Iterator<Item = &'static str> {
    let needs_simulator = |line: &str| line.contains("p25scm demo");
    (EXAMPLES.lines())
        .filter(move |line| cfg!(feature = "sim") || !needs_simulator(line))
        .filter(move |line| format!("{line} ").contains(path))
        .take(EXAMPLES_SHOWN)
}

#[cfg(all(test, feature = "sim"))]
mod tests {
    use super::*;

    #[test]
    fn every_example_is_right_usage() {
        for line in EXAMPLES.lines().filter(|line| !line.is_empty()) {
            let words = (line.split(' ').skip_while(|&word| word != "p25scm"))
                .take_while(|&word| word != ">")
                .map(|word| word.trim_matches('\''));
            if let Err(error) = crate::program().try_get_matches_from(words) {
                panic!("{line}: {error}");
            }
        }
    }

    #[test]
    fn only_kmf_help_leaves_out_the_options_of_a_module() {
        let run = |line: &str| crate::program().try_get_matches_from(line.split(' '));
        let help = |line: &str| run(line).unwrap_err().to_string();
        assert!(help("p25scm keys list --help").contains("--esn-file"));
        for page in ["p25scm kmf --help", "p25scm kmf unit list --help"].map(help) {
            assert!(
                page.contains("--json") && !page.contains("--esn-file"),
                "{page}"
            );
        }
        let matches = run("p25scm kmf unit list --esn-file esn").unwrap();
        assert_eq!(matches.get_one("esn_file"), Some(&PathBuf::from("esn")));
    }

    #[test]
    fn every_command_has_an_example_and_every_argument_its_help() {
        let mut commands = vec![(String::new(), crate::program())];
        while let Some((parent, command)) = commands.pop() {
            let path = format!("{parent}{} ", command.get_name());
            assert!(examples(&path).next().is_some(), "{path}needs an example");
            for argument in command.get_arguments() {
                assert!(argument.get_help().is_some(), "{path}{}", argument.get_id());
            }
            commands.extend((command.get_subcommands()).map(|below| (path.clone(), below.clone())));
        }
    }
}
