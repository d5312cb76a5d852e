//! The firmware as a whole: its memory, its parts and its main loop.

mod cipher_commands;
mod dispatch;
mod key_commands;
mod life_cycle;
mod service;

use core::ops::ControlFlow;

use p25scm_p25::key_fill::three_wire::Session;
use p25scm_wire::map::{REG_BURST, register};
use p25scm_wire::{CipherStatus, SelfTest};

use crate::hardware::{Deadline, Hardware};
use crate::in_use::InUse;
use crate::keys::{self, Keys, RamMemory};
use crate::link_layer::Suids;
use crate::mailbox::{Receiver, Sender, Words};
use crate::overlay::Overlays;
use crate::random::Random;
use crate::slots::Slots;
use crate::store::{Entry, RecordId, Store};
use crate::streams::StreamKeys;
use crate::three_wire::Port;

/// The firmware's tables. They are too large for the stack, and start as all zeros.
pub struct Memory {
    records: [Entry; keys::ENTRIES],
    ram_keys: RamMemory,
    stream_keys: StreamKeys,
    suids: Suids,
    session: Session,
    request: Words,
    reply: Words,
}

impl Memory {
    /// As [`Module::start`] needs it.
    pub const EMPTY: Self = Self {
        records: [Entry::EMPTY; _],
        ram_keys: RamMemory::EMPTY,
        stream_keys: [RecordId::NONE; _],
        suids: Suids::EMPTY,
        session: Session::IDLE,
        request: [0; _],
        reply: [0; _],
    };
}

#[derive(Clone, Copy)]
enum State {
    /// The window has no end until the host has read `AA`.
    Authenticating(Option<Deadline>),
    Ready,
    /// Ready, and the host may send key fill messages.
    Skl,
    /// The three-wire port is open, and the ciphers are stopped.
    Kvl,
    Asleep,
    Error,
    /// An update has been accepted.
    Restarting,
}

/// The firmware.
pub struct Module<'a, H> {
    receiver: Receiver<'a, H>,
    reply: &'a mut Words,
    core: Core<'a, H>,
}

/// All but the two frames, which are borrowed while a command runs.
struct Core<'a, H> {
    hardware: H,
    sender: Sender<H>,
    state: State,
    self_test: SelfTest,
    events: CipherStatus,
    /// A secret has come or gone, and copies of it may be left on the stack.
    scrub: bool,
    keys: Keys<'a, H>,
    suids: &'a mut Suids,
    port: Port<'a, H>,
    random: Random<H>,
    slots: Slots<H>,
    overlays: Overlays<H>,
}

impl<'a, H: Hardware> Module<'a, H> {
    /// Wipes the gateware's contexts, runs the self tests and reports them. `slot` is what
    /// [`boot::load`](crate::boot::load) returned.
    #[inline(never)]
    pub fn start(hardware: H, slot: u32, memory: &'a mut Memory) -> Self {
        let store = Store::new(hardware, &mut memory.records);
        let in_use = InUse::new(hardware, &mut memory.stream_keys);
        let mut module = Self {
            receiver: Receiver::new(hardware, &mut memory.request),
            reply: &mut memory.reply,
            core: Core {
                hardware,
                sender: Sender::new(hardware),
                state: State::Error,
                self_test: SelfTest::PASSED,
                events: CipherStatus::default(),
                scrub: false,
                keys: Keys::new(store, &mut memory.ram_keys, in_use, hardware),
                suids: &mut memory.suids,
                port: Port::new(hardware, &mut memory.session),
                random: Random::new(hardware),
                slots: Slots::new(hardware, slot),
                overlays: Overlays::new(hardware, slot),
            },
        };
        module.core.start();
        module
    }

    /// Serves at most one command, and does what is due. Call it until it breaks, and then enter
    /// the boot ROM.
    pub fn poll(&mut self) -> ControlFlow<()> {
        let Self {
            receiver,
            reply,
            core,
        } = self;
        core.watch_pins();
        if let Some((header, data)) = receiver.poll() {
            if !core.answer(header, data, reply) {
                receiver.mute();
            }
            receiver.wipe();
        }
        core.random.gather();
        match core.state {
            State::Authenticating(end) => core.watch_window(end),
            State::Kvl if core.port.poll() => core.serve_keyloader(),
            State::Restarting => return ControlFlow::Break(()),
            _ => {}
        }
        if core::mem::take(&mut core.scrub) {
            core.hardware.scrub_stack();
        }
        ControlFlow::Continue(())
    }
}

impl<H: Hardware> Core<'_, H> {
    /// The burst path and the three-wire session follow the state.
    #[inline(never)]
    fn enter(&mut self, state: State) {
        self.state = state;
        let running = matches!(state, State::Ready | State::Skl);
        self.hardware.write(register(REG_BURST), running.into());
        self.port.session.abandon();
    }
}
