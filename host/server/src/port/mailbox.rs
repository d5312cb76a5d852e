//! A client's command frames, and its queue of replies.

use std::collections::VecDeque;
use std::sync::mpsc::Receiver;

use p25scm_driver::wire::{Header, Opcode, Reason};

use crate::request::{Reply, Words};

/// The most replies in the queue. The driver leaves only a few unread.
const MAX_REPLIES: usize = 256;

#[derive(Default)]
pub struct Mailbox {
    frame: Option<(Header, Words)>,
    replies: VecDeque<Reply>,
    /// The rest of the reply that is being read.
    unread: VecDeque<u16>,
}

impl Mailbox {
    pub fn is_in_frame(&self) -> bool {
        self.frame.is_some()
    }

    pub fn reply_waits(&self) -> bool {
        !self.unread.is_empty() || !self.replies.is_empty()
    }

    fn has_room(&self) -> bool {
        self.replies.len() < MAX_REPLIES
    }

    /// Takes a word, and gives the command that it completes.
    pub fn receive(&mut self, word: u16) -> Result<Option<(Header, Words)>, String> {
        let has_room = self.has_room();
        match &mut self.frame {
            Some((_, data)) => data.push(word),
            None if word == 0 => {}
            None if !has_room => return Err(format!("{MAX_REPLIES} replies are unread")),
            None => {
                // It must never move, or it would leave a copy of a key behind.
                let data = Vec::with_capacity(Header(word).count());
                self.frame = Some((Header(word), data.into()));
            }
        }
        Ok((self.frame).take_if(|(header, data)| data.len() == header.count()))
    }

    /// Drops the unfinished frame, after a transfer that ended inside a word.
    pub fn drop_frame(&mut self) {
        let opcode = (self.frame.take()).map_or(Opcode(0), |(header, _)| header.opcode());
        if self.has_room() {
            self.queue(Reply::refusal(opcode, Reason::RECEIVE));
        }
    }

    pub fn queue(&mut self, reply: Reply) {
        self.replies.push_back(reply);
    }

    /// Gives as much of one reply as fits, in whole words. Announcements go first, so that none
    /// comes between two replies that the driver expects together.
    pub fn load(&mut self, miso: &mut [u8], announcements: &Receiver<Reply>) {
        if self.unread.is_empty()
            && let Some(Reply(opcode, data)) =
                (announcements.try_recv().ok()).or_else(|| self.replies.pop_front())
        {
            self.unread.push_back(Header::new(opcode, data.len()).0);
            self.unread.extend(data);
        }
        for pair in miso.as_chunks_mut().0 {
            *pair = self.unread.pop_front().unwrap_or(0).to_be_bytes();
        }
    }
}
