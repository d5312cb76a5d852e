//! One client's end of its virtual module: what the gateware's link does for the real one.

mod burst;
mod envelopes;
mod mailbox;

use std::io::{self, ErrorKind, Read};
use std::os::unix::net::UnixStream;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::Duration;

use p25scm_driver::Link;
use p25scm_driver::socket::message::{Buffer, CHECKS_FRAMES, MAX_SELECT_OCTETS, Response};
use p25scm_driver::wire::burst::{CONTINUE, LEAD_WORDS, RESTART};
use p25scm_driver::wire::{DATA_LOAD, Header, MAX_DATA_WORDS, MisoEdge, Reason};
use p25scm_telemetry::throttled;
use zeroize::Zeroize;

use crate::Access;
use crate::peer::Peer;
use crate::request::{Answer, ClientId, Contact, Notice, Reply, Words};
use burst::BurstQueues;
use envelopes::Envelopes;
use mailbox::Mailbox;

/// A socket has no clock edges, so these first words mean the same as the usual ones.
const RISING_LOAD: u16 = MisoEdge::Rising.load_word();
const RISING_BURST: u16 = MisoEdge::Rising.burst_word();

/// The most reports that are queued for a client. A client that never reads its replies misses any
/// more.
const MAX_ANNOUNCEMENTS: usize = 64;

const STOPPED: &str = "the server has stopped";

/// What all clients of a socket have in common.
pub struct Terms {
    pub access: Access,
    pub link: Link,
    pub stall_timeout: Option<Duration>,
    pub hub: Sender<Notice>,
}

/// Serves a client until it leaves, or stalls in the middle of a message.
pub fn serve(stream: &UnixStream, terms: &Terms) {
    let peer = Peer::of(stream);
    let Err(error) = converse(stream, terms, peer) else {
        return;
    };
    let fault = match error.kind() {
        ErrorKind::InvalidData => "has sent something other than this protocol",
        ErrorKind::WouldBlock => "has stopped in the middle of a message",
        _ => return,
    };
    throttled!(
        warn,
        client = peer.id.0,
        uid = peer.uid,
        "disconnected a client that {fault}"
    );
}

fn converse(mut stream: &UnixStream, terms: &Terms, peer: Peer) -> io::Result<()> {
    stream.set_read_timeout(terms.stall_timeout)?;
    stream.set_write_timeout(terms.stall_timeout)?;
    let (mut port, mut buffer, mut miso) = (Port::join(terms, peer), Buffer::default(), Vec::new());
    buffer.send(stream, &Response::Greeting(terms.link).encode())?;
    loop {
        let mut first = [0];
        match stream.read_exact(&mut first) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                let _ = terms.hub.send(Notice::Stalled(port.id));
                continue;
            }
            other => other?,
        }
        let mosi = buffer.receive(first.chain(stream))?;
        miso.clear();
        miso.resize(mosi.len(), 0);
        let outcome = port.select(mosi, &mut miso);
        mosi.zeroize();
        let response = match &outcome {
            Ok(()) => Response::Miso {
                now: port.now,
                reply_waits: port.mailbox.reply_waits(),
                octets: &miso,
            },
            Err(reason) => Response::Failure(reason),
        };
        buffer.send(stream, &response.encode())?;
        // Hanging up tells the client to look for a new server.
        if outcome.is_err_and(|reason| reason == STOPPED) {
            return Ok(());
        }
    }
}

struct Port<'a> {
    id: ClientId,
    hub: &'a Sender<Notice>,
    answers: Receiver<(Answer, Duration)>,
    announcements: Receiver<Reply>,
    mailbox: Mailbox,
    envelopes: Envelopes,
    burst: BurstQueues,
    now: Duration,
}

impl<'a> Port<'a> {
    fn join(terms: &'a Terms, peer: Peer) -> Self {
        let (answer, answers) = mpsc::channel();
        let (announce, announcements) = mpsc::sync_channel(MAX_ANNOUNCEMENTS);
        let contact = Contact {
            peer,
            access: terms.access,
            answers: answer,
            announcements: announce,
        };
        let _ = terms.hub.send(Notice::Joined(contact));
        Self {
            id: peer.id,
            hub: &terms.hub,
            answers,
            announcements,
            mailbox: Mailbox::default(),
            envelopes: Envelopes::default(),
            burst: BurstQueues::default(),
            now: Duration::ZERO,
        }
    }

    /// Serves one transfer. Unlike the real module, the port has finished all of the transfer's
    /// work when this returns.
    fn select(&mut self, mosi: &[u8], miso: &mut [u8]) -> Result<(), String> {
        if mosi.len() > MAX_SELECT_OCTETS {
            return Err(format!("a select may have {MAX_SELECT_OCTETS} octets"));
        }
        let (words, half_word) = mosi.as_chunks();
        let first = words.first().filter(|_| !self.mailbox.is_in_frame());
        match first.copied().map(u16::from_be_bytes) {
            Some(DATA_LOAD) if mosi.len() == 2 => miso.copy_from_slice(&CHECKS_FRAMES),
            Some(DATA_LOAD | RISING_LOAD) => self.mailbox.load(&mut miso[2..], &self.announcements),
            Some(RESTART) => self.burst = BurstQueues::default(),
            Some(CONTINUE | RISING_BURST) => {
                self.run_records(&mosi[2..])?;
                self.burst
                    .unload(miso.get_mut(2 * LEAD_WORDS..).unwrap_or_default());
            }
            _ => self.run_commands(words)?,
        }
        if !half_word.is_empty() {
            self.mailbox.drop_frame();
            self.envelopes.note_damage();
        }
        Ok(())
    }

    fn run_commands(&mut self, words: &[[u8; 2]]) -> Result<(), String> {
        for &word in words {
            if let Some((header, data)) = self.mailbox.receive(u16::from_be_bytes(word))? {
                let mut envelopes = std::mem::take(&mut self.envelopes);
                let reply = envelopes.answer(header, data, |header, data| self.serve(header, data));
                self.envelopes = envelopes;
                self.mailbox.queue(reply?);
            }
        }
        Ok(())
    }

    fn serve(&mut self, header: Header, data: Words) -> Result<Reply, String> {
        if data.len() > MAX_DATA_WORDS {
            return Ok(Reply::refusal(header.opcode(), Reason::LENGTH));
        }
        match self.ask(Notice::Command(self.id, header, data))? {
            Answer::Reply(reply) => Ok(reply),
            _ => Err(STOPPED.into()),
        }
    }

    fn run_records(&mut self, octets: &[u8]) -> Result<(), String> {
        let jobs = self.burst.receive(octets);
        if !jobs.is_empty()
            && let Answer::Results(results) = self.ask(Notice::Records(self.id, jobs))?
        {
            self.burst.queue(&results);
        }
        Ok(())
    }

    fn ask(&mut self, notice: Notice) -> Result<Answer, String> {
        self.hub.send(notice).map_err(|_| STOPPED)?;
        let answer;
        (answer, self.now) = self.answers.recv().map_err(|_| STOPPED)?;
        match answer {
            Answer::Failure(reason) => Err(reason),
            other => Ok(other),
        }
    }
}

impl Drop for Port<'_> {
    fn drop(&mut self) {
        let _ = self.hub.send(Notice::Left(self.id));
    }
}
