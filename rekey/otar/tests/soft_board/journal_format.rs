//! Journals that release 0.1.1 wrote. Every later version must finish their command.

use std::fs;

use p25scm_driver::p25::kmm::{MessageId, Status};
use p25scm_driver::p25::{Algorithm, Key, KeyId, KeyRecord, Sln};
use p25scm_otar::agent::{Agent, Outcome, Settings};
use p25scm_testkit::rekey::radio::{Kind, Radio};

#[test]
fn a_begun_journal_of_format_1_opens() {
    for upgraded in [Kind::Legacy, Kind::Open] {
        let outcome =
            retry_the_zeroize(1, include_str!("../fixtures/journal-1-begun.txt"), upgraded);
        assert_eq!(outcome, Outcome::Done(MessageId::ZEROIZE, Status::DONE));
    }
}

#[test]
fn a_finished_journal_of_format_1_opens() {
    for upgraded in [Kind::Legacy, Kind::Open] {
        let outcome = retry_the_zeroize(
            2,
            include_str!("../fixtures/journal-1-finished.txt"),
            upgraded,
        );
        assert_eq!(outcome, Outcome::Repeated(MessageId::ZEROIZE));
    }
}

/// The power fails after `served` of the two commands, a Warm-Start and a Zeroize. The Warm-Start's
/// key is then gone, so only the journal can tell what the Zeroize says. The module then becomes
/// one of the kind `upgraded`.
fn retry_the_zeroize(served: usize, journal: &str, upgraded: Kind) -> Outcome {
    let lines = include_str!("../fixtures/zeroize.txt").lines();
    let commands = Vec::from_iter(lines.map(|line| hex::decode(line).unwrap()));
    let kek = Key::new(Algorithm::Aes256, &[0x11; 32]).unwrap();
    let mut radio = Radio::holding(&[KeyRecord::new(Sln(0xF001), KeyId(0xF5A0), kek)]);
    radio.module.1 = Kind::Legacy;
    radio.forget_numbers();
    for command in &commands[..served] {
        assert!(radio.handle(command).outcome.is_success());
    }
    radio.restart();
    radio.module.1 = upgraded;
    assert!(!radio.handle(&commands[1]).outcome.is_success());

    let folder = tempfile::tempdir().unwrap();
    let (path, mut settings) = (folder.path().join("journal"), Settings::default());
    fs::write(&path, journal).unwrap();
    settings.journal = Some(path);
    radio.agent = Agent::new(settings);
    let retry = radio.handle(&commands[1]);
    let response = hex::decode(journal.lines().last().unwrap()).unwrap();
    assert_eq!(retry.responses, [response]);
    assert!(radio.primitives().keys(None).unwrap().is_empty());
    retry.outcome
}
