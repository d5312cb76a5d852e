//! Adding a radio, and changing its record.

use p25scm_kmf::{NewUnit, Provisioning};
use p25scm_p25::kmm::Rsi;

use super::fields::{ckr_boxes, group_boxes};
use super::key_file;
use crate::action::{Action, Effect, Field, Form, Outcome};
use crate::ui::link;
use crate::visit::{Result, Visit};

pub static ADD: Action = Action {
    path: "/radios/new",
    title: "Add a radio",
    about: "A new radio needs its first key from a keyloader. After that, it gets all its other keys over the air.",
    button: "Add the radio",
    read_files: Some(key_file::read),
    fields: |visit| {
        let mut fields = Vec::from(identity_fields());
        fields.extend([
            group_boxes(visit)?,
            ckr_boxes(visit, "CKRs of its own")?,
            notes_field(),
        ]);
        fields.extend(key_file::kek_fields(true));
        fields.extend([des_field(), bound_wraps_field()]);
        Ok(fields)
    },
    run: add,
    ..Action::USUAL
};

pub static EDIT: Action = Action {
    path: "/radio/{subject}/edit",
    title: "Edit the record",
    about: "This corrects the record, and sends nothing to the radio. To put another radio in this one's place, use “Swap for a spare”.",
    fields: |visit| {
        let detail = visit.kmf.unit_detail(&visit.radio()?.id.as_name())?;
        let (unit, [name, rsi, serial]) = (detail.status, identity_fields());
        Ok(vec![
            name.initially(unit.name),
            rsi.initially(unit.rsi),
            serial.initially(unit.serial),
            notes_field().initially(unit.notes),
            bound_wraps_field().initially_all(detail.bound_wraps.then_some("on")),
        ])
    },
    run: |visit, form| {
        let (kmf, unit) = (visit.kmf, &visit.radio()?.id.as_name());
        let new = identity(visit, form, Some(unit))?;
        kmf.rename_unit(unit, new.name)?;
        kmf.correct_rsi(unit, new.rsi)?;
        kmf.correct_serial(unit, new.serial)?;
        set_options(visit, form, unit)?;
        Ok(Outcome::new(format!(
            "The record of {} is saved.",
            new.name
        )))
    },
    ..Action::USUAL
};

pub static ASSIGN: Action = Action {
    path: "/radio/{subject}/assign",
    title: "Change groups and CKRs",
    about: "The radio is sent the keys of each CKR that it gains, and erases the keys of each that it loses.",
    fields: |visit| {
        let detail = visit.kmf.unit_detail(&visit.radio()?.id.as_name())?;
        Ok(vec![
            group_boxes(visit)?.initially_all(detail.status.groups),
            ckr_boxes(visit, "CKRs of its own")?.initially_all(detail.own_ckrs),
        ])
    },
    run: |visit, form| {
        let unit = visit.radio()?;
        let ((), impact) = visit
            .kmf
            .with_impact(|| assign(visit, form, &unit.id.as_name()))?;
        let effect =
            Effect::new(format!("{} erases keys that it has now.", unit.name)).with_impact(&impact);
        let outcome = Outcome::new(format!("The groups and CKRs of {} are saved.", unit.name));
        Ok(outcome.review(impact.erases_keys().then_some(effect)))
    },
    ..Action::USUAL
};

fn identity_fields() -> [Field; 3] {
    [
        Field::text("name", "Name").hint("Up to 35 characters, such as Patrol 12."),
        Field::number("rsi", "RSI")
            .hint("The radio set identifier, which is usually the radio ID."),
        Field::text("serial", "Serial number"),
    ]
}

fn notes_field() -> Field {
    Field::lines("notes", "Notes")
        .hint("Optional, such as who carries the radio.")
        .optional()
}

pub fn des_field() -> Field {
    let field = Field::tick("des", "Also generate a DES UKEK");
    field
        .hint("For a radio that needs both AES and DES CKRs.")
        .advanced()
}

pub fn bound_wraps_field() -> Field {
    let field = Field::tick("bound_wraps", "Bind each wrapped key to its role");
    field
        .hint("Only for a p25scm module that was sealed with bound wraps.")
        .advanced()
}

/// The name, RSI and serial number of the form. Each that is wrong or taken is marked.
fn identity<'a>(visit: &Visit, form: &Form<'a>, owner: Option<&str>) -> Result<NewUnit<'a>> {
    let number = form.number("rsi", 1, 9_999_998);
    let unit = NewUnit {
        name: form.text("name"),
        rsi: number
            .as_ref()
            .ok()
            .and_then(|&number| Rsi::new(number))
            .unwrap_or(Rsi::NONE),
        serial: form.text("serial"),
    };
    let [name, rsi, serial] = visit.kmf.check_identity(unit, owner)?;
    let checks = [
        form.at("name", name),
        number.and_then(|_| form.at("rsi", rsi)),
        form.at("serial", serial),
    ];
    checks.into_iter().collect::<Result<()>>().map(|()| unit)
}

fn add(visit: &Visit, form: &Form) -> Result<Outcome> {
    let (kmf, unit, keks) = (
        visit.kmf,
        identity(visit, form, None),
        key_file::keks(form, true),
    );
    let (unit, keks) = (unit?, keks?);
    form.at(
        "keys",
        keks.give(kmf, unit.name, |kek| kmf.add_unit(unit, kek)),
    )?;
    if form.is_on("des") {
        form.at("des", kmf.add_ukek(unit.name, Provisioning::Generated))?;
    }
    set_options(visit, form, unit.name)?;
    assign(visit, form, unit.name)?;
    let unit = kmf.unit_status(unit.name)?;
    let message = format!("{} is added. {}", unit.name, key_file::next_step(&keks));
    Ok(Outcome::new(message).then_open(link::radio(&unit)))
}

fn set_options(visit: &Visit, form: &Form, unit: &str) -> Result<()> {
    form.at("notes", visit.kmf.set_notes(unit, form.text("notes")))?;
    form.at(
        "bound_wraps",
        visit.kmf.set_bound_wraps(unit, form.is_on("bound_wraps")),
    )
}

/// Gives the unit exactly the groups and the CKRs of its own that are ticked.
fn assign(visit: &Visit, form: &Form, unit: &str) -> Result<()> {
    let (kmf, groups, ckrs) = (visit.kmf, form.values.all("groups"), form.ckrs("ckrs")?);
    let mut had = kmf.unit_detail(unit)?;
    for group in had
        .status
        .groups
        .iter()
        .filter(|group| !groups.contains(&group.as_str()))
    {
        kmf.leave(group, unit)?;
    }
    had.own_ckrs.retain(|ckr| !ckrs.contains(ckr));
    kmf.unassign(unit, &had.own_ckrs)?;
    form.at(
        "groups",
        groups.iter().try_for_each(|group| kmf.join(group, unit)),
    )?;
    form.at("ckrs", kmf.assign(unit, &ckrs))
}
