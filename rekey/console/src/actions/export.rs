//! KFDtool containers, which only an officer gets, and only under a password.

use p25scm_files::keys::container;
use p25scm_kmf::{KeyGroup, OperatorRole, RetiredKeys, Role, counted, parse_start};

use super::ckrs::retired_ckrs_field;
use super::fields::{chosen_password, chosen_scope, ckr_boxes, new_password, scope};
use crate::action::{Action, Field, Form, Outcome};
use crate::http::Download;
use crate::ui::words;
use crate::visit::{Failure, Result};

/// Ends each entry of the audit log for an export.
const HOW: &str = "to a container, through the console";

const EXPORT: Action = Action {
    role: OperatorRole::Officer,
    button: "Make the container",
    ..Action::USUAL
};

pub static UKEK: Action = Action {
    path: "/radio/{subject}/export",
    title: "Export the UKEK",
    about: "You get a KFDtool container with this radio's unique key encryption key (UKEK). Load that key into the radio with a keyloader.",
    fields: |_| Ok(with_password([])),
    run: |visit, form| {
        let unit = visit.radio()?;
        let export = || Ok(visit.kmf.export_ukeks(&[unit.id.as_name()], HOW)?);
        pack(form, &format!("ukek-{}.ekc", unit.rsi), export)
    },
    ..EXPORT
};

pub static UKEKS: Action = Action {
    path: "/keys/export-ukeks",
    title: "Export UKEKs",
    about: "You get a KFDtool container with a group for each radio, under the radio's name. Radios that are locked out or zeroized are left out.",
    fields: |visit| Ok(with_password([scope(visit)?])),
    run: |visit, form| {
        let group = chosen_scope(form).group;
        let (units, left_out) =
            form.at("group", visit.kmf.units_for_container(group.as_deref()))?;
        if !(1..=container::MAX_KEYS).contains(&units.len()) {
            let text = format!(
                "A container holds from 1 to 10,000 keys, and this choice has {}",
                words::radios(units.len())
            );
            return Err(form.mistake("group", text));
        }
        let outcome = pack(form, "ukeks.ekc", || {
            Ok(visit.kmf.export_ukeks(&units, HOW)?)
        })?;
        Ok(outcome.warn(
            (!left_out.is_empty()).then(|| format!("Left out: {}.", words::some_of(&left_out))),
        ))
    },
    ..EXPORT
};

pub static TEKS: Action = Action {
    path: "/keys/export",
    title: "Export traffic keys",
    about: "You get a KFDtool container with both keys of each CKR, for equipment that cannot be rekeyed over the air.",
    fields: |visit| {
        let keyset = visit.kmf.keyset(Role::Active)?;
        let hint =
            format!("Keyset {keyset} is the active one. Select it in each radio after loading.");
        Ok(with_password([ckr_boxes(visit, "CKRs")?.hint(hint)]))
    },
    run: |visit, form| {
        let ckrs = form.ckrs("ckrs")?;
        if ckrs.is_empty() {
            return Err(form.mistake("ckrs", "Tick at least one CKR"));
        }
        pack(form, "traffic-keys.ekc", || {
            form.at("ckrs", visit.kmf.export_teks(&ckrs, HOW))
        })
    },
    ..EXPORT
};

pub static RETIRED: Action = Action {
    path: "/keys/export-retired",
    title: "Export retired keys",
    about: "You get a KFDtool container with the traffic keys that are no longer in use, so that a recorder can decrypt its archive.",
    fields: |visit| {
        let since =
            Field::date("since", "Only keys that were retired on or after").hint("Optional.");
        Ok(with_password([retired_ckrs_field(visit)?, since]))
    },
    run: |visit, form| {
        let mut which = RetiredKeys::default();
        (which.ckrs, which.since) = (form.ckrs("ckrs")?, form.optional("since", parse_start)?);
        pack(form, "retired-keys.ekc", || {
            Ok(visit.kmf.export_retired_teks(&which, HOW)?)
        })
    },
    ..EXPORT
};

fn with_password(fields: impl IntoIterator<Item = Field>) -> Vec<Field> {
    fields
        .into_iter()
        .chain(new_password("Password for the container"))
        .collect()
}

/// Puts the keys that `export` gives into a container with that name, under the form's password.
fn pack(
    form: &Form,
    name: &str,
    export: impl FnOnce() -> Result<Vec<KeyGroup>>,
) -> Result<Outcome> {
    let (password, groups) = (chosen_password(form)?, export()?);
    let container = KeyGroup::container(&groups, password)
        .map_err(|error| Failure::invalid(error.to_string()))?;
    let keys = counted(groups.iter().map(|group| group.keys.len()).sum(), "key");
    let outcome = Outcome::new(format!("The container {name} was made, with {keys}."));
    Ok(outcome.with_download(Download::new(name, container)))
}
