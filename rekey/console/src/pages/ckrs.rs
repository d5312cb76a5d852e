//! The common key references (CKRs), and how far each key has spread.

use axum::response::Response;
use maud::{Markup, html};
use p25scm_kmf::{CkrRecord, KeySpread, Role};

use crate::actions::{ckrs, export};
use crate::ui::{
    self, Page, Tone, badge, buttons, card, empty, link, meter, mono, notice, table, text, words,
};
use crate::visit::{Result, Visit};

pub fn list(visit: &Visit) -> Result<Response> {
    let mut rows = Vec::new();
    for record in visit.kmf.ckr_records()? {
        let keys = visit.kmf.ckr_keys(record.ckr)?;
        rows.push([
            html! { a.name href=(link::ckr(record.ckr)) { (record.ckr) " " (record.name) } },
            html! { div { (record.algorithm) small { (source(&record)) } } },
            present_key(&keys, Role::Active),
            present_key(&keys, Role::Inactive),
        ]);
    }
    let actions = [
        ("For a keyloader", vec![&export::UKEKS, &export::TEKS]),
        (
            "Keys that are no longer in use",
            vec![&export::RETIRED, &ckrs::DESTROY],
        ),
    ];
    let content = html! {
        section.card {
            @if rows.is_empty() {
                (empty("No CKRs yet", "A common key reference (CKR) is the number by which a talkgroup names its key. An officer adds them."))
            } @else {
                p.lead { "A common key reference (CKR) names a talkgroup's two keys. Radios talk with the active key, and listen with both. Each bar counts the radios that have confirmed the key." }
                (table(&["CKR", "Keys", "Active key", "Inactive key"], rows))
            }
        }
        (ui::action_card(visit, &actions))
    };
    let page = Page::new("CKRs and keys").buttons(buttons(visit, &[&ckrs::ADD, &ckrs::IMPORT]));
    page.show(visit, content)
}

pub fn page(visit: &Visit) -> Result<Response> {
    let (record, mut groups) = (visit.ckr()?, visit.kmf.groups()?);
    let (ckr, keys) = (record.ckr, visit.kmf.ckr_keys(record.ckr)?);
    groups.retain(|group| group.ckrs.contains(&ckr));
    let facts = ui::facts([
        ("Algorithm", text(record.algorithm.to_string())),
        ("Keys", text(source(&record))),
        (
            "Groups",
            ui::group_links(&Vec::from_iter(groups.into_iter().map(|group| group.name))),
        ),
        (
            "Radios",
            html! { a href={ "/radios?ckr=" (ckr) } { "List the radios with this CKR" } },
        ),
    ]);
    let actions = [
        (
            "Keys",
            vec![&ckrs::REPLACE, &ckrs::IMPORT, &ckrs::RENAME_KEY],
        ),
        ("CKR", vec![&ckrs::RENAME, &ckrs::REMOVE]),
    ];
    let row = |KeySpread {
                   key,
                   held_by,
                   due_to,
                   ..
               }: &KeySpread| {
        [
            text(&key.name),
            mono(key.kid.to_string()),
            ui::state_of_key(key),
            text(key.keyset.0),
            key.role.map_or_else(
                || text(words::radios(*held_by)),
                |_| meter(*held_by, *due_to),
            ),
            text(key.created.map(words::day).unwrap_or_default()),
            text(key.retired.map(words::day).unwrap_or_default()),
        ]
    };
    let content = html! {
        @if keys.iter().any(|spread| spread.key.role.is_some() && spread.key.compromised) {
            (notice(Tone::Bad, html! {
                "A lost radio may hold a key of this CKR. "
                @if record.imported { "Tell the agency that owns the keys, and import new ones." }
                @else { "The keys are being replaced." }
            }))
        }
        .columns { (card("CKR", facts)) (ui::action_card(visit, &actions)) }
        (card("Keys, newest first", table(&["Key", "Key ID", "Use", "Keyset", "Held by", "Made", "Retired"], keys.iter().map(row))))
    };
    Page::new(format!("CKR {ckr} {}", record.name))
        .live()
        .show(visit, content)
}

fn source(record: &CkrRecord) -> &'static str {
    if record.imported {
        "Imported"
    } else {
        "Generated here"
    }
}

fn present_key(keys: &[KeySpread], role: Role) -> Markup {
    html! {
        @if let Some(KeySpread { key, held_by, due_to, .. }) = keys.iter().find(|spread| spread.key.role == Some(role)) {
            div {
                (mono(key.kid.to_string())) " " (key.name) " "
                @if key.compromised { (badge(Tone::Bad, "compromised")) }
                (meter(*held_by, *due_to))
            }
        }
    }
}
