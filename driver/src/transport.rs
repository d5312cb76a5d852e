//! The wires to a module.

use std::io;
use std::time::Duration;

use p25scm_wire::MisoEdge;

/// How long a host without `req_n` waits between two polls.
pub(crate) const POLL_INTERVAL: Duration = Duration::from_micros(50);

/// What the driver must know of a transport.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Link {
    /// The rate of SCK. The real one may be lower, but never higher.
    pub sck_hz: u32,
    /// The most octets that one select can move.
    pub max_select_octets: usize,
    /// How long select stays high at the end of each exchange, if that is known.
    pub gap: Duration,
    /// The module is simulated, and the transport's clock shows the simulated time.
    pub simulated: bool,
    /// The other end must not be sent a checked frame, even to find out whether it knows them. A
    /// server of version 0.1 would pass the frame on unread.
    pub plain_frames_only: bool,
    /// The other end is `p25scm serve`, and not the module itself.
    pub shared: bool,
    /// The edge of SCK on which the module is asked to change MISO. With gateware that lacks the
    /// rising edge, the driver uses the falling one.
    pub miso_edge: MisoEdge,
}

impl Link {
    /// A link to a real module. The link must be able to move 16 octets in a select.
    pub fn new(sck_hz: u32, max_select_octets: usize) -> Self {
        Self {
            sck_hz,
            max_select_octets,
            gap: Duration::ZERO,
            simulated: false,
            plain_frames_only: false,
            shared: false,
            miso_edge: MisoEdge::Falling,
        }
    }

    /// Marks this as the link to a simulated module, which adds `gap` to each exchange.
    #[must_use]
    pub fn simulated(mut self, gap: Duration) -> Self {
        (self.simulated, self.gap) = (true, gap);
        self
    }
}

/// An SPI controller in mode 0 with a module on it, and the clock that goes with it.
pub trait Transport {
    /// The rate and the limits of this transport.
    fn link(&self) -> Link;

    /// One select. The two slices have the same length, which may be odd.
    fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()>;

    /// Lets at least `time` pass.
    fn wait(&mut self, time: Duration) -> io::Result<()>;

    /// Waits until `req_n` is low, or for `timeout`. It may return early, since the driver then
    /// polls; without that wire, it only pauses.
    fn wait_for_reply(&mut self, timeout: Duration) -> io::Result<()> {
        self.wait(timeout.min(POLL_INTERVAL))
    }

    /// The time since some fixed moment.
    fn now(&self) -> Duration;

    /// Limits how long an exchange waits for the other end. Wires never make the host wait, so by
    /// default this does nothing.
    fn set_timeout(&mut self, timeout: Duration) -> io::Result<()> {
        let _ = timeout;
        Ok(())
    }

    /// False if no exchange can succeed until [`reconnect`](Self::reconnect) has.
    fn is_connected(&self) -> bool {
        true
    }

    /// Replaces the connection with a new one. Wires have none, so by default this does nothing.
    fn reconnect(&mut self) -> io::Result<()> {
        Ok(())
    }
}

macro_rules! through_pointer {
    ($($pointer:ty),*) => {$(
        impl<T: Transport + ?Sized> Transport for $pointer {
            fn link(&self) -> Link {
                (**self).link()
            }

            fn exchange(&mut self, mosi: &[u8], miso: &mut [u8]) -> io::Result<()> {
                (**self).exchange(mosi, miso)
            }

            fn wait(&mut self, time: Duration) -> io::Result<()> {
                (**self).wait(time)
            }

            fn wait_for_reply(&mut self, timeout: Duration) -> io::Result<()> {
                (**self).wait_for_reply(timeout)
            }

            fn now(&self) -> Duration {
                (**self).now()
            }

            fn set_timeout(&mut self, timeout: Duration) -> io::Result<()> {
                (**self).set_timeout(timeout)
            }

            fn is_connected(&self) -> bool {
                (**self).is_connected()
            }

            fn reconnect(&mut self) -> io::Result<()> {
                (**self).reconnect()
            }
        }
    )*};
}

through_pointer!(Box<T>, &mut T);
