//! The crypto period, as a time line.

use axum::response::Response;
use maud::{Markup, html};
use p25scm_kmf::{Overview, Role};

use crate::actions::period;
use crate::ui::{Page, action_card, card, facts, meter, text, words};
use crate::visit::{Result, Visit};

pub fn page(visit: &Visit) -> Result<Response> {
    let overview = visit.kmf.overview()?;
    let (calendar, usual) = (overview.calendar, visit.kmf.standing_calendar()?);
    let mut changeover = vec![&period::SCHEDULE, &period::CHANGE_OVER, &period::RENEW];
    changeover.extend(calendar.is_scheduled.then_some(&period::CANCEL));
    let held = |percent| match percent {
        0 => "no radio".into(),
        _ => format!("{percent}% of the radios"),
    };
    let settings = facts([
        (
            "Active keyset",
            text(visit.kmf.keyset(Role::Active)?.to_string()),
        ),
        ("Began", text(words::moment(overview.period.0))),
        (
            "Ends",
            html! { (words::moment(overview.period.1)) @if calendar.is_scheduled { ", as scheduled by hand" } },
        ),
        (
            "This changeover waits for",
            html! { @if calendar.is_scheduled { (held(calendar.ready_percent)) } },
        ),
        ("Days in a period", text(usual.days)),
        (
            "Every period ends at",
            html! { @if let Some(hour) = usual.hour { (format!("{hour:02}:00 UTC")) } },
        ),
        (
            "Every changeover waits for",
            text(held(usual.ready_percent)),
        ),
    ]);
    let content = html! {
        (card("The present period", html! {
            p.lead { "At the midpoint, each CKR gets a new inactive key, which is sent to its radios. At the end, the whole fleet changes over to those keys. The server does both by itself." }
            (timeline(visit, &overview))
        }))
        .columns {
            (card("Calendar", settings))
            (action_card(visit, &[("Changeover", changeover), ("Settings", vec![&period::SETTINGS])]))
        }
    };
    Page::new("Crypto period").live().show(visit, content)
}

/// The period from its start to its changeover, with the present moment on it.
pub fn timeline(visit: &Visit, overview: &Overview) -> Markup {
    let ((start, end), now, readiness) = (overview.period, visit.kmf.now(), overview.readiness);
    let length = end.saturating_sub(start).max(1);
    let percent = now
        .saturating_sub(start)
        .clamp(0, length)
        .saturating_mul(100)
        / length;
    let anchor = match percent {
        0..5 => "start",
        5..96 => "middle",
        _ => "end",
    };
    let place = format!("{percent}%");
    html! {
        p.headline {
            @if now < end { "Changeover " (words::relative(end, now)) } @else { "The changeover is due" }
        }
        // Attributes place the marks, since the content security policy allows no inline style.
        svg.timeline role="img" aria-label={ (place) " of the period has passed" } width="100%" height="40" {
            rect.track y="24" width="100%" height="10" rx="5" {}
            rect.elapsed y="24" width=(place) height="10" rx="5" {}
            line.midpoint x1="50%" x2="50%" y1="20" y2="40" {}
            circle.now cx=(place) cy="29" r="7" {}
            text x=(place) y="13" text-anchor=(anchor) { "Now" }
        }
        ol.milestones {
            @for (label, time) in [("Start", start), ("Next keys", start.midpoint(end)), ("Changeover", end)] {
                li { strong { (label) } small { (words::day(time)) } }
            }
        }
        @if readiness.units > 0 {
            (facts([("Have the inactive keys", html! {
                (meter(readiness.ready, readiness.units))
                @if readiness.ready < readiness.units { a href="/radios?waiting=on" { "Which radios do not?" } }
            })]))
        }
    }
}
