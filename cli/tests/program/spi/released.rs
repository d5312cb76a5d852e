//! Release 0.1.1 against this version, in both roles. `make released` builds the old program.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use p25scm_driver::Transport;
use p25scm_sim::Input;
use serde_json::Value;

use super::pi::{self, Pi};
use crate::home::PROGRAM;
use crate::job::Desk;
use crate::server::{Process, Server};

const RELEASED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../target/released/p25scm");

fn use_released(desk: &mut Desk) {
    assert!(Path::new(RELEASED).exists(), "run `make released` first");
    desk.program = RELEASED;
}

fn use_server(desk: &mut Desk) {
    desk.set("P25SCM_DEVICE", "unix:scm.keys");
    // The stand-in for the kernel serves one program at a time, and the server has it.
    desk.set("LD_PRELOAD", "");
}

/// A 0.1.1 module, which stays powered: the old program's `sim pins`.
struct OldModule {
    process: Process,
    now: Duration,
}

impl OldModule {
    fn start(desk: &mut Desk) -> Self {
        use_released(desk);
        let mut command = desk.command("sim pins --device sim:module");
        command.stdin(Stdio::piped());
        let (process, now) = (Process::spawn(command), Duration::ZERO);
        let mut module = Self { process, now };
        module.ask("until req_n 0 1000000");
        module
    }

    fn ask(&mut self, line: &str) -> String {
        let (child, mut answer) = (&mut self.process.0, String::new());
        writeln!(child.stdin.as_mut().unwrap(), "{line}").unwrap();
        let mut output = BufReader::new(child.stdout.as_mut().unwrap());
        output.read_line(&mut answer).unwrap();
        answer.trim().into()
    }

    /// Answers one request of `kernel.cpp`.
    fn serve(&mut self, request: [[u8; 8]; 5], kernel: &mut UnixStream) -> io::Result<()> {
        let [op, nanoseconds, octets, ..] = request.map(u64::from_ne_bytes);
        let mut data = vec![0; octets as usize];
        kernel.read_exact(&mut data)?;
        if op == 0 {
            data = hex::decode(self.ask(&format!("spi {}", hex::encode(data)))).unwrap();
            self.now += Duration::from_micros(20);
        } else {
            self.ask(&format!("wait {}", nanoseconds.div_ceil(1000)));
            self.now += Duration::from_nanos(nanoseconds);
        }
        let response = [0, self.now.as_nanos() as u64, 1, 0].map(u64::to_ne_bytes);
        kernel.write_all(&[response.as_flattened(), &data].concat())
    }
}

#[test]
#[ignore = "needs make released"]
fn the_old_program_drives_the_new_module() {
    let mut pi = Pi::new();
    pi.desk
        .json("status --device spi:/dev/spidev0.0?miso=rising", 0);
    use_released(&mut pi.desk);
    // It joins a module that the new program has left running, and then opens one after a reset.
    pi.desk.json("keys load keys.csv", 0);
    pi.board().cycle_power();
    pi.desk.main_job();
    for level in [false, true] {
        let module = &mut pi.board().module;
        module.set(Input::TamperN, level);
        module.wait(Duration::from_millis(60)).unwrap();
    }
    assert_eq!(pi.desk.json("status", 0)["keys"], 1);

    pi.desk.program = PROGRAM;
    let server = Server::start(&pi.desk, "--stall-timeout 0");
    use_released(&mut pi.desk);
    use_server(&mut pi.desk);
    pi.desk.main_job();
    pi.desk.json("keys erase --sln 1", 0);
    assert_eq!(server.manager().info().unwrap().keys, 0);
}

#[track_caller]
fn assert_works_without_new_features(desk: &Desk) {
    desk.json("keys load keys.csv", 0);
    desk.main_job();
    let status = desk.json("status", 0);
    assert_eq!(status["firmware"], "0.1.1");
    assert_eq!(status["checked_frames"], false);
    assert_eq!(
        (&status["keys"], &status["guarded"]),
        (&1.into(), &Value::Null)
    );
    desk.fails("keys list --check", 1, "needs version 0.2.0");
    desk.fails("otar seal --yes", 1, "needs version 0.2.0");
}

#[test]
#[ignore = "needs make released"]
fn the_new_program_drives_and_updates_the_old_module() {
    let mut old = Desk::new();
    let mut module = OldModule::start(&mut old);
    let mut desk = pi::desk(move |request, kernel| module.serve(request, kernel).is_ok());
    desk.json("firmware set-key update.key --create", 0);
    assert_works_without_new_features(&desk);
    desk.fails("keys on-tamper keep-stored", 1, "needs version 0.2.0");
    desk.fails("noise", 1, "needs version 0.2.0");
    // The driver finds that this gateware has only the falling edge.
    let rising = "status --device spi:/dev/spidev0.0?miso=rising";
    assert_eq!(desk.json(rising, 0)["keys"], 1);

    let server = Server::start(&desk, "--stall-timeout 0");
    use_server(&mut desk);
    assert_works_without_new_features(&desk);
    server.stop();

    pi::use_spidev(&mut desk);
    let sign = "firmware sign --key-file update.key";
    desk.json(&format!("{sign} -o new.bin"), 0);
    desk.fails("firmware update new.bin", 1, "run `p25scm flash`");
    use_released(&mut desk);
    desk.json(&format!("{sign} -o old.bin"), 0);
    desk.program = PROGRAM;
    desk.json(
        &format!("{sign} old.bin --as-version 0.1.2 -o update.bin"),
        0,
    );
    assert_eq!(
        desk.json("firmware update update.bin", 0)["firmware"],
        "0.1.2"
    );
    assert_eq!(desk.json("status", 0)["keys"], 1);

    (Pi::new().desk).fails(
        &format!("firmware update {}", desk.path("update.bin").display()),
        1,
        "the bitstream of version 0.1",
    );
}

/// The old server would pass a checked frame on unread, with the client's dummy ESN in it.
#[test]
#[ignore = "needs make released"]
fn the_new_program_uses_the_old_server() {
    let mut pi = Pi::new();
    use_released(&mut pi.desk);
    let _server = Server::start(&pi.desk, "--stall-timeout 0");
    pi.desk.program = PROGRAM;
    use_server(&mut pi.desk);
    pi.desk.main_job();
    pi.desk
        .fails("keys list --check", 1, "any server in between");
    assert!(!pi.calls().iter().any(|call| call.mosi[0] == 0x3A));
}

#[test]
#[ignore = "needs make released"]
fn a_store_of_the_old_release_opens_whole() {
    let mut desk = Desk::new();
    desk.set("P25SCM_DEVICE", "sim:module");
    let mut file = b"keyset,sln,algid,kid,key,name\n".to_vec();
    file.extend(format!("1,1,84,1,{},North\n", "11".repeat(32)).bytes());
    file.extend(b"2,1,81,2,0123456789ABCDEF,South\n");
    desk.write("two.csv", file);
    use_released(&mut desk);
    for line in [
        "firmware set-key update.key --create",
        "keys load two.csv",
        "keys changeover 2",
        "otar config --rsi 1042",
        "keys policy wire-only",
    ] {
        desk.json(&format!("{line} --tamper-erases-all"), 0);
    }
    let lines = ["status", "keys list", "otar config"];
    let before = lines.map(|line| desk.json(&format!("{line} --tamper-erases-all"), 0));

    desk.program = PROGRAM;
    for (line, before) in lines.into_iter().zip(before) {
        let after = desk.json(line, 0);
        for (name, value) in before.as_object().unwrap() {
            assert!(
                name == "firmware" || after[name] == *value,
                "{name} in {after}"
            );
        }
    }
    let checks = |line| {
        let keys = desk.json(line, 0)["keys"].take();
        [0, 1].map(|number| keys[number]["check"].as_str().unwrap().to_owned())
    };
    assert_eq!(
        checks("keys list --check"),
        checks("keys load two.csv --dry-run")
    );
    let status = desk.json("status", 0);
    assert!(status["guarded"] == true && status["tamper_erases_all"] == true);
}
