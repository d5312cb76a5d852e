//! What a client sends to the voice socket of `p25scm serve`, while another has a call. The module
//! is the Verilated one, since the native one has no burst path. It boots once for all inputs.

use std::cell::RefCell;
use std::io::{Read, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc;
use std::thread;

use p25scm_bench::{CallSpec, Calls, Unit};
use p25scm_driver::keys::Lifetime;
use p25scm_driver::sharing::Request;
use p25scm_driver::socket::Socket;
use p25scm_driver::socket::message::{Buffer, MAX_SELECT_OCTETS, Response};
use p25scm_driver::{Direction, Esn, KeyRef, Module, Transport};
use p25scm_p25::{Ckr, Layout, Vocoder};
use p25scm_serve::{Access, Server};
use p25scm_sim::{Config, Simulator};
use p25scm_wire::Header;
use p25scm_wire::burst::{CONTINUE, RESTART, Record, StreamId};
use p25scm_wire::command::{
    Block, CloseStream, Command, Encrypt, EncryptInit, GetInfo, GetStatus, Mode, OpenStream,
};
use tempfile::TempDir;

use crate::input::{encode, octets, step, steps};
use crate::keys::{self, assert_no_key};

/// The step's data goes out as it is, without a length before it. It is the last.
const RAW: u8 = 0xFF;

/// More would take the simulator too long, unless it is so much that the server refuses it.
const MAX_STEP_OCTETS: usize = 512;

struct Fixture {
    folder: TempDir,
    bystander: Module<Socket>,
    calls: Calls,
}

thread_local! {
    static FIXTURE: RefCell<Fixture> = RefCell::new(Fixture::new());
}

impl Fixture {
    fn new() -> Self {
        let (folder, (ready, wait)) = (crate::scratch(), mpsc::channel());
        let records = Vec::from_iter(keys::held().map(keys::record));
        let (path, held) = (folder.path().join("voice"), records.clone());
        thread::spawn(move || {
            let pins = Simulator::new(&Config::seeded(1)).unwrap();
            let mut module = Module::open(pins, &Esn::new(&[7; 32])).unwrap();
            module.load_keys_for(Lifetime::Ram, &held).unwrap();
            let mut server = Server::new(module.transport().link(), None);
            server.listen(&path, 0o600, Access::Voice).unwrap();
            ready.send(()).unwrap();
            (server.run(&mut module, &AtomicBool::new(false))).expect("no client resets it");
        });
        wait.recv().unwrap();
        let socket = Socket::connect(&folder.path().join("voice")).unwrap();
        let mut bystander = Module::open(socket, &Socket::esn()).unwrap();
        let calls = Calls::open(&mut bystander, CallSpec::phase1(&records[..1]), Unit::Frame);
        Self {
            calls: calls.unwrap(),
            bystander,
            folder,
        }
    }

    fn serve(&mut self, input: &[u8]) -> usize {
        let mut client = UnixStream::connect(self.folder.path().join("voice")).unwrap();
        let (mut buffer, mut answered) = (Buffer::default(), 0);
        buffer.receive(&client).unwrap();
        for (control, data) in steps(input).take(8) {
            if control == RAW {
                // The server may hang up at any point of it.
                let (mut rest, data) = (Vec::new(), &data[..data.len().min(MAX_STEP_OCTETS)]);
                let _ = (client.write_all(data)).and_then(|()| client.shutdown(Shutdown::Write));
                let _ = client.read_to_end(&mut rest);
                assert_no_key(&rest);
                break;
            }
            let most = match data.len() > MAX_SELECT_OCTETS {
                true => MAX_SELECT_OCTETS + 1,
                false => MAX_STEP_OCTETS,
            };
            let mosi = &data[..data.len().min(most)];
            buffer.send(&client, mosi).unwrap();
            let response = buffer.receive(&client).expect("each select is answered");
            assert_no_key(response);
            match Response::decode(response) {
                Some(Response::Miso { octets, .. }) => {
                    assert_eq!(octets.len(), mosi.len());
                    answered += octets
                        .chunks(2)
                        .filter(|word| *word != [0, 0])
                        .count()
                        .min(4);
                }
                Some(Response::Failure(_)) => {}
                _ => panic!("that is no answer"),
            }
        }
        // Each frame is compared with the `aes` crate's work.
        (self.calls.run(&mut self.bystander, 1)).expect("the other call goes on");
        let info = self.bystander.info().unwrap();
        assert_eq!(
            (usize::from(info.ram_keys), info.kvl_mode),
            (keys::held().count(), false)
        );
        answered
    }
}

pub fn run(input: &[u8]) -> usize {
    FIXTURE.with_borrow_mut(|fixture| fixture.serve(input))
}

fn command<C: Command>(request: &C) -> Vec<u8> {
    let data = encode(request);
    let Header(header) = C::header(data.len());
    step(0, octets(&[&[header][..], &data].concat()))
}

/// The records on stream 0, with a check.
fn burst(records: &[Record]) -> Vec<u8> {
    let mut words = vec![CONTINUE];
    for record in records.iter().chain([&Record::Check]) {
        words.push(record.header(StreamId(0)));
        words.extend((1..record.words()).map(|word| 0x1234 + word as u16));
    }
    step(0, octets(&[words, vec![0; 2]].concat()))
}

pub fn seeds() -> Vec<Vec<u8>> {
    let (key, stream, load) = (KeyRef::Ckr(Ckr(1)), StreamId(0), step(0, [0; 32]));
    let open = |direction, layout| {
        command(&OpenStream {
            direction,
            layout,
            key,
            stream,
        })
    };
    let (mode, block) = (Mode::Ofb, Block::new(&[1; 16]).unwrap());
    let (imbe, ambe) = (Vocoder::Imbe, Layout::Phase2.vocoder());
    let series: [&[Vec<u8>]; 6] = [
        &[
            open(Direction::Encrypt, Layout::Phase1),
            load.clone(),
            burst(&[
                Record::Frames(imbe, 2),
                Record::Skip(6),
                Record::EndOfLdu(1),
            ]),
            burst(&[Record::GetMi]),
        ],
        &[
            open(Direction::Decrypt, Layout::Phase2),
            burst(&[Record::SetMi, Record::Frames(ambe, 4)]),
            step(0, RESTART.to_be_bytes()),
            command(&CloseStream { stream }),
        ],
        &[
            command(&EncryptInit { key, mode }),
            command(&Encrypt { block }),
            load.clone(),
            load.clone(),
        ],
        &[command(&GetInfo {}), load.clone()],
        &[
            command(&Request::Usage),
            command(&Request::CkrsAfter(Ckr(0))),
            load.clone(),
        ],
        &[command(&GetStatus {}), load, step(RAW, [0, 0, 0, 2, 0, 0])],
    ];
    series.map(<[_]>::concat).into()
}
