//! Reads the file of settings, and finds the line of any mistake.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::ops::{Range, RangeInclusive};
use std::path::Path;
use std::time::Duration;

use p25scm_driver::p25::Ckr;
use serde::Deserialize;
use toml::{Spanned, Value};
use zeroize::Zeroizing;

use super::{Bridge, Config, ConfigError, HubConfig, Side, text};
use crate::dvm::{PeerId, PresharedKey, Talkgroup};

const MAX_FILE_OCTETS: usize = 4 << 20;
const MAX_SECRET_OCTETS: usize = 4096;
/// Higher numbers belong to the crypto group of the key encryption keys.
const LAST_TRAFFIC_CKR: u32 = 0xEFFF;

/// What text gains when it is copied from a web page or a word processor.
const PASTED: [char; 5] = ['\u{A0}', '\u{2018}', '\u{2019}', '\u{201C}', '\u{201D}'];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Settings {
    reorder_wait_ms: Option<Spanned<Value>>,
    secure: Option<HubSettings>,
    clear: Option<HubSettings>,
    #[serde(default)]
    bridge: Vec<BridgeSettings>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a section with fne, peer_id and password_file"
)]
struct HubSettings {
    fne: Spanned<String>,
    peer_id: Spanned<Value>,
    password_file: Spanned<String>,
    identity: Option<Spanned<String>>,
    preshared_key_file: Option<Spanned<String>>,
    #[serde(default)]
    grant_demand: bool,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "a section that starts with [[bridge]]"
)]
struct BridgeSettings {
    secure_talkgroup: Spanned<Value>,
    clear_talkgroup: Spanned<Value>,
    ckr: Spanned<Value>,
    #[serde(default)]
    allow_clear: bool,
}

/// What is wrong, and which octets of the file it is about.
struct Mistake(Option<Range<usize>>, String);

fn mistake<T>(setting: &Spanned<T>, problem: impl Into<String>) -> Mistake {
    Mistake(Some(setting.span()), problem.into())
}

impl Config {
    /// Reads and checks the TOML file at `path`, and reads the password files that it names. A
    /// relative name in the file starts from the file's own folder.
    pub fn read(path: &Path) -> Result<Self, ConfigError> {
        let refuse = |line, problem| ConfigError {
            path: path.into(),
            line,
            problem,
        };
        let text = text::read(path, MAX_FILE_OCTETS)
            .map_err(|error| refuse(None, format!("cannot read the settings: {error}")))?;
        parse(&text, path.parent().unwrap_or(path)).map_err(|Mistake(span, problem)| {
            let before = span.map(|span| text.bytes().take(span.start));
            let line = before.map(|octets| 1 + octets.filter(|&octet| octet == b'\n').count());
            refuse(line, problem)
        })
    }
}

fn parse(text: &str, folder: &Path) -> Result<Config, Mistake> {
    // The error's own display quotes the line, which could hold a misplaced password.
    let settings: Settings = toml::from_str(text).map_err(|error| {
        let problem = match error.message() {
            "invalid type: map, expected a sequence" => "a bridge starts with [[bridge]]".into(),
            other => other.replace(" field `", " setting `"),
        };
        let at = error.span().map_or(0, |span| span.start);
        let line_start = text
            .get(..at)
            .and_then(|before| before.rfind('\n'))
            .map_or(0, |end| end + 1);
        let line = text[line_start..]
            .split(['\n', '#'])
            .next()
            .unwrap_or_default();
        let advice = match line.contains(PASTED) {
            true => "; this line has a no-break space or curly quotes, so type it again",
            false => "",
        };
        Mistake(error.span(), problem + advice)
    })?;
    let lacks = |section| Mistake(None, format!("the section {section} is missing"));
    let secure = settings.secure.as_ref().ok_or_else(|| lacks("[secure]"))?;
    let clear = settings.clear.as_ref().ok_or_else(|| lacks("[clear]"))?;
    let mut config = Config::new(secure.check(folder)?, clear.check(folder)?, Vec::new());
    if let Some(wait) = &settings.reorder_wait_ms {
        let millis = number(wait, "reorder_wait_ms", 0..=1000)?;
        config.reorder_wait = Duration::from_millis(millis.into());
    }

    let has_one_hub = config.has_one_hub();
    if has_one_hub && config.secure.peer_id == config.clear.peer_id {
        let problem = "both sides are one hub, so each side needs a peer_id of its own";
        return Err(mistake(&clear.peer_id, problem));
    }
    let mut owners = HashMap::new();
    for (settings, this) in settings.bridge.iter().zip(1..) {
        let bridge = settings.check()?;
        let places = [&settings.secure_talkgroup, &settings.clear_talkgroup];
        for (side, place) in Side::BOTH.into_iter().zip(places) {
            let Talkgroup(talkgroup) = bridge.talkgroup(side);
            if let Some(first) = owners.insert((side, talkgroup), this) {
                let side = side.name();
                let problem = format!("{side}_talkgroup {talkgroup} is already in bridge {first}");
                return Err(mistake(place, problem));
            }
            if has_one_hub && owners.contains_key(&(side.other(), talkgroup)) {
                let problem = format!(
                    "both sides are one hub, so talkgroup {talkgroup} cannot be both secure and \
                     clear: decrypted voice would go out on the secure talkgroup"
                );
                return Err(mistake(place, problem));
            }
        }
        config.bridges.push(bridge);
    }
    Ok(config)
}

fn number(
    setting: &Spanned<Value>,
    name: &str,
    range: RangeInclusive<u32>,
) -> Result<u32, Mistake> {
    let value = setting.get_ref().as_integer();
    let value = value.and_then(|value| u32::try_from(value).ok());
    value.filter(|value| range.contains(value)).ok_or_else(|| {
        let (first, last) = range.into_inner();
        let problem =
            format!("{name} must be a whole number from {first} to {last}, without quotes");
        mistake(setting, problem)
    })
}

impl BridgeSettings {
    fn check(&self) -> Result<Bridge, Mistake> {
        let talkgroup = |setting, name| Ok(Talkgroup(number(setting, name, 1..=0xFFFF)? as u16));
        Ok(Bridge {
            secure_talkgroup: talkgroup(&self.secure_talkgroup, "secure_talkgroup")?,
            clear_talkgroup: talkgroup(&self.clear_talkgroup, "clear_talkgroup")?,
            ckr: Ckr(number(&self.ckr, "ckr", 1..=LAST_TRAFFIC_CKR)? as u16),
            allow_clear: self.allow_clear,
        })
    }
}

impl HubSettings {
    fn check(&self, folder: &Path) -> Result<HubConfig, Mistake> {
        let fne = self.fne.get_ref().trim();
        if !is_host_and_port(fne) {
            let problem = r#"fne must be a host and a port, such as "127.0.0.1:62031""#;
            return Err(mistake(&self.fne, problem));
        }
        let peer_id = PeerId(number(&self.peer_id, "peer_id", 1..=u32::MAX)?);
        let password = secret(&self.password_file, folder)?;
        let mut hub = HubConfig::new(fne, peer_id, password.as_bytes());
        hub.grant_demand = self.grant_demand;

        if let Some(setting) = &self.identity {
            let identity = setting.get_ref();
            let is_plain = |c: char| c.is_ascii_alphanumeric() || " -_./".contains(c);
            if !(1..=32).contains(&identity.len()) || !identity.chars().all(is_plain) {
                let problem = "identity must have 1 to 32 letters, digits, spaces or any of -_./";
                return Err(mistake(setting, problem));
            }
            hub.identity.clone_from(identity);
        }
        if let Some(setting) = &self.preshared_key_file {
            let mut key = Zeroizing::new([0; 32]);
            hex::decode_to_slice(secret(setting, folder)?.trim(), &mut *key)
                .map_err(|_| mistake(setting, "the preshared key must be 64 hex digits"))?;
            hub.preshared_key = Some(PresharedKey::new(&key));
        }
        Ok(hub)
    }
}

/// Whether `text` is a host and a port. A name is not looked up here, because the name server may
/// not be reachable yet.
fn is_host_and_port(text: &str) -> bool {
    if let Ok(address) = text.parse::<SocketAddr>() {
        return address.port() != 0;
    }
    let is_label = |label: &str| {
        !label.is_empty() && (label.chars()).all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
    };
    text.rsplit_once(':').is_some_and(|(host, port)| {
        host.trim_end_matches('.').split('.').all(is_label)
            && host.contains(|c: char| c.is_ascii_alphabetic())
            && port.parse::<u16>().is_ok_and(|port| port != 0)
    })
}

/// The one line in the file that `setting` names.
fn secret(setting: &Spanned<String>, folder: &Path) -> Result<Zeroizing<String>, Mistake> {
    let path = folder.join(setting.get_ref());
    let refuse = |problem| mistake(setting, format!("cannot use {}: {problem}", path.display()));
    let text = text::read(&path, MAX_SECRET_OCTETS).map_err(|error| refuse(error.to_string()))?;
    let mut lines = text.lines().filter(|line| !line.trim().is_empty());
    match (lines.next(), lines.next()) {
        (Some(line), None) => Ok(Zeroizing::new(line.into())),
        (None, _) => Err(refuse("it is empty".into())),
        _ => Err(refuse("it must hold only one line".into())),
    }
}
