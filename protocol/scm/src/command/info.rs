//! The commands that ask the module about itself.

use super::{ClearKeyPolicy, OtarMode};
use crate::words::message;
use crate::{FirmwareVersion, Reader, Reason, Wire, Writer};

message! {
    /// Information (`20`): asks for the [`Info`].
    GetInfo {}
}

macro_rules! info {
    ($($(#[$meta:meta])* $field:ident: $type:ty $(= $absent:expr)?,)*) => {
        /// The module's sizes, speeds and settings. Later versions may append words, which are
        /// ignored here.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[non_exhaustive]
        pub struct Info {
            $($(#[$meta])* pub $field: $type,)*
        }

        impl Wire for Info {
            fn write(&self, out: &mut Writer<'_>) {
                $(out.put(&self.$field);)*
            }

            fn read(input: &mut Reader<'_>) -> Result<Self, Reason> {
                let info = Self { $($field: input.get()$(.or(Ok::<_, Reason>($absent)))??,)* };
                while input.get::<u16>().is_ok() {}
                Ok(info)
            }
        }
    };
}

info! {
    /// The core clock in kHz.
    core_khz: u16,
    /// Streams on the burst path.
    streams: u16,
    /// Words that the burst path can queue in each direction.
    queue_words: u16,
    /// Core clocks that the burst path spends on a DES block.
    des_clocks: u16,
    /// Core clocks that the burst path spends on an AES-128 block.
    aes128_clocks: u16,
    /// Core clocks that the burst path spends on an AES-256 block.
    aes256_clocks: u16,
    /// TEKs and KEKs in the flash.
    keys: u16,
    /// How many keys the flash can hold.
    key_capacity: u16,
    /// Keys in RAM.
    ram_keys: u16,
    /// How many keys RAM can hold. Before firmware 0.2.0, this number fell as more keys were
    /// stored.
    ram_key_capacity: u16,
    /// Keys for link layer authentication.
    authentication_keys: u16,
    /// Records in the flash that have failed their check.
    damaged_records: u16,
    /// Who may load clear keys.
    policy: ClearKeyPolicy,
    /// The owner has set a key for firmware updates.
    has_update_key: bool,
    /// The three-wire port is open.
    kvl_mode: bool,
    /// The firmware that is running.
    firmware: FirmwareVersion,
    /// The update key can no longer be set. Firmware 0.1.0 does not send this word.
    update_key_locked: bool = false,
    /// The module serves [`OpenStreamChecked`](super::OpenStreamChecked). Firmware 0.1.0 does not.
    checks_stream_numbers: bool = false,
    /// The module serves [checked frames](crate::checked), and the commands that need them.
    /// Firmware before 0.2.0 does not.
    checks_frames: bool = false,
    /// Both the gateware and the firmware serve streams of [`Air::Dmr`](p25scm_p25::Air::Dmr).
    dmr: bool = false,
    /// The module serves whole OTAR datagrams, and can be sealed.
    serves_otar: bool = false,
    /// Whether the module is sealed.
    otar_mode: OtarMode = OtarMode::Open,
    /// The most streams in a [`Record::Run`](crate::burst::Record::Run). Zero if runs are not served.
    run_streams: u16 = 0,
    /// The burst path makes keystream ahead: between selects, and while a record arrives.
    keystream_ahead: bool = false,
    /// Core clocks that an AES block takes more when the last AES block was another stream's.
    key_change_clocks: u16 = 0,
    /// The gateware can change MISO on the [rising edge](crate::MisoEdge::Rising) of SCK.
    rising_miso: bool = false,
    /// The firmware serves [`GetNoise`](super::GetNoise) and [`TestFlash`](super::TestFlash).
    tests_board: bool = false,
}

message! {
    /// Version (`10`): asks for the [`Version`].
    GetVersion {}
}

message! {
    /// The firmware's version, in the form that the interface document gives.
    Version {
        /// `A4.x.y` and two spaces, where x and y are the minor version and the patch level.
        text: [u8; 8],
        /// The image's checksum.
        checksum: u16,
    }
}

message! {
    /// Model (`14`): asks for the model name.
    GetModel {}
}

message! {
    /// ESN (`0B`): asks for the electronic serial number. The ESN is a secret, so the answer is all
    /// zeros.
    GetEsn {}
}

message! {
    /// Flash ID (`0C`): asks for the flash's unique ID, which the reply pads with `FF`.
    GetFlashId {}
}
