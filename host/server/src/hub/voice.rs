//! Turns the clients' records into the entries of one batch, and the batch's output into their
//! results.
//!
//! The driver repairs what it can of a damaged transfer. Any other damage is reported to the client
//! as a garbled record, after which the client's driver finds out where each stream is.

use std::collections::{HashMap, VecDeque};

use p25scm_driver::p25::{Air, Frame, Layout, Mi, Position};
use p25scm_driver::wire::Reader;
use p25scm_driver::wire::burst::{
    Outcome, Record, StreamId, pack_frames, unpack_frames, unpack_low_speed_data,
};
use p25scm_driver::{Batch, Direction, Error, Info, Module, Output, Stream, Ticket, Transport};

use crate::monitor::Monitor;
use crate::request::{Job, words};

/// A client's streams, by the client's own stream numbers.
#[derive(Default)]
pub struct Calls(HashMap<StreamId, Call>);

pub struct Call {
    pub stream: Stream,
    /// How many frames the call has had.
    pub frames: u64,
    /// Where the call's next frame belongs, if that is known without asking the driver.
    next: Option<Position>,
}

impl Calls {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn has(&self, id: StreamId) -> bool {
        self.0.contains_key(&id)
    }

    /// Gives the number `id` to `stream`, or to none. Returns the call that had the number.
    pub fn replace(&mut self, id: StreamId, stream: Option<Stream>) -> Option<Call> {
        match stream {
            Some(stream) => self.0.insert(
                id,
                Call {
                    stream,
                    frames: 0,
                    next: None,
                },
            ),
            None => self.0.remove(&id),
        }
    }

    pub fn take_if(&mut self, is_wanted: impl Fn(Stream) -> bool) -> Vec<Stream> {
        let taken = self.0.extract_if(|_, call| is_wanted(call.stream));
        taken.map(|(_, call)| call.stream).collect()
    }
}

#[derive(Default)]
pub struct Burst {
    batch: Batch,
    /// An entry for each job, in order, or `None` for a job whose result is already settled.
    entries: VecDeque<Option<Entry>>,
    frames: Vec<Frame>,
}

struct Entry {
    ticket: Ticket,
    layout: Layout,
    /// The position that the entry's output must have. Any other means that the stream is not where
    /// the client expects.
    position: Position,
}

impl Burst {
    pub fn clear(&mut self) {
        self.batch.clear();
        self.entries.clear();
    }

    pub fn add(
        &mut self,
        module: &mut Module<impl Transport>,
        calls: &mut Calls,
        jobs: &mut [Job],
    ) -> Result<(), Error> {
        for job in jobs {
            let entry = match calls.0.get_mut(&job.status.stream) {
                _ if job.record == Record::Check || job.status.outcome != Outcome::Done => Ok(None),
                Some(call) => self.add_job(module, call, job).map(Some),
                None => Err(Error::StreamEnded),
            };
            self.entries.push_back(entry.or_else(|error| {
                job.status.outcome = outcome(&error).ok_or(error)?;
                Ok::<_, Error>(None)
            })?);
        }
        Ok(())
    }

    pub fn run(&mut self, module: &mut Module<impl Transport>) -> Result<(), Error> {
        module.run(&mut self.batch)
    }

    /// Fills in the results. Clients must come in the order in which they were added.
    pub fn deliver(
        &mut self,
        calls: &mut Calls,
        jobs: &mut [Job],
        has_run: bool,
        monitor: &Monitor,
    ) {
        for job in jobs {
            match self.entries.pop_front().filter(|_| has_run) {
                None => job.status.outcome = Outcome::Garbled,
                Some(None) => {}
                Some(Some(entry)) => match self.batch.output(entry.ticket) {
                    Ok(output) if output.position == entry.position => {
                        write_result(job, entry.layout, &output);
                    }
                    Ok(_) => job.status.outcome = Outcome::Garbled,
                    Err(error) => job.status.outcome = outcome(&error).unwrap_or(Outcome::Garbled),
                },
            }
            let Some(call) = calls.0.get_mut(&job.status.stream) else {
                continue;
            };
            if job.status.outcome != Outcome::Done {
                call.next = None;
            } else if let Record::Frames(_, count) | Record::EndOfLdu(count) = job.record {
                call.frames += u64::from(count);
                monitor.served_frames(call.stream.direction(), count);
            }
        }
    }

    fn add_job(
        &mut self,
        module: &mut Module<impl Transport>,
        call: &mut Call,
        job: &mut Job,
    ) -> Result<Entry, Error> {
        let (stream, layout) = (call.stream, call.stream.layout());
        let here = match (job.record, call.next) {
            (Record::SetMi, _) if stream.direction() == Direction::Encrypt => {
                return Err(Error::TransmitMi);
            }
            (Record::SetMi, _) => {
                let mi = job.request.first_chunk().copied().map(u64::from_be_bytes);
                let mi = mi.and_then(Mi::new).and_then(|mi| match stream.air() {
                    Air::Dmr => Mi::dmr(mi.to_dmr()),
                    _ => Some(mi),
                });
                Position::start(mi.ok_or(Error::NoMi)?)
            }
            (_, Some(next)) => next,
            (_, None) => module.position(stream)?,
        };
        job.status.index = here.index;
        let after = |count: u8| stream.air().after(here, count.into());
        let (ticket, position, next) = match job.record {
            Record::SetMi => (self.batch.seek(stream, here), here, here),
            Record::GetMi => (self.batch.skip(stream, 0), here, here),
            Record::Skip(count) => {
                let ticket = self.batch.skip(stream, count.into());
                (ticket, after(count), after(count))
            }
            Record::Frames(vocoder, count) if vocoder == layout.vocoder() => {
                (self.add_frames(stream, here.index, job), here, after(count))
            }
            Record::EndOfLdu(count) if layout.has_low_speed_data(after(count - 1).index) => {
                (self.add_frames(stream, here.index, job), here, after(count))
            }
            _ => return Err(Error::Layout(layout)),
        };
        call.next = Some(next);
        Ok(Entry {
            ticket,
            layout,
            position,
        })
    }

    /// Adds the frames of `job` to the batch, with its low speed data if it has any.
    fn add_frames(&mut self, stream: Stream, first: u8, job: &Job) -> Ticket {
        self.frames.clear();
        (self.frames).extend(unpack_frames(
            job.record,
            stream.layout(),
            first,
            &job.request,
        ));
        match unpack_low_speed_data(job.record, &job.request) {
            Some(low_speed_data) => self.batch.ldu(stream, &self.frames, low_speed_data),
            None => self.batch.frames(stream, &self.frames),
        }
    }
}

/// The data of the module's reply to Information, changed to offer no runs of streams. The server's
/// own driver forms runs from its clients' single frames.
pub fn without_runs(mut reply: Vec<u16>) -> Vec<u16> {
    if let Ok(mut info) = Reader::whole::<Info>(&reply) {
        info.run_streams = 0;
        // Words that this server does not know stay, and words that the module lacks are not added.
        (reply.iter_mut().zip(words(&info))).for_each(|(to, from)| *to = from);
    }
    reply
}

/// The outcome that the gateware would give a record that the driver refuses with `error`.
fn outcome(error: &Error) -> Option<Outcome> {
    match error {
        Error::StreamEnded => Some(Outcome::Closed),
        Error::NoMi | Error::TransmitMi | Error::Layout(_) | Error::DmrFrames => {
            Some(Outcome::Refused)
        }
        _ => None,
    }
}

fn write_result(job: &mut Job, layout: Layout, output: &Output<'_>) {
    if job.record == Record::GetMi {
        job.result
            .copy_from_slice(&output.position.mi.get().to_be_bytes());
    }
    let (first, frames) = (output.position.index, output.frames);
    pack_frames(
        layout,
        first,
        frames,
        output.low_speed_data,
        &mut job.result,
    );
}
