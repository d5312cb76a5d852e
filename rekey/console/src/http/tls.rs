//! The console's certificate.

use std::sync::Arc;

use rustls::client::verify_server_name;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::server::ParsedCertificate;
use rustls::{InconsistentKeys, ServerConfig};
use tokio_rustls::TlsAcceptor;

use crate::Error;

/// A certificate and its private key.
pub struct Tls {
    config: Arc<ServerConfig>,
    certificate: CertificateDer<'static>,
}

impl Tls {
    /// Reads both from PEM. `chain` has the console's own certificate first, and then any that
    /// vouch for it. Both texts may come from one file.
    pub fn from_pem(chain: &str, key: &str) -> Result<Self, Error> {
        let problem = |text: &str| Error::Tls(text.into());
        let chain: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(chain.as_bytes()).collect();
        let chain = chain.unwrap_or_default();
        let certificate = (chain.first().cloned())
            .ok_or_else(|| problem("the certificate's file has no certificate in PEM form"))?;
        let key = PrivateKeyDer::from_pem_slice(key.as_bytes()).map_err(|_| {
            problem("the key's file has no private key in PEM form, or the key is under a password")
        })?;
        #[allow(
            deprecated,
            reason = "it lacks post-quantum key exchange, but builds far more simply than AWS-LC"
        )]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let config = (ServerConfig::builder_with_provider(provider)
            .with_safe_default_protocol_versions())
        .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key));
        match config {
            Ok(config) => Ok(Self {
                config: Arc::new(config),
                certificate,
            }),
            Err(rustls::Error::InconsistentKeys(InconsistentKeys::KeyMismatch)) => Err(problem(
                "the private key does not belong to the certificate",
            )),
            Err(error) => Err(Error::Tls(format!(
                "the certificate or its key cannot be used: {error}"
            ))),
        }
    }

    pub(super) fn acceptor(&self) -> TlsAcceptor {
        self.config.clone().into()
    }

    /// Whether the certificate was issued for `host`, which is a name or an IP address.
    pub(super) fn is_for(&self, host: &str) -> bool {
        let parts = ParsedCertificate::try_from(&self.certificate)
            .ok()
            .zip(ServerName::try_from(host).ok());
        parts.is_some_and(|(certificate, name)| verify_server_name(&certificate, &name).is_ok())
    }
}
