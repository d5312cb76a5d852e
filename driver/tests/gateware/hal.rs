//! The driver over `embedded-hal`, whose SPI device is the Verilated gateware.

use std::cell::{Cell, RefCell};
use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::spi::{ErrorKind, ErrorType, Operation, SpiDevice};
use p25scm_driver::hal::Hal;
use p25scm_driver::p25::{Ckr, Frame, Layout};
use p25scm_driver::{Esn, KeyRef, Link, Module, Transport};
use p25scm_reference::Call;
use p25scm_testkit::fips_key;
use p25scm_testkit::gateware::{Simulator, power_up};

const LONGEST_TRANSFER: usize = 64;

struct Board {
    simulator: RefCell<Simulator>,
    broken: Cell<bool>,
}

impl ErrorType for &Board {
    type Error = ErrorKind;
}

impl SpiDevice for &Board {
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), ErrorKind> {
        let [Operation::Transfer(miso, mosi)] = operations else {
            panic!("a select must be one transfer");
        };
        assert!(mosi.len() <= LONGEST_TRANSFER);
        if self.broken.take() {
            return Err(ErrorKind::Overrun);
        }
        self.simulator.borrow_mut().exchange(mosi, miso).unwrap();
        Ok(())
    }
}

impl DelayNs for &Board {
    fn delay_ns(&mut self, nanoseconds: u32) {
        let time = Duration::from_nanos(nanoseconds.into());
        self.simulator.borrow_mut().wait(time).unwrap();
    }
}

#[test]
fn an_spi_device_carries_keys_and_voice_and_recovers_from_an_error() {
    let board = Board {
        simulator: power_up().into(),
        broken: false.into(),
    };
    let link = Link::new(board.simulator.borrow().link().sck_hz, LONGEST_TRANSFER);
    let hal = Hal::new(&board, &board, link).with_clock(|| board.simulator.borrow().now());
    let mut module = Module::open(hal, &Esn::new(&[7; 32])).unwrap();
    module.load_keys(&[fips_key()]).unwrap();

    board.broken.set(true);
    let error = module.info().unwrap_err().to_string();
    assert!(error.contains(&ErrorKind::Overrun.to_string()), "{error}");

    let stream = (module.open_transmit(KeyRef::Ckr(Ckr(1)), Layout::Phase1)).unwrap();
    let clear: [_; 36] = std::array::from_fn(|number| Frame::imbe([number as u8; 11]));
    let mut frames = clear;
    let start = module.process(stream, &mut frames).unwrap();
    let mut software = Call::new(&fips_key().key, Layout::Phase1, start);
    assert_eq!(frames, clear.map(|frame| software.apply(frame)));
}
