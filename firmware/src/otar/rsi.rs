//! Set-RSI and Get-RSI. An RSI takes two words.

use p25scm_p25::kmm::{Rsi, RsiChange, Status};
use p25scm_wire::otar::{
    ALL_RSIS, INDIVIDUAL_AND_KMF, RSI_ADD, RSI_CHANGE, RSI_DELETE, RSI_SET_KMF, RSI_SET_NUMBER,
};

use super::{INVALID, Otar};
use crate::Hardware;
use crate::keys::RsiItem;

impl<H: Hardware> Otar<'_, '_, '_, H> {
    pub(super) fn set_rsi(&mut self, update: u8, request: &[u8]) -> Result<(), Status> {
        let &[high, low, 0, a, b, c, 0, x, y, z] = request else {
            return Err(INVALID);
        };
        let (affected, mut settings) = (Rsi([a, b, c]), *self.keys.settings());
        let number = u16::from_be_bytes([high, low]);
        let (old, new) = match update {
            _ if affected == Rsi::NONE => return Err(INVALID),
            RSI_ADD => (Rsi::NONE, affected),
            RSI_DELETE => (affected, Rsi::NONE),
            RSI_CHANGE => (affected, Rsi([x, y, z])),
            RSI_SET_NUMBER => (affected, affected),
            RSI_SET_KMF if affected.is_facility() => {
                (settings.kmf_rsi, settings.message_number_period) = (affected.0, [high, low]);
                return self.keys.save_settings(&settings);
            }
            _ => return Err(INVALID),
        };
        let number = if update == RSI_DELETE { 0 } else { number };
        settings.change_rsi(settings.resolve(RsiChange { old, new, number }))?;
        self.keys.save_settings(&settings)
    }

    pub(super) fn get_rsi(&mut self, request: &[u8]) -> Result<(), Status> {
        let wanted = u32::from_be_bytes(request.try_into().map_err(|_| INVALID)?);
        let settings = *self.keys.settings();
        let [individual, group] = &settings.rsis;
        let first = match wanted {
            INDIVIDUAL_AND_KMF | ALL_RSIS => individual,
            _ if wanted == Rsi(individual.rsi).get() => individual,
            1.. if wanted == Rsi(group.rsi).get() => group,
            _ => return Err(Status::NO_SUCH_ITEM),
        };
        self.reply(&settings.message_number_period)?;
        self.put_rsi(first);
        if wanted >= INDIVIDUAL_AND_KMF {
            self.reply(&Rsi(settings.kmf_rsi).get().to_be_bytes())?;
        }
        if wanted == ALL_RSIS {
            self.reply(&[(Rsi(group.rsi).get() != 0).into()])?;
            self.put_rsi(group);
        }
        Ok(())
    }

    fn put_rsi(&mut self, item: &RsiItem) {
        self.out.put(&u16::from(item.rsi[0]));
        self.out.octets(&bytemuck::bytes_of(item)[1..]);
    }
}
