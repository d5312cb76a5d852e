//! The file of settings.

use std::fs;

use p25scm_gateway::Config;

const GOOD: &str = r#"[secure]  # für Funk
fne = "127.0.0.1:62031"
peer_id = 9000001
password_file = "hub.pw"

[clear]
fne = "127.0.0.1:62041"
peer_id = 9000002
password_file = "hub.pw"

[[bridge]]
secure_talkgroup = 1
clear_talkgroup = 101
ckr = 3

[[bridge]]
secure_talkgroup = 2
clear_talkgroup = 102
ckr = 0x10
allow_clear = true
"#;

fn read(settings: impl AsRef<[u8]>, password: impl AsRef<[u8]>) -> Result<Config, String> {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("gateway.toml"), settings).unwrap();
    fs::write(folder.path().join("hub.pw"), password).unwrap();
    Config::read(&folder.path().join("gateway.toml")).map_err(|error| error.to_string())
}

#[track_caller]
fn assert_refused(settings: &str, password: &str, line: usize, with: &str) {
    let error = read(settings, password).err().expect("it is accepted");
    let place = format!("gateway.toml, line {line}: ");
    assert!(error.contains(&place) && error.contains(with), "{error}");
    assert!(!error.contains("RPT1234"), "{error}");
}

#[test]
fn files_read_alike_however_an_editor_saved_them() {
    let forms: [fn(&str) -> Vec<u8>; 5] = [
        |text| text.into(),
        |text| format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into(),
        |text| text.replace('\n', "\r").into(),
        |text| text.chars().map(|latin_1| latin_1 as u8).collect(),
        |text| {
            let units = [0xFEFF].into_iter().chain(text.encode_utf16());
            units.flat_map(u16::to_le_bytes).collect()
        },
    ];
    for save in forms {
        let config = read(save(GOOD), save("RPT1234\n\n")).unwrap();
        assert_eq!(config.clear.peer_id.0, 9_000_002);
        assert!(!config.has_one_hub());
        let bridges = (config.bridges.iter()).map(|bridge| (bridge.ckr.0, bridge.allow_clear));
        assert!(bridges.eq([(3, false), (16, true)]));
    }
}

#[test]
fn a_wrong_setting_is_refused_with_its_line() {
    for (old, new, line, with) in [
        ("127.0.0.1:62031", "127.0.0.1", 2, "a host and a port"),
        ("127.0.0.1:62031", "127.0.0.256:1", 2, "a host and a port"),
        ("127.0.0.1:62041", "hub:0", 7, "a host and a port"),
        ("9000001", "0", 3, "peer_id must be"),
        ("9000002", "\"9000002\"", 8, "without quotes"),
        ("peer_id = 9000002\n", "", 6, "missing setting `peer_id`"),
        (
            "password_file = \"hub.pw\"",
            "password = \"RPT1234\"",
            4,
            "unknown setting `password`",
        ),
        ("password_file = \"hub.pw\"", "password = RPT1234", 4, ""),
        ("hub.pw", "absent.pw", 4, "absent.pw"),
        (
            "\n\n[clear]",
            "\nidentity = 'a\"b'\n[clear]",
            5,
            "identity must",
        ),
        (
            "\n\n[clear]",
            "\npreshared_key_file = 'hub.pw'\n[clear]",
            5,
            "64 hex digits",
        ),
        ("= 101", "= 65536", 13, "from 1 to 65535"),
        (
            "= 102",
            "= 101",
            18,
            "clear_talkgroup 101 is already in bridge 1",
        ),
        ("ckr = 3", "ckr = 61440", 14, "ckr must be"),
        ("ckr = 3", "ckr\u{A0}= 3", 14, "no-break space"),
        ("\"hub.pw\"", "\u{201C}hub.pw\u{201D}", 4, "curly quotes"),
        ("ckr = 3", "ckr = -3", 14, "ckr must be"),
        ("ckr = 3", "ckr = 3\nckr = 4", 15, "duplicate"),
        ("ckr = 3\n", "", 11, "missing setting `ckr`"),
        ("allow_clear", "alow_clear", 20, "allow_clear"),
        ("= true", "= \"no\"", 20, "boolean"),
    ] {
        assert_refused(&GOOD.replacen(old, new, 1), "RPT1234", line, with);
    }
    assert_refused(GOOD, "\n", 4, "it is empty");
    assert_refused(GOOD, "RPT1234\nRPT1234", 4, "only one line");
    let (first_bridge_only, _) = GOOD.rsplit_once("[[bridge]]").unwrap();
    assert_refused(
        &first_bridge_only.replace("[[bridge]]", "[bridge]"),
        "x",
        11,
        "[[bridge]]",
    );
    assert!(read("", "").is_err_and(|error| error.contains("[secure] is missing")));
}

#[test]
fn one_hub_needs_two_peer_ids_and_no_talkgroup_on_both_sides() {
    let one_hub = GOOD.replace("127.0.0.1:62041", "localhost:62031");
    assert!(read(&one_hub, "x").unwrap().has_one_hub());
    assert_refused(
        &one_hub.replace("9000002", "9000001"),
        "x",
        8,
        "peer_id of its own",
    );
    assert_refused(
        &one_hub.replace("= 102", "= 1"),
        "x",
        18,
        "both secure and clear",
    );
    assert!(read(GOOD.replace("= 102", "= 1"), "x").is_ok());
}
