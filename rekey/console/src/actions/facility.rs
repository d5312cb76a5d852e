//! The facility as a whole.

use p25scm_kmf::OperatorRole;

use crate::action::{Action, Field, Kind, Outcome};
use crate::ui::words;

pub static BACK_UP: Action = Action {
    path: "/backup",
    role: OperatorRole::Officer,
    title: "Make a backup",
    about: "This writes a copy of the database on the server, beside the database itself, and proves that the copy restores. Move the copy to another disk afterwards.",
    button: "Make the backup",
    kind: Kind::Slow,
    run: |visit, _| {
        let database = visit.state.opener.path();
        let mut name = database.file_stem().unwrap_or_default().to_owned();
        name.push(words::formatted(
            visit.kmf.now(),
            "-backup-%Y%m%d-%H%M%S.db",
        ));
        let path = database.with_file_name(name);
        let is_logged = visit.kmf.backup_with(&path, false)?.logged;
        let unlogged =
            "The database cannot be written, so its audit log does not record this backup.";
        let outcome = Outcome::new(format!(
            "The backup is in {}. A trial restore of it has passed.",
            path.display()
        ));
        Ok(outcome.warn((!is_logged).then(|| unlogged.into())))
    },
    ..Action::USUAL
};

pub static RENAME: Action = Action {
    path: "/name",
    role: OperatorRole::Officer,
    title: "Name the facility",
    about: "The name heads the console and the reports, and starts the names of new UKEKs.",
    fields: |visit| {
        Ok(vec![
            Field::text("name", "Name").initially(visit.kmf.name()?),
        ])
    },
    run: |visit, form| {
        form.at("name", visit.kmf.set_name(form.text("name")))?;
        Ok(Outcome::new(format!(
            "The facility is named {}.",
            visit.kmf.name()?
        )))
    },
    ..Action::USUAL
};
