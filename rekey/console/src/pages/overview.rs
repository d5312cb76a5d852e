//! The fleet at a glance.

use axum::response::Response;
use maud::{Markup, html};
use p25scm_kmf::{Counts, Overview, Standing};

use super::{attention, fleet, period};
use crate::actions::{ckrs, facility, groups, import, records};
use crate::ui::{Page, Tone, badge, buttons, card, empty, link, meter, table, words};
use crate::visit::{Result, Visit};

/// The states that have a tile each. The others get one only while a radio has them.
const USUAL: [Standing; 4] = [
    Standing::Current,
    Standing::Behind,
    Standing::Silent,
    Standing::LockedOut,
];

pub fn page(visit: &Visit) -> Result<Response> {
    let overview = visit.kmf.overview()?;
    let content = html! {
        @if overview.counts.in_service() == 0 { (first_steps(visit)) } @else { (tiles(&overview.counts)) }
        .columns {
            (card("Needs attention", attention::list(visit, &overview)?))
            (card("Crypto period", html! {
                (period::timeline(visit, &overview))
                p { a href="/period" { "Details and changeover" } }
            }))
        }
        (card("By group", by_group(&overview)))
    };
    let page = Page::new("Overview").buttons(fleet::search_box("/radios", ""));
    page.live().show(visit, content)
}

fn first_steps(visit: &Visit) -> Markup {
    let actions = [
        &facility::RENAME,
        &ckrs::ADD,
        &groups::ADD,
        &records::ADD,
        &import::IMPORT,
    ];
    html! {
        section.card {
            (empty("This facility has no radios yet", "Add a CKR for each talkgroup's key, a group for each department, and then the radios."))
            .buttons.centred { (buttons(visit, &actions)) }
        }
    }
}

fn meaning(standing: Standing) -> &'static str {
    match standing {
        Standing::Current => "have all their keys",
        Standing::Behind => "are being rekeyed",
        Standing::Silent => "not heard for 7 days",
        Standing::New => "have not answered yet",
        Standing::Zeroized => "need a keyloader",
        _ => "get no keys",
    }
}

fn tiles(counts: &Counts) -> Markup {
    let is_shown = |&standing: &Standing| {
        USUAL.contains(&standing) || (standing != Standing::Retired && counts.of(standing) > 0)
    };
    html! {
        .tiles {
            a.tile href="/radios" { span.label { "Radios" } strong { (words::number(counts.in_service())) } small { "in service" } }
            @for standing in Standing::ALL.iter().copied().filter(is_shown) {
                a.tile href=(link::with_query("/radios", [("state", &*standing.to_string())])) {
                    (badge(Tone::of(standing), standing))
                    strong { (words::number(counts.of(standing))) }
                    small { (meaning(standing)) }
                }
            }
        }
    }
}

fn by_group(overview: &Overview) -> Markup {
    if overview.groups.is_empty() {
        return empty(
            "No groups yet",
            "A group gives its CKRs to many radios at once.",
        );
    }
    let row = |(name, counts): &(String, Counts)| {
        [
            html! { a.name href=(link::group(name)) { (name) } },
            meter(counts.of(Standing::Current), counts.in_service()),
            others(name, counts),
        ]
    };
    table(
        &["Group", "Current", "Not current"],
        overview.groups.iter().map(row),
    )
}

/// How many radios of a group are in each state but current, as links to those radios.
pub fn others(group: &str, counts: &Counts) -> Markup {
    let is_other =
        |standing: &&Standing| ![Standing::Current, Standing::Retired].contains(standing);
    let states = Vec::from_iter(
        Standing::ALL
            .iter()
            .filter(is_other)
            .filter(|&&standing| counts.of(standing) > 0),
    );
    html! {
        span.badges {
            @if states.is_empty() { span.muted { "none" } }
            @for &standing in states {
                a href=(link::with_query("/radios", [("group", group), ("state", &standing.to_string())])) {
                    (badge(Tone::of(standing), format!("{} {standing}", words::number(counts.of(standing)))))
                } " "
            }
        }
    }
}
