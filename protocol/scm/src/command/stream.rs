//! Opening and closing the streams of the burst path.

use p25scm_p25::{Air, Algorithm, Ckr, KeyId, Layout, Mi};

use super::{Direction, KeyRef};
use crate::burst::StreamId;
use crate::words::{coded, message};
use crate::{Reader, Reason, Wire, Writer};

coded!(Layout, MODE, { Layout::Phase1 => 0, Layout::Phase2 => 1, Layout::Nxdn => 2, });
coded!(Air, MODE, { Air::Phase1 => 0, Air::Phase2 => 1, Air::Nxdn => 2, Air::Dmr => 3, });

impl Wire for StreamId {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&u16::from(self.0));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        u8::try_from(input.get::<u16>()?)
            .map(Self)
            .map_err(|_| Reason::SID)
    }
}

message! {
    /// Open a stream (`23`). The new stream replaces any stream that had the same number.
    OpenStream words [4, 5] {
        /// The stream's direction. A transmit stream gets a new random message indicator (MI), and
        /// a receive stream waits for the sender's MI.
        direction: Direction,
        /// The stream's air interface.
        layout: Layout,
        /// The stream's key.
        key: KeyRef,
        /// The stream's number.
        stream: StreamId,
    }
}

message! {
    /// Open a stream (`23`) for any air interface, including DMR, which [`OpenStream`] lacks. DMR
    /// needs an AES key, and a module whose [`Info`](super::Info) has `dmr` set.
    OpenAirStream words [4, 5] {
        /// The stream's direction. A transmit stream gets a new random message indicator (MI), and
        /// a receive stream waits for the sender's MI.
        direction: Direction,
        /// The stream's air interface.
        air: Air,
        /// The stream's key.
        key: KeyRef,
        /// The stream's number.
        stream: StreamId,
    }
}

impl From<OpenStream> for OpenAirStream {
    fn from(request: OpenStream) -> Self {
        Self {
            direction: request.direction,
            air: request.layout.into(),
            key: request.key,
            stream: request.stream,
        }
    }
}

/// Open a stream with a checked number (`30`): the complement of the stream's number, and then an
/// [`OpenStream`]. This command is for hosts that send bursts before they have checked the answer,
/// where a damaged number would put another stream under a new key.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OpenStreamChecked(pub OpenStream);

impl Wire for OpenStreamChecked {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&OpenAirStreamChecked(self.0.into()));
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        read_checked(input, |request: &OpenStream| request.stream).map(Self)
    }
}

/// Open a stream with a checked number (`30`) for any air interface, including DMR, which
/// [`OpenStreamChecked`] lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct OpenAirStreamChecked(pub OpenAirStream);

impl Wire for OpenAirStreamChecked {
    fn write(&self, out: &mut Writer<'_>) {
        out.put(&!u16::from(self.0.stream.0));
        out.put(&self.0);
    }

    fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
        read_checked(input, |request: &OpenAirStream| request.stream).map(Self)
    }
}

fn read_checked<T: Wire>(
    input: &mut Reader<'_>,
    stream: impl Fn(&T) -> StreamId,
) -> Result<T, Reason> {
    let (check, request): (u16, T) = (input.get()?, input.get()?);
    ((!check == stream(&request).0.into()).then_some(request)).ok_or(Reason::ARGUMENT)
}

message! {
    /// The answer to [`OpenStream`].
    StreamOpened {
        /// The key's cipher.
        algorithm: Algorithm,
        /// The key's ID.
        kid: KeyId,
        /// The key's SLN.
        ckr: Ckr,
        /// The first MI of a transmit stream.
        mi: Option<Mi>,
        /// The check word, which must equal [`checksum`](Self::checksum).
        check: u16,
    }
}

impl StreamOpened {
    /// The right value of `check`: the ones' complement sum of the request's data words and the
    /// reply's other words. Without it, a flipped bit could open a stream under the wrong key or
    /// MI.
    pub fn checksum(&self, request: &OpenStream) -> u16 {
        self.air_checksum(&(*request).into())
    }

    /// The right value of `check` in the answer to an [`OpenAirStream`]. See
    /// [`checksum`](Self::checksum).
    pub fn air_checksum(&self, request: &OpenAirStream) -> u16 {
        let mut buffer = [0; 13];
        let mut out = Writer::new(&mut buffer);
        out.put(request);
        out.put(&Self { check: 0, ..*self });
        out.words().iter().fold(0, |sum: u16, &word| {
            let (sum, carry) = sum.overflowing_add(word);
            sum + u16::from(carry)
        })
    }
}

message! {
    /// Close a stream (`24`), and wipe its context. The stream need not be open.
    CloseStream words [1] {
        /// The stream's number.
        stream: StreamId,
    }
}
