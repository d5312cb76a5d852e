//! What holds for every command: questions, progress, hints, `--json` and the generated help.

use crate::home::Home;

/// With a DES key at SLN 1 and another at SLN 2.
const KEYS: &str = "sln,algid,kid,key\n1,81,1,0123456789ABCDEF\n2,81,2,133457799BBCDFF1\n";

#[cfg(feature = "sim")]
#[test]
fn a_terminal_shows_progress_and_is_asked_before_keys_are_erased() {
    let home = Home::new();
    home.write("keys.csv", KEYS);
    let (status, screen) = home.on_terminal("keys load keys.csv", "");
    assert_eq!(status, Some(0), "{screen}");
    assert!(screen.contains("Opening the module") && !screen.contains("[y/N]"));

    // Each start replaces the random seed, which is behind the key store.
    let flash = || home.read(".local/share/p25scm/sim/flash.bin")[..0x3F_0000].to_vec();
    let before = flash();
    for (line, typed, question) in [
        ("keys zeroize", "", "erases every key"),
        ("keys load keys.csv", "no\n", "replaces 2 stored keys"),
    ] {
        let (status, screen) = home.on_terminal(line, typed);
        assert_eq!(status, Some(1), "{screen}");
        assert!(screen.contains(question) && screen.contains("nothing was changed"));
    }
    assert!(flash() == before);

    let (status, screen) = home.on_terminal("keys erase --sln 2", "Y\n");
    assert_eq!(status, Some(0), "{screen}");
    assert!(screen.contains("erases 1 key for good") && screen.contains("Erased 1 key."));

    // The last command has the terminal to itself, as under `ssh -t`.
    let script = "\"$PROGRAM\" keys zeroize; echo status $?; exec \"$PROGRAM\" keys erase --sln 1";
    let (_, screen) = home.script_on_terminal(script, "");
    assert!(
        screen.contains("status 2") && screen.contains("Erased 1 key."),
        "{screen}"
    );
    assert!(!screen.contains("[y/N]"));

    let (status, screen) = home.on_terminal("encrypt in.imb -o - --ckr 1", "");
    assert!(status == Some(1) && screen.contains("is a terminal"));
}

#[cfg(feature = "sim")]
#[test]
fn on_request_a_tamper_erases_the_stored_keys() {
    let home = Home::new();
    let load = home.run_with_input("keys load - --tamper-erases-all", KEYS);
    assert!(String::from_utf8(load.stdout).unwrap().contains("holds 2"));
    // Nor does a pipe get a progress bar.
    let said = String::from_utf8(load.stderr).unwrap();
    assert!(said.starts_with("Made the ESN file") && said.lines().count() == 1);
    let script = "until req_n 0 1000000\nset tamper_n 0\nwait 100000\n";
    assert!(home.run_with_input("sim pins", script).status.success());
    assert_eq!(home.json("keys list", 0)["keys"], serde_json::json!([]));
}

#[test]
fn the_facility_asks_too_and_writes_to_a_pipe() {
    let mut home = Home::new();
    home.set("P25SCM_KMF_DB", "fleet.db");
    home.set("P25SCM_PASSWORD", "correct horse");
    home.json("kmf init --rsi 9999999", 0);
    home.json("kmf unit add car1 --rsi 1042 --serial 42", 0);
    let (status, screen) = home.on_terminal("kmf unit lost car1", "n\n");
    assert!(status == Some(1) && screen.contains("every key that car1 held"));
    assert_eq!(home.json("kmf status", 0)["locked_out"], 0);

    let ukek = home.ends_with("kmf unit export-ukek car1 -o -", 0).stdout;
    let ukek = String::from_utf8(ukek).unwrap();
    let listed = home.run_with_input("keys load - --dry-run", &ukek).stdout;
    assert!(String::from_utf8(listed).unwrap().contains("UKEK"));
    assert!(!home.path("-").exists());
}

#[test]
fn wrong_usage_gives_json_too() {
    let home = Home::new();
    for (line, cause) in [
        ("keys zeroize", "--yes"),
        ("bench --streams 0", "1..=256"),
        ("kmf status", "--db"),
    ] {
        let report = home.json(line, 2);
        assert!(
            report["error"].as_str().unwrap().contains(cause),
            "{report}"
        );
        assert_eq!(report["code"], "usage");
    }
}

#[test]
fn a_failure_has_a_code_that_says_whether_to_retry() {
    let home = Home::new();
    home.write("skipped.json", r#"{"1": {"algid": "0xAA", "key": [1]}}"#);
    for (line, code, retry) in [
        ("keys load absent.csv --dry-run", "not_found", false),
        ("keys load skipped.json --dry-run", "bad_input", false),
        ("status --device unix:absent", "unreachable", true),
    ] {
        let report = home.json(line, 1);
        assert_eq!(report["code"], code, "{report}");
        assert_eq!(report["retry"], retry, "{report}");
    }
}

#[test]
fn help_man_pages_and_completions_know_the_deepest_commands() {
    let home = Home::new();
    let printed = |line| String::from_utf8(home.ends_with(line, 0).stdout).unwrap();
    let help = printed("kmf unit export-ukek --help");
    assert!(help.contains("Examples:\n  p25scm kmf unit export-ukek car1"));
    for shell in ["completions bash", "completions zsh", "completions fish"] {
        assert!(printed(shell).contains("export-ukek"));
    }
    let pages = home.json("man-pages man", 0)["pages"].clone();
    assert_eq!(pages, home.path("man").read_dir().unwrap().count());
    let page = String::from_utf8(home.read("man/p25scm-kmf-unit-export-ukek.1")).unwrap();
    assert!(page.contains(r"\-\-db") && page.contains(r"export\-ukek car1"));
}
