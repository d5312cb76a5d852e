//! What long work shows on standard error, if that is a terminal.

use std::sync::LazyLock;
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

const TICK: Duration = Duration::from_millis(100);

/// A spinner, or a bar once the amount of work is known. Dropping the value clears it from the
/// terminal.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new(work: &'static str) -> Self {
        let bar = ProgressBar::no_length().with_style(style("{msg} {spinner} {elapsed}"));
        let bar = BARS.add(bar.with_message(work));
        if !bar.is_hidden() {
            bar.enable_steady_tick(TICK);
        }
        Self(bar)
    }

    pub fn set(&self, done: u64, total: u64) {
        if self.0.length() != Some(total) {
            self.0.set_length(total);
            (self.0).set_style(style("{msg} {wide_bar} {percent:>3}%, {eta} left"));
        }
        self.0.set_position(done);
    }

    /// `items`, which move the bar as they are taken.
    pub fn over<I: ExactSizeIterator>(self, items: I) -> impl Iterator<Item = I::Item> {
        let total = items.len() as u64;
        (0..).zip(items).map(move |(done, item)| {
            self.set(done, total);
            item
        })
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}

/// Takes the bars off the terminal while `print` writes to it.
pub fn suspend(print: impl FnOnce()) {
    BARS.suspend(print);
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())
}
