//! Key management. The module has one of each mode, and each client must seem to have its own.

use std::collections::HashSet;

use p25scm_driver::wire::command::SklMode;
use p25scm_driver::wire::{Header, Opcode, Reader};
use p25scm_driver::{Error, Module, Transport};

use crate::request::ClientId;

#[derive(Default)]
pub struct Sessions {
    /// The clients that have entered SKL mode.
    skl: HashSet<ClientId>,
    /// The one whose session the module is in.
    current: Option<ClientId>,
}

impl Sessions {
    pub fn run(
        &mut self,
        module: &mut Module<impl Transport>,
        id: ClientId,
        header: Header,
        data: &[u16],
    ) -> Result<Vec<u16>, Error> {
        self.switch_to(module, id)?;
        let reply = module.relay(header, data)?;
        if header.opcode() == Opcode::SKL_MODE {
            self.current = (Reader::whole(data) == Ok(SklMode::On)).then_some(id);
            self.skl.remove(&id);
            self.skl.extend(self.current);
        }
        Ok(reply)
    }

    /// For a client that has left.
    pub fn end(&mut self, module: &mut Module<impl Transport>, id: ClientId) -> Result<(), Error> {
        self.skl.remove(&id);
        match self.current == Some(id) {
            true => self.switch_to(module, id),
            false => Ok(()),
        }
    }

    /// Puts the module in the mode that the client thinks it is in.
    fn switch_to(
        &mut self,
        module: &mut Module<impl Transport>,
        id: ClientId,
    ) -> Result<(), Error> {
        let wanted = self.skl.get(&id).copied();
        if self.current.is_some() && self.current != wanted {
            module.command(&SklMode::Off)?;
            self.current = None;
        }
        if self.current != wanted {
            module.command(&SklMode::On)?;
            self.current = wanted;
        }
        Ok(())
    }
}
