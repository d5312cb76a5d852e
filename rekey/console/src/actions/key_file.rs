//! Key files that come with a form.

use p25scm_files::keys::{self, KeyFile};
use p25scm_kmf::{Keks, Provisioning};

use crate::action::{Choice, Field, Files, Form};
use crate::visit::Result;

/// The fields for a key file and, if that is a container, its password and its group.
pub fn fields(label: &'static str, hint: &str) -> [Field; 3] {
    [
        Field::file("keys", label).hint(hint),
        Field::password("keys_password", "The container's password")
            .hint("Only for a KFDtool container (.ekc).")
            .optional(),
        Field::text("keys_group", "The container's group")
            .hint("Takes only the keys of this group.")
            .optional(),
    ]
}

/// Parses the file of [`fields`], if one was chosen.
pub fn read(form: &Form) -> Result<Files> {
    let keys = form.values.file("keys").map(|_| parse(form)).transpose()?;
    Ok(Files {
        keys,
        ..Files::default()
    })
}

/// What [`read`] has found, for a form that must have a key file.
pub fn required<'a>(form: &'a Form) -> Result<&'a KeyFile> {
    (form.files().keys.as_ref()).ok_or_else(|| form.mistake("keys", "Choose a file"))
}

/// The file must have at least one key.
fn parse(form: &Form) -> Result<KeyFile> {
    let mut options = keys::Options::default();
    options.password = Some(form.values.text("keys_password")).filter(|text| !text.is_empty());
    options.group = Some(form.text("keys_group")).filter(|text| !text.is_empty());
    match keys::parse_with(&form.file("keys")?.content, &options) {
        Ok(file) if file.keys.is_empty() => {
            file.warnings
                .iter()
                .take(10)
                .for_each(|warning| _ = form.mistake("keys", warning));
            Err(form.mistake("keys", "The file has no key that can be used"))
        }
        Ok(file) => Ok(file),
        Err(error @ keys::Error::PasswordNeeded) => Err(form.mistake("keys_password", error)),
        Err(error) => Err(form.mistake("keys", error)),
    }
}

/// The fields for a radio whose first KEK comes from a file, and is not generated.
pub fn kek_fields(may_be_own: bool) -> Vec<Field> {
    let own = Choice::new("own", "The radio's own UKEK");
    let shop = Choice::new("shop", "A shop key that many radios hold")
        .hint("The first rekey replaces it with a UKEK.");
    let kind = may_be_own
        .then(|| Field::one_of("kek", "The key in that file is", [own, shop]).initially("own"));
    let file = match may_be_own {
        true => fields(
            "Key file with the radio's KEK",
            "Without a file, a unique key encryption key (UKEK) is generated.",
        ),
        false => fields(
            "Key file with a shop key that all the new radios hold",
            "Without a file, each radio gets a generated UKEK.",
        ),
    };
    file.into_iter().chain(kind).map(Field::advanced).collect()
}

/// The KEKs that were chosen in [`kek_fields`].
pub fn keks(form: &Form, may_be_own: bool) -> Result<Keks> {
    let Some(file) = &form.files().keys else {
        return Ok(Keks::default());
    };
    let are_shop_keys = !may_be_own || form.text("kek") == "shop";
    form.at("keys", Keks::among(&file.keys, are_shop_keys))
}

/// What must happen before a radio with a new KEK can be rekeyed.
pub fn next_step(keks: &Keks) -> &'static str {
    match keks.first() {
        Provisioning::Generated => {
            "Next, an officer exports its UKEK, and a keyloader puts that into the radio."
        }
        _ => "Next, load the KEK of that file into the radio with a keyloader.",
    }
}
