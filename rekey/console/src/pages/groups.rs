//! The groups, and one group with its radios.

use axum::response::Response;
use maud::html;
use p25scm_kmf::{Counts, Group, Standing, UnitFilter};

use super::{fleet, overview};
use crate::actions::{delivery, export, groups, orders};
use crate::ui::{self, Page, buttons, card, empty, link, meter, table, text, words};
use crate::visit::{Result, Visit};

pub fn list(visit: &Visit) -> Result<Response> {
    let (groups, counts) = (visit.kmf.groups()?, visit.kmf.overview()?.groups);
    let row = |group: &Group| {
        let counts = counts_of(&counts, group);
        [
            html! { a.name href=(link::group(&group.name)) { (group.name) } },
            ui::ckr_links(&group.ckrs),
            meter(counts.of(Standing::Current), group.units),
            overview::others(&group.name, &counts),
        ]
    };
    let content = html! {
        section.card {
            @if groups.is_empty() { (empty("No groups yet", "A group gives its CKRs to many radios at once, such as those of one department.")) }
            @else { (table(&["Group", "CKRs", "Current", "Not current"], groups.iter().map(row))) }
        }
    };
    Page::new("Groups")
        .buttons(buttons(visit, &[&groups::ADD]))
        .show(visit, content)
}

pub fn page(visit: &Visit) -> Result<Response> {
    let (group, mut filter) = (visit.group()?, UnitFilter::default());
    filter.group = Some(group.name.clone());
    let counts = counts_of(&visit.kmf.overview()?.groups, &group);
    let facts = ui::facts([
        ("Radios", text(words::number(group.units))),
        ("CKRs", ui::ckr_links(&group.ckrs)),
        ("Current", meter(counts.of(Standing::Current), group.units)),
        ("Not current", overview::others(&group.name, &counts)),
    ]);
    let scoped = [&orders::REKEY_MANY, &orders::INVENTORY_MANY, &export::UKEKS];
    let actions = [
        ("Members", vec![&groups::JOIN, &groups::LEAVE]),
        ("Keys", vec![&groups::ASSIGN, &delivery::FORWARD_GROUP]),
        ("Group", vec![&groups::RENAME, &groups::REMOVE]),
    ];
    let content = html! {
        .columns { (card("Group", facts)) (ui::action_card(visit, &actions)) }
        (card("Radios", fleet::list(visit, &filter)?))
    };
    let page = Page::new(&group.name).buttons(html! {
        @for action in scoped.iter().filter(|action| visit.may(action.role)) {
            a.button href=(link::with_query(action.path, [("group", &*group.name)])) { (action.title) }
        }
    });
    page.show(visit, content)
}

fn counts_of(all: &[(String, Counts)], group: &Group) -> Counts {
    let found = all.iter().find(|(name, _)| *name == group.name);
    found.map(|(_, counts)| *counts).unwrap_or_default()
}
