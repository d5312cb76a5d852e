//! The call that leaves the gateway.
//!
//! That call's messages are built anew, and never copied from those that arrived. So no octet of a
//! clear message can reach the secure side, except for the talker's IDs and the service options.

use std::time::Instant;

use p25scm_driver::p25::{Frame, LowSpeedData};

use super::Exit;
use crate::Departure;
use crate::call::Voice;
use crate::dvm::{Body, Datagram, Encryption, Ldu, Message, Packet, Signalling};

/// The content of an LDU, ready to leave.
pub struct Treated {
    pub frames: [Frame; 9],
    pub low_speed_data: LowSpeedData,
    /// How the frames are encrypted now.
    pub encryption: Encryption,
}

pub struct Departing {
    /// The fields that all packets of the call share.
    template: Packet,
    first_index: u64,
    ldus: u64,
}

impl Departing {
    /// Starts the call that `voice` is the first LDU of.
    pub fn start(voice: &Voice, encryption: Encryption, exit: &mut Exit) -> Self {
        let template = Packet {
            origin: exit.hub.peer_id,
            stream: exit.own_streams.draw(),
            sequence: Datagram::UNCOUNTED,
            message: Message {
                source: voice.source,
                talkgroup: exit.talkgroup,
                system: voice.system,
                body: Body::Terminator,
            },
        };
        let call = Self {
            template,
            first_index: voice.index,
            ldus: 0,
        };
        let key = match encryption {
            Encryption::Keyed(algid, kid, _) => Some(format!("ALGID {algid}, key ID {kid}")),
            Encryption::Clear => voice.key(),
        };
        tracing::info!(
            to = exit.to.name(),
            talkgroup = exit.talkgroup.0,
            source = voice.source.0,
            key = key.as_deref().unwrap_or("none"),
            "a call began"
        );
        exit.statistics.calls[exit.to as usize].inc();
        if exit.hub.grant_demand {
            let is_encrypted = encryption != Encryption::Clear;
            call.emit(
                Datagram::UNCOUNTED,
                Body::GrantRequest { is_encrypted },
                None,
                exit,
            );
        }
        call
    }

    pub fn send(&mut self, voice: &Voice, treated: Treated, exit: &mut Exit) {
        let encryption = treated.encryption;
        // Every LDU1 has the header's fields, as dvmbridge's have, so that a receiver can join or
        // recover from a lost LDU2 at once.
        let signalling = match voice.ldu.is_ldu2() {
            false => Signalling::Ldu1 {
                options: Some(
                    voice
                        .options
                        .with_encrypted(encryption != Encryption::Clear),
                ),
                header: Some(encryption),
            },
            true => Signalling::Ldu2 {
                next: Some(encryption.next()),
            },
        };
        let ldu = Ldu {
            frames: treated.frames,
            low_speed_data: treated.low_speed_data,
            signalling,
        };
        let sequence = (voice.index - self.first_index) % u64::from(Datagram::UNCOUNTED);
        self.emit(sequence as u16, Body::Ldu(ldu), Some(voice.arrived), exit);
        self.ldus += 1;
        exit.statistics.ldus[exit.to as usize].inc();
    }

    /// Sends the terminator. `cause` is for the log.
    pub fn end(self, cause: &'static str, exit: &mut Exit) {
        self.emit(Datagram::UNCOUNTED, Body::Terminator, None, exit);
        tracing::info!(
            to = exit.to.name(),
            talkgroup = exit.talkgroup.0,
            source = self.template.message.source.0,
            ldus = self.ldus,
            cause,
            "a call ended"
        );
    }

    fn emit(&self, sequence: u16, body: Body, arrived: Option<Instant>, exit: &mut Exit) {
        let mut packet = self.template;
        (packet.sequence, packet.message.body) = (sequence, body);
        let to = exit.to;
        (exit.send)(Departure {
            to,
            packet,
            arrived,
        });
    }
}
