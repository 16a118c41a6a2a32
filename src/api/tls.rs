//! The station's certificate, and a client's trust in it. That rests on its fingerprint alone.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use aws_lc_rs::digest::{SHA256, digest};
use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::crypto::{self, CryptoProvider};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use tokio_rustls::rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, ServerConfig, SignatureScheme,
};
use tokio_rustls::{TlsAcceptor, TlsConnector};

use crate::device::files::private::let_all_read;
use crate::device::files::settings_file::SettingsFile;
use crate::device::files::{fault, write_atomically};
use crate::engine::ports::Fault;
use crate::settings::Settings;

fn provider() -> Arc<CryptoProvider> {
    Arc::new(crypto::aws_lc_rs::default_provider())
}

/// SHA-256, in hex.
fn fingerprint(certificate: &CertificateDer<'_>) -> String {
    hex::encode(digest(&SHA256, certificate))
}

/// As typed, or as OpenSSL prints it.
pub fn parse_fingerprint(text: &str) -> Result<String, String> {
    let digits: String = text.rsplit('=').next().unwrap_or(text).split([':', ' ']).collect();
    match hex::decode(digits.trim()) {
        Ok(octets) if octets.len() == SHA256.output_len() => Ok(hex::encode(octets)),
        _ => Err("a fingerprint is 64 hex digits".into()),
    }
}

/// Where the certificate and its key are.
pub struct Identity {
    pub certificate: PathBuf,
    pub key: PathBuf,
}

impl Identity {
    pub fn of(file: &SettingsFile, settings: &Settings) -> Identity {
        let path = |given: &str, extension: &str| match given {
            "" => file.companion(settings, extension),
            _ => file.path().parent().unwrap_or(Path::new("")).join(given),
        };
        Identity {
            certificate: path(&settings.api.certificate, "api.crt"),
            key: path(&settings.api.key, "api.key"),
        }
    }

    pub fn fingerprint(&self) -> Result<String, Fault> {
        let certificate = CertificateDer::from_pem_file(&self.certificate)
            .map_err(|error| unreadable(&self.certificate, error))?;
        Ok(fingerprint(&certificate))
    }

    /// Makes the station's own certificate if it has none. It never expires, since consoles pin it.
    pub fn acceptor(&self, settings: &Settings) -> Result<TlsAcceptor, Fault> {
        if settings.api.certificate.is_empty() && !self.certificate.exists() {
            let names = ["localhost", "127.0.0.1", "::1", &settings.api.listen.ip().to_string()]
                .map(str::to_owned);
            let made = rcgen::generate_simple_self_signed(names)
                .map_err(|error| fault(&self.certificate, error))?;
            write_atomically(&self.key, made.signing_key.serialize_pem().as_bytes())
                .map_err(|error| fault(&self.key, error))?;
            let written = write_atomically(&self.certificate, made.cert.pem().as_bytes());
            written
                .and_then(|()| let_all_read(&self.certificate))
                .map_err(|error| fault(&self.certificate, error))?;
        }
        let chain = CertificateDer::pem_file_iter(&self.certificate).and_then(Iterator::collect);
        let chain = chain.map_err(|error| unreadable(&self.certificate, error))?;
        let key = PrivateKeyDer::from_pem_file(&self.key)
            .map_err(|error| unreadable(&self.key, error))?;
        let config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key));
        let unusable = |error: Error| {
            fault(&self.certificate, format!("it cannot be used with that key: {error}"))
        };
        Ok(Arc::new(config.map_err(unusable)?).into())
    }
}

fn unreadable(path: &Path, error: impl std::fmt::Display) -> Fault {
    fault(path, format!("it cannot be read as PEM: {error}"))
}

/// Accepts one certificate and no other.
#[derive(Debug)]
pub struct Pin {
    wanted: Option<String>,
    /// The fingerprint of one that it has turned down.
    pub refused: OnceLock<String>,
    provider: Arc<CryptoProvider>,
}

impl Pin {
    pub fn new(wanted: Option<String>) -> Arc<Pin> {
        Arc::new(Pin { wanted, refused: OnceLock::new(), provider: provider() })
    }

    pub fn connector(self: Arc<Pin>) -> Result<TlsConnector, Error> {
        let builder = ClientConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()?;
        Ok(Arc::new(
            builder.dangerous().with_custom_certificate_verifier(self).with_no_client_auth(),
        )
        .into())
    }
}

impl ServerCertVerifier for Pin {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        _intermediates: &[CertificateDer<'_>],
        _name: &ServerName<'_>,
        _ocsp: &[u8],
        _now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let seen = fingerprint(certificate);
        if self.wanted.as_ref() == Some(&seen) {
            return Ok(ServerCertVerified::assertion());
        }
        self.refused.get_or_init(|| seen);
        Err(CertificateError::UnknownIssuer.into())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(
            message,
            certificate,
            signature,
            &self.provider.signature_verification_algorithms,
        )
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(
            message,
            certificate,
            signature,
            &self.provider.signature_verification_algorithms,
        )
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.provider.signature_verification_algorithms.supported_schemes()
    }
}
