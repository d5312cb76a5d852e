//! `p25scm flash`, with a script that treats a file as openFPGALoader treats a flash.

use std::fs;
use std::os::unix::fs::symlink;

use p25scm_sim::FIRMWARE;

use crate::job::Desk;
use crate::json::assert_released_fields;

const FIRMWARE_AT: usize = 0x38_0000;
const KEY_STORE_AT: usize = 0x3A_0000;
const OLD: u8 = 0x5A;

const ICE40: &[u8] = b"\xFF\x00\x00\xFF\x7E\xAA\x99\x7E";
const ECP5: &[u8] = b"\xFF\x00Part: LFE5U-25F-6CABGA381\x00\xFF\xFF\xFF\xBD\xB3";

fn padded(start: &[u8], octets: usize) -> Vec<u8> {
    let mut content = start.to_vec();
    content.resize(octets, 0x11);
    content
}

/// A board whose flash is full of old data, and a build for it.
fn bench(board: &str, bitstream: &[u8]) -> Desk {
    let mut desk = Desk::new();
    desk.write("flash", vec![OLD; 4 << 20]);
    desk.write(&format!("target/fpga/{board}/p25scm.bit"), bitstream);
    let firmware = padded(FIRMWARE, 128 << 10);
    desk.write(&format!("target/fpga/{board}/firmware.bin"), firmware);
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/program/flash-loader.sh");
    symlink(script, desk.path("openFPGALoader")).unwrap();
    let path = format!("{}:{}", desk.path("").display(), env!("PATH"));
    desk.set("PATH", path);
    desk
}

fn untouched(octets: &[u8]) -> bool {
    octets.iter().all(|&octet| octet == OLD)
}

#[test]
fn every_board_is_programmed_and_keeps_its_key_store() {
    for (board, loader_name, bitstream) in [
        ("icebreaker", "ice40_generic", padded(ICE40, 104_090)),
        ("ulx3s", "ulx3s", padded(ECP5, 582_369)),
        ("ulx3s-12f", "ulx3s", padded(ECP5, 582_369)),
        ("ulx3s-45f", "ulx3s", padded(ECP5, 1_032_294)),
        ("ulx3s-85f", "ulx3s", padded(ECP5, 1_927_725)),
        ("icepi-zero", "ulx3s", padded(ECP5, 582_369)),
    ] {
        let mut desk = bench(board, &bitstream);
        desk.set("LOADER_BOARD", loader_name);
        assert_eq!(
            desk.json(&format!("flash --board {board}"), 0)["board"],
            board
        );
        let flash = desk.read("flash");
        assert!(flash.starts_with(&bitstream));
        assert!(flash[FIRMWARE_AT..].starts_with(FIRMWARE));
        assert!(untouched(&flash[KEY_STORE_AT..]));
    }
}

#[test]
fn a_boot_loader_can_be_kept() {
    let bitstream = padded(ECP5, 582_369);
    let mut desk = bench("ulx3s", &bitstream);
    desk.set("LOADER_BOARD", "ulx3s");
    desk.set("LOADER_PROTECTS", 0x20_0000.to_string());
    desk.fails("flash --board ulx3s", 1, "give --keep-bootloader");
    let report = desk.json("flash --board ulx3s --keep-bootloader", 0);
    assert_released_fields("flash", &report);
    let flash = desk.read("flash");
    assert!(untouched(&flash[..0x20_0000]) && untouched(&flash[KEY_STORE_AT..]));
    assert!(flash[0x20_0000..].starts_with(&bitstream));
}

#[test]
fn wrong_files_are_refused_before_anything_is_written() {
    let mut desk = bench("ulx3s", &padded(ECP5, 1_927_725));
    desk.set("LOADER_BOARD", "ulx3s");
    let (ulx3s, firmware) = ("flash --board ulx3s", "target/fpga/ulx3s/firmware.bin");
    let icebreaker = "flash --board icebreaker";
    desk.fails(
        &format!("{ulx3s} --keep-bootloader"),
        1,
        "overwrite the firmware",
    );
    desk.fails(icebreaker, 1, "make bitstream BOARD=icebreaker");
    for board in ["icebreaker", "icepi-zero"] {
        let command = format!("flash --board {board} --keep-bootloader");
        desk.fails(&command, 1, "only for a ULX3S");
    }
    desk.fails(
        &format!("{icebreaker} --from target/fpga/ulx3s"),
        1,
        "not an iCE40",
    );
    desk.write(firmware, padded(FIRMWARE, (128 << 10) + 1));
    desk.fails(ulx3s, 1, "overwrite the key store");
    desk.write(firmware, "");
    desk.fails(ulx3s, 1, "not a firmware image");
    assert!(untouched(&desk.read("flash")));
}

#[test]
fn the_loader_s_failures_are_reported() {
    let mut desk = bench("icebreaker", &padded(ICE40, 104_090));
    let flash = "flash --board icebreaker";
    desk.set("LOADER_BOARD", "ulx3s");
    desk.fails(flash, 1, "check the USB cable");
    desk.set("LOADER_BOARD", "ice40_generic");
    desk.set("LOADER_SAYS", "Verification failed at 4096");
    desk.fails(flash, 1, "does not hold what was written");
    fs::remove_file(desk.path("openFPGALoader")).unwrap();
    let folder = desk.path("");
    desk.set("PATH", folder);
    desk.fails(flash, 1, "apt install openfpgaloader");
}
