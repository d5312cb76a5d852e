//! Changeover, Change-RSI and Load-Config. Each message is stored in one write.

use p25scm_p25::KeysetId;
use p25scm_p25::kmm::{Builder, Rsi, Status};

use super::{KeyFill, MALFORMED, Outcome, status_of};
use crate::Hardware;

/// The items of a body that is a count and that many of them.
fn items<const N: usize>(body: &[u8]) -> Result<&[[u8; N]], Status> {
    let (&count, rest) = body.split_first().ok_or(MALFORMED)?;
    (rest.len() == N * usize::from(count))
        .then_some(rest.as_chunks().0)
        .ok_or(MALFORMED)
}

impl<H: Hardware> KeyFill<'_, '_, H> {
    /// Its response has no status, so a refusal is a NAK and changes nothing.
    pub(super) fn changeover(&mut self, body: &[u8], out: &mut Builder<'_>) -> Outcome {
        let mut settings = *self.keys.settings();
        for &[old, new] in items(body)? {
            (self.keys).change_over(&mut settings, KeysetId(old), KeysetId(new))?;
        }
        self.keys.save_settings(&settings)?;
        out.put(body);
        Ok(Status::DONE)
    }

    pub(super) fn change_rsi(&mut self, body: &[u8], out: &mut Builder<'_>) -> Outcome {
        let mut settings = *self.keys.settings();
        let items = items::<8>(body)?;
        out.put(&[items.len() as u8]);
        let mut all = Ok(());
        for item in items {
            let outcome = settings.change_rsi(item);
            out.put(&item[..6]).put(&[status_of(outcome).0]);
            all = all.and(outcome);
        }
        self.keys.save_settings(&settings)?;
        Ok(status_of(all))
    }

    pub(super) fn load_config(&mut self, body: &[u8], out: &mut Builder<'_>) -> Outcome {
        let &[a, b, c, high, low] = body else {
            return Err(MALFORMED);
        };
        let mut settings = *self.keys.settings();
        (settings.kmf_rsi, settings.message_number_period) = ([a, b, c], [high, low]);
        let done = (1..=Rsi::DEFAULT_KMF.get()).contains(&Rsi([a, b, c]).get())
            && self.keys.save_settings(&settings).is_ok();
        let status = if done { Status::DONE } else { Status::NOT_DONE };
        out.put(body).put(&[status.0]);
        Ok(status)
    }
}
