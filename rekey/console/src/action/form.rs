//! A form as it was sent, and the mistakes that are found in it.

use std::cell::{OnceCell, RefCell};
use std::fmt::Display;

use p25scm_files::keys::KeyFile;
use p25scm_files::parse;
use p25scm_files::units::UnitList;
use p25scm_kmf::Error;
use p25scm_p25::Ckr;

use crate::http::{Upload, Values};
use crate::ui::words::sentence;
use crate::visit::{Failure, Result};

/// What the files of a form contain.
#[derive(Default)]
pub struct Files {
    pub keys: Option<KeyFile>,
    pub radios: Option<UnitList>,
    /// The datagrams of a file of responses, each with the number of its line.
    pub responses: Vec<(usize, Vec<u8>)>,
}

pub struct Form<'a> {
    pub values: &'a Values,
    files: OnceCell<Files>,
    /// Each with the name of its field.
    mistakes: RefCell<Vec<(&'static str, String)>>,
}

impl<'a> Form<'a> {
    pub fn new(values: &'a Values) -> Self {
        Self {
            values,
            files: OnceCell::new(),
            mistakes: RefCell::default(),
        }
    }

    /// Notes a mistake beside a field, and returns the failure that shows the form again.
    pub fn mistake(&self, field: &'static str, text: impl Display) -> Failure {
        self.mistakes.borrow_mut().push((field, sentence(text)));
        Failure::Mistakes
    }

    pub fn mistakes_in(&self, field: &str) -> Vec<String> {
        let mistakes = self.mistakes.borrow();
        let found = mistakes.iter().filter(|mistake| mistake.0 == field);
        found.map(|mistake| mistake.1.clone()).collect()
    }

    /// Passes on `outcome`. If the facility refused it, the refusal is noted beside `field`.
    pub fn at<T>(&self, field: &'static str, outcome: Result<T, Error>) -> Result<T> {
        outcome.map_err(|error| match error.is_refusal() {
            true => self.mistake(field, error),
            false => error.into(),
        })
    }

    pub fn text(&self, field: &str) -> &'a str {
        self.values.text(field).trim()
    }

    pub fn is_on(&self, field: &str) -> bool {
        !self.text(field).is_empty()
    }

    /// Reads a field that may be left empty.
    pub fn optional<T>(
        &self,
        field: &'static str,
        read: impl FnOnce(&str) -> Result<T, Error>,
    ) -> Result<Option<T>> {
        self.at(
            field,
            self.is_on(field)
                .then(|| read(self.text(field)))
                .transpose(),
        )
    }

    /// Reads a whole number from `least` to `most`.
    pub fn number<T>(&self, field: &'static str, least: T, most: T) -> Result<T>
    where
        T: TryFrom<u64> + PartialOrd + Display,
    {
        let number = parse::number(self.text(field).trim_end_matches('%')).ok();
        (number.filter(|number| *number >= least && *number <= most)).ok_or_else(|| {
            self.mistake(
                field,
                format!("Enter a whole number from {least} to {most}"),
            )
        })
    }

    /// The CKRs whose boxes are ticked.
    pub fn ckrs(&self, field: &'static str) -> Result<Vec<Ckr>> {
        let numbers: Result<_, _> = self
            .values
            .all(field)
            .into_iter()
            .map(|text| text.parse().map(Ckr))
            .collect();
        numbers.map_err(|_| self.mistake(field, "Choose among the CKRs that are listed"))
    }

    /// Parses the files with `read`, and keeps the result for [`files`](Self::files).
    pub(super) fn read_files(&self, read: fn(&Form) -> Result<Files>) -> Result<()> {
        let files = read(self)?;
        self.files.get_or_init(|| files);
        Ok(())
    }

    /// What the action's `read_files` has found.
    pub fn files(&self) -> &Files {
        self.files.get_or_init(Files::default)
    }

    pub fn file(&self, field: &'static str) -> Result<&'a Upload> {
        (self.values.file(field)).ok_or_else(|| self.mistake(field, "Choose a file"))
    }
}
