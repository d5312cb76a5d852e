//! The parts that pages share. Each state has a word and a shape as well as a colour.

use maud::{Markup, Render, html};
use p25scm_kmf::{AuditEntry, KeyInfo, Role, Standing, UnitStatus, Zeroize, format_time};
use p25scm_p25::Ckr;

use super::{link, words};
use crate::action::Action;
use crate::visit::Visit;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Tone {
    Bad,
    Warning,
    Info,
    Quiet,
    Good,
}

impl Tone {
    pub fn class(self) -> &'static str {
        match self {
            Self::Bad => "bad",
            Self::Warning => "warning",
            Self::Info => "info",
            Self::Quiet => "quiet",
            Self::Good => "good",
        }
    }

    pub fn of(standing: Standing) -> Self {
        match standing {
            Standing::Current => Self::Good,
            Standing::Behind | Standing::New => Self::Info,
            Standing::Silent | Standing::Inhibited => Self::Warning,
            Standing::LockedOut | Standing::Zeroized => Self::Bad,
            _ => Self::Quiet,
        }
    }
}

pub fn notice(tone: Tone, content: impl Render) -> Markup {
    let role = if tone == Tone::Bad { "alert" } else { "status" };
    html! { div class={ "notice " (tone.class()) } role=(role) { div { (content) } } }
}

pub fn badge(tone: Tone, text: impl std::fmt::Display) -> Markup {
    html! { span class={ "badge " (tone.class()) } { (words::capitalized(text)) } }
}

/// The badges for how a radio stands.
pub fn state_of(unit: &UnitStatus) -> Markup {
    html! {
        span.badges {
            (badge(Tone::of(unit.standing), unit.standing))
            @match unit.zeroize {
                Some(Zeroize::Pending) => { " " (badge(Tone::Warning, "zeroize pending")) }
                Some(_) if unit.standing != Standing::Zeroized => { " " (badge(Tone::Bad, "zeroized")) }
                _ => {}
            }
            @if unit.trouble.is_some() { " " (badge(Tone::Bad, "trouble")) }
        }
    }
}

/// The badges for what a traffic key is used for, and what is wrong with it.
pub fn state_of_key(key: &KeyInfo) -> Markup {
    html! {
        span.badges {
            @match (key.role, key.destroyed) {
                (Some(Role::Active), _) => (badge(Tone::Good, "active")),
                (Some(Role::Inactive), _) => (badge(Tone::Info, "inactive")),
                (None, None) => (badge(Tone::Quiet, "retired")),
                (None, Some(_)) => (badge(Tone::Quiet, "destroyed")),
            }
            @if key.compromised { " " (badge(Tone::Bad, "compromised")) }
        }
    }
}

pub fn card(title: &str, content: Markup) -> Markup {
    html! { section.card { h2 { (title) } (content) } }
}

/// What stands in place of an empty list: what is missing, and what to do about it.
pub fn empty(title: &str, advice: impl Render) -> Markup {
    html! { .empty { strong { (title) } p { (advice) } } }
}

/// A table that becomes a list of labelled cards on a narrow screen.
pub fn table<R>(headings: &[&str], rows: impl IntoIterator<Item = R>) -> Markup
where
    R: IntoIterator<Item = Markup>,
{
    html! {
        table {
            thead { tr { @for heading in headings { th scope="col" { (heading) } } } }
            tbody {
                @for row in rows {
                    tr { @for (heading, cell) in headings.iter().zip(row) { td data-label=(heading) { (cell) } } }
                }
            }
        }
    }
}

/// Labels and their values. A label without a value is left out.
pub fn facts<'a>(facts: impl IntoIterator<Item = (&'a str, Markup)>) -> Markup {
    html! {
        dl.facts {
            @for (label, value) in facts { @if !value.0.is_empty() { div { dt { (label) } dd { (value) } } } }
        }
    }
}

/// A bar and its figures: `done` of `total`.
pub fn meter(done: usize, total: usize) -> Markup {
    let text = format!("{} of {}", words::number(done), words::number(total));
    html! { span.meter { progress value=(done) max=(total.max(1)) aria-label=(text) {} span { (text) } } }
}

pub fn text(value: impl Render) -> Markup {
    value.render()
}

pub fn mono(value: impl Render) -> Markup {
    html! { span.mono { (value) } }
}

/// How long ago something happened, with the exact time as its tooltip.
pub fn ago(visit: &Visit, time: Option<i64>) -> Markup {
    match time {
        Some(time) => html! {
            time datetime=(format_time(time)) title=(words::moment(time)) { (words::relative(time, visit.kmf.now())) }
        },
        None => html! { span.muted { "never" } },
    }
}

pub fn radio_link(unit: &UnitStatus) -> Markup {
    html! { a.name href=(link::radio(unit)) { (unit.name) } }
}

pub fn group_links(names: &[String]) -> Markup {
    links(names.iter().map(|name| (link::group(name), name.clone())))
}

pub fn ckr_links(ckrs: &[Ckr]) -> Markup {
    links(ckrs.iter().map(|&ckr| (link::ckr(ckr), ckr.to_string())))
}

fn links(links: impl ExactSizeIterator<Item = (String, String)>) -> Markup {
    html! {
        span {
            @if links.len() == 0 { span.muted { "none" } }
            @for (at, (path, label)) in links.enumerate() { @if at > 0 { ", " } a href=(path) { (label) } }
        }
    }
}

/// Buttons for those of `actions` that the operator may do, on the subject of this page.
pub fn buttons(visit: &Visit, actions: &[&Action]) -> Markup {
    buttons_for(visit, &visit.target.subject, actions)
}

/// Buttons for those of `actions` that the operator may do on `subject`.
pub fn buttons_for(visit: &Visit, subject: &str, actions: &[&Action]) -> Markup {
    html! {
        @for action in actions.iter().filter(|action| visit.may(action.role)) {
            a.button href=(action.path.replace("{subject}", &link::segment(subject))) { (action.title) }
        }
    }
}

/// Buttons under headings. A heading is left out if the operator may do none of its actions.
pub fn action_card(visit: &Visit, groups: &[(&str, Vec<&Action>)]) -> Markup {
    let groups = groups
        .iter()
        .map(|(heading, actions)| (heading, buttons(visit, actions)));
    let groups = Vec::from_iter(groups.filter(|(_, buttons)| !buttons.0.is_empty()));
    html! {
        @if !groups.is_empty() {
            section.card.actions aria-label="Actions" {
                @for (heading, buttons) in groups { div { h2 { (heading) } .buttons { (buttons) } } }
            }
        }
    }
}

/// Entries of the audit log, which come oldest first and are shown newest first.
pub fn history(entries: &[AuditEntry]) -> Markup {
    let row = |entry: &AuditEntry| {
        [
            html! { time datetime=(format_time(entry.time)) title={ "Entry " (entry.number) } { (words::formatted(entry.time, "%Y-%m-%d %H:%M:%S")) } },
            html! { div {
                (words::capitalized(&entry.event))
                @if let Some(reason) = &entry.reason { small { "Reason: " (reason) } }
            } },
            html! { @match &entry.operator { Some(name) => (name), None => span.muted { "facility" } } },
        ]
    };
    table(
        &["Time (UTC)", "Event", "By"],
        entries.iter().rev().map(row),
    )
}
