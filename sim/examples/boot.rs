//! Boots a board's flash image, and encrypts a superframe under each cipher. `make netlist-test`
//! runs this on the synthesized netlist.

use std::error::Error;
use std::time::Duration;
use std::{env, fs};

use p25scm_bench::{CallSpec, Calls, Unit, with_scratch_keys};
use p25scm_driver::p25::Algorithm;
use p25scm_driver::{Direction, Esn, Module};
use p25scm_sim::{Board, Config, Output, Simulator};
use p25scm_wire::image::FLASH_OFFSET;

fn main() -> Result<(), Box<dyn Error>> {
    let [board, image] = &env::args().skip(1).collect::<Vec<_>>()[..] else {
        return Err("usage: boot BOARD FLASH-IMAGE".into());
    };
    let mut config = Config::default();
    config.board = if board == "icebreaker" {
        Board::Icebreaker
    } else {
        Board::Ulx3s
    };
    let image = fs::read(image)?;
    config.firmware = Some(
        image
            .get(FLASH_OFFSET as usize..)
            .ok_or("the image has no firmware")?
            .into(),
    );

    let mut simulator = Simulator::new(&config)?;
    let booted = simulator.until(Duration::from_millis(250), |module| {
        !module.get(Output::ReqN)
    })?;
    println!(
        "AA after {:.1?} of device time",
        booted.ok_or("no AA within 0.25 s")?
    );
    let mut module = Module::open(simulator, &Esn::new(&rand::random()))?;
    let measured = with_scratch_keys(&mut module, Algorithm::ALL, |module, keys| {
        let direction = Direction::Encrypt;
        let specs = CallSpec::phase1(keys).map(|spec| CallSpec { direction, ..spec });
        Calls::open(module, specs, Unit::Ldu)?.run(module, 2 * keys.len())
    })?;
    println!("{} frames match the aes and des crates", measured.frames);
    Ok(())
}
