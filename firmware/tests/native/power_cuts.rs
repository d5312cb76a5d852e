//! Power is cut before, within and after every flash operation of a change. The module must come
//! back with the change wholly there or wholly absent, and with no trace of a key that is gone.

use p25scm_native::board::Board;
use p25scm_native::flash::{Cells, Change};
use p25scm_p25::Ckr;
use p25scm_p25::kmm::{ActiveKeysets, Message, MessageId, Status};
use p25scm_testkit::siv;
use p25scm_wire::command::{
    ClearKeyPolicy, Esn, EsnState, Lifetime, Probe, Verdict, Zeroize, ZeroizeAll,
};
use rand::SeedableRng;
use rand::rngs::SmallRng;

use crate::host::{ESN, Held, Host, blank, power_up, session};

const OTHER_ESN: [u8; 32] = [0xC3; 32];

#[derive(Clone, Copy, Debug)]
enum Step {
    Load((u8, u16), u16),
    Erase((u8, u16)),
    EraseCkr(u16),
    Changeover(u8),
    Policy(ClearKeyPolicy),
    Zeroize,
    TakeOver,
}

/// All that a user can tell of the store. It has one crypto group.
#[derive(Clone, Debug, Default, PartialEq)]
struct Model {
    held: Held,
    active: Option<u8>,
    policy: ClearKeyPolicy,
    taken_over: bool,
}

impl Model {
    fn esn(&self) -> &'static [u8; 32] {
        if self.taken_over { &OTHER_ESN } else { &ESN }
    }

    fn after(mut self, step: Step) -> Self {
        match step {
            Step::Load(place, kid) => {
                self.held.insert(place, kid);
                self.active = self.active.or(Some(place.0));
            }
            Step::Erase(place) => self.held.retain(|held, _| *held != place),
            Step::EraseCkr(ckr) => self
                .held
                .retain(|held, _| Some(*held) != self.active.map(|keyset| (keyset, ckr))),
            Step::Changeover(keyset) => self.active = Some(keyset),
            Step::Policy(policy) => {
                self.held.retain(|_, _| policy >= self.policy);
                self.policy = policy;
            }
            Step::Zeroize => self.held.clear(),
            Step::TakeOver => {
                self.held.clear();
                (self.policy, self.taken_over) = (ClearKeyPolicy::Anywhere, !self.taken_over);
            }
        }
        self.active = self.active.filter(|_| !self.held.is_empty());
        self
    }

    fn observe(host: &mut Host<'_>) -> Self {
        let taken_over = {
            let announced = host.reply().unwrap();
            let state = host.command(&Probe(Esn::new(&OTHER_ESN)));
            host.board().replies.extend(announced);
            state == EsnState::Same
        };
        let mut model = Self {
            taken_over,
            ..Self::default()
        };
        assert_eq!(host.log_in(model.esn()), Verdict::Accepted);
        assert_eq!(host.info().damaged_records, 0, "a power cut is not damage");
        let response = host.ask(MessageId::INVENTORY_COMMAND, &ActiveKeysets::REQUEST);
        let mut active = ActiveKeysets::parse(&Message::parse(response.octets()).unwrap()).unwrap();
        model.active = active.next().map(|keyset| keyset.0);
        (model.held, model.policy) = (host.held(), host.info().policy);
        model
    }
}

struct Run {
    cells: Cells,
    model: Model,
    rng: SmallRng,
    /// Torn forms of each program. Erases are rare, and get ten times as many.
    tears: usize,
    cuts: usize,
    torn_erases: usize,
}

impl Run {
    fn new(cells: Cells, model: Model, tears: usize) -> Self {
        let rng = SmallRng::seed_from_u64(tears as u64);
        Self {
            cells,
            model,
            rng,
            tears,
            cuts: 0,
            torn_erases: 0,
        }
    }

    /// Runs `step` from power-up, and then every cut of it. Returns its count of operations.
    fn step(&mut self, step: Step) -> usize {
        let (before, after) = (self.model.clone(), self.model.clone().after(step));
        let board = Board::new(self.cells.clone(), self.cuts as u64);
        power_up(&board, |host| carry_out(host, step, &before, &after));
        let flash = board.0.into_inner().flash;
        let start = std::mem::replace(&mut self.cells, flash.cells);
        let mut cells = start.clone();
        let mut taken_effect = false;
        for change in &flash.journal {
            for tear in 0..self.tears * if change.is_erase { 10 } else { 1 } {
                let mut torn = cells.clone();
                torn.tear(change, &mut self.rng);
                self.torn_erases += usize::from(change.is_erase);
                let (found, recovery) = self.recover(&torn, &start, [&before, &after]);
                // And once more, while it recovers.
                for change in recovery.iter().take(if tear == 0 { 24 } else { 0 }) {
                    let mut twice = torn.clone();
                    twice.tear(change, &mut self.rng);
                    self.recover(&twice, &start, [&before, &after]);
                    torn.apply(change);
                }
                assert!(!taken_effect || found == after, "{step:?} was undone");
            }
            cells.apply(change);
            let found = self.recover(&cells, &start, [&before, &after]).0;
            // Until the old form of a record is wiped, either may win.
            taken_effect = found == after && !matches!(step, Step::Load(..) | Step::Changeover(_));
        }
        self.recover(&cells, &start, [&after, &after]);
        self.model = after;
        flash.journal.len()
    }

    /// Starts the module on `cells`, and returns what it holds and what it wrote.
    fn recover(
        &mut self,
        cells: &Cells,
        start: &Cells,
        allowed: [&Model; 2],
    ) -> (Model, Vec<Change>) {
        self.cuts += 1;
        let board = Board::new(cells.clone(), self.cuts as u64);
        let (found, journal, cells) = power_up(&board, |host| {
            let found = Model::observe(host);
            let journal = std::mem::take(&mut host.board().flash.journal);
            let cells = host.board().flash.cells.clone();
            if found.policy == ClearKeyPolicy::Anywhere {
                host.load((3, 999), 9999);
                assert_eq!(
                    host.info().keys as usize,
                    found.held.len() + 1,
                    "it goes on working"
                );
            }
            (found, journal, cells)
        });
        assert!(
            allowed.contains(&&found),
            "{found:?} is neither of {allowed:?}"
        );

        let mut readable: Vec<_> = siv::read(cells.store(), found.esn())
            .iter()
            .map(|(_, key)| key.kid)
            .collect();
        let mut held: Vec<_> = found.held.values().copied().collect();
        readable.sort_unstable();
        held.sort_unstable();
        assert_eq!(readable, held, "the flash has each key once, and no other");
        if !allowed[0].held.is_empty() && allowed[0] == &self.model {
            assert_erased(start.store(), cells.store(), self.model.esn(), &held);
        }
        (found, journal)
    }
}

/// Each key of `old` that is not `held` has lost its ciphertext, or the salt of its key.
fn assert_erased(old: &[u8], new: &[u8], esn: &[u8], held: &[u16]) {
    let alike = |a: &[u8], b: &[u8]| {
        let differing: u32 = a.iter().zip(b).map(|(a, b)| (a ^ b).count_ones()).sum();
        (differing as usize) < 2 * a.len()
    };
    let mut roots = new[..siv::RECORDS].chunks(siv::SLOT);
    let salt_is_left = roots.any(|root| alike(&root[siv::KEY_SALT], siv::key_salt(old)));
    for (at, key) in siv::read(old, esn) {
        let text = at + 36..at + 68;
        let is_left = salt_is_left && alike(&old[text.clone()], &new[text]);
        assert!(
            held.contains(&key.kid) || !is_left,
            "key {} can be recovered",
            key.kid
        );
    }
}

fn carry_out(host: &mut Host<'_>, step: Step, before: &Model, after: &Model) {
    host.log_in(after.esn());
    match step {
        Step::Load(place, kid) => host.load(place, kid),
        Step::Erase(place) => assert_eq!(host.modify(Lifetime::Stored, place, None), Status::DONE),
        Step::EraseCkr(ckr) => host.command(&Zeroize::new(&[Ckr(ckr)]).unwrap()),
        Step::Changeover(keyset) => {
            _ = host.ask(MessageId::CHANGEOVER, &[1, before.active.unwrap(), keyset])
        }
        Step::Policy(policy) => host.command(&policy),
        Step::Zeroize => host.command(&ZeroizeAll {}),
        Step::TakeOver => {}
    }
}

#[test]
fn in_every_kind_of_change() {
    let mut run = Run::new(blank(), Model::default(), 6);
    // Enough rounds for the roots to fill their sectors, and have them erased.
    for round in 0..8 {
        let kid = |n: u16| 10 * round + n;
        for step in [
            Step::Load((2, 1), kid(1)),
            Step::Load((1, 1), kid(2)),
            Step::Load((1, 2), kid(3)),
            Step::Load((2, 1), kid(4)),
            Step::Changeover(1),
            Step::EraseCkr(2),
            Step::Erase((2, 1)),
            Step::Zeroize,
            Step::Load((1, 7), kid(5)),
            Step::Policy(ClearKeyPolicy::WireOnly),
            if round % 2 == 0 {
                Step::Policy(ClearKeyPolicy::Anywhere)
            } else {
                Step::TakeOver
            },
        ] {
            run.step(step);
        }
    }
    println!("{} cuts, {} of them in an erase", run.cuts, run.torn_erases);
    assert!(run.cuts >= 10_000 && run.torn_erases >= 100);
}

#[test]
fn in_a_compaction() {
    // Each sector gets two keys that stay, and 30 forms of one that does not.
    let step = |n: u16| ((1, if n % 32 < 2 { n + 2 } else { 1 }), n);
    let (mut model, mut cells, mut n) = (Model::default(), blank(), 0);
    session(blank(), |host| {
        loop {
            let (place, kid) = step(n);
            cells = host.board().flash.cells.clone();
            host.board().flash.journal.clear();
            host.load(place, kid);
            if host.board().flash.journal.len() > 12 {
                break;
            }
            (model, n) = (model.clone().after(Step::Load(place, kid)), n + 1);
        }
    });
    let mut run = Run::new(cells, model, 4);
    let (place, kid) = step(n);
    let operations = run.step(Step::Load(place, kid));
    println!("{} cuts in {operations} operations", run.cuts);
    assert!(operations > 12, "records are moved");
}
