//! The whole module, less the vendor cells. This is what Verilator runs and every board contains.

use rust_hdl::prelude::*;

use crate::cpu::{Bus, BusController, Cpu};
use crate::guard::{Guard, GuardPort};
use crate::link::{BurstQueues, Link, Mailbox, SpiPins};
use crate::peripheral::{Filter, FlashPins, KeyloaderPins, RegisterPort, Registers};
use crate::stream::{ContextPort, Contexts, DescriptorPort, Engine};

/// All inputs but the flash's may change at any time.
#[derive(LogicBlock)]
pub struct Scm {
    pub clock: Signal<In, Clock>,
    /// A constant: the rate of `clock`, which the firmware needs to tell the time.
    pub core_khz: Signal<In, Bits<16>>,
    /// The reset pin. Configuring the FPGA resets the module too.
    pub reset_n: Signal<In, Bit>,
    pub host: SpiPins,
    pub req_n: Signal<Out, Bit>,
    pub busy: Signal<Out, Bit>,
    pub flash: FlashPins,
    pub noise: Signal<In, Bit>,
    pub kfd: KeyloaderPins,
    pub tamper_n: Signal<In, Bit>,
    pub wakeup_n: Signal<In, Bit>,
    pub beat_shift: Signal<Out, Bit>,
    /// The CPU has stopped until a reset or a tamper.
    pub halted: Signal<Out, Bit>,
    cpu: Cpu,
    bus: Bus,
    registers: Registers,
    guard: Guard,
    link: Link,
    engine: Engine,
    contexts: Contexts,
    reset_pin: Filter,
    /// Clocks since a reset, up to 128. An iCE40's block RAM cannot be read in its first 3 us.
    settled: DFF<Bits<8>>,
    reset: Signal<Local, Bit>,
    /// A reset, or a restart of the CPU.
    stopped: Signal<Local, Bit>,
}

impl Scm {
    /// Builds the module, with `rom` as the boot ROM's code.
    pub fn new(rom: &[u32]) -> Self {
        Self {
            clock: Signal::default(),
            core_khz: Signal::default(),
            reset_n: Signal::default(),
            host: SpiPins::default(),
            req_n: Signal::default(),
            busy: Signal::default(),
            flash: FlashPins::default(),
            noise: Signal::default(),
            kfd: KeyloaderPins::default(),
            tamper_n: Signal::default(),
            wakeup_n: Signal::default(),
            beat_shift: Signal::default(),
            halted: Signal::default(),
            cpu: Cpu::default(),
            bus: Bus::new(rom),
            registers: Registers::default(),
            guard: Guard::default(),
            link: Link::default(),
            engine: Engine::default(),
            contexts: Contexts::default(),
            reset_pin: Filter::default(),
            settled: DFF::default(),
            reset: Signal::default(),
            stopped: Signal::default(),
        }
    }
}

impl Logic for Scm {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(
            self, clock, cpu, bus, registers, guard, link, engine, contexts, reset_pin
        );
        dff_setup!(self, clock, settled);
        self.reset_pin.pin_n.next = self.reset_n.val();
        self.reset.next = !self.settled.q.val().get_bit(7);
        if self.reset_pin.asserted.val() && !self.guard.urgent.val() {
            self.settled.d.next = 0.into();
        } else if self.reset.val() {
            self.settled.d.next = self.settled.q.val() + 1;
        }
        self.stopped.next = self.reset.val() || self.guard.restarting.val();
        self.guard.reset.next = self.reset.val();
        self.registers.reset.next = self.reset.val();
        self.link.reset.next = self.reset.val();
        self.cpu.reset.next = self.stopped.val();
        self.bus.reset.next = self.stopped.val();
        self.engine.reset.next = self.stopped.val();
        self.contexts.reset.next = self.stopped.val();

        self.guard.core_khz.next = self.core_khz.val();
        self.guard.tamper_n.next = self.tamper_n.val();
        self.guard.cpu_halted.next = self.cpu.halted.val();
        self.halted.next = self.guard.halted.val();
        self.bus.code_pages.next = self.guard.code_pages.val();
        self.registers.restarting.next = self.guard.restarting.val();
        self.link.muted.next = self.guard.muted.val();
        self.link.silenced.next = self.guard.tampered.val();
        self.link.flush.next = self.guard.restarting.val();
        self.link.busy.next = self.registers.busy.val();
        self.contexts.wiping.next = self.guard.wiping.val();
        self.contexts.wipe_at.next = self.guard.wipe_at.val();

        SpiPins::link(&mut self.host, &mut self.link.pins);
        FlashPins::link(&mut self.flash, &mut self.registers.flash);
        KeyloaderPins::link(&mut self.kfd, &mut self.registers.kfd);
        self.registers.wakeup_n.next = self.wakeup_n.val();
        self.beat_shift.next = self.registers.beat_shift.val();
        self.req_n.next = self.link.req_n.val();
        self.busy.next = self.registers.busy.val();
        self.registers.core_khz.next = self.core_khz.val();
        self.registers.noise.next = self.noise.val();
        // With no firmware to close them, streams must not run on.
        self.engine.enabled.next = self.registers.burst_enabled.val()
            && !self.cpu.halted.val()
            && !self.guard.tamper_active.val()
            && !self.guard.tampered.val();

        self.contexts.spare.next = self.engine.spare.val();

        BusController::join(&mut self.cpu.bus, &mut self.bus.cpu);
        GuardPort::join(&mut self.guard.cpu, &mut self.registers.guard);
        RegisterPort::join(&mut self.registers.port, &mut self.bus.registers);
        ContextPort::join(&mut self.contexts.cpu, &mut self.bus.contexts);
        DescriptorPort::join(&mut self.engine.cpu, &mut self.bus.descriptors);
        ContextPort::join(&mut self.contexts.burst, &mut self.engine.contexts);
        Mailbox::join(&mut self.link.mailbox, &mut self.registers.mailbox);
        BurstQueues::join(&mut self.link.burst, &mut self.engine.link);
    }
}
