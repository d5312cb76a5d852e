//! Key fill messages.

use p25scm_p25::kmm::{
    ActiveKeysets, KeyItem, KeyStatus, Message, MessageId, ModifyKey, Nak, RekeyAck, Rsi, Status,
};
use p25scm_p25::{AlgId, Key, KeyKind, KeysetId, Sln};
use p25scm_wire::command::Kmm;

use crate::keys::{KeyTable, Slot, Stored};

/// Carries out `request`. `changed` is told each slot whose key is no longer what it was.
pub fn serve(request: &Kmm, keys: &mut KeyTable, mut changed: impl FnMut(Slot)) -> Kmm {
    Kmm::build(|out| {
        let Some(message) = Message::parse(request.octets()) else {
            let id = MessageId(request.octets().first().copied().unwrap_or(0));
            return Nak::write(out, Rsi::ANY, id, Status::NOT_DONE);
        };
        let refusal = match message.id {
            MessageId::INVENTORY_COMMAND if message.body == ActiveKeysets::REQUEST => {
                let keysets = (0..16).map(|group| KeysetId::default_for(Sln(group << 12)));
                return ActiveKeysets::write(out, message.source, keysets);
            }
            MessageId::INVENTORY_COMMAND => Status::NOT_DONE,
            MessageId::MODIFY_KEY => match ModifyKey::parse(message.body) {
                None => Status::NOT_DONE,
                Some(command) => {
                    let statuses = command.items().map(|item| KeyStatus {
                        algid: command.algid,
                        kid: item.kid,
                        status: (modify(&command, &item, keys, &mut changed).err())
                            .unwrap_or(Status::DONE),
                    });
                    return RekeyAck::write(out, message.source, command.count, statuses);
                }
            },
            _ => Status::BAD_MESSAGE_ID,
        };
        Nak::write(out, message.source, message.id, refusal)
    })
}

fn modify(
    command: &ModifyKey<'_>,
    item: &KeyItem<'_>,
    keys: &mut KeyTable,
    changed: &mut impl FnMut(Slot),
) -> Result<(), Status> {
    let (keyset, sln) = (command.keyset, item.sln);
    let slot = Slot { keyset, sln };
    if sln == Sln(0) || keyset.crypto_group() != Some(sln.crypto_group()) {
        return Err(Status::NO_SUCH_ITEM);
    }
    if item.erase {
        return (keys.erase(slot).then(|| changed(slot))).ok_or(Status::NO_SUCH_ITEM);
    }
    if command.kek_algid != AlgId::CLEAR {
        return Err(Status::CANNOT_DECRYPT);
    }
    let algorithm = command.algid.algorithm().ok_or(Status::BAD_ALGID)?;
    let key = Key::new(algorithm, item.key).map_err(|_| Status::NOT_DONE)?;
    if item.kind != KeyKind::at(sln) {
        return Err(Status::NOT_DONE);
    }
    if let Stored::Replaced = keys
        .store(slot, item.kid, &key)
        .ok_or(Status::OUT_OF_MEMORY)?
    {
        changed(slot);
    }
    Ok(())
}
