//! Key files of every format, and the other files that people give: lists of units, hex datagrams,
//! the ESN, PEM keys and firmware updates. The first octet says which.

use p25scm_driver::esn_file;
use p25scm_driver::keys::{Update, UpdateKey};
use p25scm_files::keys::{self, KeyFile, Options};
use p25scm_files::lines::{hex_line, lines};
use p25scm_files::units::{self, UnitRow, text_cell};
use p25scm_otar::signature::{PublicKey, Signer};
use p25scm_p25::KeyId;
use p25scm_wire::image;

use crate::container::{self, ONE_ITERATION, PASSWORD};
use crate::input::as_windows_saves;

const KEY_FILE: u8 = 0;
const OUTER_XML: u8 = 1;
const INNER_XML: u8 = 2;
const INNER_XML_GROUP: u8 = 3;
const UNITS: u8 = 4;
const DATAGRAMS: u8 = 5;
const ESN: u8 = 6;
const PEM: u8 = 7;
const UPDATE: u8 = 8;

const DES: &str = "0123456789ABCDEF";
const AES: &str = "2B7E151628AED2A6ABF7158809CF4F3C";

pub fn run(input: &[u8]) -> usize {
    let Some((&kind, file)) = input.split_first() else {
        return 0;
    };
    let (text, mut options) = (String::from_utf8_lossy(file), Options::default());
    options.password = Some(PASSWORD);
    let accepted = match kind % 9 {
        KEY_FILE => however_saved(file, |file| key_file(file, &Options::default())),
        OUTER_XML => {
            let is_quick =
                text.contains(ONE_ITERATION) && text.matches("IterationCount").count() == 2;
            options.password.take_if(|_| !is_quick);
            key_file(&container::pack(file), &options).is_some()
        }
        kind @ (INNER_XML | INNER_XML_GROUP) => {
            options.group = (kind == INNER_XML_GROUP).then_some("north");
            key_file(
                &container::pack(container::outer(file).as_bytes()),
                &options,
            )
            .is_some()
        }
        UNITS => however_saved(file, unit_list),
        DATAGRAMS if file.is_ascii() => however_saved(file, datagrams),
        DATAGRAMS => datagrams(file).is_some(),
        ESN => esn(file),
        PEM => Signer::from_pem(KeyId(1), &text).is_ok() | PublicKey::from_pem(&text).is_ok(),
        _ => Update::parse(file).is_ok_and(|update| {
            assert_eq!(update.to_octets(), file);
            true
        }),
    };
    accepted.into()
}

/// Text reads the same as Windows saves it.
fn however_saved<T: PartialEq + std::fmt::Debug>(
    file: &[u8],
    read: impl Fn(&[u8]) -> Option<T>,
) -> bool {
    let plain = read(file);
    if let Some(text) = str::from_utf8(file)
        .ok()
        .filter(|text| !text.contains(['\0', '\r']))
    {
        assert_eq!(read(&as_windows_saves(text)), plain);
    }
    plain.is_some()
}

/// A file's keys as p25scm's CSV, which must read back the same. No message quotes a key.
fn key_file(file: &[u8], options: &Options<'_>) -> Option<String> {
    let outcome = keys::parse_with(file, options);
    let messages = match &outcome {
        Ok(file) => file.warnings.iter().map(ToString::to_string).collect(),
        Err(error) => vec![error.to_string()],
    };
    for message in messages {
        assert!(
            !message.contains(DES) && !message.contains(AES),
            "{message}"
        );
    }
    let file = outcome.ok()?;
    let csv = as_csv(&file);
    if !file.keys.is_empty() {
        assert_eq!(as_csv(&keys::parse(csv.as_bytes()).unwrap()), csv);
    }
    Some(csv)
}

fn as_csv(file: &KeyFile) -> String {
    let rows = file.keys.iter().map(|key| {
        let keyset = key
            .keyset
            .map(|keyset| keyset.0.to_string())
            .unwrap_or_default();
        let (algid, secret) = (key.key.algorithm().id().0, hex::encode(key.key.expose()));
        format!(
            "{keyset},{},{:?},{algid:X},{:X},0x{secret}\n",
            key.sln.0, key.kind, key.kid.0
        )
    });
    format!("keyset,sln,type,algid,kid,key\n{}", String::from_iter(rows))
}

/// The list as it is exported, which must read back the same.
fn unit_list(file: &[u8]) -> Option<String> {
    let export = |units: &[UnitRow]| {
        let rows = units.iter().map(|unit| {
            let ckrs = Vec::from_iter(unit.ckrs.iter().map(|ckr| ckr.0.to_string())).join(" ");
            let group = unit.group.as_deref().map(text_cell).unwrap_or_default();
            let (name, serial) = (text_cell(&unit.name), text_cell(&unit.serial));
            format!("{name},{},{serial},{ckrs},{group}\n", unit.rsi)
        });
        format!("name,rsi,serial,ckrs,group\n{}", String::from_iter(rows))
    };
    let csv = export(&units::read(file).ok()?.units);
    assert_eq!(export(&units::read(csv.as_bytes()).unwrap().units), csv);
    Some(csv)
}

fn datagrams(file: &[u8]) -> Option<Vec<(usize, Vec<u8>)>> {
    let datagram = |(number, line): (usize, String)| {
        let octets = hex_line(number, &line).ok()?;
        assert_eq!(hex_line(number, &hex::encode(&octets)).unwrap(), octets);
        Some((number, octets))
    };
    lines(file).map(|line| datagram(line.ok()?)).collect()
}

/// The ESN is the file's hex digits, all of them, and no error quotes them.
fn esn(file: &[u8]) -> bool {
    thread_local!(static FOLDER: tempfile::TempDir = crate::scratch());
    let path = FOLDER.with(|folder| folder.path().join("esn"));
    std::fs::write(&path, file).unwrap();
    let digits = Vec::from_iter(file.iter().copied().filter(u8::is_ascii_hexdigit));
    let outcome = esn_file::read(&path);
    match &outcome {
        Ok(esn) => assert_eq!(esn.as_ref().unwrap().expose(), hex::decode(digits).unwrap()),
        Err(error) => assert!(!error.to_string().contains(AES)),
    }
    outcome.is_ok()
}

pub fn seeds() -> Vec<Vec<u8>> {
    let table = format!(
        "Fleet keys\n\nkeyset,sln,type,algid,kid,key,name\n1,1,tek,aes256,1234,{AES}{AES},\"Fire, 1\"\n\
         # spare\n,0xF001,kek,81,2,{DES},Zürich\n"
    );
    let octets = "\"0x01\", \"0x23\", \"0x45\", \"0x67\", \"0x89\", \"0xAB\", \"0xCD\", \"0xEF\"";
    let list = "Radios\nAlias;RSI;Serial number;CKRs;Group\n\"Car \"\"1\"\"\";1001;'0042;1 2;North\n# note\nZoë;0x10;A7;;\n";
    let code = image::header(&[1])
        .into_iter()
        .chain([1])
        .flat_map(u32::to_le_bytes);
    let update = Update::sign(&Vec::from_iter(code), None, &UpdateKey::new(&[3; 32])).unwrap();
    let mut seeds: Vec<(u8, Vec<u8>)> = vec![
        (KEY_FILE, as_windows_saves(&table)),
        (KEY_FILE, table.into()),
        (
            KEY_FILE,
            format!("CKR;ALGID;KID;Key\n7;AES-128;0x1;{AES}\n").into(),
        ),
        (
            KEY_FILE,
            format!("{{\"0x1234\": {{\"algid\": \"0x81\", \"key\": [{octets}]}},}}").into(),
        ),
        (
            KEY_FILE,
            format!("key id(hex), key value (hex)\n1234,{DES}\n1235,{DES},{DES}\n7,ABCDE\n").into(),
        ),
        (
            OUTER_XML,
            container::outer(container::INNER.as_bytes()).into(),
        ),
        (INNER_XML, container::INNER.into()),
        (INNER_XML_GROUP, container::INNER.into()),
        (UNITS, list.into()),
        (UNITS, "name,rsi,serial\nCar 2,1002.0,B\n".into()),
        (
            DATAGRAMS,
            "# Car 1\n000080 0x00:00 # note\n\n\"1E4d\"\n".into(),
        ),
        (ESN, format!("{AES} {AES}\n").into()),
        (UPDATE, update.to_octets()),
    ];
    seeds.extend(crate::keys::pem().map(|pem| (PEM, pem.into())));
    Vec::from_iter(
        seeds
            .into_iter()
            .map(|(kind, file)| [vec![kind], file].concat()),
    )
}
