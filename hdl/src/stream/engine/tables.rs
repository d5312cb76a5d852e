//! The burst engine's two ROMs, filled from the definitions that the driver uses.

use std::collections::BTreeMap;

use p25scm_p25::{Air, Vocoder};
use p25scm_wire::burst::field::{COUNT_AT, OP_AT};
use p25scm_wire::burst::{Record, StreamId, frame_shift};
use p25scm_wire::map::layout_code;
use rust_hdl::prelude::*;

/// The outputs follow the inputs by a clock.
#[derive(LogicBlock)]
pub struct Tables {
    pub clock: Signal<In, Clock>,
    pub op_and_count: Signal<In, Bits<7>>,
    pub meaning: Signal<Out, Meaning>,
    pub layout: Signal<In, Bits<2>>,
    pub with_lsd: Signal<In, Bit>,
    pub index: Signal<In, Bits<5>>,
    pub place: Signal<Out, Place>,
    meanings: SyncROM<Meaning, 7>,
    schedule: SyncROM<Place, 8>,
}

impl Default for Tables {
    fn default() -> Self {
        Self {
            clock: Signal::default(),
            op_and_count: Signal::default(),
            meaning: Signal::default(),
            layout: Signal::default(),
            with_lsd: Signal::default(),
            index: Signal::default(),
            place: Signal::default(),
            meanings: meanings(),
            schedule: schedule(),
        }
    }
}

impl Logic for Tables {
    #[hdl_gen]
    fn update(&mut self) {
        clock!(self, clock, meanings, schedule);
        self.meanings.address.next = self.op_and_count.val();
        self.meaning.next = self.meanings.data.val();
        self.schedule.address.next = ((bit_cast::<8, 2>(self.layout.val()) << 6)
            | bit_cast::<8, 5>(self.index.val()))
        .replace_bit(5, self.with_lsd.val());
        self.place.next = self.schedule.data.val();
    }
}

/// What a header means.
#[derive(LogicStruct, Clone, Copy, Debug, Default, PartialEq)]
pub struct Meaning {
    pub known: Bit,
    pub data_words: Bits<7>,
    pub full_rate: Bit,
    pub half_rate: Bit,
    pub lsd: Bit,
    /// The frames are for consecutive streams, one each.
    pub run: Bit,
    pub skip: Bit,
    pub get_mi: Bit,
    pub set_mi: Bit,
    pub check: Bit,
}

/// Addressed by a header's op and count.
fn meanings() -> SyncROM<Meaning, 7> {
    let mut table: BTreeMap<_, _> = (0..128_u8)
        .map(|address| (address.to_bits(), Meaning::default()))
        .collect();
    for record in Record::all() {
        let header = record.header(StreamId(0));
        let address = header >> OP_AT << 4 | header >> COUNT_AT & 0xF;
        let lsd = matches!(record, Record::EndOfLdu(_));
        let meaning = Meaning {
            known: true,
            data_words: (record.words() - 1).to_bits(),
            full_rate: lsd
                || matches!(
                    record,
                    Record::Frames(Vocoder::Imbe, _) | Record::Run(Vocoder::Imbe, _)
                ),
            half_rate: matches!(
                record,
                Record::Frames(Vocoder::Ambe, _) | Record::Run(Vocoder::Ambe, _)
            ),
            lsd,
            run: matches!(record, Record::Run(..)),
            skip: matches!(record, Record::Skip(_)),
            get_mi: record == Record::GetMi,
            set_mi: record == Record::SetMi,
            check: record == Record::Check,
        };
        table.insert(address.to_bits(), meaning);
    }
    SyncROM::new(table)
}

/// Where a frame lies in the keystream of its superframe.
#[derive(LogicStruct, Clone, Copy, Debug, Default, PartialEq)]
pub struct Place {
    /// The frame's first octet, counted after the dropped block.
    pub offset: Bits<8>,
    pub octets: Bits<4>,
    /// Bits of the first octet that belong to the frame before.
    pub shift: Bits<3>,
    /// The frame is the last one under its MI.
    pub last: Bit,
}

/// Addressed by layout, whether to include the low speed data that the frame may have, and the
/// frame's index.
fn schedule() -> SyncROM<Place, 8> {
    let place = |address: u8| {
        let (code, lsd, index) = (address >> 6, address >> 5 & 1 == 1, address & 0x1F);
        let air = Air::ALL.iter().find(|&&air| layout_code(air) == code)?;
        let layout = air.layout();
        let exists = index < layout.frames_per_mi();
        let lead = 2 * usize::from(lsd && layout.has_low_speed_data(index));
        exists.then(|| Place {
            offset: (layout.first_bit(index) / 8 - lead).to_bits(),
            octets: (layout.vocoder().octets() + lead).to_bits(),
            shift: frame_shift(layout, index).to_bits(),
            last: index + 1 == layout.frames_per_mi(),
        })
    };
    (0..=255)
        .map(|address| place(address).unwrap_or_default())
        .into()
}
