//! The operators and their roles.

use axum::response::Response;
use maud::html;
use p25scm_kmf::{Operator, OperatorRole};

use crate::actions::{facility, operators};
use crate::ui::{self, Page, buttons, buttons_for, card, link, table, text, words};
use crate::visit::{Result, Visit};

pub fn page(visit: &Visit) -> Result<Response> {
    let row = |Operator { name, role, .. }: &Operator| {
        let actions = [
            &operators::ROLE,
            &operators::RESET_PASSWORD,
            &operators::REMOVE,
        ];
        [
            html! { span.name { (name) } },
            text(words::capitalized(role)),
            html! { a href=(link::with_query("/audit", [("operator", &**name)])) { "Audit entries" } },
            html! { @if *name == visit.operator.name { span.muted { "This is you" } } @else { .buttons { (buttons_for(visit, name, &actions)) } } },
        ]
    };
    let roles = Vec::from_iter(
        OperatorRole::ALL
            .iter()
            .map(|&role| (words::capitalized(role), role)),
    );
    let roles = roles
        .iter()
        .map(|(name, role)| (&**name, text(operators::rights_of(*role))));
    let content = html! {
        section.card { (table(&["Name", "Role", "History", "Actions"], visit.kmf.operators()?.iter().map(row))) }
        (card("Roles", ui::facts(roles)))
    };
    let page =
        Page::new("Operators").buttons(buttons(visit, &[&operators::ADD, &facility::RENAME]));
    page.show(visit, content)
}
