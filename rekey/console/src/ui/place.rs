//! Where a page lies in the console, which follows from its path.

use p25scm_kmf::OperatorRole;

use super::link;
use crate::visit::{Result, Visit};

/// An entry of the main menu.
pub struct Section {
    pub label: &'static str,
    pub path: &'static str,
    pub role: OperatorRole,
    /// The first segments of the paths that belong to the section.
    segments: &'static [&'static str],
}

const fn section(
    label: &'static str,
    path: &'static str,
    segments: &'static [&'static str],
) -> Section {
    Section {
        label,
        path,
        role: OperatorRole::Viewer,
        segments,
    }
}

pub const SECTIONS: [Section; 8] = [
    section("Overview", "/", &[]),
    section("Radios", "/radios", &["radios", "radio"]),
    section("Groups", "/groups", &["groups", "group"]),
    section("CKRs and keys", "/ckrs", &["ckrs", "ckr", "keys"]),
    section("Crypto period", "/period", &["period"]),
    section("Lost radios", "/lost", &["lost"]),
    section(
        "Audit log",
        "/audit",
        &["audit", "report", "check", "backup"],
    ),
    Section {
        role: OperatorRole::Officer,
        ..section("Operators", "/operators", &["operators", "operator"])
    },
];

fn first_segment<'a>(visit: &'a Visit) -> &'a str {
    visit.target.path.split('/').nth(1).unwrap_or_default()
}

impl Section {
    pub fn of(visit: &Visit) -> &'static Self {
        let has_page = |section: &&Self| section.segments.contains(&first_segment(visit));
        SECTIONS.iter().find(has_page).unwrap_or(&SECTIONS[0])
    }
}

/// The section of an action, and the thing that the action is about.
pub struct Place {
    section: &'static Section,
    /// The subject's name, and the path of its page.
    subject: Option<(String, String)>,
}

impl Place {
    /// Fails if the path names a subject that does not exist.
    pub fn of(visit: &Visit) -> Result<Self> {
        let subject = match first_segment(visit) {
            "radio" => Some(
                visit
                    .radio()
                    .map(|radio| (radio.name.clone(), link::radio(&radio)))?,
            ),
            "group" => Some(
                visit
                    .group()
                    .map(|group| (group.name.clone(), link::group(&group.name)))?,
            ),
            "ckr" => Some(
                visit
                    .ckr()
                    .map(|ckr| (format!("CKR {} {}", ckr.ckr, ckr.name), link::ckr(ckr.ckr)))?,
            ),
            "operator" => Some((visit.account()?.name, "/operators".into())),
            _ => None,
        };
        let section = Section::of(visit);
        Ok(Self { section, subject })
    }

    pub fn subject(&self) -> Option<(String, String)> {
        self.subject.clone()
    }

    /// The page to return to.
    pub fn home(&self) -> &str {
        self.subject
            .as_ref()
            .map_or(self.section.path, |subject| &subject.1)
    }
}
