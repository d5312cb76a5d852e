//! Common key references (CKRs) and their traffic keys. All of this is an officer's work.

use p25scm_files::parse;
use p25scm_kmf::{OperatorRole, RetiredKeys, Role, counted, parse_start};
use p25scm_p25::{Algorithm, Ckr};

use super::fields::ckr_boxes;
use super::key_file;
use crate::action::{Action, Choice, Effect, Field, Form, Kind, Outcome};
use crate::ui::{link, words};
use crate::visit::{Failure, Result, Visit};

const OFFICERS: Action = Action {
    role: OperatorRole::Officer,
    ..Action::USUAL
};

const ALGORITHMS: [(&str, Algorithm); 3] = [
    ("aes256", Algorithm::Aes256),
    ("aes128", Algorithm::Aes128),
    ("des", Algorithm::Des),
];

const WARNINGS_SHOWN: usize = 20;

pub static ADD: Action = Action {
    path: "/ckrs/new",
    title: "Add a CKR",
    about: "A common key reference (CKR) is the number by which a talkgroup names its key. The facility generates an active and an inactive key for it.",
    button: "Add the CKR",
    fields: |_| {
        let algorithms = ALGORITHMS.map(|(value, algorithm)| Choice::new(value, algorithm));
        Ok(vec![
            Field::number("number", "Number").hint("From 1 to 4095, as the radios are programmed."),
            name_field(),
            Field::menu("algorithm", "Algorithm", algorithms).initially("aes256"),
        ])
    },
    run: add,
    ..OFFICERS
};

pub static RENAME: Action = Action {
    path: "/ckr/{subject}/rename",
    title: "Rename",
    about: "Future keys are named after the CKR. Its present keys keep their names.",
    fields: |visit| Ok(vec![name_field().initially(visit.ckr()?.name)]),
    run: |visit, form| {
        let ckr = visit.ckr()?.ckr;
        form.at("name", visit.kmf.rename_ckr(ckr, form.text("name")))?;
        Ok(Outcome::new(format!("CKR {ckr} is renamed.")))
    },
    ..OFFICERS
};

pub static RENAME_KEY: Action = Action {
    path: "/ckr/{subject}/rename-key",
    title: "Rename a key",
    about: "Radios learn the new name when they are next sent the key.",
    fields: |visit| {
        let keys = visit
            .kmf
            .ckr_keys(visit.ckr()?.ckr)?
            .into_iter()
            .map(|spread| spread.key);
        let choices = keys.map(|key| {
            Choice::new(
                key.kid,
                format!("{} {} ({})", key.kid, key.name, key.state()),
            )
        });
        Ok(vec![
            Field::menu("key", "Key", choices),
            Field::text("name", "New name"),
        ])
    },
    run: |visit, form| {
        let kid = parse::key_id(form.text("key")).map_err(|error| form.mistake("key", error))?;
        form.at("name", visit.kmf.rename_key(kid, form.text("name")))?;
        Ok(Outcome::new(format!("Key {kid} is renamed.")))
    },
    ..OFFICERS
};

pub static REPLACE: Action = Action {
    path: "/ckr/{subject}/replace",
    title: "Replace both keys",
    about: "This replaces the active and the inactive key with generated ones, now.",
    button: "Replace the keys",
    kind: Kind::Destructive,
    run: |visit, _| {
        let (kmf, record) = (visit.kmf, visit.ckr()?);
        let (ckr, keys) = (record.ckr, present_keys(visit, record.ckr)?);
        let ((), impact) = kmf.with_impact(|| kmf.replace_keys(ckr))?;
        let shared =
            "The keys were imported. Whoever shares them is cut off, and must replace them too.";
        let effect = Effect::new(format!(
            "The keys {keys} are retired, and two new ones are generated."
        ));
        let effect = effect
            .with_impact(&impact)
            .warn(record.imported.then(|| shared.into()));
        Ok(Outcome::new(format!("CKR {ckr} has new keys.")).review(effect))
    },
    ..OFFICERS
};

pub static REMOVE: Action = Action {
    path: "/ckr/{subject}/remove",
    title: "Remove the CKR",
    about: "Every radio that has this CKR erases its keys.",
    button: "Remove the CKR",
    kind: Kind::Destructive,
    run: |visit, _| {
        let (kmf, ckr) = (visit.kmf, visit.ckr()?.ckr);
        let line = format!(
            "CKR {ckr} is removed, and its keys {} are retired.",
            present_keys(visit, ckr)?
        );
        let ((), impact) = kmf.with_impact(|| kmf.remove_ckr(ckr))?;
        Ok(Outcome::new(&line)
            .then_open("/ckrs")
            .review(Effect::new(line).with_impact(&impact)))
    },
    ..OFFICERS
};

pub static IMPORT: Action = Action {
    path: "/keys/import",
    title: "Import keys",
    about: "Use this for keys that another agency owns. Each key goes into the CKR that its storage location number (SLN) names, and crypto periods then leave that CKR alone.",
    button: "Import the keys",
    kind: Kind::Destructive,
    read_files: Some(key_file::read),
    fields: |_| {
        let roles = [
            Choice::new("inactive", "The inactive keys")
                .hint("The radios start to use them at the next changeover."),
            Choice::new("active", "The active keys")
                .hint("Each radio starts to use them as soon as it is rekeyed."),
        ];
        let mut fields = Vec::from(key_file::fields(
            "Key file",
            "CSV, a KFDtool container, or any other file that “p25scm keys load” reads.",
        ));
        fields.push(Field::one_of("role", "The keys become", roles).initially("inactive"));
        Ok(fields)
    },
    run: |visit, form| {
        let (kmf, file) = (visit.kmf, key_file::required(form)?);
        let role = if form.text("role") == "active" {
            Role::Active
        } else {
            Role::Inactive
        };
        let (new, impact) =
            kmf.with_impact(|| form.at("keys", kmf.import_records(&file.keys, role)))?;
        let line = format!(
            "The file has {}. New to this facility: {new}.",
            counted(file.keys.len(), "key")
        );
        let warnings = file
            .warnings
            .iter()
            .take(WARNINGS_SHOWN)
            .map(words::sentence);
        let effect = Effect::new(line).with_impact(&impact).warn(warnings);
        Ok(Outcome::new(format!("New keys imported: {new}.")).review(effect))
    },
    ..OFFICERS
};

pub static DESTROY: Action = Action {
    path: "/keys/destroy",
    title: "Destroy retired keys",
    about: "This erases from the database the keys that have left their CKRs. Their IDs and their history stay. If a recorder may need them, export them first.",
    button: "Destroy the keys",
    kind: Kind::Destructive,
    fields: |visit| {
        Ok(vec![
            retired_ckrs_field(visit)?,
            Field::date("before", "Only keys that were retired before").hint("Optional."),
        ])
    },
    run: |visit, form| {
        let mut which = RetiredKeys::default();
        (which.ckrs, which.until) = (form.ckrs("ckrs")?, form.optional("before", parse_start)?);
        let kids = visit.kmf.destroy_retired_keys(&which)?;
        if kids.is_empty() {
            return Err(Failure::invalid("No retired key matches"));
        }
        let effect = Effect::new(format!("This destroys {}: {}.", counted(kids.len(), "key"), words::list(&kids)))
            .warn(["Recordings under those keys can then not be decrypted, except with a backup or an export.".into()]);
        let message = format!(
            "Keys destroyed: {}. Earlier backups and exports still hold them.",
            kids.len()
        );
        Ok(Outcome::new(message).review(effect))
    },
    ..OFFICERS
};

pub fn retired_ckrs_field(visit: &Visit) -> Result<Field> {
    let hint = "With none ticked, every CKR is meant, and those that have been removed too.";
    Ok(ckr_boxes(visit, "Only the keys of these CKRs")?.hint(hint))
}

fn name_field() -> Field {
    Field::text("name", "Name").hint("Radios show the first 8 characters.")
}

fn add(visit: &Visit, form: &Form) -> Result<Outcome> {
    let ckr = Ckr(form.number("number", 1, 4095)?);
    let algorithm = ALGORITHMS
        .iter()
        .find(|known| known.0 == form.text("algorithm"));
    let (_, algorithm) =
        algorithm.ok_or_else(|| form.mistake("algorithm", "Choose an algorithm"))?;
    let is_taken = visit
        .kmf
        .ckr_records()?
        .iter()
        .any(|record| record.ckr == ckr);
    let field = if is_taken { "number" } else { "name" };
    form.at(field, visit.kmf.add_ckr(ckr, form.text("name"), *algorithm))?;
    let message = format!("CKR {ckr} is added. Next, give it to a group or to a radio.");
    Ok(Outcome::new(message).then_open(link::ckr(ckr)))
}

/// The IDs of a CKR's two keys, so that a review goes stale if those are replaced meanwhile.
fn present_keys(visit: &Visit, ckr: Ckr) -> Result<String> {
    let keys = visit
        .kmf
        .ckr_keys(ckr)?
        .into_iter()
        .map(|spread| spread.key);
    Ok(Vec::from_iter(
        keys.filter(|key| key.role.is_some())
            .map(|key| key.kid.to_string()),
    )
    .join(" and "))
}
