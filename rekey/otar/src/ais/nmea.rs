//! AIS messages as the `!AIVDM` sentences of NMEA 0183, which is the text that AIS receivers write.

use std::collections::VecDeque;

/// Payload characters in a sentence, which keeps it within NMEA's 82.
const PART_CHARACTERS: usize = 60;

/// The most messages that may be incomplete at once. Beyond this, the oldest is dropped.
const MAX_OPEN: usize = 64;

/// More than the five slots of the longest AIS message.
const MAX_CHARACTERS: usize = 256;

/// The bits of one AIS message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Payload {
    /// The bits, filled to whole octets.
    pub octets: Vec<u8>,
    /// The number of bits.
    pub bits: usize,
}

/// The sentences for `message` on channel A. `sequence`, modulo 10, ties the parts together.
pub fn sentences(message: &[u8], sequence: u8) -> Vec<String> {
    let (bits, bit) = (8 * message.len(), |at: usize| {
        message.get(at / 8).map_or(0, |o| o >> (7 - at % 8) & 1)
    });
    let armoured: Vec<char> = (0..bits.div_ceil(6))
        .map(|n| (6 * n..6 * n + 6).fold(0, |value, at| value << 1 | bit(at)))
        .map(|value| char::from(value + if value < 40 { 48 } else { 56 }))
        .collect();
    let count = armoured.len().div_ceil(PART_CHARACTERS);
    let sentence = |(part, characters): (usize, &[char])| {
        let fill = if part == count {
            6 * armoured.len() - bits
        } else {
            0
        };
        let text = format!(
            "AIVDM,{count},{part},{},A,{},{fill}",
            sequence % 10,
            String::from_iter(characters)
        );
        format!("!{text}*{:02X}", checksum(&text))
    };
    (1..)
        .zip(armoured.chunks(PART_CHARACTERS))
        .map(sentence)
        .collect()
}

fn checksum(text: &str) -> u8 {
    text.bytes().fold(0, |sum, octet| sum ^ octet)
}

struct Open {
    /// Talker, count of parts, sequence number and channel.
    name: String,
    /// The group ID of its tag block, which tells apart the receivers of a merged feed.
    group: Option<String>,
    /// The sentences so far.
    parts: Vec<String>,
    sextets: Vec<u8>,
}

/// Gathers messages from the lines of a receiver's log.
#[derive(Default)]
pub struct Reader {
    open: VecDeque<Open>,
    /// The sentences of the last whole message that had several parts, except its first sentence.
    last_whole: Vec<String>,
    sentences: usize,
    damaged: usize,
}

impl Reader {
    /// Takes a line, and returns the messages that the line completes. Any text before, between or
    /// after its sentences is ignored.
    pub fn push(&mut self, line: &str) -> Vec<Payload> {
        let is_ais = |at: &usize| matches!(line.get(at + 3..at + 7), Some("VDM," | "VDO,"));
        let starts = line.match_indices('!').map(|(at, _)| at).filter(is_ais);
        let (mut starts, mut last, mut messages) = (starts.peekable(), 0, Vec::new());
        while let Some(at) = starts.next() {
            let end = starts.peek().copied().unwrap_or(line.len());
            let outcome = self.take(&line[last..at], &line[at + 1..end]);
            self.sentences += 1;
            self.damaged += usize::from(outcome.is_none());
            messages.extend(outcome.flatten());
            last = line[at..end].find('*').map_or(end, |star| at + star);
        }
        messages
    }

    /// How many AIS sentences have been read.
    pub fn sentences(&self) -> usize {
        self.sentences
    }

    /// Sentences that were damaged, and messages that lack a part.
    pub fn damaged(&self) -> usize {
        self.damaged + self.open.len()
    }

    /// Takes one sentence. Returns `None` if the sentence is damaged or out of place.
    fn take(&mut self, before: &str, sentence: &str) -> Option<Option<Payload>> {
        let (text, after) = sentence.split_once('*')?;
        (u8::from_str_radix(after.get(..2)?, 16).ok()? == checksum(text)).then_some(())?;
        let [talker, count, part, sequence, channel, payload, fill] =
            *text.split(',').collect::<Vec<_>>()
        else {
            return None;
        };
        let name = [talker, count, sequence, channel].join(",");
        let (count, part, fill): (u8, u8, u8) =
            (count.parse().ok()?, part.parse().ok()?, fill.parse().ok()?);
        let tags = before.split(['\\', ',', '*']);
        let group = tags
            .filter_map(|tag| tag.strip_prefix("g:")?.rsplit('-').next())
            .next_back()
            .map(String::from);

        let known = self
            .open
            .iter()
            .position(|open| open.name == name && open.group == group);
        // A feed that merges receivers without group IDs has each part several times.
        let seen = known.map_or(&self.last_whole, |at| &self.open[at].parts);
        if seen.iter().any(|seen| seen == text) {
            return Some(None);
        }
        let known = known.and_then(|at| self.open.remove(at));
        let mut open = if part == 1 {
            self.damaged += usize::from(known.is_some());
            Open {
                name,
                group,
                parts: Vec::new(),
                sextets: Vec::new(),
            }
        } else {
            known?
        };
        if usize::from(part) != open.parts.len() + 1
            || part > count
            || open.sextets.len() + payload.len() > MAX_CHARACTERS
        {
            return None;
        }
        for character in payload.bytes() {
            open.sextets.push(match character {
                48..=87 => character - 48,
                96..=119 => character - 56,
                _ => return None,
            });
        }
        open.parts.push(text.into());
        if part == count {
            if count > 1 {
                self.last_whole = open.parts.split_off(1);
            }
            return pack(&open.sextets, fill).map(Some);
        }
        self.open.push_back(open);
        if self.open.len() > MAX_OPEN {
            self.open.pop_front();
            self.damaged += 1;
        }
        Some(None)
    }
}

fn pack(sextets: &[u8], fill: u8) -> Option<Payload> {
    let bits = (6 * sextets.len())
        .checked_sub(fill.into())
        .filter(|_| fill < 6)?;
    let mut octets = vec![0; bits.div_ceil(8)];
    for at in 0..bits {
        octets[at / 8] |= (sextets[at / 6] >> (5 - at % 6) & 1) << (7 - at % 8);
    }
    Some(Payload { octets, bits })
}
