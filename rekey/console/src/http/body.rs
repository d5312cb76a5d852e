//! Reading what a browser sends: a query, a form, or a form with files.

use std::future::poll_fn;
use std::pin::Pin;
use std::time::Duration;

use axum::body::{Body, Bytes, HttpBody};
use axum::http::{HeaderMap, StatusCode, header};
use sha2::{Digest, Sha256};
use tokio::time::timeout;
use zeroize::Zeroizing;

use crate::visit::{Failure, Result};

const MAX_FORM_OCTETS: usize = 256 << 10;
const MAX_UPLOAD_OCTETS: usize = 16 << 20;

/// A form has a box for each of up to 4,095 CKRs, and one for each group.
const MAX_FIELDS: usize = 10_000;

const DISCARD_TIME: Duration = Duration::from_secs(5);

/// A file that came with a form.
#[derive(Clone)]
pub struct Upload {
    pub name: String,
    pub content: Zeroizing<Vec<u8>>,
}

/// The fields of a form or a query, by name. Any of them may be a password or a key file.
#[derive(Clone, Default)]
pub struct Values {
    texts: Vec<(String, Zeroizing<String>)>,
    files: Vec<(String, Upload)>,
}

impl Values {
    pub fn parse(encoded: &[u8]) -> Self {
        let pairs = form_urlencoded::parse(encoded).take(MAX_FIELDS);
        let texts = pairs.map(|(name, value)| (name.into(), Zeroizing::new(value.into())));
        Self {
            texts: texts.collect(),
            files: Vec::new(),
        }
    }

    /// The first value of a field, or else the empty text.
    pub fn text<'a>(&'a self, name: &str) -> &'a str {
        let found = self.texts.iter().find(|field| field.0 == name);
        found.map_or("", |field| &field.1)
    }

    /// Every value of a field, such as the boxes that are ticked.
    pub fn all(&self, name: &str) -> Vec<&str> {
        let fields = self.texts.iter().filter(|field| field.0 == name);
        fields.map(|field| field.1.as_str()).collect()
    }

    pub fn set(&mut self, name: &str, value: &str) {
        self.texts.retain(|field| field.0 != name);
        self.texts.push((name.into(), Zeroizing::new(value.into())));
    }

    pub fn file(&self, name: &str) -> Option<&Upload> {
        let found = self.files.iter().find(|field| field.0 == name);
        found.map(|field| &field.1)
    }

    pub fn has_files(&self) -> bool {
        !self.files.is_empty()
    }

    /// Takes each file of `earlier` for which no new one was chosen.
    pub fn keep_files_of(&mut self, earlier: &Self) {
        for (name, upload) in &earlier.files {
            if self.file(name).is_none() {
                self.files.push((name.clone(), upload.clone()));
            }
        }
    }

    /// A hash by which a form that is sent twice to `path` is known.
    pub fn fingerprint(&self, path: &str) -> String {
        let texts = (self.texts.iter()).map(|(name, text)| [name.as_bytes(), text.as_bytes()]);
        let files = (self.files.iter()).map(|(name, file)| [name.as_bytes(), &file.content[..]]);
        let mut hash = Sha256::new();
        for part in texts.chain(files).flatten().chain([path.as_bytes()]) {
            hash.update(part.len().to_le_bytes());
            hash.update(part);
        }
        hex::encode(hash.finalize())
    }
}

/// Reads a whole form, within the limits of size and time.
pub async fn read(
    headers: &HeaderMap,
    mut body: Body,
    takes_files: bool,
    patience: Duration,
) -> Result<Values> {
    let (limit, time) = match takes_files {
        true => (MAX_UPLOAD_OCTETS, patience * 18),
        false => (MAX_FORM_OCTETS, patience * 3),
    };
    let outcome = timeout(time, collect(&mut body, limit)).await;
    let too_slow =
        "The form took too long to arrive, so nothing was changed. Go back, and send it again.";
    let octets = outcome.map_err(|_| Failure::refused(StatusCode::REQUEST_TIMEOUT, too_slow))?;
    let octets = octets.inspect_err(|_| discard(body))?;
    let kind = headers
        .get(header::CONTENT_TYPE)
        .and_then(|kind| kind.to_str().ok());
    match kind.and_then(|kind| multer::parse_boundary(kind).ok()) {
        Some(boundary) => parts(Bytes::from_owner(octets), boundary)
            .await
            .map_err(|_| garbled()),
        None => Ok(Values::parse(&octets)),
    }
}

/// Reads a body that is not wanted, for a while. A browser that is cut off while it sends shows an
/// error of its own in place of the console's answer.
pub fn discard(mut body: Body) {
    if !body.is_end_stream() {
        let drain = async move { while let Some(Ok(_)) = next(&mut body).await {} };
        tokio::spawn(timeout(DISCARD_TIME, drain));
    }
}

async fn next(body: &mut Body) -> Option<Result<Bytes, axum::Error>> {
    let frame = poll_fn(|context| Pin::new(&mut *body).poll_frame(context)).await?;
    Some(frame.map(|frame| frame.into_data().unwrap_or_default()))
}

async fn collect(body: &mut Body, limit: usize) -> Result<Zeroizing<Vec<u8>>> {
    let too_large = || {
        let text = match limit {
            MAX_UPLOAD_OCTETS => {
                "The file is larger than 16 MiB, so nothing was changed. Split it, or use the command line."
            }
            _ => "The form is larger than 256 KiB, so nothing was changed.",
        };
        Failure::refused(StatusCode::PAYLOAD_TOO_LARGE, text)
    };
    let announced = usize::try_from(body.size_hint().lower()).ok();
    let announced = announced
        .filter(|&octets| octets <= limit)
        .ok_or_else(too_large)?;
    let mut octets = Zeroizing::new(Vec::with_capacity(announced));
    while let Some(chunk) = next(body).await {
        let chunk = chunk.map_err(|_| garbled())?;
        if octets.len() + chunk.len() > limit {
            return Err(too_large());
        }
        octets.extend_from_slice(&chunk);
    }
    Ok(octets)
}

async fn parts(octets: Bytes, boundary: String) -> Result<Values, multer::Error> {
    let mut parts = multer::Multipart::new(Body::from(octets).into_data_stream(), boundary);
    let mut values = Values::default();
    for _ in 0..MAX_FIELDS {
        let Some(part) = parts.next_field().await? else {
            break;
        };
        let field = part.name().unwrap_or_default().to_owned();
        let file_name = part
            .file_name()
            .map(|name| name.chars().take(100).collect::<String>());
        let content = Zeroizing::new(Vec::from(part.bytes().await?));
        match file_name {
            // This is what a browser sends when no file was chosen.
            Some(name) if name.is_empty() && content.is_empty() => {}
            Some(name) => values.files.push((field, Upload { name, content })),
            None => (values.texts).push((
                field,
                Zeroizing::new(String::from_utf8_lossy(&content).into()),
            )),
        }
    }
    Ok(values)
}

fn garbled() -> Failure {
    let text = "The form did not arrive whole, so nothing was changed. Go back, and send it again.";
    Failure::refused(StatusCode::BAD_REQUEST, text)
}
