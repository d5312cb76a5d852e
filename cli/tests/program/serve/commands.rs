//! The program's commands as clients of a server.

use p25scm_driver::p25::Layout;
use rustix::process::{Resource, getrlimit};

use crate::job::{Desk, ENCRYPT};
use crate::json::assert_released_fields;
use crate::server::{KEY, Server};

#[test]
fn the_commands_run_without_an_esn() {
    let (server_desk, mut desk) = (Desk::new(), Desk::new());
    let server = Server::simulated(&server_desk);
    desk.set("P25SCM_DEVICE", format!("unix:{}", server.keys.display()));
    let status = desk.json("status", 0);
    assert!(
        status["simulated"] == true && status["keys"] == 1,
        "{status}"
    );
    desk.main_job();
    server_desk.fails(&format!("{ENCRYPT} --device unix:scm"), 1, "key socket");
    assert_eq!(desk.json("doctor", 0)["board_checked"], false);
    server_desk.fails("noise --device unix:scm", 1, "key socket");

    // The server locks its memory if it may lock any amount: by its limit, or with CAP_IPC_LOCK.
    let capabilities = u64::from_str_radix(&server.status("CapEff:"), 16).unwrap();
    let has_no_limit = getrlimit(Resource::Memlock).maximum.is_none();
    let may_lock = has_no_limit || capabilities >> 14 & 1 == 1;
    assert_eq!(server.status("VmLck:") != "0 kB", may_lock);
    let bench = desk.json("bench --streams 2 --superframes 1", 0);
    assert!(bench["results"][0]["device_seconds"].as_f64() > Some(0.0));
    assert!(!desk.path("esn").exists());
}

#[test]
fn the_key_commands_and_a_firmware_update_run_through_the_key_socket() {
    let (server_desk, mut desk) = (Desk::new(), Desk::new());
    let server = Server::simulated(&server_desk);
    desk.set("P25SCM_DEVICE", format!("unix:{}", server.keys.display()));
    assert_eq!(desk.json("keys list", 0)["keys"][0]["kid"], 0x1234);
    assert_released_fields("keyfill wire", &desk.json("keyfill wire --seconds 0.01", 0));
    desk.json("keys zeroize --yes", 0);
    assert_eq!(desk.json("status", 0)["keys"], 0);

    desk.json("firmware set-key signer --create", 0);
    desk.json(
        "firmware sign --key-file signer --as-version 9.0.0 -o update",
        0,
    );
    desk.json("firmware update update", 0);
    assert_eq!(server.client().info().unwrap().firmware.parts(), [9, 0, 0]);
    assert!(!desk.path("esn").exists());
}

#[test]
fn status_on_the_voice_socket_shows_the_streams_in_use() {
    let desk = Desk::new();
    let server = Server::start(
        &desk,
        "--device sim:module --stall-timeout 0 --stream-quota 3",
    );
    let mut console = server.client();
    for _ in 0..3 {
        console.open_receive(KEY, Layout::Phase1).unwrap();
    }
    let error = console.open_receive(KEY, Layout::Phase1).unwrap_err();
    assert!(error.to_string().contains("--stream-quota"), "{error}");
    let status = desk.json("status --device unix:scm", 0);
    assert!(
        status["streams_in_use"] == 3 && status["stream_quota"] == 3,
        "{status}"
    );
    assert!(
        status["streams"] == 256 && status["active_keysets"][0] == 1,
        "{status}"
    );
}
