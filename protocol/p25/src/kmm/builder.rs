//! Writing a key management message without a heap.

use super::format::MORE;
use super::{HEADER_OCTETS, Header, MAX_OCTETS, MessageId, ResponseKind, Rsi};

/// Takes the octets of a message as they are written.
pub trait Sink {
    /// Adds `octets` at the end.
    fn append(&mut self, octets: &[u8]);
}

/// Writes one message into a buffer. Octets past the end of the buffer are left out.
pub struct Builder<'a> {
    buffer: &'a mut [u8; MAX_OCTETS],
    length: usize,
    body_at: usize,
}

impl<'a> Builder<'a> {
    /// Starts a key fill command, which wants an immediate response.
    pub fn command(buffer: &'a mut [u8; MAX_OCTETS], id: MessageId) -> Self {
        let header = Header {
            response: ResponseKind::Immediate,
            ..Header::notice(Rsi::ANY, Rsi::ANY)
        };
        Self::new(buffer, id, &header)
    }

    /// Starts a response to a key fill command.
    pub fn response(buffer: &'a mut [u8; MAX_OCTETS], id: MessageId, to: Rsi) -> Self {
        Self::new(buffer, id, &Header::notice(Rsi::ANY, to))
    }

    /// Starts a message of any kind, with the given header.
    pub fn new(buffer: &'a mut [u8; MAX_OCTETS], id: MessageId, header: &Header) -> Self {
        let ([x, y, z], [a, b, c]) = (header.destination.0, header.source.0);
        let [high, low] = header.number.unwrap_or(0).to_be_bytes();
        let start = [id.0, 0, 0, header.format(), x, y, z, a, b, c, high, low];
        buffer[..start.len()].copy_from_slice(&start);
        let length = HEADER_OCTETS + header.number.map_or(0, |_| 2);
        Self {
            buffer,
            length,
            body_at: length,
        }
    }

    /// Discards the body, and changes the message's kind to `id`. The rest of the header stays.
    pub fn restart(&mut self, id: MessageId) -> &mut Self {
        (self.buffer[0], self.length) = (id.0, self.body_at);
        self
    }

    /// Appends to the body.
    pub fn put(&mut self, octets: &[u8]) -> &mut Self {
        for (to, from) in self.buffer[self.length..].iter_mut().zip(octets) {
            *to = *from;
            self.length += 1;
        }
        self
    }

    /// Octets that still fit.
    pub fn room(&self) -> usize {
        MAX_OCTETS - self.length
    }

    /// Overwrites the body from octet `at`. Use this for a count that is known only after its
    /// items.
    pub fn patch(&mut self, at: usize, octets: &[u8]) {
        let end = core::mem::replace(&mut self.length, (self.body_at + at).min(MAX_OCTETS));
        self.put(octets).length = end;
    }

    /// Sets the header's flag which says that more messages follow.
    pub fn announce_more(&mut self) {
        self.buffer[3] |= MORE;
    }

    /// Prepares the header for a MAC or a signature of `tag_octets`, and returns all that the tag
    /// covers. The message so far must end with the octets that will follow the tag, and `flags`
    /// are the bits that announce the tag. Call [`insert_tag`](Self::insert_tag) next.
    pub fn covered(&mut self, flags: u8, tag_octets: usize) -> &[u8] {
        self.buffer[3] |= flags;
        self.set_length(self.length + tag_octets);
        &self.buffer[..self.length]
    }

    /// Puts `tag` ahead of the last `tail_octets` of the message, which may be up to eight.
    pub fn insert_tag(&mut self, tag: &[u8], tail_octets: usize) {
        let mut tail = [0; 8];
        self.length -= tail_octets;
        (tail.iter_mut().zip(&self.buffer[self.length..])).for_each(|(to, from)| *to = *from);
        self.put(tag).put(&tail[..tail_octets]);
    }

    /// Fills in the length field, and returns the length of the whole message.
    pub fn finish(&mut self) -> usize {
        self.set_length(self.length);
        self.length
    }

    fn set_length(&mut self, whole: usize) {
        [self.buffer[1], self.buffer[2]] = (whole as u16 - 3).to_be_bytes();
    }
}

impl Sink for Builder<'_> {
    fn append(&mut self, octets: &[u8]) {
        self.put(octets);
    }
}
