//! How each way of opening the store changes its protection.

use p25scm_wire::command::{ClearKeyPolicy, Erasure, EsnState, OnTamper, OpenOptions, OtarMode};

use super::root::{
    Root, SWEEP_ALL, SWEEP_KEYS, TAMPER_ERASES, TAMPER_ERASES_FOR_NOW, TAMPER_KEEPS,
};

/// Who is opening the store.
#[derive(Clone, Copy)]
pub enum Terms {
    /// The interface document's Authenticate: `12` with `tamper_erases_all`, and otherwise `01`.
    Document { tamper_erases_all: bool },
    /// The command Open (`31`), which p25scm adds.
    Own(OpenOptions),
    /// The firmware itself, after a tamper has restarted it.
    Unchanged,
}

impl Terms {
    /// Changes `root` for a host whose ESN is in the given `state`.
    pub(super) fn apply(self, root: &mut Root, state: EsnState) {
        if state != EsnState::Same {
            root.void(SWEEP_ALL);
            (root.policy, root.otar_mode) = (ClearKeyPolicy::Anywhere as u8, OtarMode::Open as u8);
            (root.on_tamper, root.is_guarded, root.has_settings) = (TAMPER_KEEPS, 0, 0);
            root.forget_erasures();
        }
        match self {
            Self::Document { tamper_erases_all } => {
                if state == EsnState::Different {
                    root.stored_keys_erased = Erasure::OtherEsn as u8;
                }
                root.on_tamper = match (tamper_erases_all, root.is_guarded) {
                    _ if root.on_tamper == TAMPER_ERASES => TAMPER_ERASES,
                    (false, _) => TAMPER_KEEPS,
                    (true, 0) => TAMPER_ERASES_FOR_NOW,
                    (true, _) => TAMPER_ERASES,
                };
            }
            Self::Own(options) => {
                root.is_guarded = (!options.timeout_erases).into();
                let erases = root.on_tamper != TAMPER_KEEPS;
                if erases && options.on_tamper == OnTamper::Keep {
                    root.on_tamper = TAMPER_KEEPS;
                    root.void(SWEEP_KEYS);
                    root.forget_erasures();
                } else if erases || options.on_tamper == OnTamper::Erase {
                    root.on_tamper = TAMPER_ERASES;
                }
            }
            Self::Unchanged => {}
        }
    }
}
