//! The work of many streams, to be sent in one go.

use std::ops::Range;

use p25scm_p25::{Frame, Layout, LowSpeedData, Position};
use p25scm_wire::command::Direction;

use crate::serial::Serial;
use crate::stream::{Cursor, Streams};
use crate::{Error, Stream};

/// Voice frames of any number of streams, which go to the module together.
///
/// Each call that adds work makes an entry, and returns a [`Ticket`] for that entry's
/// [`output`](Self::output). [`Module::run`](crate::Module::run) packs the entries, in order, into
/// as few selects as it can. A batch that is cleared and reused allocates nothing once it has grown.
#[derive(Debug, Default)]
pub struct Batch {
    pub(crate) entries: Vec<Entry>,
    pub(crate) frames: Vec<Frame>,
    /// Marks the tickets of the present entries. None while the batch is empty.
    generation: Option<Serial>,
    /// The count of entries that the planning of records has dealt with.
    pub(crate) planned: usize,
    /// Nobody is waiting for the results, so checks may lie further apart.
    pub(crate) is_pipelined: bool,
}

/// Names one entry of one batch, until that batch is [cleared](Batch::clear).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ticket {
    generation: Serial,
    pub(crate) entry: usize,
}

/// The result of one entry of a [`Batch`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Output<'a> {
    /// The place of the entry's first frame. For a seek or a skip, it is the place of the stream's
    /// next frame. A transmitter announces the message indicator (MI) of this place.
    pub position: Position,
    /// The frames, encrypted or decrypted.
    pub frames: &'a [Frame],
    /// The low speed data, encrypted or decrypted. None if the entry had none.
    pub low_speed_data: Option<LowSpeedData>,
}

#[derive(Debug)]
pub(crate) struct Entry {
    pub stream: Stream,
    motion: Motion,
    pub frames: Range<usize>,
    /// Low speed data that goes ahead of the last frame.
    pub low_speed_data: Option<LowSpeedData>,
    pub progress: Progress,
}

#[derive(Clone, Copy, Debug)]
enum Motion {
    Seek(Position),
    Skip(u16),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Progress {
    New,
    /// The entry has its place in its stream, and waits for its records.
    Placed(Cursor),
    /// The entry's records are in the plan, and may have been sent.
    Planned(Cursor),
    Done(Position),
    Failed(Failure),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Failure {
    StreamEnded,
    NoMi,
    TransmitMi,
    DmrMi,
    Layout,
    Lost,
    /// The link failed before the entry had its result.
    NotRun,
}

impl Batch {
    /// An empty batch.
    pub fn new() -> Self {
        Self::default()
    }

    /// Empties the batch, and keeps its memory. Earlier tickets then give [`Error::NotRun`].
    pub fn clear(&mut self) {
        self.entries.clear();
        self.frames.clear();
        (self.generation, self.planned) = (None, 0);
    }

    /// Adds the next frames of `stream`. They may run across superframes.
    pub fn frames(&mut self, stream: Stream, frames: &[Frame]) -> Ticket {
        self.add(stream, Motion::Skip(0), frames, None)
    }

    /// Adds the next frames of a Phase 1 stream, which must end a logical link data unit (LDU).
    /// `data` is the low speed data of that LDU.
    pub fn ldu(&mut self, stream: Stream, frames: &[Frame], data: LowSpeedData) -> Ticket {
        self.add(stream, Motion::Skip(0), frames, Some(data))
    }

    /// Moves `stream` past this many frames that were lost.
    pub fn skip(&mut self, stream: Stream, frames: u16) -> Ticket {
        self.add(stream, Motion::Skip(frames), &[], None)
    }

    /// Says where the next frame of a receive stream belongs. Use this at the start of a call, on
    /// late entry, or when the message indicator has changed. A seek to the place where the stream
    /// already is costs nothing.
    pub fn seek(&mut self, stream: Stream, position: Position) -> Ticket {
        self.add(stream, Motion::Seek(position), &[], None)
    }

    /// The result of an entry, or the reason why the entry failed. Frames are given out only after
    /// they have passed the link's check.
    ///
    /// A ticket from another batch, or from before a [`clear`](Self::clear), gives
    /// [`Error::NotRun`].
    pub fn output(&self, ticket: Ticket) -> Result<Output<'_>, Error> {
        let entry = (self.entries.get(ticket.entry))
            .filter(|_| self.gave(ticket))
            .ok_or(Error::NotRun)?;
        Err(match entry.progress {
            Progress::Done(position) => {
                return Ok(Output {
                    position,
                    frames: &self.frames[entry.frames.clone()],
                    low_speed_data: entry.low_speed_data,
                });
            }
            Progress::Failed(Failure::StreamEnded) => Error::StreamEnded,
            Progress::Failed(Failure::NoMi) => Error::NoMi,
            Progress::Failed(Failure::TransmitMi) => Error::TransmitMi,
            Progress::Failed(Failure::DmrMi) => Error::DmrMi,
            Progress::Failed(Failure::Layout) => entry.stream.misfit(),
            Progress::Failed(Failure::Lost) => Error::Lost,
            _ => Error::NotRun,
        })
    }

    fn add(
        &mut self,
        stream: Stream,
        motion: Motion,
        frames: &[Frame],
        low_speed_data: Option<LowSpeedData>,
    ) -> Ticket {
        let start = self.frames.len();
        self.frames.extend_from_slice(frames);
        self.entries.push(Entry {
            stream,
            motion,
            frames: start..self.frames.len(),
            low_speed_data,
            progress: Progress::New,
        });
        Ticket {
            generation: *self.generation.get_or_insert_with(Serial::next),
            entry: self.entries.len() - 1,
        }
    }

    /// The ticket of the entry with the number `entry`. None if the batch is empty.
    pub(crate) fn ticket(&self, entry: usize) -> Option<Ticket> {
        (self.generation).map(|generation| Ticket { generation, entry })
    }

    /// Whether `ticket` names one of the present entries.
    pub(crate) fn gave(&self, ticket: Ticket) -> bool {
        self.generation == Some(ticket.generation)
    }

    /// Whether every entry that has a place has its outcome too.
    pub(crate) fn is_finished(&self) -> bool {
        !self.entries.iter().rev().any(Entry::is_under_way)
    }

    /// Gives each new entry its place in its stream. An entry that fails here does not move the stream.
    pub(crate) fn place(&mut self, streams: &mut Streams) {
        (self.planned, self.is_pipelined) = (0, false);
        for entry in &mut self.entries {
            if matches!(entry.progress, Progress::New) {
                let frames = &self.frames[entry.frames.clone()];
                entry.progress = match entry.place(frames, streams) {
                    Ok(cursor) if frames.is_empty() => Progress::Done(cursor.position),
                    Ok(cursor) => Progress::Placed(cursor),
                    Err(failure) => Progress::Failed(failure),
                };
            }
        }
    }

    /// Has the entries that are without results planned again, because their records were dropped.
    pub(crate) fn unplan(&mut self) {
        self.planned = 0;
        for entry in &mut self.entries {
            if let Progress::Planned(start) = entry.progress {
                entry.progress = Progress::Placed(start);
            }
        }
    }

    /// Fails the entries that are still under way.
    pub(crate) fn abandon(&mut self) {
        for entry in &mut self.entries {
            if entry.is_under_way() {
                entry.progress = Progress::Failed(Failure::NotRun);
            }
        }
    }
}

impl Entry {
    /// Whether the entry has its place, and no outcome yet.
    pub fn is_under_way(&self) -> bool {
        matches!(self.progress, Progress::Placed(_) | Progress::Planned(_))
    }

    fn place(&self, frames: &[Frame], streams: &mut Streams) -> Result<Cursor, Failure> {
        let state = streams.get(self.stream).filter(|state| !state.ended);
        let state = state.ok_or(Failure::StreamEnded)?;
        let (air, layout) = (self.stream.air, self.stream.layout());
        let start = match self.motion {
            Motion::Skip(lost) => state.wanted.ok_or(Failure::NoMi)?.after(air, lost.into()),
            Motion::Seek(_) if self.stream.direction == Direction::Encrypt => {
                return Err(Failure::TransmitMi);
            }
            Motion::Seek(position) if !air.takes_mi(position.mi) => return Err(Failure::DmrMi),
            Motion::Seek(position) => Cursor::at(position),
        };
        let end = start.after(
            air,
            u32::try_from(frames.len()).map_err(|_| Failure::Layout)?,
        );
        let ends_ldu = layout == Layout::Phase1
            && !frames.is_empty()
            && end.position.index.is_multiple_of(Layout::LDU_FRAMES);
        let suits = start.position.index < layout.frames_per_mi()
            && frames
                .iter()
                .all(|frame| frame.vocoder() == layout.vocoder())
            && (self.low_speed_data.is_none() || ends_ldu);
        if !suits {
            return Err(Failure::Layout);
        }
        state.wanted = Some(end);
        Ok(start)
    }
}

#[cfg(test)]
mod tests {
    use p25scm_p25::{Algorithm, Ckr, KeyId, Mi};
    use p25scm_wire::burst::StreamId;
    use p25scm_wire::command::StreamOpened;

    use super::*;

    /// Adds one frame filled with `octet`, and marks the entry as a run would.
    fn add_finished(batch: &mut Batch, octet: u8) -> Ticket {
        let stream = Stream {
            id: StreamId(0),
            serial: Serial::next(),
            direction: Direction::Decrypt,
            air: Layout::Phase1.into(),
            opened: StreamOpened {
                algorithm: Algorithm::Aes256,
                kid: KeyId(1),
                ckr: Ckr(1),
                mi: None,
                check: 0,
            },
        };
        let ticket = batch.frames(stream, &[Frame::imbe([octet; 11])]);
        let position = Position::start(Mi::new(1).unwrap());
        batch.entries.last_mut().unwrap().progress = Progress::Done(position);
        ticket
    }

    fn first_octet(batch: &Batch, ticket: Ticket) -> Result<u8, Error> {
        Ok(batch.output(ticket)?.frames[0].octets()[0])
    }

    #[test]
    fn a_ticket_from_before_clear_gives_no_frames() {
        let mut batch = Batch::new();
        let stale = add_finished(&mut batch, 1);
        batch.clear();
        let (first, second) = (add_finished(&mut batch, 2), add_finished(&mut batch, 3));
        assert!(matches!(first_octet(&batch, stale), Err(Error::NotRun)));
        assert_eq!(first_octet(&batch, first).unwrap(), 2);
        assert_eq!(first_octet(&batch, second).unwrap(), 3);
    }

    #[test]
    fn a_ticket_from_another_batch_gives_no_frames() {
        let (mut ours, mut theirs) = (Batch::new(), Batch::default());
        let (own, foreign) = (add_finished(&mut ours, 1), add_finished(&mut theirs, 2));
        assert!(matches!(first_octet(&ours, foreign), Err(Error::NotRun)));
        assert_eq!(first_octet(&ours, own).unwrap(), 1);
    }
}
