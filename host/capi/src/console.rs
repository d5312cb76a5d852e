//! The functions that C calls to run a console: the time-out, events, and what to show on a screen.
#![allow(unsafe_code, reason = "C hands over raw pointers")]

use std::ffi::c_char;
use std::thread;
use std::time::{Duration, Instant};

use p25scm_driver::keys::{Event, KeyInfo};
use p25scm_driver::p25;

use crate::module::Module;
use crate::pointers::{null, opened, out};
use crate::status::{Failure, P25SCM_ERROR_MODULE, Status, guard};
use crate::types::{self, KeyName};

/// Nothing has happened within the time given.
pub const P25SCM_EVENT_NONE: u32 = 0;
/// The keys or the active keysets may have changed. Call p25scm_list_ckrs again.
pub const P25SCM_EVENT_KEYS_CHANGED: u32 = 1;
/// A tamper has erased the keys in RAM, and ended every stream. The stored keys remain.
pub const P25SCM_EVENT_TAMPER: u32 = 2;
/// A tamper has erased every key, and ended every stream.
pub const P25SCM_EVENT_TAMPER_ERASED_ALL: u32 = 3;
/// The server has gone, or the module was reset. Every stream has ended.
pub const P25SCM_EVENT_DISCONNECTED: u32 = 4;
/// The connection works again. The keys may have changed in the meantime.
pub const P25SCM_EVENT_RECONNECTED: u32 = 5;

/// The pause between two polls for an event, in which other threads can use the module.
const EVENT_INTERVAL: Duration = Duration::from_millis(50);

/// A common key reference (CKR), and the traffic key that it stands for now.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct CkrInfo {
    /// The CKR, and the key's ID and P25 ALGID.
    pub key: KeyName,
    /// The key's name in UTF-8, ended by a zero. It is empty if the key has none.
    pub name: [c_char; 32],
}

/// How busy a shared module is.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Usage {
    /// Clients that are connected to the server, this one included.
    pub clients: u16,
    /// Streams that all clients together have open.
    pub streams: u16,
    /// Streams that this client has open.
    pub own_streams: u16,
    /// The most streams that one client may have open.
    pub stream_quota: u16,
}

/// Sets how long each function waits for an answer of the server. The default is 120 s. A server
/// that takes longer counts as gone, and the function gives P25SCM_ERROR_LINK. A module on SPI has
/// fixed limits of its own.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_set_timeout(module: *const Module, milliseconds: u32) -> Status {
    guard(|| {
        // SAFETY: the caller gives an open module, or NULL.
        let mut state = unsafe { opened(module) }?.lock()?;
        Ok(state.client.set_timeout(types::timeout(milliseconds)?)?)
    })
}

/// Sets `*event` to the oldest P25SCM_EVENT that has not been taken, waiting for up to
/// `milliseconds`, which may be 0. Later versions may add events. Other threads can use the module
/// during the wait. While the connection is lost, this function keeps trying to restore it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_next_event(
    module: *const Module,
    milliseconds: u32,
    event: *mut u32,
) -> Status {
    guard(|| {
        // SAFETY: the caller gives room for an event and an open module, or NULL.
        let (event, module) = unsafe {
            (
                out(event, "event")?.write(P25SCM_EVENT_NONE),
                opened(module)?,
            )
        };
        let (start, patience) = (Instant::now(), Duration::from_millis(milliseconds.into()));
        loop {
            *event = code(module.lock()?.client.next_event(Duration::ZERO)?);
            let left = patience.saturating_sub(start.elapsed());
            if *event != P25SCM_EVENT_NONE || left.is_zero() {
                return Ok(());
            }
            thread::sleep(left.min(EVENT_INTERVAL));
        }
    })
}

/// Lists the CKRs that have a traffic key, in rising order. The function writes the first `room` of
/// them to `ckrs`, and sets `*count` to how many there are in all, which may be more than `room`.
/// `ckrs` may be NULL if `room` is 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_list_ckrs(
    module: *const Module,
    ckrs: *mut CkrInfo,
    room: usize,
    count: *mut usize,
) -> Status {
    guard(|| {
        // SAFETY: the caller gives room for a count and an open module, or NULL.
        let (count, module) = unsafe { (out(count, "count")?.write(0), opened(module)?) };
        if ckrs.is_null() && room > 0 {
            return Err(null("ckrs"));
        }
        let keys = module.lock()?.client.ckrs()?;
        for (at, key) in keys.iter().take(room).enumerate() {
            // SAFETY: the caller gives room for `room` entries.
            unsafe { ckrs.add(at).write(key.into()) };
        }
        *count = keys.len();
        Ok(())
    })
}

/// Sets `*usage` to how many clients and streams the server has. A module on SPI has no server, and
/// gives P25SCM_ERROR_MODULE, as does a server that is too old to say.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_get_usage(module: *const Module, usage: *mut Usage) -> Status {
    guard(|| {
        // SAFETY: the caller gives an open module and room for the usage, or NULL.
        let (module, usage) = unsafe { (opened(module)?, out(usage, "usage")?) };
        let told = module.lock()?.client.usage()?;
        let told = told.ok_or(Failure::new(
            P25SCM_ERROR_MODULE,
            "only a current `p25scm serve` counts clients and streams",
        ))?;
        usage.write(Usage {
            clients: told.clients,
            streams: told.streams,
            own_streams: told.own_streams,
            stream_quota: told.stream_quota,
        });
        Ok(())
    })
}

fn code(event: Option<Event>) -> u32 {
    match event {
        Some(Event::KeysChanged | Event::KeyFill(_)) => P25SCM_EVENT_KEYS_CHANGED,
        Some(Event::RamZeroized) => P25SCM_EVENT_TAMPER,
        Some(Event::Zeroized) => P25SCM_EVENT_TAMPER_ERASED_ALL,
        Some(Event::Disconnected) => P25SCM_EVENT_DISCONNECTED,
        Some(Event::Reconnected) => P25SCM_EVENT_RECONNECTED,
        _ => P25SCM_EVENT_NONE,
    }
}

impl From<&KeyInfo> for CkrInfo {
    fn from(key: &KeyInfo) -> Self {
        let mut name = [0; p25::KeyName::MAX_OCTETS + 1];
        for (to, from) in name.iter_mut().zip(key.name.as_str().bytes()) {
            *to = from as c_char;
        }
        let (ckr, kid, algid) = (key.sln.0, key.kid.0, key.algorithm.id().0);
        Self {
            key: KeyName { ckr, kid, algid },
            name,
        }
    }
}
