//! The list of radios, with its search, filters and pages.

use axum::http::StatusCode;
use axum::response::{IntoResponse, Response};
use maud::{Markup, html};
use p25scm_kmf::{Error, Standing, UnitFilter, UnitStatus};
use p25scm_p25::Ckr;

use crate::action::{Choice, Field, Form};
use crate::actions::{delivery, export, import, orders, records};
use crate::http::{Download, with_status};
use crate::ui::{self, Page, ago, buttons, empty, link, mono, words};
use crate::visit::{Failure, Result, Visit};

const PAGE: usize = 50;
const FILTERS: [&str; 6] = ["q", "group", "state", "ckr", "trouble", "waiting"];

pub fn page(visit: &Visit) -> Result<Response> {
    let form = Form::new(&visit.target.query);
    let (status, list) = match filter(visit, &form) {
        Ok(filter) => (StatusCode::OK, list(visit, &filter)?),
        Err(Failure::Mistakes) => (StatusCode::UNPROCESSABLE_ENTITY, html! {}),
        Err(other) => return Err(other),
    };
    let many = vec![
        &orders::REKEY_MANY,
        &orders::INVENTORY_MANY,
        &delivery::RECEIVE,
        &export::UKEKS,
    ];
    let content = html! {
        section.card {
            form.filters method="get" action="/radios" role="search" {
                @for field in filter_fields(visit)? { (field.render(Some(&form))) }
                .ticks {
                    (Field::tick("trouble", "Has trouble").render(Some(&form)))
                    (Field::tick("waiting", "Not ready for a changeover").render(Some(&form)))
                }
                button.button.primary type="submit" { "Search" }
            }
        }
        section.card { (list) }
        (ui::action_card(visit, &[("Many radios at once", many)]))
    };
    let page = Page::new("Radios").buttons(html! {
        (buttons(visit, &[&records::ADD, &import::IMPORT]))
        a.button href=(filtered(visit, "/radios/list.csv", "")) { "Export CSV" }
    });
    Ok(with_status(status, page.show(visit, content)?))
}

pub fn csv(visit: &Visit) -> Result<Response> {
    let filter = filter(visit, &Form::new(&visit.target.query))?;
    Ok(Download::new("radios.csv", visit.kmf.units_csv(&filter)?.0).into_response())
}

/// A form that searches for a radio on the page at `path`.
pub fn search_box(path: &str, text: &str) -> Markup {
    html! {
        form.search method="get" action=(path) role="search" {
            label.unseen for="q" { "Search for a radio by name, RSI or serial number" }
            input #q name="q" type="search" value=(text) placeholder="Name, RSI or serial number";
            button.button type="submit" { "Search" }
        }
    }
}

/// One page of the radios that `filter` selects, with links to the other pages.
pub fn list(visit: &Visit, filter: &UnitFilter) -> Result<Markup> {
    let wanted = visit
        .query("page")
        .and_then(|text| text.parse::<usize>().ok());
    let find = |page: usize| {
        visit
            .kmf
            .find_units(filter, (page - 1).saturating_mul(PAGE), PAGE)
    };
    let mut page = wanted.unwrap_or(1).max(1);
    let mut found = find(page)?;
    let pages = found.total.div_ceil(PAGE);
    if pages == 0 {
        return Ok(
            match FILTERS.iter().any(|name| visit.query(name).is_some()) {
                true => empty(
                    "No radio matches",
                    html! { "Check the spelling, or " a href="/radios" { "show all radios" } ". Retired radios appear only under their own state." },
                ),
                false => empty(
                    "No radios here yet",
                    "Add a radio, or import many from a spreadsheet.",
                ),
            },
        );
    }
    if page > pages {
        (page, found) = (pages, find(pages)?);
    }
    let (first, to_page) = ((page - 1) * PAGE, |page: usize| {
        filtered(visit, &visit.target.path, &page.to_string())
    });
    Ok(html! {
        (table(visit, &found.units))
        nav.pages aria-label="Pages" {
            span { (words::number(first + 1)) " to " (words::number(first + found.units.len())) " of " (words::radios(found.total)) }
            .buttons {
                @if page > 2 { a.button href=(to_page(1)) { "First" } }
                @if page > 1 { a.button href=(to_page(page - 1)) rel="prev" { "Previous" } }
                @if page < pages { a.button href=(to_page(page + 1)) rel="next" { "Next" } }
                @if page + 1 < pages { a.button href=(to_page(pages)) { "Last" } }
            }
        }
    })
}

fn table(visit: &Visit, units: &[UnitStatus]) -> Markup {
    let row = |unit: &UnitStatus| {
        [
            ui::radio_link(unit),
            ui::state_of(unit),
            mono(unit.rsi.get()),
            mono(&unit.serial),
            ui::group_links(&unit.groups),
            ui::ckr_links(&unit.ckrs),
            ago(visit, unit.heard),
        ]
    };
    ui::table(
        &[
            "Name",
            "State",
            "RSI",
            "Serial number",
            "Groups",
            "CKRs",
            "Heard",
        ],
        units.iter().map(row),
    )
}

/// `path` with the filters of this request.
fn filtered(visit: &Visit, path: &str, page: &str) -> String {
    let filters = FILTERS.map(|name| (name, visit.query(name).unwrap_or_default()));
    link::with_query(path, filters.into_iter().chain([("page", page)]))
}

fn filter_fields(visit: &Visit) -> Result<[Field; 4]> {
    let any = || [Choice::new("", "Any")].into_iter();
    let groups = visit
        .kmf
        .groups()?
        .into_iter()
        .map(|group| Choice::new(&group.name, &group.name));
    let states = Standing::ALL
        .iter()
        .map(|state| Choice::new(state, words::capitalized(state)));
    let ckrs = visit.kmf.ckr_records()?.into_iter();
    let ckrs = ckrs.map(|ckr| Choice::new(ckr.ckr, format!("{} {}", ckr.ckr, ckr.name)));
    Ok([
        Field::text("q", "Search by name, RSI, serial number or notes").optional(),
        Field::menu("group", "Group", any().chain(groups)),
        Field::menu("state", "State", any().chain(states)),
        Field::menu("ckr", "CKR", any().chain(ckrs)),
    ])
}

fn filter(visit: &Visit, form: &Form) -> Result<UnitFilter> {
    let (kmf, mut filter) = (visit.kmf, UnitFilter::default());
    filter.search = visit.query("q").map(String::from);
    filter.group = form.optional("group", |name| Ok(kmf.group(name)?.name))?;
    filter.standing = form.optional("state", str::parse)?;
    filter.ckr = form.optional("ckr", |text| {
        let mut ckrs = kmf.ckr_records()?.into_iter().map(|record| record.ckr);
        (ckrs.find(|&ckr| text.parse().map(Ckr) == Ok(ckr)))
            .ok_or(Error::Missing("such CKR".into()))
    })?;
    (filter.trouble, filter.not_ready) = (form.is_on("trouble"), form.is_on("waiting"));
    Ok(filter)
}
