//! OTAR datagrams straight into the firmware's own parser, with any options that a host could set.

use std::sync::LazyLock;

use p25scm_native::flash::Cells;
use p25scm_otar::agent::Scm;
use p25scm_p25::kmm::Status;
use p25scm_wire::checked::{self, Sequence};
use p25scm_wire::command::{Command, Kmm, OtarMode, SetOtarMode};
use p25scm_wire::otar::{Datagram, Deliver, Fate, Options};
use p25scm_wire::{Opcode, Writer};

use crate::input::steps;
use crate::keys::{self, PAIRS};
use crate::otar_agent::{RING, check_response};
use crate::rig::{Rig, clear_load, provisioned};
use crate::sender;

/// In the first step: the module is sealed, and with both bits its wraps are bound.
const SEALED: u8 = 0x40;
const BOUND: u8 = 0x80;
/// The options are as loose as they can be.
const LOOSE: u8 = 0x10;
/// The second part of the response is asked for.
const LATER_PART: u8 = 0x20;

/// The usual keys and addresses in a sealed module. Only the step that seals can bring clear keys.
fn sealed(mode: OtarMode) -> Cells {
    Rig::with(provisioned(), |rig| {
        rig.authenticate();
        let loads = keys::held().map(|name| clear_load(&keys::record(name)));
        let octets = Vec::from_iter(loads.flat_map(|kmm| kmm.octets().to_vec()));
        let mut words = [0; checked::MAX_WORDS];
        let mut out = Writer::new(&mut words[checked::LEAD_WORDS..]);
        out.put(&SetOtarMode {
            mode,
            messages: Kmm::new(&octets).unwrap(),
        });
        let inner = SetOtarMode::header(out.words().len());
        let (header, data) =
            checked::wrap(Opcode::CHECKED, Sequence::NONE, inner, &mut words).unwrap();
        assert_eq!(rig.transact(header, data).unwrap()[1..3], [0xB701, 0]);
        rig.board().flash.cells.clone()
    })
}

pub fn run(input: &[u8]) -> usize {
    static CELLS: LazyLock<[Cells; 2]> =
        LazyLock::new(|| [OtarMode::Sealed, OtarMode::BoundWraps].map(sealed));
    let first = input.first().copied().unwrap_or(0);
    let is_sealed = first & SEALED != 0;
    let cells = if is_sealed {
        CELLS[usize::from(first & BOUND != 0)].clone()
    } else {
        provisioned()
    };
    Rig::with(cells, |rig| {
        rig.authenticate();
        let (mut ring, mut done) = (RING.clone(), 0);
        for (control, data) in steps(input).take(8) {
            let (octets, has_mac) = sender::datagram(control, data, &mut ring);
            let Some(datagram) = Datagram::new(&octets) else {
                continue;
            };
            let is_loose = control & LOOSE != 0;
            let options = Options(if is_loose {
                !(Options::REVISION_C.0 | Options::SESSION_ONLY.0)
            } else {
                0
            });
            let request = Deliver {
                options,
                part: (control & LATER_PART != 0).into(),
                datagram,
            };
            let writes = rig.writes();
            let answer = rig.command(&request);
            let (fate, status) = (answer.report.fate, answer.report.status);
            if !answer.response.octets().is_empty() {
                check_response(answer.response.octets());
            }
            // The host of an open module may vouch for a signature.
            let may_act = has_mac || (is_loose && !is_sealed);
            assert!(
                may_act || (rig.writes() == writes && fate != Fate::DONE),
                "a forgery was served"
            );
            if fate == Fate::DONE {
                let writes = rig.writes();
                rig.command(&request);
                assert_eq!(rig.writes(), writes, "a replay changed the module");
            }
            done += usize::from(
                fate == Fate::NOTICE
                    || [Fate::DONE, Fate::REPEATED].contains(&fate) && status == Status::DONE,
            );
        }
        rig.check_flash();
        done
    })
}

pub fn seeds() -> Vec<Vec<u8>> {
    // The first has a signature, which the module does not check.
    let mut seeds = crate::otar_agent::seeds();
    seeds[0][0] |= LOOSE;
    for seed in seeds.clone() {
        // A sealed module refuses signatures and DES.
        let is_des = sender::key_of(&seed).is_none_or(|key| key.algid == PAIRS[1].0.algid);
        if !is_des {
            seeds.push([&[seed[0] | SEALED], &seed[1..]].concat());
        }
    }
    seeds
}
