//! Importing a list of radios from CSV.

use p25scm_files::units::{self, UnitList, UnitRow};
use p25scm_kmf::{Import, ImportOptions, ImportRow, Provisioning};

use super::key_file::{self, kek_fields, keks};
use super::records::{bound_wraps_field, des_field};
use crate::action::{Action, Effect, Field, Files, Form, Kind, Outcome};
use crate::ui::words;
use crate::visit::{Failure, Result, Visit};

/// Beyond so many, a file's problems are only counted.
const PROBLEMS_SHOWN: usize = 200;
const ROWS_SHOWN: usize = 20;

pub static IMPORT: Action = Action {
    path: "/radios/import",
    title: "Import CSV",
    about: "Add many radios from a spreadsheet that was saved as CSV. You will see a preview first. If any row is wrong, nothing is imported.",
    button: "Import the radios",
    kind: Kind::Reviewed,
    read_files: Some(read_files),
    fields: |_| {
        let mut fields = vec![
            Field::file("file", "CSV file").hint(
                "It needs the columns name, rsi and serial, and may have groups, ckrs and notes. Up to 16 MiB.",
            ),
            Field::tick("make_groups", "Make the groups that do not exist yet"),
            Field::tick("update", "Update radios that exist already")
                .hint("A row updates the radio that it matches in two of name, RSI and serial number."),
        ];
        fields.extend(kek_fields(false));
        fields.extend([des_field(), bound_wraps_field()]);
        Ok(fields)
    },
    run,
    ..Action::USUAL
};

fn read_files(form: &Form) -> Result<Files> {
    let file = form.file("file")?;
    let list = units::read_all(&file.content[..]).map_err(|error| form.mistake("file", error))?;
    if list.units.is_empty() && list.problems.is_empty() {
        return Err(form.mistake("file", "The file has a heading, and no radios"));
    }
    Ok(Files {
        radios: Some(list),
        ..key_file::read(form)?
    })
}

fn run(visit: &Visit, form: &Form) -> Result<Outcome> {
    let (file, list) = (form.file("file")?, form.files().radios.as_ref());
    let list = list.ok_or_else(|| form.mistake("file", "Choose a file"))?;
    let (keks, mut options) = (keks(form, false)?, ImportOptions::default());
    options.provisioning = keks.first();
    options.second_kek = keks
        .second()
        .or(form.is_on("des").then_some(Provisioning::Generated));
    // An export names groups that the facility which it moves to cannot have yet.
    options.make_groups = form.is_on("make_groups") || list.is_export;
    (options.update, options.bound_wraps) = (form.is_on("update"), form.is_on("bound_wraps"));
    let rows = list
        .units
        .iter()
        .map(|unit| ImportRow::from_list(list, unit));
    let (import, impact) = visit
        .kmf
        .with_impact(|| visit.kmf.import_units(rows, options))?;
    check_problems(form, list, &import)?;

    let Import {
        added,
        updated,
        unchanged,
        ..
    } = import;
    let [added, updated, unchanged] = [added, updated, unchanged].map(words::number);
    let counts = format!("Added: {added}. Updated: {updated}. Unchanged: {unchanged}.");
    let groups = (!import.groups_made.is_empty())
        .then(|| format!("New groups: {}.", words::some_of(&import.groups_made)));
    let more = (list.units.len() > ROWS_SHOWN)
        .then(|| format!("The table shows the first {ROWS_SHOWN} rows."));
    let effect = Effect::new(format!(
        "{} lists {}. {counts}",
        file.name,
        words::radios(list.units.len())
    ))
    .and(groups)
    .with_impact(&impact)
    .and(more)
    .warn(doubts(list))
    .sample(
        &["Name", "RSI", "Serial number", "Groups", "CKRs"],
        list.units.iter().take(ROWS_SHOWN).map(cells).collect(),
    );
    Ok(Outcome::new(format!("The file is imported. {counts}")).review(effect))
}

/// Notes every problem of the file beside the form's fields.
fn check_problems(form: &Form, list: &UnitList, import: &Import) -> Result<()> {
    let mut problems = Vec::from_iter(list.problems.iter().chain(&import.problems));
    if problems.is_empty() {
        return Ok(());
    }
    problems.sort_by_key(|(line, _)| line);
    for (line, problem) in problems.iter().take(PROBLEMS_SHOWN) {
        form.mistake("file", format_args!("Line {line}: {problem}"));
    }
    if problems.len() > PROBLEMS_SHOWN {
        form.mistake(
            "file",
            format_args!("Further problems: {}", problems.len() - PROBLEMS_SHOWN),
        );
    }
    for (words, field, advice) in [
        (
            "there is no group",
            "make_groups",
            "Tick this to make the missing groups",
        ),
        (
            "already used by unit",
            "update",
            "Tick this if those rows are meant to change the radios",
        ),
    ] {
        if !form.is_on(field) && problems.iter().any(|(_, problem)| problem.contains(words)) {
            form.mistake(field, advice);
        }
    }
    Err(Failure::Mistakes)
}

fn doubts(list: &UnitList) -> impl Iterator<Item = String> {
    let code_page =
        "The file is not Unicode, and was read as Windows-1252. Check the names that have accents.";
    let ignored = format!(
        "These columns are not read: {}.",
        words::some_of(&list.ignored_columns)
    );
    let code_page = list.guessed_code_page.then(|| code_page.into());
    code_page
        .into_iter()
        .chain((!list.ignored_columns.is_empty()).then_some(ignored))
}

fn cells(unit: &UnitRow) -> Vec<String> {
    let groups = unit.group.clone().unwrap_or_default();
    vec![
        unit.name.clone(),
        unit.rsi.to_string(),
        unit.serial.clone(),
        groups,
        words::list(&unit.ckrs),
    ]
}
