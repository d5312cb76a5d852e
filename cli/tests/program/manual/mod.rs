//! The manual, checked against the program and against itself.

#[cfg(feature = "sim")]
mod commands;
mod links;

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// Every page of the manual, as a path from the top of the checkout.
fn pages() -> Vec<PathBuf> {
    let mut pages = Vec::from(["README.md", "CONTRIBUTING.md", "hdl/README.md"].map(PathBuf::from));
    let mut folders = vec![PathBuf::from("docs")];
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(root().join(&folder)).unwrap() {
            let path = folder.join(entry.unwrap().file_name());
            if root().join(&path).is_dir() {
                folders.push(path);
            } else if path.extension().is_some_and(|ending| ending == "md") {
                pages.push(path);
            }
        }
    }
    pages.sort();
    pages
}

/// A piece of a Markdown page.
enum Part {
    Heading(String),
    /// The lines between two headings or code blocks.
    Prose(String),
    /// A fenced block, without the indent that a list gives it.
    Code {
        kind: String,
        text: String,
    },
}

fn parts(page: &Path) -> Vec<Part> {
    let page = fs::read_to_string(root().join(page)).unwrap();
    let (mut lines, mut parts) = (page.lines(), Vec::new());
    while let Some(line) = lines.next() {
        if let Some(kind) = line.trim_start().strip_prefix("```") {
            let indent = &line[..line.len() - line.trim_start().len()];
            let inside = lines.by_ref().take_while(|line| line.trim() != "```");
            let text = inside.flat_map(|line| [line.strip_prefix(indent).unwrap_or(line), "\n"]);
            parts.push(Part::Code {
                kind: kind.into(),
                text: text.collect(),
            });
        } else if line.starts_with('#') {
            parts.push(Part::Heading(line.trim_start_matches(['#', ' ']).into()));
        } else if let Some(Part::Prose(prose)) = parts.last_mut() {
            prose.extend([" ", line]);
        } else {
            parts.push(Part::Prose(line.into()));
        }
    }
    parts
}
