//! The links between the manual's pages.

use std::path::Path;

use super::{Part, pages, parts, root};

/// The targets of a page's links, except those on the web.
fn links(page: &Path) -> Vec<String> {
    let mut links = Vec::new();
    for part in parts(page) {
        if let Part::Prose(prose) = part {
            let targets = prose.split("](").skip(1);
            links.extend(targets.map(|rest| rest.split(')').next().unwrap().to_owned()));
        }
    }
    links.retain(|link| !link.contains("://"));
    links
}

/// The anchor that GitHub gives a heading.
fn anchor(heading: &str) -> String {
    let dropped = |letter: char| !letter.is_alphanumeric() && !" -_".contains(letter);
    heading
        .to_lowercase()
        .replace(dropped, "")
        .replace(' ', "-")
}

fn resolves(page: &Path, link: &str) -> bool {
    let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
    let target = match file {
        "" => page.to_owned(),
        _ => page.with_file_name(file),
    };
    let is_wanted = |part: &Part| matches!(part, Part::Heading(text) if anchor(text) == wanted);
    root().join(&target).exists() && (wanted.is_empty() || parts(&target).iter().any(is_wanted))
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let readme = Path::new("README.md");
    assert!(resolves(readme, "docs/cli.md#encrypt-decrypt-and-info"));
    assert!(!resolves(readme, "docs/cli.md#absent") && !resolves(readme, "docs/absent.md"));

    let mut broken = Vec::new();
    for page in pages() {
        let dead = links(&page).into_iter().filter(|to| !resolves(&page, to));
        broken.extend(dead.map(|link| format!("{}: {link}", page.display())));
    }
    assert!(broken.is_empty(), "broken links:\n{}", broken.join("\n"));
}

#[test]
fn the_readme_lists_every_page() {
    let readme = Path::new("README.md");
    let listed = links(readme);
    let mut missing = pages();
    missing.retain(|page| page != readme && !listed.iter().any(|link| Path::new(link) == page));
    assert!(missing.is_empty(), "the README does not list {missing:?}");
}
