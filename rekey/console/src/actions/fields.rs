//! Fields that several forms have.

use p25scm_kmf::{MIN_PASSWORD_CHARACTERS, UnitFilter};

use crate::action::{Choice, Field, Form};
use crate::visit::{Result, Visit};

/// A box for each CKR, in the field `ckrs`.
pub fn ckr_boxes(visit: &Visit, label: &'static str) -> Result<Field> {
    let ckrs = visit.kmf.ckr_records()?.into_iter();
    let choices = ckrs.map(|ckr| Choice::new(ckr.ckr, format!("{} {}", ckr.ckr, ckr.name)));
    Ok(Field::any_of("ckrs", label, choices))
}

/// A box for each group, in the field `groups`.
pub fn group_boxes(visit: &Visit) -> Result<Field> {
    let choices = group_choices(visit)?;
    Ok(Field::any_of("groups", "Groups", choices)
        .hint("A radio gets the CKRs of each of its groups."))
}

/// A choice between one group and the whole fleet, in the field `group`.
pub fn scope(visit: &Visit) -> Result<Field> {
    let choices = [Choice::new("", "The whole fleet")]
        .into_iter()
        .chain(group_choices(visit)?);
    Ok(Field::menu("group", "Radios", choices).initially(visit.query("group").unwrap_or_default()))
}

/// The radios that were chosen in [`scope`].
pub fn chosen_scope(form: &Form) -> UnitFilter {
    let mut filter = UnitFilter::default();
    filter.group = form.is_on("group").then(|| form.text("group").into());
    filter
}

fn group_choices(visit: &Visit) -> Result<Vec<Choice>> {
    let groups = visit.kmf.groups()?.into_iter();
    Ok(groups
        .map(|group| Choice::new(&group.name, &group.name))
        .collect())
}

/// Two fields for a new password, since a typing error would lock its owner out.
pub fn new_password(label: &'static str) -> [Field; 2] {
    let hint = format!("At least {MIN_PASSWORD_CHARACTERS} characters. Several words are best.");
    [
        Field::password("password", label).hint(hint),
        Field::password("again", "Repeat the password"),
    ]
}

/// The password that was typed into [`new_password`].
pub fn chosen_password<'a>(form: &Form<'a>) -> Result<&'a str> {
    let password = form.values.text("password");
    if password.chars().count() < MIN_PASSWORD_CHARACTERS {
        let text = format!("The password needs at least {MIN_PASSWORD_CHARACTERS} characters");
        return Err(form.mistake("password", text));
    }
    match password == form.values.text("again") {
        true => Ok(password),
        false => Err(form.mistake("again", "The two passwords differ. Type both again")),
    }
}
