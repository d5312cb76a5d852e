//! The clients' key management sessions. The module has only one set of modes, and each client must
//! seem to have its own.

use std::collections::HashSet;

use p25scm_driver::keys::read_active_keysets;
use p25scm_driver::p25::KeysetId;
use p25scm_driver::wire::command::{KeyFill, Lifetime, SklMode};
use p25scm_driver::wire::{Header, Opcode, Reader, Reason, otar};
use p25scm_driver::{Error, Transport};

use super::line::Line;
use crate::request::ClientId;

/// The data of KVL mode (`08`) and SKL mode (`13`).
const OFF: u16 = 0;
const ON: u16 = 1;

/// Something that several clients can use at once. It lasts until the last of those clients
/// releases it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Hold {
    ThreeWirePort,
    TemporaryKeys,
}

impl Hold {
    const ALL: [Self; 2] = [Self::ThreeWirePort, Self::TemporaryKeys];

    /// The resource that this command releases, if any.
    pub fn ended_by(opcode: Opcode, data: &[u16]) -> Option<Self> {
        (Self::ALL.into_iter()).find(|hold| hold.ending() == (opcode, data))
    }

    fn ending(self) -> (Opcode, &'static [u16]) {
        match self {
            Self::ThreeWirePort => (Opcode::KVL_MODE, &[OFF]),
            Self::TemporaryKeys => (Opcode::DROP_TEMPORARY_KEYS, &[]),
        }
    }
}

#[derive(Default)]
pub struct Sessions {
    /// The clients that have entered software keyloader (SKL) mode.
    skl: HashSet<ClientId>,
    /// The client whose SKL session the module is in.
    current: Option<ClientId>,
    holds: HashSet<(Hold, ClientId)>,
    /// The clients that have loaded a Warm-Start's key, which is erased when they disconnect. That
    /// key does not count as a use of the temporary keys, or a long-running OTAR listener would
    /// keep them all alive. If the key is erased early, the key management facility sends another.
    warm_started: HashSet<ClientId>,
}

impl Sessions {
    /// Runs a command in the client's session, and returns the data of the reply.
    pub fn run(
        &mut self,
        line: &mut Line<'_, impl Transport>,
        id: ClientId,
        header: Header,
        data: &[u16],
    ) -> Result<Vec<u16>, Error> {
        if (header.opcode(), data) == (Opcode::SKL_MODE, &[OFF]) {
            return self.leave_skl(line, id).map(|()| Vec::new());
        }
        self.switch_to(line, id)?;
        match header.opcode() {
            Opcode::SKL_MODE => {
                line.relay(header, data)?;
                self.skl.insert(id);
                self.current = Some(id);
            }
            Opcode::KVL_MODE => {
                // First, since the port may open though the reply is lost.
                self.holds.insert((Hold::ThreeWirePort, id));
                line.relay(header, data)?;
                self.skl.remove(&id);
                self.current = None;
            }
            opcode => {
                if opcode == Opcode::KEY_FILL && Reader::whole(data).is_ok_and(is_temporary) {
                    self.holds.insert((Hold::TemporaryKeys, id));
                } else if opcode == Opcode::OTAR && otar::sets_temporary_key(data) {
                    self.warm_started.insert(id);
                }
                return line.relay(header, data);
            }
        }
        Ok(Vec::new())
    }

    /// Releases this client's use of `hold`, and no other client's. Any client may do this, and
    /// every driver does when it opens a module.
    pub fn release(
        &mut self,
        line: &mut Line<'_, impl Transport>,
        id: ClientId,
        hold: Hold,
    ) -> Result<(), Error> {
        let holders = self.holds.iter().filter(|(held, _)| *held == hold);
        if holders.eq([&(hold, id)]) {
            let (opcode, data) = hold.ending();
            match line.relay(Header::new(opcode, data.len()), data) {
                // In a state that refuses this, the hold has ended already.
                Ok(_)
                | Err(Error::Refused {
                    reason: Reason::COMMAND,
                    ..
                }) => {}
                Err(error) => return Err(error),
            }
        }
        self.holds.remove(&(hold, id));
        Ok(())
    }

    pub fn is_held(&self, hold: Hold) -> bool {
        self.holds.iter().any(|(held, _)| *held == hold)
    }

    /// Asks for the active keysets in a session of the server's own. A client's session resumes
    /// with its next command.
    pub fn ask_active_keysets(
        &mut self,
        line: &mut Line<'_, impl Transport>,
    ) -> Result<Vec<KeysetId>, Error> {
        line.command(&SklMode::On)?;
        self.current = None;
        let active = read_active_keysets(|request| line.command(request));
        line.command(&SklMode::Off).and(active)
    }

    /// Ends the session of a client that has left. After an error, call this again.
    pub fn end(&mut self, line: &mut Line<'_, impl Transport>, id: ClientId) -> Result<(), Error> {
        if self.warm_started.remove(&id) {
            self.holds.insert((Hold::TemporaryKeys, id));
        }
        let released = Hold::ALL.map(|hold| self.release(line, id, hold));
        let left = self.leave_skl(line, id);
        released.into_iter().chain([left]).collect()
    }

    fn leave_skl(
        &mut self,
        line: &mut Line<'_, impl Transport>,
        id: ClientId,
    ) -> Result<(), Error> {
        self.skl.remove(&id);
        match self.current == Some(id) {
            true => self.switch_to(line, id),
            false => Ok(()),
        }
    }

    /// Puts the module into the mode that the client expects.
    fn switch_to(
        &mut self,
        line: &mut Line<'_, impl Transport>,
        id: ClientId,
    ) -> Result<(), Error> {
        let session = self.skl.get(&id);
        if self.current == session.map(|_| id) {
            return Ok(());
        }
        let header = Header::new(Opcode::SKL_MODE, 1);
        if self.current.take().is_some() {
            line.relay(header, &[OFF])?;
        }
        if session.is_some() {
            line.relay(header, &[ON])?;
            self.current = Some(id);
        }
        Ok(())
    }
}

fn is_temporary(fill: KeyFill) -> bool {
    fill.lifetime == Lifetime::Temporary
}
