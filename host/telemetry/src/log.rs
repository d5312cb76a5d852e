//! The log on standard error.

use std::fmt::{self, Debug};
use std::io::{self, Write};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread;
use std::time::Duration;

use tracing::field::Field;
use tracing::{Dispatch, Level};
use tracing_subscriber::field::MakeExt;
use tracing_subscriber::fmt::MakeWriter;
use tracing_subscriber::fmt::format::{Writer, debug_fn};

use crate::{Counter, Metrics, lock};

/// How many lines may wait for a slow reader of standard error. Further lines are dropped.
const QUEUE_LINES: usize = 4096;

/// How long the end of the program waits for the queued lines to be written.
const FLUSH_TIME: Duration = Duration::from_secs(2);

/// Leads to the thread that writes the lines, and counts the lines that found the queue full.
static QUEUE: Mutex<Option<(SyncSender<Vec<u8>>, Counter)>> = Mutex::new(None);
static IS_JSON: AtomicBool = AtomicBool::new(false);

/// How each line of the log is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// The time in UTC, the level, the message, and then `name=value` for each field.
    Text,
    /// One JSON object, with `timestamp`, `level`, `message` and the other fields.
    Json,
}

/// The running log. A thread writes its lines, so a blocked standard error never delays voice.
/// Dropping the `Log` writes the lines that still wait.
#[must_use = "dropping it stops the thread that writes the log"]
pub struct Log {
    /// Disconnects when the thread has written every line.
    finished: Receiver<()>,
}

impl Log {
    /// Sends this process's `tracing` events of `level` and above to standard error.
    pub fn start(format: Format, level: Level, metrics: &Metrics) -> io::Result<Self> {
        tracing::dispatcher::set_global_default(subscriber(format, level, || Queued))
            .map_err(io::Error::other)?;
        IS_JSON.store(format == Format::Json, Ordering::Relaxed);
        let (queue, lines) = mpsc::sync_channel::<Vec<u8>>(QUEUE_LINES);
        let (finish, finished) = mpsc::channel();
        thread::Builder::new().name("log".into()).spawn(move || {
            let _finish = finish;
            for line in lines {
                let _ = io::stderr().write_all(&line);
            }
        })?;
        let dropped = metrics.counter(
            "p25scm_log_lines_dropped_total",
            "Log lines that were dropped because standard error was blocked.",
        );
        *lock(&QUEUE) = Some((queue, dropped));
        Ok(Self { finished })
    }

    /// Whether this process logs in JSON. If so, nothing else may be written to standard error.
    pub fn is_json() -> bool {
        IS_JSON.load(Ordering::Relaxed)
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        lock(&QUEUE).take();
        let _ = self.finished.recv_timeout(FLUSH_TIME);
    }
}

/// Receives each formatted line in one write.
struct Queued;

impl Write for Queued {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        match &*lock(&QUEUE) {
            Some((queue, dropped)) => queue
                .try_send(line.to_vec())
                .unwrap_or_else(|_| dropped.inc()),
            None => _ = io::stderr().write_all(line),
        }
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn subscriber<W>(format: Format, level: Level, writer: W) -> Dispatch
where
    W: for<'a> MakeWriter<'a> + Send + Sync + 'static,
{
    let builder = tracing_subscriber::fmt()
        .with_max_level(level)
        .with_target(false)
        .with_writer(writer);
    match format {
        Format::Text => builder
            .fmt_fields(debug_fn(write_field).delimited(" "))
            .into(),
        Format::Json => builder
            .json()
            .flatten_event(true)
            .with_span_list(false)
            .into(),
    }
}

/// Escapes control characters, so that a name from outside cannot forge a line of the log.
fn write_field(writer: &mut Writer<'_>, field: &Field, value: &dyn Debug) -> fmt::Result {
    if field.name() != "message" {
        write!(writer, "{field}=")?;
    }
    format!("{value:?}").chars().try_for_each(|c| match c {
        _ if c.is_control() => write!(writer, "{}", c.escape_default()),
        _ => writer.write_char(c),
    })
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[derive(Clone, Default)]
    struct Captured(Arc<Mutex<Vec<u8>>>);

    impl Write for Captured {
        fn write(&mut self, line: &[u8]) -> io::Result<usize> {
            lock(&self.0).write(line)
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    fn logged(format: Format) -> String {
        let captured = Captured::default();
        let writer = captured.clone();
        let dispatch = subscriber(format, Level::INFO, move || writer.clone());
        tracing::dispatcher::with_default(&dispatch, || {
            tracing::debug!("below the level");
            tracing::warn!(uid = 1000, name = %"a\nb", "refused\x1B[0m");
        });
        String::from_utf8(lock(&captured.0).clone()).unwrap()
    }

    #[test]
    fn a_text_line_has_the_time_and_the_level_and_no_control_character() {
        let text = logged(Format::Text);
        let (time, rest) = text.split_once(' ').unwrap();
        assert!(time.starts_with("20") && time.ends_with('Z'), "{time}");
        assert_eq!(rest, " WARN refused\\u{1b}[0m uid=1000 name=a\\nb\n");
    }

    #[test]
    fn a_json_line_is_one_object() {
        let line: serde_json::Value = serde_json::from_str(&logged(Format::Json)).unwrap();
        assert_eq!(line["level"], "WARN");
        assert_eq!(line["uid"], 1000);
        assert_eq!(line["name"], "a\nb");
        assert!(line["timestamp"].is_string());
    }
}
