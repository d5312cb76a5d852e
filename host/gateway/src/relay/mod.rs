//! Passes one talkgroup's voice through the module.
//!
//! The gateway fails closed because of this file: voice for the secure side is taken only from the
//! output of a transmit stream, which the driver hands out only after the link's check has passed.

mod departing;

use std::collections::VecDeque;

use departing::{Departing, Treated};
use p25scm_driver::p25::{Layout, LowSpeedData, Position};
use p25scm_driver::{Batch, Error, KeyRef, Module, Output, Stream, Ticket, Transport};

use crate::call::{Step, Treatment, Voice, is_filler};
use crate::dvm::{Encryption, SILENCE, StreamId, Talkgroup};
use crate::statistics::{Logged, Reason, Statistics};
use crate::{Departure, HubConfig, Side};

/// After the module has refused a stream, it is asked again only this many LDUs later.
const RETRY_LDUS: u64 = 4;

/// Where a talkgroup's voice leaves.
pub struct Exit<'a> {
    pub to: Side,
    pub talkgroup: Talkgroup,
    pub hub: &'a HubConfig,
    pub statistics: &'a Statistics,
    pub own_streams: &'a mut OwnStreams,
    pub send: &'a mut dyn FnMut(Departure),
}

/// The IDs of the gateway's latest calls, by which it knows a call that comes back.
pub struct OwnStreams(VecDeque<StreamId>);

impl OwnStreams {
    const REMEMBERED: usize = 1024;

    pub fn new() -> Self {
        Self(VecDeque::with_capacity(Self::REMEMBERED))
    }

    pub fn contains(&self, stream: StreamId) -> bool {
        self.0.contains(&stream)
    }

    fn draw(&mut self) -> StreamId {
        let stream = StreamId::random();
        self.0.truncate(Self::REMEMBERED - 1);
        self.0.push_front(stream);
        stream
    }
}

/// What a relay needs before it can go on with its first step.
pub enum Need {
    Nothing,
    /// The result of this entry of the batch.
    Result(Ticket),
    /// A call of [`Relay::command`].
    Command,
}

struct Open {
    key: KeyRef,
    stream: Stream,
    /// The index of the LDU at which a transmit stream stands.
    next_index: u64,
}

#[derive(Default)]
pub struct Relay {
    pub steps: VecDeque<Step>,
    open: Option<Open>,
    /// A stream that is no longer needed, and that the module has yet to close.
    stale: Option<Stream>,
    /// The key that the module last refused, the index at which to ask again, and the reason.
    refused: Option<(KeyRef, u64, Reason)>,
    /// The first step has already been tried on a stream that had ended.
    is_retrying: bool,
    departing: Option<Departing>,
    logged: Logged,
}

impl Relay {
    pub fn has_work(&self) -> bool {
        !self.steps.is_empty() || self.stale.is_some()
    }

    pub fn is_in_call(&self) -> bool {
        self.departing.is_some()
    }

    pub fn is_idle(&self) -> bool {
        !self.has_work()
            && !self.is_in_call()
            && self.open.is_none()
            && self.refused.is_none()
            && self.logged.is_empty()
    }

    /// The streams that the module holds for this relay.
    pub fn streams(&self) -> impl Iterator<Item = Stream> {
        (self.open.as_ref().map(|open| open.stream).into_iter()).chain(self.stale)
    }

    /// Carries out the steps that need no module, up to the first that does.
    pub fn prepare(&mut self, batch: &mut Batch, has_module: bool, exit: &mut Exit) -> Need {
        while self.stale.is_none() {
            match self.steps.front().copied() {
                None => return Need::Nothing,
                Some(Step::End { was_terminated }) => {
                    self.steps.pop_front();
                    self.end_call(
                        if was_terminated {
                            "terminator"
                        } else {
                            "no terminator"
                        },
                        exit,
                    );
                    self.stale = self.open.take().map(|open| open.stream);
                    (self.refused, self.logged) = (None, Logged::default());
                }
                Some(Step::Voice(voice)) => match self.prepare_voice(&voice, batch, has_module) {
                    Ok(Some(need)) => return need,
                    Ok(None) => self.conclude(Ok(unchanged(&voice)), exit),
                    Err(reason) => self.conclude(Err(reason), exit),
                },
            }
        }
        Need::Command
    }

    /// Closes or opens a stream. An error means that the module must be opened again.
    pub fn command<T: Transport>(&mut self, module: &mut Module<T>) -> Result<(), Error> {
        if let Some(stream) = self.stale.take() {
            return module.close(stream);
        }
        let Some(Step::Voice(voice)) = self.steps.front() else {
            return Ok(());
        };
        let Some(key) = key_of(voice) else {
            return Ok(());
        };
        let opened = match voice.from {
            Side::Clear => module.open_transmit(key, Layout::Phase1),
            Side::Secure => module.open_receive(key, Layout::Phase1),
        };
        let reason = match opened {
            Ok(stream) => {
                let next_index = voice.index;
                self.open = Some(Open {
                    key,
                    stream,
                    next_index,
                });
                return Ok(());
            }
            Err(Error::NoKey(_)) => Reason::NoKey,
            Err(
                error @ (Error::TooManyStreams(_) | Error::StreamQuota | Error::Refused { .. }),
            ) => {
                p25scm_telemetry::throttled!(warn, %error, "the module refused to open a stream");
                Reason::Module
            }
            Err(error) => return Err(error),
        };
        self.refused = Some((key, voice.index + RETRY_LDUS, reason));
        Ok(())
    }

    /// Takes the module's result for the first step.
    pub fn complete(&mut self, output: Result<Output, Error>, exit: &mut Exit) {
        let (Some(Step::Voice(voice)), Some(open)) = (self.steps.front(), &self.open) else {
            return;
        };
        match output.map(|output| treated(voice, open.stream, output)) {
            Ok(treated) => self.conclude(treated.ok_or(Reason::Damaged), exit),
            Err(Error::Lost) => self.conclude(Err(Reason::Damaged), exit),
            // The key was replaced or erased, or a tamper ended the stream. A new one may open.
            Err(_) => {
                self.stale = self.open.take().map(|open| open.stream);
                self.end_encrypted_call("its stream ended", exit);
                if std::mem::replace(&mut self.is_retrying, true) {
                    self.conclude(Err(Reason::Module), exit);
                }
            }
        }
    }

    /// Forgets the streams of a module that has failed.
    pub fn lose_module(&mut self, exit: &mut Exit) {
        (self.open, self.stale, self.refused) = (None, None, None);
        self.end_encrypted_call("the module failed", exit);
    }

    /// Sends a terminator, if a call is leaving. `cause` is for the log.
    pub fn end_call(&mut self, cause: &'static str, exit: &mut Exit) {
        if let Some(call) = self.departing.take() {
            call.end(cause, exit);
        }
    }

    /// Ends the call if it leaves on the secure side. Receivers have been told the key and the MI
    /// of the next superframe, and would play anything else as noise. So voice under a new stream
    /// goes out as a new call, with a new header.
    fn end_encrypted_call(&mut self, cause: &'static str, exit: &mut Exit) {
        if exit.to == Side::Secure {
            self.end_call(cause, exit);
        }
    }

    /// Prepares an LDU for the module. Returns `None` if the LDU may go to the clear side as it is.
    fn prepare_voice(
        &mut self,
        voice: &Voice,
        batch: &mut Batch,
        has_module: bool,
    ) -> Result<Option<Need>, Reason> {
        if voice.from == Side::Secure && voice.treatment == Treatment::Pass {
            return Ok(None);
        }
        let key = key_of(voice).ok_or(Reason::NoKey)?;
        if !has_module {
            return Err(Reason::Module);
        }
        if let Some((refused, retry_at, reason)) = self.refused
            && refused == key
            && voice.index < retry_at
        {
            return Err(reason);
        }
        if voice.from == Side::Clear
            && voice.ldu.is_ldu2()
            && !(self.is_in_call() && self.open.is_some())
        {
            return Err(Reason::NoHeader);
        }
        self.stale = (self.open.take_if(|open| open.key != key)).map(|open| open.stream);
        let Some(open) = &mut self.open else {
            return Ok(Some(Need::Command));
        };
        if let Treatment::Decrypt(_, _, mi) = voice.treatment {
            batch.seek(
                open.stream,
                Position {
                    mi,
                    index: first_frame(voice),
                },
            );
        } else {
            // The keystream of lost LDUs is skipped. Whole superframes beyond 255 are left out.
            let lost = (voice.index - open.next_index) % 512;
            batch.skip(open.stream, lost as u16 * u16::from(Layout::LDU_FRAMES));
        }
        open.next_index = voice.index + 1;
        let ticket = batch.ldu(open.stream, &voice.ldu.frames, voice.ldu.low_speed_data);
        Ok(Some(Need::Result(ticket)))
    }

    /// Sends or drops the LDU of the first step.
    fn conclude(&mut self, outcome: Result<Treated, Reason>, exit: &mut Exit) {
        let Some(Step::Voice(voice)) = self.steps.pop_front() else {
            return;
        };
        self.is_retrying = false;
        match outcome {
            Ok(treated) => (self.departing)
                .get_or_insert_with(|| Departing::start(&voice, treated.encryption, exit))
                .send(&voice, treated, exit),
            Err(reason) => exit.statistics.drop_voice(&voice, reason, &mut self.logged),
        }
    }
}

/// The key that an LDU needs, or `None` if the module lacks its cipher.
fn key_of(voice: &Voice) -> Option<KeyRef> {
    match (voice.from, voice.treatment) {
        (Side::Clear, Treatment::Encrypt(ckr)) => Some(KeyRef::Ckr(ckr)),
        (Side::Secure, Treatment::Decrypt(algid, kid, _)) => {
            Some(KeyRef::Id(algid.algorithm()?, kid))
        }
        _ => None,
    }
}

fn first_frame(voice: &Voice) -> u8 {
    Layout::LDU_FRAMES * u8::from(voice.ldu.is_ldu2())
}

fn unchanged(voice: &Voice) -> Treated {
    Treated {
        frames: voice.ldu.frames,
        low_speed_data: voice.ldu.low_speed_data,
        encryption: Encryption::Clear,
    }
}

/// The content of the LDU that leaves, or `None` if the module's result is not for the LDU's place
/// in its superframe.
fn treated(voice: &Voice, stream: Stream, output: Output) -> Option<Treated> {
    let mut treated = Treated {
        frames: output.frames.try_into().ok()?,
        low_speed_data: output.low_speed_data?,
        encryption: Encryption::Keyed(stream.algorithm().id(), stream.kid(), output.position.mi),
    };
    if voice.from == Side::Secure {
        treated.encryption = Encryption::Clear;
        for (frame, received) in treated.frames.iter_mut().zip(&voice.ldu.frames) {
            if is_filler(received) {
                *frame = SILENCE;
            }
        }
        // Radios encrypt low speed data, but dvmbridge leaves it as zeros.
        if voice.ldu.low_speed_data == LowSpeedData::default() {
            treated.low_speed_data = LowSpeedData::default();
        }
    }
    (output.position.index == first_frame(voice)).then_some(treated)
}
