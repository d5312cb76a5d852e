//! What operators do. The module `action` explains how an action is served.

pub mod ckrs;
pub mod delivery;
pub mod export;
pub mod facility;
mod fields;
pub mod groups;
pub mod import;
mod key_file;
pub mod lifecycle;
pub mod lost;
pub mod operators;
pub mod orders;
pub mod period;
pub mod records;

use crate::action::Action;

pub static ALL: &[&Action] = &[
    &records::ADD,
    &records::EDIT,
    &records::ASSIGN,
    &import::IMPORT,
    &lifecycle::SWAP,
    &lifecycle::RETIRE,
    &lifecycle::PROVISION,
    &lifecycle::ADD_UKEK,
    &lifecycle::REMOVE_DES_UKEK,
    &orders::REKEY,
    &orders::INVENTORY,
    &orders::REPLACE_UKEK,
    &orders::LOCK_OUT,
    &orders::UNLOCK,
    &orders::INHIBIT,
    &orders::ENABLE,
    &orders::ZEROIZE,
    &orders::CANCEL_ZEROIZE,
    &orders::REKEY_MANY,
    &orders::INVENTORY_MANY,
    &lost::REPORT,
    &delivery::FORWARD,
    &delivery::FORWARD_GROUP,
    &delivery::RECEIVE,
    &groups::ADD,
    &groups::RENAME,
    &groups::ASSIGN,
    &groups::JOIN,
    &groups::LEAVE,
    &groups::REMOVE,
    &ckrs::ADD,
    &ckrs::RENAME,
    &ckrs::RENAME_KEY,
    &ckrs::REPLACE,
    &ckrs::REMOVE,
    &ckrs::IMPORT,
    &ckrs::DESTROY,
    &export::UKEK,
    &export::UKEKS,
    &export::TEKS,
    &export::RETIRED,
    &period::CHANGE_OVER,
    &period::SCHEDULE,
    &period::CANCEL,
    &period::RENEW,
    &period::SETTINGS,
    &facility::BACK_UP,
    &facility::RENAME,
    &operators::ADD,
    &operators::ROLE,
    &operators::RESET_PASSWORD,
    &operators::REMOVE,
    &operators::OWN_PASSWORD,
];
