//! A client's checked frames, and the plain frames of older clients.

use std::io;
use std::time::Duration;

use p25scm_driver::socket::Socket;
use p25scm_driver::wire::checked::{self, LEAD_WORDS, Sequence};
use p25scm_driver::wire::command::{Open, OpenOptions, Opened};
use p25scm_driver::wire::{Header, Opcode, Reason};
use p25scm_driver::{Error, Esn, Link, Module, Opener, Transport};
use p25scm_testkit::wires::errand;
use p25scm_testkit::wires::{Fault, Faulty, Wires};
use p25scm_testkit::{fips_key, open};

use crate::server::Server;

/// The check value of [`fips_key`], from OpenSSL.
const CHECK: &str = "377822C093";

/// A socket that can be damaged.
struct Client {
    socket: Socket,
}

fn connect(server: &Server) -> Faulty<Client> {
    let socket = Socket::connect(&server.keys).unwrap();
    Faulty::new(Client { socket }, None)
}

impl Transport for Client {
    fn link(&self) -> Link {
        self.socket.link()
    }

    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
        self.socket.exchange(mosi, miso)
    }

    fn wait(&mut self, time: Duration) -> io::Result<()> {
        self.socket.wait(time)
    }

    fn now(&self) -> Duration {
        self.socket.now()
    }
}

impl Wires for Client {
    fn clock(&mut self, mosi: &[u8], miso: &mut [u8], bits: usize) {
        (self.exchange(&mosi[..bits / 8], &mut miso[..bits / 8])).unwrap();
    }
}

/// How many times the real module has been sent the command `opcode` in an envelope.
fn times_sent(trace: &str, opcode: &str) -> usize {
    let is_it = |line: &&str| line.starts_with("3A") && line.get(8..10) == Some(opcode);
    trace.lines().filter(is_it).count()
}

#[test]
fn damage_on_the_socket_changes_no_key_and_repeats_no_command() {
    let server = Server::start();
    let mut module = open(connect(&server));
    let erase = |module: &mut Module<Faulty<Client>>, fault: Option<(Fault, usize)>| {
        let link = module.transport_mut();
        link.fault = fault.map(|(fault, bit)| (fault, link.bits() + bit));
        server.take_trace();
        // One bit turns this CKR into that of the module's only key.
        module.relay(Header::new(Opcode::ZEROIZE, 1), &[3]).unwrap();
        assert_eq!(times_sent(&server.take_trace(), "06"), 1, "{fault:?}");
        assert_eq!(module.info().unwrap().keys, 1, "{fault:?}");
    };
    // The frame has 96 bits, and the reply ends 96 bits later.
    for (fault, step) in [(Fault::FlipMosi, 1), (Fault::FlipMiso, 8), (Fault::Cut, 8)] {
        for bit in (0..192).step_by(step) {
            erase(&mut module, Some((fault, bit)));
        }
    }
    assert_eq!(module.transport().struck, 192 + 24 + 24);

    let link = module.transport_mut();
    (link.fault, link.repeat_after) = (Some((Fault::FlipMosi, link.bits())), Some(1511));
    module.load_keys(&[fips_key()]).unwrap();
    let key = module.list_keys().unwrap()[0];
    assert_eq!(module.key_check(&key).unwrap().to_string(), CHECK);
}

#[test]
fn an_old_client_s_plain_frames_go_on_in_envelopes() {
    let server = Server::start();
    server.take_trace();
    let mut link = connect(&server);
    link.plain_frames_only = true;
    let mut old = open(link);
    assert!(!old.checks_frames() && matches!(old.custody(), Err(Error::Unsupported(_))));
    old.load_keys(&[errand::key((1, 2, 2))]).unwrap();
    assert_eq!(old.info().unwrap().keys, 2);
    let trace = server.take_trace();
    let is_plain = |line: &str| !["3A", "3C", "00"].contains(&&line[..2]);
    assert!(times_sent(&trace, "40") > 0 && !trace.lines().any(is_plain));
}

#[test]
fn envelopes_open_and_check_values_give_a_client_no_new_right() {
    let server = Server::start();
    let (mut client, mut manager) = (server.client(), server.manager());
    let key = manager.list_keys().unwrap()[0];
    assert_eq!(manager.key_check(&key).unwrap().to_string(), CHECK);
    server.take_trace();

    let error = client.key_check(&key).unwrap_err().to_string();
    assert!(error.contains("only for voice"), "{error}");
    assert!(client.custody().unwrap().is_guarded);

    let mut words = [0; checked::MAX_WORDS];
    words[LEAD_WORDS] = 1;
    let erase = Header::new(Opcode::ZEROIZE, 1);
    let (header, nested) = checked::wrap(Opcode::CHECKED, Sequence(1), erase, &mut words).unwrap();
    let mut options = OpenOptions::default();
    options.take_over = true;
    for module in [&mut client, &mut manager] {
        let outcome = module.relay(header, nested);
        assert!(matches!(outcome, Err(Error::Refused { reason, .. }) if reason == Reason::COMMAND));
        let esn = Esn::new(&[9; 32]);
        let opened = module.command(&Open { options, esn }).unwrap();
        assert_eq!(opened, Opened::Accepted);
    }
    for loosen in [Opener::timeout_erases, Opener::tamper_keeps_stored_keys] {
        let opener = loosen(Opener::new(Socket::connect(&server.keys).unwrap()));
        let error = opener.with_esn(&Socket::esn()).map(drop).unwrap_err();
        assert!(error.to_string().contains("stop the server"), "{error}");
    }

    let trace = server.take_trace();
    for opcode in ["06", "22", "31", "33", "3A"] {
        assert_eq!(times_sent(&trace, opcode), 0, "{opcode}");
    }
    assert_eq!(manager.info().unwrap().keys, 1);
}
