//! One radio: how it stands, its keys by ID, its history and its actions.

use axum::response::Response;
use maud::{Markup, html};
use p25scm_kmf::{AuditFilter, KeyInfo, Standing, UnitDetail, UnitKey, Zeroize};

use crate::action::Action;
use crate::actions::{delivery, export, lifecycle, lost, orders, records};
use crate::ui::{
    self, Page, Tone, ago, badge, card, empty, link, mono, notice, table, text, words,
};
use crate::visit::{Result, Visit};

const HISTORY_SHOWN: u32 = 10;

pub fn page(visit: &Visit) -> Result<Response> {
    let name = visit.radio()?.id.as_name();
    let (detail, mut filter) = (visit.kmf.unit_detail(&name)?, AuditFilter::default());
    filter.unit = Some(name);
    let (unit, history) = (
        &detail.status,
        visit.kmf.find_audit(&filter, HISTORY_SHOWN)?,
    );
    let content = html! {
        (alerts(&detail))
        .columns {
            (card("Radio", facts(visit, &detail)))
            (ui::action_card(visit, &actions(&detail)))
        }
        (card("Traffic keys", traffic_keys(&detail.keys)))
        (card("Key encryption keys", ukeks(&detail)))
        (card("History", html! {
            (ui::history(&history))
            p { a href={ "/audit?record=" (unit.id.0) } { "The whole history of this radio" } }
        }))
    };
    let page = Page::new(&unit.name).buttons(html! {
        @if visit.may(lost::REPORT.role) { a.button.danger href={ (link::radio(unit)) "/lost" } { (lost::REPORT.title) } }
    });
    page.live().show(visit, content)
}

fn alerts(detail: &UnitDetail) -> Markup {
    let unit = &detail.status;
    let unknown = detail.inventory.iter().filter(|key| key.unknown);
    let unknown = words::list(unknown.map(|key| format!("{} in keyset {}", key.kid, key.keyset)));
    html! {
        @if let Some(trouble) = &unit.trouble { (notice(Tone::Bad, words::sentence(trouble))) }
        @if !unknown.is_empty() {
            (notice(Tone::Bad, format!("The radio holds keys that this facility never sent: {unknown}. To be rid of them, zeroize it.")))
        }
        @if unit.standing == Standing::LockedOut {
            (notice(Tone::Warning, html! {
                "This radio is locked out, so it gets no keys. "
                a href=(link::progress(unit)) { "See whether its keys have been replaced" } "."
            }))
        } @else if let Some(reason) = &detail.waiting_for { (notice(Tone::Info, words::sentence(reason))) }
        @if unit.on_shop_key { (notice(Tone::Warning, "The radio shares its key encryption key with other radios.")) }
    }
}

fn facts(visit: &Visit, detail: &UnitDetail) -> Markup {
    let unit = &detail.status;
    let options = [
        detail.bound_wraps.then_some("bound wraps"),
        detail.must_sign.then_some("must sign its requests"),
    ];
    ui::facts([
        ("State", ui::state_of(unit)),
        ("Due", text(words::capitalized(words::list(&detail.due)))),
        ("RSI", mono(unit.rsi.get())),
        ("Serial number", mono(&unit.serial)),
        ("Groups", ui::group_links(&unit.groups)),
        ("CKRs", ui::ckr_links(&unit.ckrs)),
        ("Heard", ago(visit, unit.heard)),
        (
            "Address",
            html! { @if let Some(address) = detail.address { (mono(address.to_string())) } },
        ),
        (
            "Active keyset",
            html! { @if let Some(keyset) = detail.keyset { (keyset) } },
        ),
        (
            "Inventory",
            html! { @if detail.inventoried.is_some() { (ago(visit, detail.inventoried)) } },
        ),
        (
            "Retired",
            text(detail.retired.map(words::moment).unwrap_or_default()),
        ),
        (
            "Options",
            text(words::capitalized(words::list(
                options.into_iter().flatten(),
            ))),
        ),
        ("Notes", text(&unit.notes)),
    ])
}

/// The actions that make sense for the radio as it stands.
fn actions(detail: &UnitDetail) -> Vec<(&'static str, Vec<&'static Action>)> {
    let (standing, zeroize) = (detail.status.standing, detail.status.zeroize);
    if standing == Standing::Retired {
        return Vec::new();
    }
    let is_served =
        zeroize.is_none() && ![Standing::LockedOut, Standing::Inhibited].contains(&standing);
    let over_the_air = [&orders::REKEY, &orders::INVENTORY, &orders::REPLACE_UKEK];
    let mut keys = Vec::from_iter(over_the_air.into_iter().filter(|_| is_served));
    keys.extend((is_served || zeroize == Some(Zeroize::Pending)).then_some(&delivery::FORWARD));
    let second = if detail.ukeks.len() > 1 {
        &lifecycle::REMOVE_DES_UKEK
    } else {
        &lifecycle::ADD_UKEK
    };
    let mut access = vec![
        if standing == Standing::LockedOut {
            &orders::UNLOCK
        } else {
            &orders::LOCK_OUT
        },
        if standing == Standing::Inhibited {
            &orders::ENABLE
        } else {
            &orders::INHIBIT
        },
    ];
    access.extend(match zeroize {
        None => Some(&orders::ZEROIZE),
        Some(Zeroize::Pending) => Some(&orders::CANCEL_ZEROIZE),
        Some(_) => None,
    });
    vec![
        (
            "Record",
            vec![
                &records::EDIT,
                &records::ASSIGN,
                &lifecycle::SWAP,
                &lifecycle::RETIRE,
            ],
        ),
        ("Keys", keys),
        (
            "Keyloader",
            vec![&export::UKEK, &lifecycle::PROVISION, second],
        ),
        ("Access", access),
    ]
}

fn traffic_keys(keys: &[UnitKey]) -> Markup {
    if keys.is_empty() {
        return empty(
            "No traffic keys",
            "A radio gets two keys for each CKR of its own or of its groups.",
        );
    }
    let row = |UnitKey { key, confirmed, .. }: &UnitKey| {
        [
            text(&key.name),
            mono(key.kid.to_string()),
            text(key.sln.0),
            text(key.keyset.0),
            ui::state_of_key(key),
            if *confirmed {
                badge(Tone::Good, "confirmed")
            } else {
                badge(Tone::Quiet, "not confirmed")
            },
        ]
    };
    table(
        &["Key", "Key ID", "CKR", "Keyset", "Use", "In the radio"],
        keys.iter().map(row),
    )
}

fn ukeks(detail: &UnitDetail) -> Markup {
    let row = |key: &KeyInfo, state: Markup| {
        let algorithm = key
            .algid
            .name()
            .map_or_else(|| key.algid.to_string(), String::from);
        [
            text(&key.name),
            mono(key.kid.to_string()),
            text(algorithm),
            text(key.sln.0),
            state,
        ]
    };
    let present = detail.ukeks.iter().map(|key| match key.compromised {
        true => row(key, badge(Tone::Warning, "to be replaced")),
        false => row(key, badge(Tone::Good, "present")),
    });
    let next = detail
        .next_ukeks
        .iter()
        .map(|key| row(key, badge(Tone::Info, "on its way")));
    table(
        &["UKEK", "Key ID", "Algorithm", "SLN", "Use"],
        present.chain(next),
    )
}
