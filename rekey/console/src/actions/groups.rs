//! Groups, which give CKRs to many radios at once.

use std::collections::BTreeSet;

use p25scm_kmf::{Error, Kmf};

use super::fields::ckr_boxes;
use crate::action::{Action, Effect, Field, Form, Kind, Outcome};
use crate::ui::{link, words};
use crate::visit::{Failure, Result, Visit};

const MISTAKES_SHOWN: usize = 50;

pub static ADD: Action = Action {
    path: "/groups/new",
    title: "Add a group",
    about: "A group gives its CKRs to all its radios, such as those of one department.",
    button: "Add the group",
    fields: |visit| Ok(vec![Field::text("name", "Name"), ckr_boxes(visit, "CKRs")?]),
    run: |visit, form| {
        let (kmf, name) = (visit.kmf, form.text("name"));
        form.at("name", kmf.add_group(name))?;
        form.at("ckrs", kmf.assign_group(name, &form.ckrs("ckrs")?))?;
        Ok(Outcome::new(format!("The group {name} is added.")).then_open(link::group(name)))
    },
    ..Action::USUAL
};

pub static RENAME: Action = Action {
    path: "/group/{subject}/rename",
    title: "Rename",
    about: "Only the record changes. Nothing is sent to the radios.",
    fields: |visit| {
        Ok(vec![
            Field::text("name", "Name").initially(visit.group()?.name),
        ])
    },
    run: |visit, form| {
        let name = form.text("name");
        form.at("name", visit.kmf.rename_group(&visit.group()?.name, name))?;
        Ok(Outcome::new(format!("The group is now named {name}.")).then_open(link::group(name)))
    },
    ..Action::USUAL
};

pub static ASSIGN: Action = Action {
    path: "/group/{subject}/ckrs",
    title: "Change CKRs",
    about: "The group's radios are sent the keys of each CKR that they gain, and erase the keys of each that they lose.",
    button: "Change the CKRs",
    kind: Kind::Reviewed,
    fields: |visit| {
        Ok(vec![
            ckr_boxes(visit, "CKRs")?.initially_all(visit.group()?.ckrs),
        ])
    },
    run: |visit, form| {
        let (kmf, mut group, ckrs) = (visit.kmf, visit.group()?, form.ckrs("ckrs")?);
        group.ckrs.retain(|ckr| !ckrs.contains(ckr));
        let ((), impact) = kmf.with_impact(|| {
            kmf.unassign_group(&group.name, &group.ckrs)?;
            form.at("ckrs", kmf.assign_group(&group.name, &ckrs))
        })?;
        let has = if ckrs.is_empty() {
            "no CKR".into()
        } else {
            words::ckrs(&ckrs)
        };
        let line = format!("The group {} has {has}.", group.name);
        Ok(Outcome::new(&line).review(Effect::new(line).with_impact(&impact)))
    },
    ..Action::USUAL
};

pub static JOIN: Action = Action {
    path: "/group/{subject}/join",
    title: "Add radios",
    about: "The radios stay in their other groups, and are sent the keys of this group's CKRs.",
    button: "Add them to the group",
    kind: Kind::Reviewed,
    fields: |_| Ok(vec![radios_field()]),
    run: |visit, form| move_radios(visit, form, Kmf::join, "Joining"),
    ..Action::USUAL
};

pub static LEAVE: Action = Action {
    path: "/group/{subject}/leave",
    title: "Take radios out",
    about: "The radios stay in the fleet, and erase the keys that only this group gave them.",
    button: "Take them out of the group",
    kind: Kind::Destructive,
    fields: |_| Ok(vec![radios_field()]),
    run: |visit, form| move_radios(visit, form, Kmf::leave, "Leaving"),
    ..Action::USUAL
};

pub static REMOVE: Action = Action {
    path: "/group/{subject}/remove",
    title: "Remove the group",
    about: LEAVE.about,
    button: "Remove the group",
    kind: Kind::Destructive,
    run: |visit, _| {
        let (kmf, group) = (visit.kmf, visit.group()?);
        let ((), impact) = kmf.with_impact(|| kmf.remove_group(&group.name))?;
        let line = format!(
            "The group {} is removed. It has {}, which stay in the fleet.",
            group.name,
            words::radios(group.units)
        );
        let outcome = Outcome::new(format!("The group {} is removed.", group.name));
        Ok(outcome
            .then_open("/groups")
            .review(Effect::new(line).with_impact(&impact)))
    },
    ..Action::USUAL
};

fn radios_field() -> Field {
    Field::lines("radios", "Radios").hint(
        "One on each line, by name, RSI or serial number. You can paste a spreadsheet's column.",
    )
}

fn move_radios(
    visit: &Visit,
    form: &Form,
    step: fn(&Kmf, &str, &str) -> Result<(), Error>,
    verb: &str,
) -> Result<Outcome> {
    let (kmf, group, mut names) = (visit.kmf, visit.group()?, BTreeSet::new());
    let lines = form
        .text("radios")
        .split(['\r', '\n'])
        .map(str::trim)
        .filter(|line| !line.is_empty());
    let ((), impact) = kmf.with_impact(|| {
        let mut mistakes = 0;
        for line in lines {
            let moved = kmf
                .unit_status(line)
                .and_then(|unit| match names.contains(&unit.name) {
                    true => Ok(()),
                    false => step(kmf, &group.name, line).map(|()| _ = names.insert(unit.name)),
                });
            match form.at("radios", moved) {
                Err(Failure::Mistakes) if mistakes < MISTAKES_SHOWN => mistakes += 1,
                other => other?,
            }
        }
        match (mistakes, names.len()) {
            (0, 0) => Err(form.mistake("radios", "Name at least one radio")),
            (0, _) => Ok(()),
            _ => Err(Failure::Mistakes),
        }
    })?;
    let effect = Effect::new(format!(
        "{verb} the group {}: {}.",
        group.name,
        words::some_of(&Vec::from_iter(names))
    ));
    let radios = words::radios(kmf.group(&group.name)?.units);
    Ok(
        Outcome::new(format!("The group {} now has {radios}.", group.name))
            .review(effect.with_impact(&impact)),
    )
}
