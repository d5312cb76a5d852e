//! The way of an action from its form, through its review, to its change.
//!
//! Every form that is accepted ends in a redirect, so reloading the next page repeats nothing. A
//! form that is sent again all the same, by a double click or after going back, is known by its key.

use std::sync::Arc;

use axum::response::Response;
use p25scm_kmf::Error;

use super::desk::Draft;
use super::download::Made;
use super::screens::{self, KEPT_FIELD, REASON_FIELD, REVIEW_FIELD};
use super::{Action, Effect, Form, Kind, Outcome};
use crate::http::{Values, redirect};
use crate::ui::{Place, Tone};
use crate::visit::{Failure, Result, Visit};

/// Why a change was rolled back.
enum Undone {
    /// The action's effect has not been approved.
    ForReview(Effect),
    Failed(Failure),
}

impl From<Error> for Undone {
    fn from(error: Error) -> Self {
        Self::Failed(error.into())
    }
}

/// Serves a request for an action. `sent` is the form, if the request is a POST.
pub fn serve(visit: &Visit, action: &Action, sent: Option<Values>) -> Result<Response> {
    let review = sent
        .as_ref()
        .unwrap_or(&visit.target.query)
        .text(REVIEW_FIELD)
        .to_owned();
    let key = match &sent {
        Some(values) if review.is_empty() => values.fingerprint(&visit.target.path),
        _ => review.clone(),
    };
    let earlier = visit.session.desk().page_after(&key);
    if let Some(next) = earlier {
        let text = "That had been done already, so it was not repeated.";
        visit.session.desk().tell(Tone::Info, text);
        return Ok(redirect(&next));
    }
    // A subject that does not exist is found before anything is tried on it.
    let place = Place::of(visit)?;
    let step = Step {
        visit,
        action,
        place,
    };
    match sent {
        None if review.is_empty() => step.begin(),
        Some(values) if review.is_empty() => step.submit(values, key),
        _ => step.review(review, sent.as_ref()),
    }
}

pub struct Step<'a> {
    pub visit: &'a Visit<'a>,
    pub action: &'a Action,
    pub place: Place,
}

impl Step<'_> {
    /// Shows the form, or at once the review if there is nothing to fill in.
    fn begin(&self) -> Result<Response> {
        let (visit, action) = (self.visit, self.action);
        let token = visit.query(KEPT_FIELD).unwrap_or_default();
        if let Some(draft) = self.draft(token) {
            return screens::form(self, Some(&Form::new(&draft.values)), token, None);
        }
        let is_reviewed = matches!(action.kind, Kind::Reviewed | Kind::Destructive);
        if !is_reviewed || !(action.fields)(visit)?.is_empty() {
            return screens::form(self, None, "", None);
        }
        let values = Values::default();
        match visit
            .kmf
            .rehearse(|| (action.run)(visit, &Form::new(&values)))
        {
            Ok(outcome) => {
                let effect = outcome.effect.unwrap_or_default();
                let token = self.keep(values, Some(effect.clone()))?;
                screens::review(self, &token, &effect, None, None)
            }
            Err(Failure::Facility(why)) if why.is_refusal() => screens::impossible(self, &why),
            Err(failure) => screens::form(self, None, "", Some(failure)),
        }
    }

    fn submit(&self, mut values: Values, key: String) -> Result<Response> {
        let kept = values.text(KEPT_FIELD).to_owned();
        if let Some(draft) = self.draft(&kept) {
            values.keep_files_of(&draft.values);
        }
        let form = Form::new(&values);
        match self.attempt(&form, &form, None) {
            Ok(outcome) => self.finish(outcome, key),
            Err(Undone::ForReview(effect)) => self.send_to_review(values, effect),
            Err(Undone::Failed(failure)) => {
                let kept = values.has_files().then(|| self.keep(values.clone(), None));
                screens::form(
                    self,
                    Some(&form),
                    &kept.transpose()?.unwrap_or_default(),
                    Some(failure),
                )
            }
        }
    }

    /// Shows the review with `token`, or with `approval` carries it out.
    fn review(&self, token: String, approval: Option<&Values>) -> Result<Response> {
        let draft = self.draft(&token);
        let Some((values, Some(effect))) =
            draft.as_ref().map(|draft| (&draft.values, &draft.effect))
        else {
            let text = "That review has expired, and nothing was changed. Start again here.";
            self.visit.session.desk().tell(Tone::Warning, text);
            return Ok(redirect(&self.visit.target.path));
        };
        let form = Form::new(values);
        let Some(approval) = approval.map(Form::new) else {
            return screens::review(self, &token, effect, Some(&form), None);
        };
        let outcome = match approval.is_on(REASON_FIELD) {
            true => self.attempt(&form, &approval, Some(effect)),
            false => Err(Undone::Failed(
                approval.mistake(REASON_FIELD, "Give a reason, for the audit log"),
            )),
        };
        match outcome {
            Ok(outcome) => self.finish(outcome, token),
            Err(Undone::ForReview(effect)) => {
                let text = "The records have changed since that review, so nothing was done. This is what would happen now.";
                self.visit.session.desk().tell(Tone::Warning, text);
                let mut values = values.clone();
                values.set(REASON_FIELD, approval.text(REASON_FIELD));
                self.send_to_review(values, effect)
            }
            // The form was good when it was reviewed, and has become wrong since.
            Err(Undone::Failed(Failure::Mistakes))
                if approval.mistakes_in(REASON_FIELD).is_empty() =>
            {
                screens::form(self, Some(&form), &token, Some(Failure::Mistakes))
            }
            Err(Undone::Failed(failure)) => {
                if matches!(failure, Failure::Facility(_))
                    && let Err(second) = (self.action.salvage)(self.visit)
                {
                    tracing::warn!(
                        "no part of a failed change could be made: {}",
                        second.explain().1
                    );
                }
                screens::review(self, &token, effect, Some(&approval), Some(failure))
            }
        }
    }

    /// Makes the change with the reason in `signed`, unless its effect is other than `approved`.
    fn attempt(
        &self,
        form: &Form,
        signed: &Form,
        approved: Option<&Effect>,
    ) -> Result<Outcome, Undone> {
        let (visit, action) = (self.visit, self.action);
        let reason = visit.kmf.set_reason(Some(signed.text(REASON_FIELD)));
        signed.at(REASON_FIELD, reason).map_err(Undone::Failed)?;
        if let Some(read) = action.read_files {
            form.read_files(read).map_err(Undone::Failed)?;
        }
        let change = || {
            let mut outcome = (action.run)(visit, form).map_err(Undone::Failed)?;
            let is_approved =
                |effect: &Effect| approved.is_some_and(|approved| approved.is_same_as(effect));
            match outcome.effect.take().filter(|effect| !is_approved(effect)) {
                Some(effect) => Err(Undone::ForReview(effect)),
                None => Ok(outcome),
            }
        };
        match action.kind {
            Kind::Slow => change(),
            _ => visit.kmf.atomically(change),
        }
    }

    fn finish(&self, outcome: Outcome, key: String) -> Result<Response> {
        let Outcome {
            message,
            warnings,
            next,
            download,
            ..
        } = outcome;
        let (operator, path) = (&self.visit.operator.name, &self.visit.target.path);
        tracing::info!(operator, path, "in the console: {message}");
        let mut desk = self.visit.session.desk();
        let next = match download {
            Some(file) => {
                let made = Made {
                    file,
                    message,
                    warnings,
                    role: self.action.role,
                    time: self.visit.kmf.now(),
                    form: path.clone(),
                    home: self.place.home().into(),
                };
                format!("/download/{}", desk.downloads.put(made)?)
            }
            None => {
                desk.tell(Tone::Good, message);
                for warning in warnings {
                    desk.tell(Tone::Warning, warning);
                }
                next.unwrap_or_else(|| self.place.home().into())
            }
        };
        desk.drafts.remove(&key);
        desk.note_done(key, next.clone());
        Ok(redirect(&next))
    }

    fn send_to_review(&self, values: Values, effect: Effect) -> Result<Response> {
        let token = self.keep(values, Some(effect))?;
        Ok(redirect(&format!(
            "{}?{REVIEW_FIELD}={token}",
            self.visit.target.path
        )))
    }

    fn keep(&self, values: Values, effect: Option<Effect>) -> Result<String> {
        let path = self.visit.target.path.clone();
        self.visit.session.desk().drafts.put(Draft {
            path,
            values,
            effect,
        })
    }

    /// The draft with `token`, if that is a draft of this action and this subject.
    fn draft(&self, token: &str) -> Option<Arc<Draft>> {
        let draft = self.visit.session.desk().drafts.get(token);
        draft.filter(|draft| draft.path == self.visit.target.path)
    }
}
