//! A radio's first keys, and its leaving the fleet.

use p25scm_kmf::{Departure, UnitStatus};

use super::key_file::{self, kek_fields, keks, next_step};
use crate::action::{Action, Effect, Field, Kind, Outcome};
use crate::ui::words;

pub static SWAP: Action = Action {
    path: "/radio/{subject}/swap",
    title: "Swap for a spare",
    about: "The spare takes over this radio's name, RSI, groups and CKRs, and gets a new UKEK. The old radio is kept as a retired one.",
    button: "Swap the radio",
    kind: Kind::Destructive,
    read_files: Some(key_file::read),
    fields: |_| {
        let serial = Field::text("serial", "The spare's serial number");
        Ok([serial].into_iter().chain(kek_fields(true)).collect())
    },
    run: |visit, form| {
        let (kmf, unit, serial, keks) = (
            visit.kmf,
            visit.radio()?,
            form.text("serial"),
            keks(form, true)?,
        );
        let name = &unit.id.as_name();
        let departure = form.at(
            "serial",
            keks.give(kmf, name, |kek| kmf.swap_unit(name, serial, kek)),
        )?;
        let effect = Effect::new(format!("{} is retired.", described(&unit))).and([format!(
            "The radio with the serial number {serial} takes its place, with a new UKEK."
        )]);
        let outcome = Outcome::new(format!(
            "{} is now the radio {serial}. {}",
            unit.name,
            next_step(&keks)
        ));
        Ok(outcome
            .warn(keys_left(&departure))
            .review(effect.warn(keys_left(&departure))))
    },
    ..Action::USUAL
};

pub static RETIRE: Action = Action {
    path: "/radio/{subject}/retire",
    title: "Retire",
    about: "This takes the radio out of service for good.",
    button: "Retire the radio",
    kind: Kind::Destructive,
    run: |visit, _| {
        let unit = visit.radio()?;
        let departure = visit.kmf.retire_unit(&unit.id.as_name())?;
        let effect = Effect::new(format!(
            "{} leaves the fleet for good, and its history is kept.",
            described(&unit)
        ))
        .and(["Its name, RSI and serial number become free. Nothing is sent to the radio.".into()]);
        let outcome = Outcome::new(format!(
            "{} is retired, and RSI {} is free.",
            unit.name, unit.rsi
        ));
        Ok(outcome
            .warn(keys_left(&departure))
            .review(effect.warn(keys_left(&departure))))
    },
    ..Action::USUAL
};

pub static PROVISION: Action = Action {
    path: "/radio/{subject}/provision",
    title: "Provision again",
    about: "This starts the radio afresh with a new UKEK, after a zeroize or a repair, or when a lost radio has been found. You will need a keyloader.",
    button: "Provision the radio",
    kind: Kind::Destructive,
    read_files: Some(key_file::read),
    fields: |_| Ok(kek_fields(true)),
    run: |visit, form| {
        let (kmf, unit, keks) = (visit.kmf, visit.radio()?, keks(form, true)?);
        let name = &unit.id.as_name();
        keks.give(kmf, name, |kek| kmf.reprovision(name, kek))?;
        let effect = Effect::new(format!(
            "{} gets a new UKEK, and any zeroize order ends.",
            described(&unit)
        ))
        .warn(["The radio cannot be rekeyed until a keyloader has given it the new UKEK.".into()]);
        Ok(
            Outcome::new(format!("{} starts afresh. {}", unit.name, next_step(&keks)))
                .review(effect),
        )
    },
    ..Action::USUAL
};

pub static ADD_UKEK: Action = Action {
    path: "/radio/{subject}/add-ukek",
    title: "Add a second UKEK",
    about: "A radio that needs both AES and DES CKRs needs a UKEK of each kind. A keyloader must give it the second. A DES radio that gets an AES UKEK cannot be rekeyed until it holds that key.",
    button: "Add the UKEK",
    read_files: Some(key_file::read),
    fields: |_| Ok(kek_fields(true)),
    run: |visit, form| {
        let (kmf, unit, keks) = (visit.kmf, visit.radio()?, keks(form, true)?);
        let name = &unit.id.as_name();
        keks.give(kmf, name, |kek| kmf.add_ukek(name, kek))?;
        Ok(Outcome::new(format!(
            "{} has an AES and a DES UKEK. {}",
            unit.name,
            next_step(&keks)
        )))
    },
    ..Action::USUAL
};

pub static REMOVE_DES_UKEK: Action = Action {
    path: "/radio/{subject}/remove-des-ukek",
    title: "Remove the DES UKEK",
    about: "This ends a radio's migration from DES to AES. Take its DES CKRs away first.",
    button: "Remove the DES UKEK",
    kind: Kind::Destructive,
    run: |visit, _| {
        let unit = visit.radio()?;
        visit.kmf.remove_des_ukek(&unit.id.as_name())?;
        let effect = Effect::new(format!(
            "{} erases its DES UKEK, and can then have no DES CKR.",
            described(&unit)
        ));
        Ok(Outcome::new(format!("{} is due to erase its DES UKEK.", unit.name)).review(effect))
    },
    ..Action::USUAL
};

/// Names a radio fully, so that a review goes stale if a spare takes its place meanwhile.
pub fn described(unit: &UnitStatus) -> String {
    format!(
        "{} (RSI {}, serial number {})",
        unit.name, unit.rsi, unit.serial
    )
}

fn keys_left(departure: &Departure) -> Option<String> {
    let (serial, ckrs) = (&departure.serial, words::ckrs(&departure.ckrs));
    (!departure.ckrs.is_empty()).then(|| {
        format!("The radio {serial} may still hold the keys of {ckrs}. Zeroize it by hand. If it is missing, report it lost.")
    })
}
