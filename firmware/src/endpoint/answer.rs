//! The answer to a datagram: a report for the host, and the response for the facility.

use bytemuck::{Pod, Zeroable};
use p25scm_p25::kmm::{Builder, MAX_OCTETS, Preamble};
use p25scm_wire::Reason;
use p25scm_wire::otar::Report;

use super::{Endpoint, Guard};
use crate::{Hardware, mac};

/// An answer, laid out as in the confirmation of a Deliver request.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Answer {
    pub(super) report: [u8; Report::OCTETS],
    preamble: [u8; Preamble::OCTETS],
    message: [u8; MAX_OCTETS],
}

impl Answer {
    /// Places a cleared answer at the start of `room`. An answer is too large for the stack.
    pub fn within(room: &mut [u16]) -> &mut Self {
        let octets = &mut bytemuck::cast_slice_mut(room)[..size_of::<Self>()];
        octets.fill(0);
        bytemuck::from_bytes_mut(octets)
    }

    /// Resets this answer to the one that a malformed datagram gets.
    pub fn clear(&mut self) {
        bytemuck::bytes_of_mut(self).fill(0);
    }

    pub fn report(&self) -> Report {
        Report::from_octets(&self.report)
    }

    /// The report, and then the response if there is one.
    pub fn octets(&self) -> &[u8] {
        let length = Report::OCTETS + usize::from(self.report().length);
        bytemuck::bytes_of(self)
            .get(..length)
            .unwrap_or(&self.report)
    }

    pub fn message(&mut self) -> &mut [u8; MAX_OCTETS] {
        &mut self.message
    }
}

impl<H: Hardware> Endpoint<'_, '_, '_, H> {
    /// Appends the MAC, if the message needs one, and returns the message's length.
    pub(super) fn add_mac(&self, out: &mut Builder<'_>) -> usize {
        if let Some(mac) = &self.mac {
            let room = out.room();
            mac.write_tail(out);
            let (tail, key) = (room - out.room(), &self.guards[Guard::Mac as usize]);
            let covered = [out.covered(mac.flags(), mac.octets()), &[]];
            let tag = mac::calculate(self.hardware, key, mac, &covered).unwrap_or_default();
            out.insert_tag(&bytemuck::bytes_of(&tag)[..mac.octets()], tail);
        }
        out.finish()
    }

    /// Completes `answer`, whose message has `length` octets, or none if there is no response. Only
    /// a message that has a MAC is encrypted.
    pub(super) fn seal(&mut self, length: usize, answer: &mut Answer) -> Result<(), Reason> {
        let mut preamble = Preamble::CLEAR;
        if length > 0 {
            self.report.length = (Preamble::OCTETS + length) as u16;
            self.report.has_more =
                p25scm_p25::kmm::Header::read(&answer.message).is_ok_and(|header| header.more);
            if let Some(key) = self.guard(Guard::Outer).filter(|_| self.mac.is_some()) {
                preamble.key = key.handle();
                let mi = self.commands.random.mi()?;
                preamble.mi = Some(mi);
                self.apply_keystream(mi, &mut answer.message[..length.min(MAX_OCTETS)]);
            }
        }
        (answer.report, answer.preamble) = (self.report.to_octets(), preamble.to_octets());
        Ok(())
    }
}
