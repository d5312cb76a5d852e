//! A Pi 4's SPI controller, wired to the Verilated module, and the ways in which it goes wrong.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::time::Duration;

use p25scm_driver::Transport;
use p25scm_sim::{Input, Output, Simulator};

const SOURCE_HZ: u64 = 500_000_000;
const IDLE_HZ: u64 = 200_000_000;

/// The least that has been reported between two calls.
const GAP: Duration = Duration::from_micros(10);

/// One transfer.
#[derive(Clone, Debug)]
pub struct Call {
    pub mosi: Vec<u8>,
    pub miso: Vec<u8>,
    pub sck_hz: u32,
    pub keeps_select: bool,
    /// The errno that it returns, or 0.
    pub error: i32,
}

impl Call {
    pub fn is_burst(&self) -> bool {
        self.mosi.starts_with(&[0x3C, 0x00])
    }

    pub fn is_data_load(&self) -> bool {
        self.mosi.starts_with(&[0, 0])
    }
}

type Hook = Option<Box<dyn FnMut(&mut Call) + Send>>;

#[derive(Default)]
pub struct Faults {
    /// May change a call on its way out. If it sets an error, nothing is sent.
    pub before: Hook,
    /// May change it on its way back.
    pub after: Hook,
    /// A select with no clocks follows each call.
    pub extra_select: bool,
    /// Select rises before the last falling edge of SCK.
    pub early_release: bool,
    pub req_n_stuck_at: Option<bool>,
    /// The core clock has fallen to 200 MHz, while the kernel still divides as if it were 500.
    pub is_idle: bool,
}

pub struct Board {
    pub module: Simulator,
    pub faults: Faults,
    pub calls: Vec<Call>,
    /// How far the host's clock is ahead of device time. It lets a test pass idle time for free.
    pub clock_lead: Duration,
    req_n: bool,
}

impl Board {
    /// The module has booted, as it has long before a Pi does.
    pub fn new(mut module: Simulator) -> Self {
        module.wait_for_reply(Duration::from_secs(1)).unwrap();
        Self {
            module,
            faults: Faults::default(),
            calls: Vec::new(),
            clock_lead: Duration::ZERO,
            req_n: true,
        }
    }

    pub fn cycle_power(&mut self) {
        self.module.cycle_power().unwrap();
        self.module.wait_for_reply(Duration::from_secs(1)).unwrap();
    }

    /// Answers one request of `kernel.cpp`.
    pub fn serve(&mut self, request: [[u8; 8]; 5], kernel: &mut UnixStream) -> io::Result<()> {
        let [op, nanoseconds, octets, speed_hz, keep] = request.map(u64::from_ne_bytes);
        let (mut data, mut error) = (vec![0; octets as usize], 0);
        kernel.read_exact(&mut data)?;
        let time = Duration::from_nanos(nanoseconds);
        match op {
            0 => {
                let divider = SOURCE_HZ.div_ceil(speed_hz).next_multiple_of(2);
                let source_hz = if self.faults.is_idle {
                    IDLE_HZ
                } else {
                    SOURCE_HZ
                };
                let call = self.transfer(data, (source_hz / divider) as u32, keep != 0)?;
                (data, error) = (call.miso.clone(), call.error);
                self.calls.push(call);
            }
            2 if self.req_n && self.faults.req_n_stuck_at.is_none() => {
                self.module.wait_for_reply(time)?;
            }
            _ => self.module.wait(time)?,
        }

        let level = (self.faults.req_n_stuck_at).unwrap_or(self.module.get(Output::ReqN));
        let fell = std::mem::replace(&mut self.req_n, level) && !level;
        let now = (self.module.now() + self.clock_lead).as_nanos() as u64;
        let response = [error as u64, now, level.into(), fell.into()].map(u64::to_ne_bytes);
        kernel.write_all(&[response.as_flattened(), &data].concat())
    }

    fn transfer(&mut self, mosi: Vec<u8>, sck_hz: u32, keeps_select: bool) -> io::Result<Call> {
        let mut call = Call {
            miso: vec![0; mosi.len()],
            mosi,
            sck_hz,
            keeps_select,
            error: 0,
        };
        self.faults.before.iter_mut().for_each(|f| f(&mut call));
        if call.error != 0 {
            return Ok(call);
        }
        self.module.set_sck_hz(call.sck_hz);
        self.module.set(Input::CsN, false);
        match call.mosi.split_last() {
            Some((&last, rest)) if self.faults.early_release => {
                self.module.shift_all(rest, &mut call.miso)?;
                call.miso[rest.len()] = self.shift_and_release(last, call.sck_hz)?;
            }
            _ => self.module.shift_all(&call.mosi, &mut call.miso)?,
        }
        if !keeps_select {
            self.module.set(Input::CsN, true);
            self.module.wait(GAP)?;
        }
        if self.faults.extra_select {
            self.module.set(Input::CsN, false);
            self.module.wait(Duration::from_micros(2))?;
            self.module.set(Input::CsN, true);
            self.module.wait(GAP)?;
        }
        self.faults.after.iter_mut().for_each(|f| f(&mut call));
        Ok(call)
    }

    fn shift_and_release(&mut self, mosi: u8, sck_hz: u32) -> io::Result<u8> {
        let (module, quarter) = (&mut self.module, Duration::from_secs(1) / sck_hz / 4);
        let mut miso = 0;
        for bit in (0..8).rev() {
            module.set(Input::Mosi, mosi >> bit & 1 == 1);
            module.wait(2 * quarter)?;
            miso = miso << 1 | u8::from(module.get(Output::Miso));
            module.set(Input::Sck, true);
            module.wait(quarter)?;
            module.set(Input::CsN, bit == 0);
            module.wait(quarter)?;
            module.set(Input::Sck, false);
        }
        Ok(miso)
    }

    /// Whether the host has left the authentication window shut: the last `AA` is still unread.
    /// This reads it, so the next host must come within 10 s.
    pub fn announcement_waits(&mut self) -> bool {
        let mut last = None;
        self.module.set_sck_hz(10_000_000);
        // The self tests run again after a back-off.
        let patience = Duration::from_millis(100);
        while (self.module.until(patience, |pins| !pins.get(Output::ReqN)))
            .unwrap()
            .is_some()
        {
            let mut miso = [0; 64];
            self.module.exchange(&[0; 64], &mut miso).unwrap();
            let opcode = miso[2..].iter().copied().find(|&octet| octet != 0);
            last = opcode.filter(|&opcode| opcode != 0xFF).or(last);
        }
        last == Some(0xAA)
    }
}
