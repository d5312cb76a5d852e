//! The main flows in a browser, against `kmf demo` and its radios.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use p25scm_files::keys;
use serde_json::{Value, json};

use super::chromium::{Chromium, ENTER};
use super::wait_for;
use crate::rekey::folder::{Folder, Running};

const MARKUP: &str = "<img src=x onerror=alert(1)>";

#[test]
#[ignore = "slow: it drives Chromium"]
fn a_stand_in_does_the_days_work_in_a_browser() {
    let folder = Folder::new();
    let mut demo = folder.command("kmf demo --json");
    let mut demo = Running(
        demo.env("TMPDIR", folder.0.path())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap(),
    );
    let browser = Chromium::start(folder.0.path());
    let line = BufReader::new(demo.0.stdout.as_mut().unwrap())
        .lines()
        .next();
    let login: Value = serde_json::from_str(&line.unwrap().unwrap()).unwrap();
    let [url, operator, password] =
        ["url", "operator", "password"].map(|field| login[field].as_str().unwrap());

    browser.call("/url", json!({ "url": url }));
    browser
        .enter("Operator name", operator)
        .enter("Password", &format!("{password}{ENTER}"));
    browser
        .sees("software board")
        .sees("Current 33")
        .sees("Silent 3");
    lose_a_radio(&browser);
    add_a_radio_and_export_its_ukek(&browser, &folder);
    import_radios(&browser, &folder);
    fit_a_phone(&browser, url);
    browser.click("Sign out").sees("Sign in");

    // A breach of the content security policy, or a fault in the script, would be logged.
    let log = browser.call("/se/log", json!({ "type": "browser" }));
    let is_our_mistake =
        |entry: &Value| entry["message"].as_str().unwrap().contains("status of 422");
    assert!(log.as_array().unwrap().iter().all(is_our_mistake), "{log}");
}

fn lose_a_radio(browser: &Chromium) {
    browser.click("Report a lost radio").sees("Which radio");
    browser
        .enter("Search for a radio", &format!("1003{ENTER}"))
        .click("Report lost");
    browser
        .sees("How should the keys be replaced?")
        .click("Also order the radio")
        .click("Preview the effect");
    browser.sees("The keys of CKRs 1, 2 are replaced in stages, in 18 radios");
    browser.sees("The imported keys of CKR 20 are compromised");
    browser
        .enter("Reason", "Left in a taxi")
        .click("Lock it out and replace the keys");
    browser
        .sees("The radio has confirmed its zeroize")
        .sees("32 of 35")
        .sees("Engine 4");

    // The three silent radios hold up the stages.
    browser
        .click("Go on without them")
        .enter("Percentage", &format!("90{ENTER}"));
    browser
        .sees("once 90% of it is ready")
        .enter("Reason", &format!("Three are switched off{ENTER}"));
    browser
        .sees("Reason: Three are switched off")
        .script("window.notReloaded = true");
    browser
        .sees("Done Change the fleet over")
        .sees("Replace the old keys 17 of 18");
    assert_eq!(browser.script("return window.notReloaded"), true);

    // The browser may show the review again from its memory, and it is then approved once more.
    browser.call("/back", json!({}));
    browser.script("document.querySelector('button.danger')?.click()");
    browser
        .sees("Lost radio: Patrol 3")
        .sees("was not repeated");
    browser.call("/refresh", json!({}));
    browser
        .click("Audit log")
        .enter("Radio", &format!("Patrol 3{ENTER}"))
        .sees("The history of Patrol 3");
    assert_eq!(
        browser.script("return document.body.innerText.split('reported lost').length - 1"),
        2
    );
}

fn add_a_radio_and_export_its_ukek(browser: &Chromium, folder: &Folder) {
    browser
        .click("Radios")
        .click("Add a radio")
        .enter("Name", MARKUP)
        .enter("RSI", "1001");
    browser
        .enter("Serial number", "S1")
        .click("Fire")
        .click("Add the radio");
    browser
        .sees("RSI 1001 is already used by radio \"Patrol 1\"")
        .enter("RSI", &format!("7000{ENTER}"));
    browser
        .sees(&format!("{MARKUP} is added"))
        .sees("Groups Fire");
    assert_eq!(
        browser.script("return document.querySelectorAll('main img').length"),
        0
    );

    browser
        .click("Export the UKEK")
        .enter("Password for the container", "four or five words");
    browser
        .enter("Repeat", "four or five words")
        .click("Make the container")
        .sees("was made, with 1 key")
        .click("Download ukek-7000.ekc");
    let mut options = keys::Options::default();
    (options.password, options.group) = (Some("four or five words"), Some(MARKUP));
    let container = folder.0.path().join("ukek-7000.ekc");
    let file = wait_for("the container", || {
        keys::read_with(&container, &options).ok()
    });
    assert_eq!(file.keys.len(), 1);
}

fn import_radios(browser: &Chromium, folder: &Folder) {
    folder.write(
        "boats.csv",
        "\u{FEFF}Alias,Radio ID,S/N,Group\r\nBoat 1,7001,B1,Harbour\r\nBoat 2,7002,B2,Harbour\r\n",
    );
    browser
        .click("Radios")
        .click("Import CSV")
        .choose_file(&folder.0.path().join("boats.csv"));
    browser
        .click("Preview the effect")
        .sees("Line 2: there is no group");
    browser
        .click("Make the groups")
        .click("Preview the effect")
        .sees("boats.csv lists 2 radios");
    browser
        .enter("Reason", "New boats")
        .click("Import the radios")
        .sees("The file is imported");
    browser
        .click("Groups")
        .click("Harbour")
        .sees("1 to 2 of 2 radios");
}

fn fit_a_phone(browser: &Chromium, url: &str) {
    let screen = json!({ "width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": true });
    browser.call(
        "/goog/cdp/execute",
        json!({ "cmd": "Emulation.setDeviceMetricsOverride", "params": screen }),
    );
    for path in [
        "",
        "radios",
        "radio/37",
        "radio/3/progress",
        "ckrs",
        "audit",
    ] {
        browser.call("/url", json!({ "url": format!("{url}{path}") }));
        assert_eq!(
            browser.script("return document.documentElement.scrollWidth"),
            360,
            "/{path}"
        );
    }
}
