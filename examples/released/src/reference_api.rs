//! The public items of `p25scm-reference` 0.1.1. Generated; see `lib.rs`.

use crate::prelude::*;

fn cipher_traits(x: reference::Cipher) -> impl Auto { x }
fn cipher_new(key: &p25::Key) -> reference::Cipher { reference::Cipher::new(key) }
fn cipher_encrypt(this: &reference::Cipher, block: &mut [u8]) { reference::Cipher::encrypt(this, block) }
fn cipher_decrypt(this: &reference::Cipher, block: &mut [u8]) { reference::Cipher::decrypt(this, block) }
fn cipher_ofb(this: &reference::Cipher, mi: p25::Mi, keystream: &mut [u8]) { reference::Cipher::ofb(this, mi, keystream) }

fn call_traits(x: reference::Call) -> impl Auto { x }
fn call_new(key: &p25::Key, layout: p25::Layout, position: p25::Position) -> reference::Call { reference::Call::new(key, layout, position) }
fn call_position(this: &reference::Call) -> p25::Position { reference::Call::position(this) }
fn call_apply(this: &mut reference::Call, frame: p25::Frame) -> p25::Frame { reference::Call::apply(this, frame) }
fn call_apply_low_speed_data(this: &reference::Call, data: p25::LowSpeedData) -> p25::LowSpeedData { reference::Call::apply_low_speed_data(this, data) }
fn call_skip(this: &mut reference::Call, frames: u32) { reference::Call::skip(this, frames) }
