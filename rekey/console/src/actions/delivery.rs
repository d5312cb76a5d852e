//! Rekeying by file, for radios that have no data link to the facility.

use std::io::{Cursor, Write};

use p25scm_files::lines::{hex_line, lines};
use p25scm_kmf::{Error, Event, Kmf, UnitFilter, counted};
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::action::{Action, Effect, Field, Files, Form, Kind, Outcome};
use crate::http::Download;
use crate::ui::words;
use crate::visit::{Failure, Result, Visit};

const MAX_FILES: usize = 10_000;
const MAX_RESPONSES: usize = 100_000;
const FAILURES_SHOWN: usize = 10;

pub static FORWARD: Action = Action {
    path: "/radio/{subject}/file",
    title: "Rekey by file",
    about: "The file has all that the radio should hold, wrapped under the radio's UKEK. Apply it with “p25scm otar apply”, and then upload the responses. Only the responses to the latest file count.",
    button: "Make the file",
    run: |visit, _| {
        let unit = visit.radio()?;
        let file = Download::new(
            format!("{}.txt", unit.rsi),
            messages(visit.kmf, &unit.id.as_name())?,
        );
        let shared = "The radio shares its KEK, so any radio with that key can use the file.";
        let outcome = Outcome::new(format!("The rekey file for {} was made.", unit.name));
        Ok(outcome
            .warn(unit.on_shop_key.then(|| shared.into()))
            .with_download(file))
    },
    ..Action::USUAL
};

pub static FORWARD_GROUP: Action = Action {
    path: "/group/{subject}/files",
    title: "Rekey by file",
    about: "This makes a ZIP archive with a rekey file for each radio of the group.",
    button: "Make the files",
    kind: Kind::Reviewed,
    run: forward_group,
    ..Action::USUAL
};

pub static RECEIVE: Action = Action {
    path: "/radios/responses",
    title: "Upload responses",
    about: "After a rekey by file, the radio's responses tell the facility which keys have arrived.",
    button: "Upload",
    read_files: Some(read_responses),
    fields: |_| {
        let hint =
            "What “p25scm otar apply” printed. One file may hold the responses of many radios.";
        Ok(vec![Field::file("file", "File of responses").hint(hint)])
    },
    run: receive,
    ..Action::USUAL
};

/// A unit's messages, as the lines of hex that `p25scm otar apply` reads.
fn messages(kmf: &Kmf, unit: &str) -> Result<String, Error> {
    let datagrams = kmf.forward(unit)?;
    Ok(datagrams
        .iter()
        .map(|datagram| hex::encode_upper(datagram) + "\n")
        .collect())
}

fn forward_group(visit: &Visit, _: &Form) -> Result<Outcome> {
    let (group, mut filter) = (visit.group()?, UnitFilter::default());
    if group.units > MAX_FILES {
        return Err(Failure::invalid(
            "The group has more than 10,000 radios, so use “p25scm kmf forward”",
        ));
    }
    filter.group = Some(group.name.clone());
    let (mut archive, mut count, mut skipped) =
        (ZipWriter::new(Cursor::new(Vec::new())), 0, Vec::new());
    for unit in visit.kmf.find_units(&filter, 0, MAX_FILES)?.units {
        match messages(visit.kmf, &unit.id.as_name()) {
            Ok(text) => {
                let name = format!("{}.txt", unit.rsi);
                archive
                    .start_file(name, SimpleFileOptions::default())
                    .map_err(Failure::fault)?;
                archive.write_all(text.as_bytes()).map_err(Failure::fault)?;
                count += 1;
            }
            Err(error) if error.is_refusal() || matches!(error, Error::Damaged) => {
                skipped.push(unit.name)
            }
            Err(error) => return Err(error.into()),
        }
    }
    if count == 0 {
        return Err(Failure::invalid("No radio of this group can be sent keys"));
    }
    let archive = archive.finish().map_err(Failure::fault)?.into_inner();
    let (files, names) = (counted(count, "file"), words::some_of(&skipped));
    let effect = Effect::new(format!("You get a ZIP archive with {files}, each named after its radio's RSI."))
        .and(["Each of those radios counts as behind until its responses are uploaded, or it is rekeyed over the air.".into()])
        .warn((!skipped.is_empty()).then(|| format!("These radios cannot be sent keys, and get no file: {names}.")));
    let outcome = Outcome::new(format!(
        "The archive for {} was made, with {files}.",
        group.name
    ));
    Ok(outcome
        .with_download(Download::new("rekey-files.zip", archive))
        .review(effect))
}

fn read_responses(form: &Form) -> Result<Files> {
    let mut responses = Vec::new();
    for line in lines(&form.file("file")?.content[..]) {
        let line = line.and_then(|(number, text)| Ok((number, hex_line(number, &text)?)));
        let (number, datagram) = line.map_err(|error| form.mistake("file", error))?;
        if !datagram.is_empty() {
            responses.push((number, datagram));
        }
        if responses.len() > MAX_RESPONSES {
            return Err(form.mistake("file", "The file has more than 100,000 responses"));
        }
    }
    if responses.is_empty() {
        return Err(form.mistake("file", "The file holds no response"));
    }
    Ok(Files {
        responses,
        ..Files::default()
    })
}

fn receive(visit: &Visit, form: &Form) -> Result<Outcome> {
    let responses = &form.files().responses;
    let (read, mut confirmed, mut failures) = (responses.len(), 0, Vec::new());
    for (number, datagram) in responses {
        match visit.kmf.receive(datagram)? {
            Event::Acknowledged(_) => confirmed += 1,
            event @ (Event::Refused(_) | Event::Failed(..) | Event::OutOfStep(_))
                if failures.len() < FAILURES_SHOWN =>
            {
                failures.push(words::sentence(format_args!("Line {number}: {event}")));
            }
            _ => {}
        }
    }
    let has_moved_on = !visit.kmf.advance_stages()?.is_empty();
    let advice = [
        (
            confirmed == 0,
            "None of these responses counted. If the radio is still behind, make a new file for it.",
        ),
        (
            has_moved_on,
            "The staged replacement of keys has moved on, so every radio needs a new file.",
        ),
    ];
    let advice = advice
        .into_iter()
        .filter(|advice| advice.0)
        .map(|advice| advice.1.into());
    let outcome = Outcome::new(format!(
        "Responses read: {read}. Messages confirmed: {confirmed}."
    ));
    Ok(outcome.warn(failures).warn(advice))
}
