//! `demo`, `status`, `bench` and `sim pins`.

use std::os::unix::fs::PermissionsExt;

use crate::home::Home;
use crate::json::assert_released_fields;

#[test]
fn demo_checks_16_calls_and_leaves_nothing_behind() {
    let home = Home::new();
    let report = home.json("demo", 0);
    assert_released_fields("demo", &report);
    assert_eq!(
        (&report["calls"], &report["frames"]),
        (&16.into(), &7200.into())
    );
    assert_eq!(std::fs::read_dir(home.path("")).unwrap().count(), 0);
}

#[test]
fn status_makes_the_module_and_a_private_esn_file_on_first_use() {
    let home = Home::new();
    let text = String::from_utf8(home.run_with_input("status", "").stdout).unwrap();
    assert!(
        text.contains("simulated") && text.contains("passed"),
        "{text}"
    );
    assert!(home.path(".local/share/p25scm/sim/flash.bin").exists());
    let (esn, name) = (home.read(".config/p25scm/esn"), ".config/p25scm/esn");
    assert_eq!(hex::decode(esn.trim_ascii()).unwrap().len(), 32);
    assert_eq!(
        home.path(name).metadata().unwrap().permissions().mode() & 0o777,
        0o600
    );

    // As Notepad saves it.
    let text = format!(
        "\u{FEFF}{}\r\n",
        String::from_utf8(esn).unwrap().trim().to_uppercase()
    );
    home.write(
        name,
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>(),
    );
    assert_eq!(home.json("status", 0)["core_hz"], 24_000_000);
    home.write(name, "0123");
    assert!(home.complaint("status", 1).contains("64 hex digits"));
    assert_eq!(home.read(name), b"0123");
}

#[test]
fn bench_reports_the_contracts_fields() {
    let report = Home::new().json(
        "bench --device sim:m?board=ulx3s --streams 2 --superframes 1",
        0,
    );
    assert_released_fields("bench", &report);
    assert_eq!(
        (&report["sck_hz"], &report["core_hz"]),
        (&50_000_000.into(), &50_000_000.into())
    );
    assert_eq!(report["streams"], 2);
    assert!(report["worst_frame_latency_us"].as_f64().unwrap() > 0.0);
    let results = report["results"].as_array().unwrap();
    let names: Vec<_> = results
        .iter()
        .map(|result| result["name"].as_str().unwrap())
        .collect();
    assert!(names.contains(&"aes256-file-decrypt-large-calls"));
    assert_eq!(
        names[..4],
        [
            "aes256-ldu",
            "des-ldu",
            "aes256-frame",
            "aes256-block-commands"
        ]
    );
    for result in results {
        let number = |field: &str| result[field].as_f64().unwrap();
        let is_half_rate = result["name"].as_str().unwrap().contains("half-rate");
        let bits = if is_half_rate { 49.0 } else { 88.0 };
        let efficiency = bits * number("frames") / (50e6 * number("device_seconds"));
        assert!((efficiency - number("link_efficiency")).abs() < 1e-9 && efficiency < 1.0);
    }
}

#[test]
fn wrong_usage_exits_with_2() {
    for line in [
        "",
        "status --device nonsense",
        "status --device sim:m?board=tang",
        "status --device sim:m?chunk=65534",
        "status --device sim:m?sck=12",
        "encrypt a.imb -o b.imb",
        "encrypt a.imb -o b.imb --ckr 65536",
        "decrypt a.imb -o b.imb --mi 0000000000000000",
        "bench --streams 0",
    ] {
        assert!(!Home::new().complaint(line, 2).is_empty());
    }
}

#[test]
fn pins_answers_each_line_with_one() {
    let script = [
        ("get req_n", "1"),
        ("until req_n 0 10", "timeout"),
        ("wait 250000", "ok"),
        ("until req_n 0 10", "0"),
        ("spi 0000 0000 0000\r", "0000AA010000"),
        ("spi", ""),
        ("spi 123", "error: spi takes pairs of hex digits"),
        ("set kfd_data 0", "ok"),
        ("get kfd_data", "0"),
        ("set kfd_data 1", "ok"),
        ("get kfd_data", "1"),
        ("set busy 1", "error: that is no pin that the host drives"),
        ("wait -1", "error: a time is in microseconds, up to an hour"),
        ("spi 0900", "0000"),
        ("wait 3000", "ok"),
        ("get req_n", "0"),
        ("power", "ok"),
        ("get req_n", "1"),
    ];
    let input = script.map(|(line, _)| line).join("\n");
    let output = Home::new().run_with_input("sim pins --device sim:m", &input);
    let answers = String::from_utf8(output.stdout).unwrap();
    assert_eq!(
        answers.lines().collect::<Vec<_>>(),
        script.map(|(_, answer)| answer)
    );
    assert!(output.status.success());
}

#[test]
fn pins_writes_a_waveform() {
    let home = Home::new();
    assert!(
        home.run_with_input("sim pins --waveform w.vcd", "spi 0900\n")
            .status
            .success()
    );
    let waveform = String::from_utf8(home.read("w.vcd")).unwrap();
    assert!(waveform.contains("req_n") && waveform.contains("\n#10020"));
    assert!(
        home.complaint("sim pins --waveform w.vcd", 1)
            .contains("exists")
    );
}
