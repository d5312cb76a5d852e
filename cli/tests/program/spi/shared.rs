//! `p25scm serve` on a link that fails. Its clients must see what they would see on their own.

use std::time::Duration;

use p25scm_driver::keys::Event;
use p25scm_driver::p25::{Frame, Layout, Position};
use p25scm_driver::{Error, Stream, Transport};
use p25scm_reference::Call;
use p25scm_sim::Input;
use p25scm_testkit::{Client, fips_key};

use super::board::Call as SpiCall;
use super::pi::Pi;
use crate::serve::log::Watched;
use crate::server::{KEY, Server};

/// Passes an LDU's worth of frames, and compares them with the `aes` crate's work.
fn pass(client: &mut Client, stream: Stream) -> Result<Position, Error> {
    let clear = [Frame::imbe([7; 11]); 9];
    let mut frames = clear;
    let start = client.process(stream, &mut frames)?;
    let mut twin = Call::new(&fips_key().key, Layout::Phase1, start);
    assert_eq!(frames, clear.map(|frame| twin.apply(frame)));
    Ok(start)
}

fn spoil_the_next_burst(pi: &Pi, fault: fn(&mut SpiCall)) {
    let mut fault = Some(fault);
    pi.after_each_call(move |call| {
        if let Some(fault) = fault.take_if(|_| call.is_burst() && call.mosi.len() > 100) {
            fault(call);
        }
    });
}

#[test]
fn damage_a_timeout_a_tamper_and_a_reset_reach_the_client_as_they_are() {
    let pi = Pi::new();
    let mut server = Server::start(&pi.desk, "--stall-timeout 0");
    let client = &mut server.client();
    let transmit = client.open_transmit(KEY, Layout::Phase1).unwrap();
    let start = pass(client, transmit).unwrap();
    let receive = client.open_receive(KEY, Layout::Phase1).unwrap();
    client.seek(receive, start).unwrap();

    let flip = |call: &mut SpiCall| call.miso.iter_mut().for_each(|octet| *octet &= 0xFD);
    spoil_the_next_burst(&pi, flip);
    assert_eq!(pass(client, receive).unwrap(), start);
    spoil_the_next_burst(&pi, flip);
    assert!(matches!(pass(client, transmit), Err(Error::Lost)));
    spoil_the_next_burst(&pi, |call| call.error = libc::ETIMEDOUT);
    let error = pass(client, transmit).unwrap_err().to_string();
    assert!(error.contains("timed out"), "{error}");
    // Neither failure lets keystream be used twice.
    assert_eq!(
        pass(client, transmit).unwrap(),
        start.after(Layout::Phase1, 27)
    );

    let bystander = &mut server.client();
    for level in [false, true] {
        let module = &mut pi.board().module;
        module.set(Input::TamperN, level);
        module.wait(Duration::from_millis(1)).unwrap();
    }
    for client in [&mut *client, bystander] {
        assert_eq!(
            client.next_event(Duration::from_secs(300)).unwrap(),
            Some(Event::RamZeroized)
        );
    }

    // The server opens the module again by itself.
    assert!(matches!(pass(client, receive), Err(Error::StreamEnded)));
    let stream = client.open_transmit(KEY, Layout::Phase1).unwrap();
    pass(client, stream).unwrap();

    pi.board().cycle_power();
    assert!(matches!(client.info(), Err(Error::Reset)));
    assert!(matches!(bystander.info(), Err(Error::Reset)));
    // The server has authenticated again, and the stored key is still there.
    assert!(matches!(pass(client, transmit), Err(Error::StreamEnded)));
    let stream = client.open_transmit(KEY, Layout::Phase1).unwrap();
    pass(client, stream).unwrap();

    // The first to meet a reset may be a client that is only just opening.
    pi.board().cycle_power();
    server.client().info().unwrap();

    // A module that restarts with its case open cannot be opened yet, and the server waits.
    pi.board().module.set(Input::TamperN, false);
    pi.board().cycle_power();
    server.until(|line| line.contains("tamper pin is low"));
    pi.board().module.set(Input::TamperN, true);
    assert_eq!(server.client().info().unwrap().keys, 1);
}

#[test]
#[ignore = "slow"]
fn a_failed_transfer_a_tamper_and_a_reset_reach_the_log_and_the_health_check() {
    let pi = Pi::new();
    let mut server = Watched::start(&pi.desk, "");
    let client = &mut server.connect("scm.keys");
    client.load_keys(&[fips_key()]).unwrap();
    let stream = client.open_transmit(KEY, Layout::Phase1).unwrap();
    spoil_the_next_burst(&pi, |call| call.error = libc::ETIMEDOUT);
    pass(client, stream).unwrap_err();
    assert_eq!(
        server.line("the link to the module has failed")["level"],
        "ERROR"
    );

    // The server's clock is the device's, which runs fastest when the test moves it.
    let set_tamper_pin = |level, milliseconds| {
        let module = &mut pi.board().module;
        module.set(Input::TamperN, level);
        module.wait(Duration::from_millis(milliseconds)).unwrap();
    };
    set_tamper_pin(false, 200);
    server.line("a tamper has erased the keys in RAM");
    server.page("/health", "tamper pin is low");
    set_tamper_pin(true, 2);
    server.page("/health", " 200 ");

    pi.board().cycle_power();
    server.line("the module has been reset");
    server.page("/health", " 200 ");
    for series in ["link_errors_total 1", "tampers_total 1", "resets_total 1"] {
        server.page("/metrics", &format!("\np25scm_serve_{series}\n"));
    }
}
