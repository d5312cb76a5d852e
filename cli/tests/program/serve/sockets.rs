//! The socket files.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use crate::job::Desk;
use crate::json::assert_released_fields;
use crate::server::Server;

fn mode(path: &Path) -> u32 {
    path.metadata().unwrap().permissions().mode() & 0o777
}

#[test]
fn a_server_replaces_only_a_dead_one_s_sockets_and_removes_its_own() {
    let desk = Desk::new();
    let killed = Server::simulated(&desk);
    assert_eq!((mode(&killed.voice), mode(&killed.keys)), (0o660, 0o600));
    desk.fails(
        "serve --device sim:other --socket scm",
        1,
        "listening there already",
    );
    desk.fails(
        "serve --device sim:other --socket keys.csv",
        1,
        "not a socket",
    );
    assert!(desk.read("keys.csv").starts_with(b"sln"));
    let mut orphan = killed.client();
    drop(killed);
    let error = orphan.info().unwrap_err().to_string();
    assert!(error.contains("the server has gone"), "{error}");
    desk.fails("status --device unix:scm", 1, "no server is listening");

    let server = Server::start(&desk, "--device sim:module --mode 666 --key-mode 660");
    assert_eq!((mode(&server.voice), mode(&server.keys)), (0o666, 0o660));
    let report = server.stop();
    assert_released_fields("serve", &report);
    assert_eq!(report["clients"], 1);
    assert!(!desk.path("scm").exists() && !desk.path("scm.keys").exists());
    desk.fails("serve --mode 999", 2, "three octal digits");
}
