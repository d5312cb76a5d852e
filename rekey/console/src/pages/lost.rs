//! The first and the last step for a lost radio: finding it, and watching the fleet recover.

use axum::response::Response;
use maud::{Markup, html};
use p25scm_kmf::{Recovery, Stage, Standing, UnitFilter, UnitStatus, Zeroize};

use super::fleet;
use crate::actions::lost::{REPORT, steps};
use crate::actions::{ckrs, facility, lifecycle, orders};
use crate::ui::{
    self, Page, Tone, ago, badge, buttons, card, empty, link, meter, mono, notice, table, words,
};
use crate::visit::{Result, Visit};

const SHOWN: usize = 20;

pub fn page(visit: &Visit) -> Result<Response> {
    let (search, mut filter) = (visit.query("q"), UnitFilter::default());
    filter.standing = Some(Standing::LockedOut);
    let locked_out = visit.kmf.find_units(&filter, 0, SHOWN)?;
    let content = html! {
        @if visit.may(REPORT.role) {
            (steps(0))
            (card("Which radio is lost or stolen?", html! {
                (fleet::search_box("/lost", search.unwrap_or_default()))
                @match search {
                    Some(text) => (matches(visit, text)?),
                    None => p.hint { "A part of its name, its serial number or its notes will do. Nothing changes until you have reviewed the effect." },
                }
            }))
        } @else { (notice(Tone::Info, "Only a technician or an officer can report a radio lost.")) }
        @if let Some(stage) = visit.kmf.stage()? {
            (notice(Tone::Info, html! { (words::sentence(stage)) " " a href="/radios?waiting=on" { "List the radios that are not ready" } "." }))
        }
        (card("Radios that are locked out", html! {
            @if locked_out.units.is_empty() { (empty("None", "A radio that is reported lost appears here, with the progress of its keys.")) }
            @else { (choices(visit, &locked_out.units, |unit| html! { a.button href=(link::progress(unit)) { "Watch the progress" } })) }
            @if locked_out.total > SHOWN { p { a href="/radios?state=locked+out" { "All " (words::radios(locked_out.total)) } } }
        }))
    };
    Page::new("Lost radios").show(visit, content)
}

/// The radios that `text` finds. A retired radio may still hold keys, so those are found too.
fn matches(visit: &Visit, text: &str) -> Result<Markup> {
    let (mut filter, mut units, mut total) = (UnitFilter::default(), Vec::new(), 0);
    filter.search = Some(text.into());
    for standing in [None, Some(Standing::Retired)] {
        filter.standing = standing;
        let found = visit.kmf.find_units(&filter, 0, SHOWN)?;
        units.extend(found.units);
        total += found.total;
    }
    Ok(html! {
        @if units.is_empty() { (empty("No radio matches", "Try a shorter part of its name, or its whole RSI.")) }
        @else { (choices(visit, &units, |unit| html! { a.button.danger href={ (link::radio(unit)) "/lost" } { (REPORT.title) } })) }
        @if total > units.len() { p.hint { (words::radios(total)) " match. Type more to narrow the search." } }
    })
}

fn choices(visit: &Visit, units: &[UnitStatus], button: impl Fn(&UnitStatus) -> Markup) -> Markup {
    let row = |unit: &UnitStatus| {
        let name =
            html! { (ui::radio_link(unit)) @if !unit.notes.is_empty() { small { (unit.notes) } } };
        [
            name,
            ui::state_of(unit),
            mono(unit.rsi.get()),
            mono(&unit.serial),
            ago(visit, unit.heard),
            button(unit),
        ]
    };
    table(
        &[
            "Name",
            "State",
            "RSI",
            "Serial number",
            "Heard",
            "Next step",
        ],
        units.iter().map(row),
    )
}

pub fn progress(visit: &Visit) -> Result<Response> {
    let unit = visit.radio()?;
    let page = Page::new("Lost radio").about(Some((unit.name.clone(), link::radio(&unit))));
    let Some(recovery) = visit.kmf.recovery(&unit.id.as_name())? else {
        let content = html! {
            section.card {
                (empty("This radio is not recorded as lost", "A lockout alone replaces no key. If the radio is missing, report it lost."))
                .buttons.centred { (buttons(visit, &[&REPORT])) }
            }
        };
        return page.show(visit, content);
    };
    let report = &recovery.report;
    let content = html! {
        (steps(3))
        (card("Progress", html! {
            p.hint {
                "Reported at " (words::moment(report.time))
                @if let Some(operator) = &report.operator { " by " (operator) } ". "
                @if let Some(reason) = &report.reason { "Reason: " (reason) ". " }
                "This page updates by itself, and the work goes on if you close it."
            }
            ol.tasks {
                (task(Status::Done, "Lock the radio out", html! {}))
                (replacement(&recovery))
                (loose_ends(visit, &unit, &recovery))
            }
        }))
        @if !recovery.awaited.is_empty() { (card("Waiting for these radios", awaited(visit, &unit, &recovery))) }
        @if unit.standing != Standing::Retired {
            (ui::action_card(visit, &[
                ("If the radio is found, zeroize it by hand, and then", vec![&lifecycle::PROVISION, &orders::UNLOCK]),
                ("If it stays lost", vec![&lifecycle::SWAP, &lifecycle::RETIRE]),
            ]))
        }
    };
    page.watched().show(visit, content)
}

#[derive(Clone, Copy)]
enum Status {
    Done,
    UnderWay,
    Later,
    /// The step waits for a person.
    Yours,
}

fn task(status: Status, title: &str, detail: Markup) -> Markup {
    let badge = match status {
        Status::Done => badge(Tone::Good, "done"),
        Status::UnderWay => badge(Tone::Info, "under way"),
        Status::Later => badge(Tone::Quiet, "later"),
        Status::Yours => badge(Tone::Warning, "to do"),
    };
    html! { li { (badge) div { strong { (title) } (detail) } } }
}

/// The steps that the server takes by itself.
fn replacement(recovery: &Recovery) -> Markup {
    if recovery.ckrs.is_empty() {
        return html! {};
    }
    let send = format!("Send new keys for {}", words::ckrs(&recovery.ckrs));
    let is_over = recovery.stage.is_none() && recovery.current == recovery.units;
    let last = if is_over {
        Status::Done
    } else {
        Status::UnderWay
    };
    let current = meter(recovery.current, recovery.units);
    if !recovery.is_staged {
        return task(last, &send, current);
    }
    let waiting = recovery.stage.as_ref().map(Stage::readiness).map(|readiness| {
        html! { (meter(readiness.ready, readiness.units)) small { "These count the whole fleet. The next step begins when " (readiness.percent) "% of it is ready." } }
    });
    let titles = [
        &*send,
        "Change the fleet over, after which the lost radio cannot listen",
        "Replace the old keys",
    ];
    let now = recovery
        .stage
        .map_or(2, |_| usize::from(recovery.has_changed_over));
    html! {
        @for (at, title) in titles.into_iter().enumerate() {
            @if at < now { (task(Status::Done, title, html! {})) }
            @else if at > now { (task(Status::Later, title, html! {})) }
            @else { (task(last, title, waiting.clone().unwrap_or_else(|| current.clone()))) }
        }
    }
}

/// The steps that need an operator.
fn loose_ends(visit: &Visit, unit: &UnitStatus, recovery: &Recovery) -> Markup {
    let erase = "Order the radio to erase its keys";
    html! {
        @match unit.zeroize {
            _ if unit.standing == Standing::Retired => {}
            None => (task(Status::Yours, erase, html! { .buttons { (buttons(visit, &[&orders::ZEROIZE])) } })),
            Some(Zeroize::Pending) => (task(Status::UnderWay, erase, html! { small { "The order waits until the radio is switched on within range." } })),
            Some(_) => (task(Status::Done, erase, html! { small { "The radio has confirmed its zeroize." } })),
        }
        @if !recovery.compromised.is_empty() {
            (task(Status::Yours, &format!("Tell the agency that owns {}", words::ckrs(&recovery.compromised)), html! {
                small { "The lost radio can listen there until an officer has imported new keys." }
                .buttons { (buttons(visit, &[&ckrs::IMPORT])) }
            }))
        }
        @let status = match recovery.stage {
            _ if recovery.is_backed_up => Status::Done,
            Some(_) => Status::Later,
            None => Status::Yours,
        };
        (task(status, "Have an officer make a backup", html! {
            @if matches!(status, Status::Yours) {
                small { "An older backup would bring back the compromised keys." }
                .buttons { (buttons(visit, &[&facility::BACK_UP])) }
            }
        }))
    }
}

fn awaited(visit: &Visit, lost: &UnitStatus, recovery: &Recovery) -> Markup {
    let row = |unit: &UnitStatus| {
        [
            ui::radio_link(unit),
            ui::state_of(unit),
            ui::group_links(&unit.groups),
            ago(visit, unit.heard),
        ]
    };
    html! {
        (table(&["Name", "State", "Groups", "Heard"], recovery.awaited.iter().map(row)))
        p.hint { "At most ten are shown. A radio that is switched off or out of range is rekeyed when it returns." }
        @if recovery.stage.is_some() && visit.may(REPORT.role) {
            p { a.button href={ (link::radio(lost)) "/lost" } { "Go on without them" } }
            p.hint { "Choose a lower percentage there, or replace the keys at once." }
        }
    }
}
