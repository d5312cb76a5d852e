//! The crypto period and its changeover.

use p25scm_kmf::{ChangeoverPreview, OperatorRole, parse_start};

use crate::action::{Action, Choice, Effect, Field, Form, Kind, Outcome};
use crate::ui::words;
use crate::visit::{Failure, Result, Visit};

pub static CHANGE_OVER: Action = Action {
    path: "/period/changeover",
    title: "Change over now",
    about: "Every radio switches to its other keyset, and a new period begins.",
    button: "Change over",
    kind: Kind::Destructive,
    run: |visit, _| {
        let preview = visit.kmf.preview_changeover()?;
        visit.kmf.changeover()?;
        let split = "Radios that lack the next keys cannot hear the others until they are rekeyed. To wait for them, schedule the changeover instead.";
        let is_split = preview.readiness.ready < preview.readiness.units;
        let effect = describe(&preview, "Now").warn(is_split.then(|| split.into()));
        Ok(Outcome::new(format!(
            "The fleet is changing over to keyset {}.",
            preview.keyset
        ))
        .review(effect))
    },
    ..Action::USUAL
};

pub static SCHEDULE: Action = Action {
    path: "/period/schedule",
    title: "Schedule a changeover",
    about: "The next keys are made and sent now. The changeover follows at the time that you set, once enough radios have those keys.",
    button: "Schedule the changeover",
    kind: Kind::Reviewed,
    fields: |visit| {
        let now = words::moment(visit.kmf.now());
        Ok(vec![
            Field::time("at", "Time, in UTC").hint(format!("It is now {now}. Without a time, the changeover comes as soon as the radios are ready.")),
            ready_field().initially(100),
        ])
    },
    run: schedule,
    ..Action::USUAL
};

pub static CANCEL: Action = Action {
    path: "/period/cancel",
    title: "Cancel the scheduled changeover",
    about: "The period then ends as its settings say.",
    button: "Withdraw the changeover",
    run: |visit, _| {
        visit.kmf.cancel_changeover()?;
        Ok(Outcome::new(format!(
            "The changeover is withdrawn. {}",
            ending(visit)?
        )))
    },
    ..Action::USUAL
};

pub static RENEW: Action = Action {
    path: "/period/renew",
    title: "Make the next keys now",
    about: "This replaces the inactive keys that have been used, ahead of the period's midpoint.",
    button: "Make the keys",
    kind: Kind::Reviewed,
    run: |visit, _| {
        let (ckrs, impact) = visit.kmf.with_impact(|| visit.kmf.renew_inactive_keys())?;
        if ckrs.is_empty() {
            return Err(Failure::invalid(
                "Every CKR that the facility renews has its next key already",
            ));
        }
        let line = format!(
            "A new inactive key is generated for {}.",
            words::ckrs(&ckrs)
        );
        Ok(Outcome::new(&line).review(Effect::new(line).with_impact(&impact)))
    },
    ..Action::USUAL
};

pub static SETTINGS: Action = Action {
    path: "/period/settings",
    role: OperatorRole::Officer,
    title: "Change the settings",
    about: "These settings apply to the present period and to every later one.",
    fields: |visit| {
        let calendar = visit.kmf.standing_calendar()?;
        let hours = (0..24).map(|hour| Choice::new(hour, format!("{hour:02}:00 UTC")));
        let hours = [Choice::new("", "The time of day at which it began")]
            .into_iter()
            .chain(hours);
        Ok(vec![
            Field::number("days", "Days in a period").initially(calendar.days),
            Field::menu("hour", "A period ends at", hours).initially_all(calendar.hour),
            ready_field().initially(calendar.ready_percent),
        ])
    },
    run: |visit, form| {
        let (days, ready) = (
            form.number("days", 1, u16::MAX),
            form.number("ready", 0, 100),
        );
        let hour = form
            .is_on("hour")
            .then(|| form.number("hour", 0, 23))
            .transpose();
        let kmf = visit.kmf;
        kmf.set_period_days(days?)?;
        kmf.set_changeover_hour(hour?)?;
        kmf.set_ready_percent(ready?)?;
        let early = "With these settings the present period is over, so the whole fleet changes over as soon as enough radios are ready.";
        let effect = (kmf.period()?.1 <= kmf.now()).then(|| Effect::new(early));
        Ok(Outcome::new(format!("The settings are saved. {}", ending(visit)?)).review(effect))
    },
    ..Action::USUAL
};

fn ready_field() -> Field {
    let field = Field::number(
        "ready",
        "Percentage of the radios that must have the next keys",
    );
    field.hint("The changeover is held until then. With 0, it waits for no radio.")
}

fn schedule(visit: &Visit, form: &Form) -> Result<Outcome> {
    let (kmf, at, ready) = (
        visit.kmf,
        form.optional("at", parse_start),
        form.number("ready", 0, 100),
    );
    let (at, ready) = (at?, ready?);
    if at.is_some_and(|at| at < kmf.now()) {
        return Err(form.mistake("at", "That time has passed"));
    }
    let preview = kmf.preview_changeover()?;
    kmf.schedule_changeover(at.unwrap_or(kmf.now()), Some(ready))?;
    let when = match at {
        Some(at) => format!(
            "At {}, or later once {ready}% of the radios are ready",
            words::moment(at)
        ),
        None => format!("As soon as {ready}% of the radios are ready"),
    };
    Ok(Outcome::new("The changeover is scheduled.").review(describe(&preview, &when)))
}

fn describe(preview: &ChangeoverPreview, when: &str) -> Effect {
    let (keyset, readiness) = (preview.keyset, preview.readiness);
    let ckrs = if preview.ckrs.is_empty() {
        "no CKR".into()
    } else {
        words::ckrs(&preview.ckrs)
    };
    let renewed = (!preview.renewed.is_empty()).then(|| {
        format!(
            "The next keys of {} are only made now, so no radio has them.",
            words::ckrs(&preview.renewed)
        )
    });
    let lacking = (!preview.lacking_import.is_empty()).then(|| {
        let ckrs = words::ckrs(&preview.lacking_import);
        format!("No next key has been imported for {ckrs}, so the radios change to a key that its other users may lack.")
    });
    Effect::new(format!(
        "{when}, the changeover switches {} to keyset {keyset}, in {ckrs}.",
        words::radios(readiness.units)
    ))
    .and(renewed)
    .remark(format!(
        "Radios that have the next keys: {} of {}.",
        words::number(readiness.ready),
        words::number(readiness.units)
    ))
    .warn(lacking)
}

fn ending(visit: &Visit) -> Result<String> {
    Ok(format!(
        "The period ends at {}.",
        words::moment(visit.kmf.period()?.1)
    ))
}
