//! Keys as a table and as JSON. Neither can hold key material.

use p25scm_driver::keys::{KeyCheck, KeyInfo, Lifetime, check_value};
use p25scm_driver::p25::{Algorithm, KeyId, KeyKind, KeyRecord, KeysetId, Sln};
use serde_json::{Value, json};

use crate::report::Report;

pub struct Row {
    /// The key's keyset, or `None` for whichever is active.
    keyset: Option<KeysetId>,
    sln: Sln,
    algorithm: Algorithm,
    kid: KeyId,
    name: String,
    /// Whether the key's keyset is active, and whether the key is in RAM. `None` for a key in a
    /// file.
    state: Option<(bool, bool)>,
    check: Option<KeyCheck>,
}

impl Row {
    pub fn in_file(key: &KeyRecord) -> Self {
        Self {
            keyset: key.keyset,
            sln: key.sln,
            algorithm: key.key.algorithm(),
            kid: key.kid,
            name: key.name.as_str().into(),
            state: None,
            check: Some(check_value(&key.key)),
        }
    }

    pub fn in_module(key: &KeyInfo, active: &[KeysetId], check: Option<KeyCheck>) -> Self {
        Self {
            keyset: Some(key.keyset),
            sln: key.sln,
            algorithm: key.algorithm,
            kid: key.kid,
            name: String::from_utf8_lossy(key.name.octets()).into(),
            state: Some((
                active.contains(&key.keyset),
                key.lifetime != Lifetime::Stored,
            )),
            check,
        }
    }

    fn kind(&self) -> &'static str {
        match KeyKind::at(self.sln) {
            KeyKind::Tek => "tek",
            KeyKind::Kek => "kek",
        }
    }

    fn line(&self) -> String {
        let keyset = match (self.keyset, self.state) {
            (None, _) => "active".into(),
            (Some(keyset), Some((_, true))) => format!("{keyset} (RAM)"),
            (Some(keyset), Some((true, _))) => format!("{keyset} (active)"),
            (Some(keyset), _) => keyset.to_string(),
        };
        // A keyloader chose the name, and must not get to drive the terminal.
        let name = self.name.replace(char::is_control, "\u{FFFD}");
        let (sln, kind, algorithm, kid) = (
            self.sln,
            self.kind().to_uppercase(),
            self.algorithm,
            self.kid,
        );
        let check = (self.check).map_or(String::new(), |check| format!("{:12}", check.to_string()));
        format!("{keyset:12}  {sln:5}  {kind:4}  {algorithm:9}  {kid}  {check}{name}")
            .trim_end()
            .into()
    }

    fn json(&self) -> Value {
        let mut key = json!({
            "keyset": self.keyset.map(|keyset| keyset.0),
            "sln": self.sln.0,
            "type": self.kind(),
            "algid": self.algorithm.id().0,
            "kid": self.kid.0,
            "name": self.name,
        });
        if let Some((_, true)) = self.state {
            key["ram"] = true.into();
        }
        if let Some(check) = self.check {
            key["check"] = check.to_string().into();
        }
        key
    }
}

pub fn show(rows: &[Row], report: &mut Report) {
    if let Some(first) = rows.first() {
        let check = first.check.map_or("", |_| "Check       ");
        report.line(format_args!(
            "Keyset          SLN  Type  Algorithm  Key ID  {check}Name"
        ));
    }
    for row in rows {
        report.line(row.line());
    }
    report.field("keys", rows.iter().map(Row::json).collect::<Value>());
}
