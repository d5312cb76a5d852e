//! The functions that C calls to open a module and to pass voice through it.
#![allow(unsafe_code, reason = "C hands over raw pointers")]

use std::ffi::{CStr, OsStr, c_char};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::{ptr, slice};

use p25scm_driver::socket::DEFAULT_TIMEOUT;
use p25scm_driver::{Direction, Error, Output};

use crate::module::{Module, Request};
use crate::pointers::{null, opened, out};
use crate::status::{self, Failure, P25SCM_OK, Status, guard};
use crate::types::{self, Job, KeyName, Position, StreamNumber};

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn p25scm_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

/// The cause of this thread's last failure, in UTF-8. The pointer is never NULL, and stays valid
/// until this thread's next failure.
#[unsafe(no_mangle)]
pub extern "C" fn p25scm_last_error() -> *const c_char {
    status::last_error()
}

/// Opens a module, and sets `*module` to it. After a failure, `*module` is NULL.
///
/// `device` is "unix:PATH" for a running `p25scm serve`, or "spi:/dev/spidev0.0" with the same
/// options as on the command line. Only an spi: device needs `esn_file`, the file with the host's
/// secret (ESN). That file is created if it is missing and the module is blank. A module that has
/// another ESN is left as it is. `flags` is 0 or P25SCM_TAMPER_ERASES_ALL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_open(
    device: *const c_char,
    esn_file: *const c_char,
    flags: u32,
    module: *mut *mut Module,
) -> Status {
    let milliseconds = DEFAULT_TIMEOUT.as_millis() as u32;
    // SAFETY: the caller's promises are the same.
    unsafe { p25scm_open_with_timeout(device, esn_file, flags, milliseconds, module) }
}

/// Opens a module as p25scm_open does, with the time-out of p25scm_set_timeout from the start.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_open_with_timeout(
    device: *const c_char,
    esn_file: *const c_char,
    flags: u32,
    milliseconds: u32,
    module: *mut *mut Module,
) -> Status {
    guard(|| {
        // SAFETY: the caller gives room for a pointer, and two C strings; any may be NULL.
        let (module, [device, esn_file]) = unsafe {
            let texts = [device, esn_file].map(|at| (!at.is_null()).then(|| CStr::from_ptr(at)));
            (out(module, "module")?, texts)
        };
        module.write(ptr::null_mut());
        let device = (device.ok_or_else(|| null("device"))?.to_str())
            .map_err(|_| Failure::argument("device is not UTF-8"))?;
        let esn_file = esn_file.map(|path| Path::new(OsStr::from_bytes(path.to_bytes())));
        let opened = Module::open(device, esn_file, flags, types::timeout(milliseconds)?)?;
        module.write(Box::into_raw(Box::new(opened)));
        Ok(())
    })
}

/// Closes a module and its streams. No other thread may be using the module. NULL is ignored.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_close(module: *mut Module) {
    if !module.is_null() {
        guard(|| {
            // SAFETY: `p25scm_open` made it from a box, and the caller now gives it up.
            unsafe { Box::from_raw(module) }.close();
            Ok(())
        });
    }
}

/// Opens a stream that encrypts one call, and sets `*stream` to it. The module generates the call's
/// first message indicator (MI). To learn that MI for the call's header, call p25scm_skip with 0
/// frames.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_open_transmit(
    module: *const Module,
    key: KeyName,
    layout: u32,
    stream: *mut StreamNumber,
) -> Status {
    // SAFETY: the caller's promises are the same.
    unsafe { open_stream(module, Direction::Encrypt, key, layout, stream) }
}

/// Opens a stream that decrypts one call, and sets `*stream` to it. Give the stream the call's MI
/// with p25scm_seek.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_open_receive(
    module: *const Module,
    key: KeyName,
    layout: u32,
    stream: *mut StreamNumber,
) -> Status {
    // SAFETY: the caller's promises are the same.
    unsafe { open_stream(module, Direction::Decrypt, key, layout, stream) }
}

/// Sets `*key` to the CKR, the ALGID and the key ID of a stream's key.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_stream_key(
    module: *const Module,
    stream: StreamNumber,
    key: *mut KeyName,
) -> Status {
    guard(|| {
        // SAFETY: the caller gives an open module and room for a key's name, or NULL.
        let (module, key) = unsafe { (opened(module)?, out(key, "key")?) };
        key.write(module.lock()?.stream(stream)?.into());
        Ok(())
    })
}

/// Closes a stream, and has the module wipe its copy of the key. Closing it again does nothing.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_close_stream(
    module: *const Module,
    stream: StreamNumber,
) -> Status {
    // SAFETY: the caller gives an open module, or NULL.
    guard(|| Ok(unsafe { opened(module) }?.lock()?.close_stream(stream)?))
}

/// Says where the next frame of a receive stream belongs: at the start of a call, on late entry, or
/// when the MI has changed. The call costs nothing if the stream is there already.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_seek(
    module: *const Module,
    stream: StreamNumber,
    position: Position,
) -> Status {
    let job = Job {
        seek: &position,
        ..empty_job(stream)
    };
    // SAFETY: the caller gives an open module or NULL, and `position` outlives the call.
    unsafe { run_one(module, job, ptr::null_mut()) }
}

/// Skips `frames` lost frames, which may be 0. Unless `next` is NULL, it gets the position of the
/// next frame.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_skip(
    module: *const Module,
    stream: StreamNumber,
    frames: u16,
    next: *mut Position,
) -> Status {
    let job = Job {
        skip: frames,
        ..empty_job(stream)
    };
    // SAFETY: the caller gives an open module and room for a position, or NULL.
    unsafe { run_one(module, job, next) }
}

/// Encrypts or decrypts the next frames of a stream in place. The frames lie end to end in `octets`
/// octets, and may run across superframes. Unless `first` is NULL, it gets the position of the
/// first frame.
///
/// After a failure the frames are unchanged, so a transmitter must not send them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_process(
    module: *const Module,
    stream: StreamNumber,
    frames: *mut u8,
    octets: usize,
    first: *mut Position,
) -> Status {
    let job = Job {
        frames,
        octets,
        ..empty_job(stream)
    };
    // SAFETY: the caller gives an open module, `octets` octets and room for a position, or NULL.
    unsafe { run_one(module, job, first) }
}

/// Runs `count` jobs of any streams, in order, in as few transfers as possible. Each job gets its
/// own status, and a job that fails does not stop the others. Returns the status of the first
/// failure.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn p25scm_run(module: *const Module, jobs: *mut Job, count: usize) -> Status {
    guard(|| {
        let jobs = match count {
            0 => &mut [],
            _ if jobs.is_null() => return Err(null("jobs")),
            _ if count > isize::MAX as usize / size_of::<Job>() => {
                return Err(Failure::argument(format!("{count} jobs cannot exist")));
            }
            // SAFETY: the caller gives `count` jobs that nothing else is using.
            _ => unsafe { slice::from_raw_parts_mut(jobs, count) },
        };
        // No job may seem to have succeeded if this ends early.
        // SAFETY: the caller gives an open module, or NULL.
        let state = unsafe { opened(module) }.and_then(Module::lock);
        let unrun = (state.as_ref())
            .map_or_else(|failure| failure.status, |_| status::P25SCM_ERROR_INTERNAL);
        jobs.iter_mut().for_each(|job| job.status = unrun);
        let mut state = state?;
        state.batch.clear();
        // SAFETY: each job's pointers are NULL, or as its fields' comments say.
        let add = |job: &Job| state.add(&unsafe { request(job) }?);
        let tickets: Vec<_> = jobs.iter().map(add).collect();
        let ran = state.run();
        let mut outcome = Ok(());
        for (job, ticket) in jobs.iter_mut().zip(tickets) {
            let output = ticket.and_then(|ticket| match (state.batch.output(ticket), &ran) {
                (Err(Error::NotRun), Err(failure)) => Err(failure.clone()),
                (output, _) => Ok(output?),
            });
            match output {
                // SAFETY: `output` came of this job's request.
                Ok(output) => unsafe { deliver(job, output) },
                Err(failure) => {
                    job.status = failure.status;
                    outcome = outcome.and(Err(failure));
                }
            }
        }
        outcome.and(ran)
    })
}

/// # Safety
/// `module` is open or NULL, and `stream` is writable or NULL.
unsafe fn open_stream(
    module: *const Module,
    direction: Direction,
    key: KeyName,
    layout: u32,
    stream: *mut StreamNumber,
) -> Status {
    guard(|| {
        // SAFETY: as above.
        let stream = unsafe { out(stream, "stream") }?.write(0);
        let air = types::air(layout)?;
        let key = key.check(air)?;
        // SAFETY: as above.
        let mut state = unsafe { opened(module) }?.lock()?;
        *stream = state.open_stream(direction, key, air)?;
        Ok(())
    })
}

/// # Safety
/// As for `p25scm_run`, and `position` is writable or NULL.
unsafe fn run_one(module: *const Module, mut job: Job, position: *mut Position) -> Status {
    // SAFETY: as above.
    unsafe {
        let status = p25scm_run(module, &mut job, 1);
        if status == P25SCM_OK && !position.is_null() {
            position.write(job.position);
        }
        status
    }
}

/// # Safety
/// The job's pointers are NULL, or lead to as much as it says.
unsafe fn request(job: &Job) -> Result<Request<'_>, Failure> {
    // SAFETY: as above. Everything that they lead to is made of octets, and so is aligned.
    unsafe {
        Ok(Request {
            stream: job.stream,
            seek: job.seek.as_ref().copied(),
            skip: job.skip,
            octets: match job.octets {
                0 => &[],
                _ if job.frames.is_null() => return Err(null("frames")),
                octets if isize::try_from(octets).is_ok() => {
                    slice::from_raw_parts(job.frames, octets)
                }
                _ => return Err(Failure::argument("octets is negative")),
            },
            low_speed_data: job.low_speed_data.cast::<[u8; 2]>().as_ref().copied(),
        })
    }
}

/// # Safety
/// `output` came of this job's request, so that it fits the job's buffers.
unsafe fn deliver(job: &mut Job, output: Output<'_>) {
    let octets = output.frames.iter().flat_map(|frame| frame.octets());
    // SAFETY: as above. No reference is made, since the buffers of two jobs may overlap.
    unsafe {
        for (at, &octet) in octets.enumerate() {
            job.frames.add(at).write(octet);
        }
        if let Some(data) = output.low_speed_data {
            job.low_speed_data.cast::<[u8; 2]>().write(data.0);
        }
    }
    (job.status, job.position) = (P25SCM_OK, output.position.into());
}

fn empty_job(stream: StreamNumber) -> Job {
    Job {
        stream,
        seek: ptr::null(),
        skip: 0,
        frames: ptr::null_mut(),
        octets: 0,
        low_speed_data: ptr::null_mut(),
        status: P25SCM_OK,
        position: Position {
            mi: [0; 9],
            index: 0,
        },
    }
}
