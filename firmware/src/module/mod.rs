//! The firmware as a whole: its memory, its parts and its main loop.

mod authentication;
mod cipher_commands;
mod dispatch;
mod frames;
mod kept;
mod key_commands;
mod keyloader;
mod life_cycle;
mod service;

use core::ops::ControlFlow;

use p25scm_p25::key_fill::three_wire::Session;
use p25scm_wire::map::{
    EVENT_PROTECTED_AT, EVENT_TAMPER_ACTIVE_AT, EVENT_TAMPER_AT, EVENT_TAMPER_URGENT_AT,
    EVENT_WAKEUP_AT, REG_BURST, register,
};
use p25scm_wire::{CipherStatus, SelfTest};

use crate::hardware::{Deadline, Events, Hardware, feed_watchdog};
use crate::in_use::InUse;
use crate::keys::{self, Keys, RamMemory};
use crate::link_layer::Suids;
use crate::mailbox::{Receiver, Sender, Words};
use crate::random::Random;
use crate::slots::Slots;
use crate::store::{Entry, RecordId, Store};
use crate::streams::StreamKeys;
use crate::three_wire::Port;
use frames::Frames;
use kept::Kept;

/// The firmware's large tables. The module has them in the context RAM, where the gateware itself
/// wipes the keys among them.
pub struct Tables {
    records: [Entry; keys::ENTRIES],
    ram_keys: RamMemory,
    stream_keys: StreamKeys,
}

impl Tables {
    /// All zeros, as [`Module::start_in`] needs the tables.
    pub const EMPTY: Self = Self {
        records: [Entry::EMPTY; _],
        ram_keys: RamMemory::EMPTY,
        stream_keys: [RecordId::NONE; _],
    };
}

/// The firmware's other data that is too large for the stack.
pub struct Buffers {
    suids: Suids,
    session: Session,
    request: Words,
    reply: Words,
}

impl Buffers {
    /// All zeros, as [`Module::start_in`] needs the buffers.
    pub const EMPTY: Self = Self {
        suids: Suids::EMPTY,
        session: Session::IDLE,
        request: [0; _],
        reply: [0; _],
    };
}

/// The [`Tables`] and the [`Buffers`] in one piece, for a machine with one kind of RAM.
pub struct Memory {
    tables: Tables,
    buffers: Buffers,
}

impl Memory {
    /// All zeros, as [`Module::start`] needs the memory.
    pub const EMPTY: Self = Self {
        tables: Tables::EMPTY,
        buffers: Buffers::EMPTY,
    };
}

#[derive(Clone, Copy)]
enum State {
    /// The module waits for the ESN. The window has no deadline until the host has read the
    /// announcement (`AA`).
    Authenticating(Option<Deadline>),
    /// A tamper has wiped the ESN. The host may authenticate again, and has no time limit.
    Locked,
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

impl State {
    fn is_authenticated(self) -> bool {
        matches!(self, Self::Ready | Self::Skl | Self::Kvl | Self::Asleep)
    }
}

/// The firmware.
pub struct Module<'a, H> {
    receiver: Receiver<'a, H>,
    frames: Frames<'a>,
    core: Core<'a, H>,
}

/// All of the firmware except the frames' buffers, which are borrowed while a command runs.
struct Core<'a, H> {
    hardware: H,
    sender: Sender<H>,
    state: State,
    self_test: SelfTest,
    events: CipherStatus,
    /// The tamper pin is low.
    tamper_active: bool,
    /// A host has asked whether its ESN would be accepted.
    was_probed: bool,
    /// A secret has come or gone, and copies of it may be left on the stack.
    scrub: bool,
    keys: Keys<'a, H>,
    suids: &'a mut Suids,
    port: Port<'a, H>,
    random: Random<H>,
    slots: Slots<H>,
}

impl<'a, H: Hardware> Module<'a, H> {
    /// Runs the self tests and reports them. `slot` is what [`boot::load`](crate::boot::load)
    /// returned.
    ///
    /// If a tamper has restarted firmware that was running, this reports the tamper instead, and
    /// goes on from the state that the firmware was in. `slot` is then ignored.
    pub fn start(hardware: H, slot: u32, memory: &'a mut Memory) -> Self {
        Self::start_in(hardware, slot, &mut memory.tables, &mut memory.buffers)
    }

    /// Starts the firmware as [`start`](Self::start) does, with the two parts of the memory in
    /// different places.
    // Never inlined, or the copy that it makes of itself would stay on the main loop's stack.
    #[inline(never)]
    pub fn start_in(
        hardware: H,
        slot: u32,
        tables: &'a mut Tables,
        buffers: &'a mut Buffers,
    ) -> Self {
        let (events, kept) = (Events::read(hardware), Kept(hardware));
        if !events.has(EVENT_PROTECTED_AT) {
            kept.reset(slot);
            hardware.protect_code();
        }
        // The ROM has marked the flash, and the caller has zeroed RAM.
        Events::clear(hardware, EVENT_TAMPER_URGENT_AT);

        let store = Store::new(hardware, &mut tables.records);
        let in_use = InUse::new(hardware, &mut tables.stream_keys);
        let mut module = Self {
            receiver: Receiver::new(hardware, &mut buffers.request),
            frames: Frames::new(&mut buffers.reply),
            core: Core {
                hardware,
                sender: Sender::new(hardware),
                state: State::Error,
                self_test: SelfTest::PASSED,
                events: CipherStatus::default(),
                tamper_active: false,
                was_probed: false,
                scrub: false,
                keys: Keys::new(store, &mut tables.ram_keys, in_use, hardware),
                suids: &mut buffers.suids,
                port: Port::new(hardware, &mut buffers.session),
                random: Random::new(hardware),
                slots: Slots::new(hardware, kept.slot()),
            },
        };
        module.core.start(events);
        module
    }

    /// Serves at most one command, and does any work that is due. Call this until it returns
    /// `Break`, and then enter the boot ROM.
    pub fn poll(&mut self) -> ControlFlow<()> {
        let Self {
            receiver,
            frames,
            core,
        } = self;
        feed_watchdog(core.hardware);
        let events = Events::read(core.hardware);
        // The gateware restarts the CPU by itself. A board in software leaves that to the caller.
        if events.has(EVENT_TAMPER_AT) {
            return ControlFlow::Break(());
        }
        core.tamper_active = events.has(EVENT_TAMPER_ACTIVE_AT);
        if matches!(core.state, State::Asleep) && events.has(EVENT_WAKEUP_AT) {
            core.wake();
        }

        frames.watch(core.hardware);
        if let Some((header, data)) = receiver.poll() {
            if !frames.answer(core, header, data) {
                receiver.mute();
            }
            receiver.wipe();
        }
        core.random.gather();
        match core.state {
            State::Authenticating(end) => core.watch_window(end),
            State::Kvl if !core.tamper_active && core.port.poll() => {
                core.serve_keyloader(frames.lend());
            }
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
    /// Enters `state`, turns the burst path on or off to suit, and ends any three-wire session.
    fn enter(&mut self, state: State) {
        self.state = state;
        self.kept().set_status(self.self_test, self.events);
        self.kept().set_state(state);
        let running = matches!(state, State::Ready | State::Skl);
        self.hardware.write(register(REG_BURST), running.into());
        self.port.session.abandon();
    }

    fn kept(&self) -> Kept<H> {
        Kept(self.hardware)
    }
}
