//! Man pages.

use std::path::Path;
use std::{fs, io};

use anyhow::{Context, Result};
use clap::Command;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, roman};

/// Writes a man page for each command into `folder`, and returns their count.
pub fn write_all(program: Command, folder: &Path) -> Result<usize> {
    let mut program = program.disable_help_subcommand(true);
    program.build();
    (fs::create_dir_all(folder).and_then(|()| write(&program, "", folder)))
        .with_context(|| format!("cannot write to {}", folder.display()))
}

fn write(command: &Command, parent: &str, folder: &Path) -> io::Result<usize> {
    let path = format!("{parent}{} ", command.get_name());
    let man = Man::new(command.clone()).source(concat!("p25scm ", env!("CARGO_PKG_VERSION")));
    let mut page = Vec::new();
    man.render_title(&mut page)?;
    man.render_name_section(&mut page)?;
    man.render_synopsis_section(&mut page)?;
    if command.has_subcommands() {
        man.render_subcommands_section(&mut page)?;
    }
    man.render_options_section(&mut page)?;

    let mut end = Roff::new();
    end.control("SH", ["EXAMPLES"]);
    for line in super::examples(&path) {
        end.control("HP", []).text([roman(line)]);
    }
    end.control("SH", ["SEE ALSO"]);
    end.text([roman("The manual is in /usr/share/doc/p25scm.")]);
    end.to_writer(&mut page)?;
    fs::write(folder.join(man.get_filename()), page)?;

    let below = command.get_subcommands();
    below
        .map(|below| write(below, &path, folder))
        .chain([Ok(1)])
        .sum()
}
