//! Looking at what only a real board can show: its noise source and its flash.

use p25scm_wire::command::{FlashTest, GetNoise, NoiseSamples, TestFlash};

use crate::channel::Channel;
use crate::{Error, Module, Transport};

impl<T: Transport> Module<T> {
    /// Takes 2,048 consecutive raw samples of the noise source, which the module never uses as seed.
    /// Samples of separate calls are not consecutive.
    ///
    /// Voice goes on meanwhile, but other commands wait for up to 45 ms.
    pub fn noise(&mut self) -> Result<NoiseSamples, Error> {
        if !self.info.tests_board {
            return Err(Error::Unsupported("reading the noise source"));
        }
        self.command(&GetNoise {})
    }

    /// Has the module program and erase a spare sector of its flash. Keys and firmware are not touched.
    pub fn test_flash(&mut self) -> Result<FlashTest, Error> {
        self.channel.test_flash()
    }
}

impl<T: Transport> Channel<T> {
    /// The module serves this test when it is open, and in its error state.
    pub fn test_flash(&mut self) -> Result<FlashTest, Error> {
        if !self.checks_frames() {
            return Err(Error::Unsupported("testing the flash"));
        }
        self.command(&TestFlash {})
    }
}
