//! Orders to one radio or to many, and stopping a radio's keys.

use p25scm_kmf::{Error, Kmf, Standing};

use super::fields::{chosen_scope, scope};
use super::lifecycle::described;
use crate::action::{Action, Effect, Form, Kind, Outcome};
use crate::ui::{link, words};
use crate::visit::{Result, Visit};

type Order = fn(&Kmf, &str) -> Result<(), Error>;

pub static REKEY: Action = Action {
    path: "/radio/{subject}/rekey",
    title: "Rekey",
    about: "This sends the radio all its keys again. Use it if the radio cannot hear the others.",
    button: "Rekey the radio",
    run: |visit, _| order(visit, Kmf::request_rekey, "is due a full rekey"),
    ..Action::USUAL
};

pub static INVENTORY: Action = Action {
    path: "/radio/{subject}/inventory",
    title: "Take an inventory",
    about: "The radio lists its keys. A key that is missing is sent again, and a key that this facility never sent is reported.",
    button: "Ask for the inventory",
    run: |visit, _| order(visit, Kmf::request_inventory, "is due an inventory"),
    ..Action::USUAL
};

pub static REPLACE_UKEK: Action = Action {
    path: "/radio/{subject}/replace-ukek",
    title: "Replace the UKEK",
    about: "The radio gets a new unique key encryption key (UKEK) over the air. No keyloader is needed.",
    button: "Replace the UKEK",
    run: |visit, _| order(visit, Kmf::replace_ukek, "is due a new UKEK"),
    ..Action::USUAL
};

pub static LOCK_OUT: Action = Action {
    path: "/radio/{subject}/lockout",
    title: "Lock out",
    about: "The radio gets no more keys, but keeps those that it has. If the radio is missing, report it lost instead, which also replaces its keys.",
    button: "Lock the radio out",
    run: |visit, _| {
        order(
            visit,
            |kmf, unit| kmf.set_lockout(unit, true),
            "is locked out",
        )
    },
    ..Action::USUAL
};

pub static UNLOCK: Action = Action {
    path: "/radio/{subject}/unlock",
    title: "Unlock",
    about: "The radio gets keys again. If it was lost, first zeroize it by hand and provision it again, since its UKEK may have been copied.",
    button: "Unlock the radio",
    run: |visit, _| {
        order(
            visit,
            |kmf, unit| kmf.set_lockout(unit, false),
            "is not locked out",
        )
    },
    ..Action::USUAL
};

pub static INHIBIT: Action = Action {
    path: "/radio/{subject}/inhibit",
    title: "Record as inhibited",
    about: "Use this after the radio has been inhibited by its vendor's means. Nothing is sent, and the radio gets no keys meanwhile.",
    run: |visit, _| {
        order(
            visit,
            |kmf, unit| kmf.set_inhibited(unit, true),
            "is recorded as inhibited",
        )
    },
    ..Action::USUAL
};

pub static ENABLE: Action = Action {
    path: "/radio/{subject}/enable",
    title: "Record as enabled",
    about: "Use this after an inhibited radio has been enabled by its vendor's means. It then gets keys again.",
    run: |visit, _| {
        order(
            visit,
            |kmf, unit| kmf.set_inhibited(unit, false),
            "is recorded as enabled",
        )
    },
    ..Action::USUAL
};

pub static ZEROIZE: Action = Action {
    path: "/radio/{subject}/zeroize",
    title: "Zeroize",
    about: "This orders the radio to erase every key.",
    button: "Zeroize the radio",
    kind: Kind::Destructive,
    run: |visit, _| {
        let unit = visit.radio()?;
        let effect = Effect::new(format!(
            "{} is ordered to erase every key, its UKEK too.",
            described(&unit)
        ))
        .and(["The order waits until the radio is switched on and in range.".into()])
        .warn(["Only a keyloader can bring the radio back.".into()]);
        let outcome = order(visit, Kmf::zeroize, "is due a zeroize")?.review(effect);
        Ok(match unit.standing == Standing::LockedOut {
            true => outcome.then_open(link::progress(&unit)),
            false => outcome,
        })
    },
    ..Action::USUAL
};

pub static CANCEL_ZEROIZE: Action = Action {
    path: "/radio/{subject}/cancel-zeroize",
    title: "Cancel the zeroize",
    about: "This withdraws a zeroize that the radio has not confirmed.",
    button: "Withdraw the order",
    run: |visit, _| {
        let unit = visit.radio()?;
        let was_sent = visit.kmf.cancel_zeroize(&unit.id.as_name())?;
        let warning = "The order had already been sent or written to a file, so the radio may still get it. Delete any such file.";
        let outcome = Outcome::new(format!("{} is no longer due a zeroize.", unit.name));
        Ok(outcome.warn(was_sent.then(|| warning.into())))
    },
    ..Action::USUAL
};

pub static REKEY_MANY: Action = Action {
    path: "/radios/rekey",
    title: "Rekey radios",
    about: "This sends many radios all their keys again. The keys themselves do not change.",
    button: "Rekey the radios",
    kind: Kind::Reviewed,
    fields: |visit| Ok(vec![scope(visit)?]),
    run: |visit, form| order_many(visit, form, Kmf::request_rekey, "a full rekey"),
    ..Action::USUAL
};

pub static INVENTORY_MANY: Action = Action {
    path: "/radios/inventory",
    title: "Take inventories",
    about: INVENTORY.about,
    button: "Ask for the inventories",
    kind: Kind::Reviewed,
    fields: |visit| Ok(vec![scope(visit)?]),
    run: |visit, form| order_many(visit, form, Kmf::request_inventory, "an inventory"),
    ..Action::USUAL
};

/// Gives the radio of the path an order. `state` is what then holds of that radio.
fn order(visit: &Visit, order: Order, state: &str) -> Result<Outcome> {
    let unit = visit.radio()?;
    order(visit.kmf, &unit.id.as_name())?;
    Ok(Outcome::new(format!("{} {state}.", unit.name)))
}

/// Gives the chosen radios an order. `what` is what each is then due.
fn order_many(visit: &Visit, form: &Form, order: Order, what: &str) -> Result<Outcome> {
    let (kmf, filter) = (visit.kmf, chosen_scope(form));
    let radios = words::radios(form.at("group", kmf.order_each(&filter, |unit| order(kmf, unit)))?);
    let effect = Effect::new(format!("This orders {what} of {radios}."))
        .and(["Radios that are locked out, inhibited or zeroized are passed over.".into()]);
    Ok(Outcome::new(format!("Now due {what}: {radios}.")).review(effect))
}
