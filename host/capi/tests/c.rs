//! C and C++ programs, linked with the shared library, on a served simulated module.

use std::io::{BufRead, BufReader};
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::{env, fs, panic, thread};

use p25scm_driver::Transport;
use p25scm_driver::p25::{
    Air, Algorithm, Frame, Key, KeyId, KeyName, KeyRecord, LowSpeedData, Position, Sln,
};
use p25scm_reference::Call;
use p25scm_serve::{Access, Server};
use p25scm_testkit::gateware::booted;
use p25scm_testkit::{Served, fips_key};
use serde_json::Value;

const CRATE: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn programs_agree_with_other_decoders_and_the_software_ciphers() {
    let vectors: Value =
        serde_json::from_slice(&std::fs::read(p25scm_testkit::vector("air.json")).unwrap())
            .unwrap();
    let mut vectors = vectors["vectors"].as_array().unwrap().iter();
    let vector = (vectors.find(|vector| vector["id"] == "peer-p25p1-aes256-1")).unwrap();
    let key = |algorithm, digits| Key::new(algorithm, &hex::decode(digits).unwrap()).unwrap();
    let aes = key(Algorithm::Aes256, vector["key"].as_str().unwrap());
    let des = key(Algorithm::Des, "0123456789ABCDEF");

    let simulator = booted();
    let mut server = Server::new(simulator.link(), None);
    let mut module = p25scm_testkit::open(simulator);
    let record = |number, key: &Key| KeyRecord::new(Sln(number), KeyId(number), key.clone());
    (module.load_keys(&[record(1, &aes), record(2, &des)])).unwrap();
    let (folder, stop) = (tempfile::tempdir().unwrap(), AtomicBool::new(false));
    let folder = folder.path();
    (server.listen(&folder.join("scm"), 0o600, Access::Voice)).unwrap();

    thread::scope(|scope| {
        scope.spawn(|| server.run(&mut module, &stop).unwrap());
        let outcome = panic::catch_unwind(|| {
            the_example_decrypts_a_superframe(folder, vector);
            every_function_works(folder, &aes, &des);
            the_live_example_hears_its_call(folder);
        });
        stop.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });
}

#[test]
fn a_console_hears_of_new_keys_and_outlasts_its_server() {
    let folder = tempfile::tempdir().unwrap();
    let start = || {
        Served::start(folder.path(), || {
            let (mut simulator, mut key) = (booted(), fips_key());
            key.name = KeyName::new("Fire").unwrap();
            p25scm_testkit::open(&mut simulator)
                .load_keys(&[key])
                .unwrap();
            simulator
        })
    };
    let mut server = Some(start());
    let _mute = UnixListener::bind(folder.path().join("mute")).unwrap();
    let mut command = compile(folder.path(), ["c++", "-std=c++11"], "tests/console.cpp");
    let mut program = command.stdout(Stdio::piped()).spawn().unwrap();
    let second = [KeyRecord::new(Sln(2), KeyId(2), fips_key().key)];
    for action in BufReader::new(program.stdout.take().unwrap()).lines() {
        match action.unwrap().as_str() {
            "load" => server
                .as_ref()
                .unwrap()
                .manager()
                .load_keys(&second)
                .unwrap(),
            "stop" => server = None,
            _ => server = Some(start()),
        }
    }
    assert!(program.wait().unwrap().success());
}

fn the_live_example_hears_its_call(folder: &Path) {
    let mut example = compile(folder, ["cc", "-std=c99"], "../../examples/live_call.c");
    let printed = run(example.arg("unix:scm"));
    assert!(
        printed.contains("CKR 2:") && printed.ends_with("heard all 54 frames.\n"),
        "{printed}"
    );
}

fn the_example_decrypts_a_superframe(folder: &Path, vector: &Value) {
    let lines = |field: &str| -> String {
        let frames = vector[field].as_array().unwrap().iter();
        (frames.map(|frame| format!("{}\n", frame.as_str().unwrap()))).collect()
    };
    fs::write(folder.join("air.txt"), lines("ciphertext")).unwrap();
    let mut example = compile(folder, ["cc", "-std=c99"], "../../examples/decrypt.c");
    example.args(["unix:scm", "84", "0001", vector["mi"].as_str().unwrap()]);
    example.stdin(fs::File::open(folder.join("air.txt")).unwrap());
    assert_eq!(run(&mut example), lines("plaintext"));
}

fn every_function_works(folder: &Path, aes: &Key, des: &Key) {
    let mut program = compile(folder, ["c++", "-std=c++11"], "tests/api.cpp");
    let printed = run(program.args(["unix:scm", env!("CARGO_PKG_VERSION")]));
    assert_eq!(printed.lines().count(), 4);
    let calls = [
        (Air::Phase1, aes, 0x84),
        (Air::Phase2, des, 0x81),
        (Air::Nxdn, aes, 0x84),
        (Air::Dmr, aes, 0x25),
    ];
    for (line, (layout, key, algid)) in printed.lines().zip(calls) {
        let mi = line.split(' ').nth(1).unwrap();
        let mut call = Call::on_air(key, layout, Position::start(mi.parse().unwrap()));
        let zeros = Frame::new(layout.vocoder(), &vec![0; layout.vocoder().octets()]).unwrap();
        let (mut frames, mut data) = (String::new(), String::new());
        call.skip(9);
        for number in 1..=9 {
            if number == 9 && layout == Air::Phase1 {
                data = hex::encode_upper(call.apply_low_speed_data(LowSpeedData([0; 2])).0);
            }
            frames += &hex::encode_upper(call.apply(zeros).octets());
        }
        call.skip(u32::from(layout.frames_per_mi()) - 18);
        let next = call.position().mi;
        assert_eq!(line, format!("{algid:02X} {mi} {next}00 {frames} {data}"));
    }
}

/// Returns the command that starts the program.
fn compile(folder: &Path, [compiler, standard]: [&str; 2], source: &str) -> Command {
    // Cargo leaves the library beside this test, but not under the name that programs ask for.
    let library = env::current_exe().unwrap().with_file_name("libp25scm.so");
    let soname = concat!("libp25scm.so.", env!("CARGO_PKG_VERSION_MAJOR"));
    if !folder.join(soname).exists() {
        std::os::unix::fs::symlink(&library, folder.join(soname)).unwrap();
    }
    run(Command::new(compiler)
        .current_dir(CRATE)
        .args([standard, "-Wall", "-Wextra", "-pedantic", "-Werror"])
        .args(["-pthread", "-Iinclude", source])
        .arg(library)
        .arg("-o")
        .arg(folder.join("program")));
    let mut program = Command::new(folder.join("program"));
    program.current_dir(folder).env("LD_LIBRARY_PATH", folder);
    program
}

fn run(command: &mut Command) -> String {
    let output = command.output().unwrap();
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{command:?}: {said}");
    String::from_utf8(output.stdout).unwrap()
}
