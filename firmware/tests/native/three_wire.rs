//! The three-wire session where it takes too long to simulate.

use p25scm_wire::command::{GetLineStatus, KvlMode};
use p25scm_wire::map::{KFD_SIGNATURE_AT, KFD_VALID_AT};

use crate::host::{Host, blank, session};

/// KFDtool's frames for zeroize and for the message number period.
const ZEROIZE: &str = "C2001000FFFFFF21000780FFFFFFFFFFFF74D7";
const VIEW_MNP: &str = "C2001100FFFFFF0D000880FFFFFFFFFFFFFED8BD";

fn send(host: &mut Host<'_>, octets: &str) -> String {
    let octets = hex::decode(octets).unwrap().into_iter();
    host.board()
        .from_keyloader
        .extend(octets.map(|octet| 1 << KFD_VALID_AT | u32::from(octet)));
    (0..1100).for_each(|_| host.poll());
    hex::encode_upper(std::mem::take(&mut host.board().to_keyloader))
}

fn signature(host: &mut Host<'_>) {
    host.board()
        .from_keyloader
        .extend([1 << KFD_VALID_AT, 1 << KFD_SIGNATURE_AT]);
    assert_eq!(send(host, ""), "");
}

/// KFDtool's issue 20, and its fork's pull request 27.
#[test]
fn a_session_outlasts_any_pause_under_five_seconds_and_none_over() {
    session(blank(), |host| {
        host.load((1, 1), 1);
        host.command(&KvlMode { on: true });
        signature(host);
        host.wait_ms(4_900);
        assert_eq!(send(host, "C0"), "D0");
        host.wait_ms(4_900);
        assert_eq!(send(host, &VIEW_MNP[..20]), "");
        host.wait_ms(4_900);
        assert!(send(host, &VIEW_MNP[20..]).starts_with("C2"));
        assert_eq!(host.reply().unwrap(), [0x8802, 0x0D, 0]);

        assert_eq!(send(host, &ZEROIZE[..20]), "");
        host.wait_ms(5_100);
        assert_eq!(send(host, &format!("{}C1C0", &ZEROIZE[20..])), "");
        assert_eq!(
            (host.command(&GetLineStatus {}).timeouts, host.info().keys),
            (1, 1)
        );
    });
}

#[test]
fn a_signature_restarts_the_session_after_every_octet() {
    let whole = format!("C0{VIEW_MNP}C192");
    session(blank(), |host| {
        host.command(&KvlMode { on: true });
        for cut in (0..=whole.len()).step_by(2) {
            signature(host);
            for at in (0..cut).step_by(2) {
                send(host, &whole[at..at + 2]);
            }
            signature(host);
            assert_eq!(
                [send(host, "C0"), send(host, "C1"), send(host, "92")],
                ["D0", "C1", "90"]
            );
        }
    });
}

#[test]
fn a_host_that_reads_no_reports_does_not_stop_the_keyloader() {
    session(blank(), |host| {
        host.command(&KvlMode { on: true });
        signature(host);
        send(host, "C0");
        assert!((0..200).all(|_| send(host, VIEW_MNP).starts_with("C2")));
        let reports = std::iter::from_fn(|| host.reply())
            .filter(|reply| *reply == [0x8802, 0x0D, 0])
            .count();
        let line = host.command(&GetLineStatus {});
        assert!(reports > 150 && line.unreported > 0);
        assert_eq!(reports + usize::from(line.unreported), 200);
    });
}
