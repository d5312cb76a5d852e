//! `p25scm ais encode`.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::{Args, ValueEnum};
use jiff::{Timestamp, tz::TimeZone};
use p25scm_driver::p25::kmm::Rsi;
use p25scm_driver::p25::{Algorithm, KeyId, KeyKind, KeyName, KeysetId};
use p25scm_files::parse;
use p25scm_otar::ais::{Rekey, Settings, nmea};
use p25scm_otar::{Activation, Header, KeysetHeading, ResponseKind};

use crate::admin::key_file::KeyFileOptions;
use crate::otar::rsi;
use crate::report::Report;

#[derive(Args)]
pub struct Encode {
    /// A key file with the four AES-128 keys that --kid, --kek, --mac-key and --tek name
    #[arg(long, value_name = "FILE")]
    keys: PathBuf,
    #[command(flatten)]
    key_file: KeyFileOptions,
    /// The ID of the key to send, in hex. Its keyset, SLN and name are taken from the key file
    #[arg(long, value_parser = parse::key_id)]
    kid: KeyId,
    /// The ID of the key encryption key (KEK) that wraps the new key
    #[arg(long, value_name = "KID", value_parser = parse::key_id)]
    kek: KeyId,
    /// The ID of the key for the message authentication code (MAC)
    #[arg(long, value_name = "KID", value_parser = parse::key_id)]
    mac_key: KeyId,
    /// The ID of the traffic encryption key (TEK) that encrypts the message
    #[arg(long, value_name = "KID", value_parser = parse::key_id)]
    tek: KeyId,
    /// The sending station's maritime mobile service identity (MMSI)
    #[arg(long)]
    mmsi: u32,
    /// The sender's radio set identifier (RSI)
    #[arg(long, value_name = "RSI", value_parser = rsi)]
    from: Rsi,
    /// The receiver's radio set identifier (RSI)
    #[arg(long, value_name = "RSI", value_parser = rsi)]
    to: Rsi,
    /// The message number, which must be new to the receiver
    #[arg(long, value_parser = parse::number::<u16>)]
    number: u16,
    /// The keyset's name, of up to 8 octets
    #[arg(long, value_name = "NAME", default_value = "")]
    keyset_name: String,
    /// When the keyset should become active, such as 2027-01-01T00:00:00Z [default: now]
    #[arg(long, value_name = "TIME")]
    activation: Option<Timestamp>,
    /// When the receiver should acknowledge the command
    #[arg(long, value_name = "WHEN", default_value = "immediate")]
    response: Response,
    /// Tell the receiver that more commands of this series follow
    #[arg(long)]
    more: bool,
    /// Have the receiver erase the key at the keyset and SLN of --kid, and not store a new key
    #[arg(long)]
    erase: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Response {
    None,
    Delayed,
    Immediate,
}

impl Encode {
    pub fn run(&self, settings: Settings) -> Result<Report> {
        let records = self.key_file.read(&self.keys)?;
        let find = |kid: KeyId, kind: Option<KeyKind>, what| {
            let mut keys = records
                .iter()
                .filter(|record| record.key.algorithm() == Algorithm::Aes128);
            (keys.find(|record| record.kid == kid && kind.is_none_or(|kind| record.kind == kind)))
                .with_context(|| {
                    format!(
                        "{} has no AES-128 {what} with key ID {kid}",
                        self.keys.display()
                    )
                })
        };
        let (new, kek) = (
            find(self.kid, None, "key")?,
            find(self.kek, Some(KeyKind::Kek), "KEK")?,
        );
        let (mac_key, tek) = (
            find(self.mac_key, Some(KeyKind::Tek), "TEK")?,
            find(self.tek, Some(KeyKind::Tek), "TEK")?,
        );
        let time = TimeZone::UTC.to_datetime(self.activation.unwrap_or_else(Timestamp::now));
        let parts = [
            time.year(),
            time.month().into(),
            time.day().into(),
            time.hour().into(),
            time.minute().into(),
            time.second().into(),
        ];
        let rekey = Rekey {
            mmsi: self.mmsi,
            header: Header {
                response: match self.response {
                    Response::None => ResponseKind::None,
                    Response::Delayed => ResponseKind::Delayed,
                    Response::Immediate => ResponseKind::Immediate,
                },
                more: self.more,
                ..Header::command(self.from, self.to, self.number)
            },
            keyset: KeysetHeading {
                name: KeyName::new(&self.keyset_name)
                    .context("a keyset name has at most 8 octets")?,
                ..KeysetHeading::new(
                    new.keyset.unwrap_or(KeysetId::default_for(new.sln)),
                    Algorithm::Aes128.id(),
                )
            },
            activation: Activation::new(parts.map(|part| part as u16))
                .context("the activation must be from 2000 to 2099")?,
            sln: new.sln,
            kid: new.kid,
            key: &new.key,
            name: new.name,
            kek: (kek.kid, &kek.key),
            mac_key: (mac_key.kid, &mac_key.key),
            tek: (tek.kid, &tek.key),
        };
        let message = match self.erase {
            true => rekey.encode_erasure(settings)?,
            false => rekey.encode(settings)?,
        };
        let sentences = nmea::sentences(&message, (self.number % 10) as u8);
        let mut report = Report::default();
        report
            .line(sentences.join("\n"))
            .field("sentences", sentences);
        Ok(report)
    }
}
