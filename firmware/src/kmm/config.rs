//! The commands on keysets and addresses. Changeover, Change-RSI and Load-Config are each stored in
//! one write.

use p25scm_p25::KeysetId;
use p25scm_p25::kmm::{Builder, Heading, Rsi, RsiChange, Status, counted};

use super::{Commands, Outcome, Source};
use crate::Hardware;

impl<H: Hardware> Commands<'_, '_, H> {
    /// Carries out a Changeover. The response has no statuses, so a keyloader's command is refused
    /// whole if any pair of keysets fails. The response to OTAR lists the pairs that were changed
    /// over.
    pub(super) fn changeover(&mut self, body: &[u8], out: &mut Builder<'_>) -> Outcome {
        let (pairs, mut done) = (counted(body).ok_or(self.malformed())?, 0);
        out.put(&[0]);
        for pair @ &[old, new] in pairs {
            let outcome = (self.keys).change_over(&mut self.settings, KeysetId(old), KeysetId(new));
            if self.note(outcome) == Status::DONE {
                out.put(pair);
                done += 1;
            }
        }
        out.patch(0, &[done]);
        if self.status != Status::DONE {
            if done == 0 || !self.is_air() {
                return Err(self.status);
            }
            self.status = Status::NOT_DONE;
        }
        self.save_settings()
    }

    pub(super) fn change_rsi(&mut self, body: &[u8], out: &mut Builder<'_>) -> Outcome {
        let items = counted(body).ok_or(self.malformed())?;
        out.put(&[items.len() as u8]);
        for &item in items {
            let mut change = RsiChange::from_octets(item);
            if self.is_air() {
                change = self.settings.resolve(change);
            }
            let outcome = self.settings.change_rsi(change);
            out.put(
                &RsiChange::from_octets(item)
                    .with_status(self.note(outcome))
                    .to_octets(),
            );
        }
        self.save_settings()
    }

    pub(super) fn load_config(&mut self, body: &[u8], out: &mut Builder<'_>) -> Outcome {
        let &[a, b, c, high, low] = body else {
            return Err(self.malformed());
        };
        let kmf = Rsi([a, b, c]);
        (self.settings.kmf_rsi, self.settings.message_number_period) = (kmf.0, [high, low]);
        // A keyloader is held to the standard's range.
        let is_allowed = kmf.get() <= Rsi::DEFAULT_KMF.get() || self.source == Source::Sealing;
        let is_done = kmf.is_facility() && is_allowed && self.save_settings().is_ok();
        let status = self.note(is_done.then_some(()).ok_or(Status::NOT_DONE));
        out.put(body).put(&[status.0]);
        Ok(())
    }

    /// Carries out Modify-Keyset-Attributes.
    pub(super) fn name_keysets(&mut self, body: &[u8], out: &mut Builder<'_>) -> Outcome {
        let (&count, mut headings) = body.split_first().ok_or(self.malformed())?;
        let mut rest = headings;
        if !(0..count).all(|_| Heading::take(&mut rest).is_some()) || !rest.is_empty() {
            return Err(self.malformed());
        }
        out.put(&[count]);
        while let Some(heading) = Heading::take(&mut headings) {
            let outcome = self.keys.name_keyset(&heading);
            out.put(&[heading.id.0, self.note(outcome).0]);
        }
        Ok(())
    }

    fn save_settings(&mut self) -> Outcome {
        self.check_seal()?;
        match self.is_air() {
            true => Ok(()),
            false => self.keys.save_settings(&self.settings),
        }
    }
}
