//! Set-RSI and Get-RSI. An RSI takes two words.

use p25scm_p25::kmm::{Rsi, Status};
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
        let mut item = [a, b, c, a, b, c, high, low];
        match update {
            _ if affected.get() == 0 => return Err(INVALID),
            RSI_ADD if !affected.is_group() => item[..3].copy_from_slice(&settings.rsis[0].rsi),
            RSI_ADD if affected.0 != settings.rsis[1].rsi => item[..3].fill(0),
            RSI_DELETE => item[3..].fill(0),
            RSI_CHANGE => item[3..6].copy_from_slice(&[x, y, z]),
            RSI_ADD | RSI_SET_NUMBER => {}
            RSI_SET_KMF if affected.get() <= Rsi::DEFAULT_KMF.get() => {
                (settings.kmf_rsi, settings.message_number_period) = (affected.0, [high, low]);
            }
            _ => return Err(INVALID),
        }
        if update != RSI_SET_KMF {
            settings.change_rsi(&item)?;
        }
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
