//! Reporting a lost radio: the second and third of its four steps. `pages::lost` has the others.

use maud::{Markup, html};
use p25scm_kmf::{Loss, LossOptions, OperatorRole, Standing, UnitStatus};

use super::lifecycle::described;
use super::orders::LOCK_OUT;
use crate::action::{Action, Choice, Effect, Field, Form, Kind, Outcome};
use crate::ui::{Tone, buttons, link, notice, words};
use crate::visit::{Result, Visit};

pub static REPORT: Action = Action {
    path: "/radio/{subject}/lost",
    title: "Report lost",
    about: "The radio is locked out, and the keys that it holds are replaced in every other radio. You will see the effect before anything changes.",
    button: "Lock it out and replace the keys",
    kind: Kind::Destructive,
    fields,
    run,
    salvage: |visit| Ok(visit.kmf.set_lockout(&visit.radio()?.id.as_name(), true)?),
    ..Action::USUAL
};

/// The four steps, with the one at `current` marked.
pub fn steps(current: usize) -> Markup {
    html! {
        ol.steps {
            @for (at, step) in ["Find the radio", "Choose how", "Review", "Watch"].into_iter().enumerate() {
                li.past[at < current] aria-current=[(at == current).then_some("step")] { (step) }
            }
        }
    }
}

/// Says how the radio stands after a report that failed.
pub fn after_failure(visit: &Visit) -> Result<Markup> {
    let unit = visit.radio()?;
    let content = html! {
        @if unit.standing == Standing::Retired {
            "This report has replaced no key."
        } @else if unit.standing == Standing::LockedOut {
            (unit.name) " is locked out, but this report has replaced no key and ordered no zeroize. "
            "Solve the problem above, and report the radio lost again."
        } @else {
            p { (unit.name) " is not locked out, and still gets new keys. Lock it out now, and report it lost once the problem above is solved." }
            (buttons(visit, &[&LOCK_OUT]))
        }
    };
    Ok(notice(Tone::Warning, content))
}

fn can_zeroize(unit: &UnitStatus) -> bool {
    unit.zeroize.is_none() && unit.standing != Standing::Retired
}

fn fields(visit: &Visit) -> Result<Vec<Field>> {
    let ways = [
        Choice::new("staged", "In stages, so that the fleet keeps talking").hint(
            "Choose this if the radio is probably mislaid. It can listen until the fleet has changed over.",
        ),
        Choice::new("now", "At once").hint(
            "Choose this if the wrong people are listening now. A radio that has been rekeyed cannot talk with one that is still waiting.",
        ),
    ];
    let ready = Field::number("ready", "Percentage of the radios that each stage waits for")
        .hint("With 100, one radio that is switched off holds up the rest. A radio that is left behind cannot talk until it is rekeyed.");
    let mut fields = vec![
        Field::one_of("how", "How should the keys be replaced?", ways).initially("staged"),
        ready.initially(100).optional(),
    ];
    if can_zeroize(&visit.radio()?) {
        let zeroize = Field::tick("zeroize", "Also order the radio to erase its keys");
        fields.push(zeroize.hint("This works only if the radio is switched on within range. You can also order it afterwards."));
    }
    if visit.may(OperatorRole::Officer) {
        let imported = Field::tick("replace_imported", "Replace imported keys too");
        fields.push(
            imported
                .hint("This cuts the fleet off from the agencies that share those keys.")
                .advanced(),
        );
    }
    Ok(fields)
}

fn run(visit: &Visit, form: &Form) -> Result<Outcome> {
    let (unit, mut options) = (visit.radio()?, LossOptions::default());
    options.replace_imported = form.is_on("replace_imported");
    options.staged = match form.text("how") {
        "staged" if form.is_on("ready") => Some(form.number("ready", 0, 100)?),
        "staged" => Some(100),
        "now" => None,
        _ => return Err(form.mistake("how", "Choose one of the two")),
    };
    let loss = visit.kmf.report_lost_with(&unit.id.as_name(), options)?;
    let mut effect = describe(&unit, options, &loss);
    if form.is_on("zeroize") && can_zeroize(&unit) {
        visit.kmf.zeroize(&unit.id.as_name())?;
        effect = effect.and(["The lost radio is ordered to erase every key. Only a keyloader can then bring it back.".into()]);
    }
    let outcome = Outcome::new(format!("{} is reported lost, and locked out.", unit.name));
    Ok(outcome
        .warn(side_effects(&loss))
        .then_open(link::progress(&unit))
        .review(effect))
}

fn describe(unit: &UnitStatus, options: LossOptions, loss: &Loss) -> Effect {
    let (ckrs, radios) = (words::ckrs(&loss.replaced), words::radios(loss.units));
    let keys = match options.staged {
        _ if loss.replaced.is_empty() => {
            "No key is replaced, because the radio holds no present key that this facility has generated.".into()
        }
        Some(percent) => format!(
            "The keys of {ckrs} are replaced in stages, in {radios}. The whole fleet changes over once {percent}% of it is ready, and until then the lost radio can listen."
        ),
        None => format!("The keys of {ckrs} are replaced at once, in {radios}."),
    };
    let ukeks = (loss.ukeks > 0).then(|| {
        format!(
            "A new UKEK goes over the air to {}.",
            words::radios(loss.ukeks)
        )
    });
    let split = (options.staged.is_none() && loss.units > 1)
        .then(|| "This splits the talkgroups: a radio that has been rekeyed cannot talk with one that has not.".into());
    let compromised = (!loss.compromised.is_empty()).then(|| {
        let ckrs = words::ckrs(&loss.compromised);
        format!("The imported keys of {ckrs} are compromised, and are left alone. Tell their owner, and import new ones.")
    });
    Effect::new(format!("{} is locked out.", described(unit)))
        .and([keys].into_iter().chain(ukeks))
        .warn(
            split
                .into_iter()
                .chain(compromised)
                .chain(side_effects(loss)),
        )
}

/// What the loss means for other agencies, and for radios that shared a key encryption key with it.
fn side_effects(loss: &Loss) -> impl Iterator<Item = String> {
    let imported = (!loss.imported.is_empty()).then(|| {
        let ckrs = words::ckrs(&loss.imported);
        format!("The keys of {ckrs} were imported. Whoever shares them is cut off, and must replace them too.")
    });
    let sharers = (!loss.locked_out.is_empty()).then(|| {
        let names = words::some_of(&loss.locked_out);
        format!("These radios share its KEK, so they are locked out too until they are provisioned again and unlocked: {names}.")
    });
    let shop_key = (loss.on_shop_key > 0).then(|| {
        let radios = words::radios(loss.on_shop_key);
        format!("The radio had a shop key. Provision again the radios that still rely on that key: {radios}.")
    });
    [imported, sharers, shop_key].into_iter().flatten()
}
