//! The station's certificate, and a client's trust in it. That rests on its fingerprint alone.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use aws_lc_rs::digest::{SHA256, digest};
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::client::danger::{
    HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier,
};
use tokio_rustls::rustls::client::verify_server_cert_signed_by_trust_anchor;
use tokio_rustls::rustls::crypto::{self, CryptoProvider};
use tokio_rustls::rustls::pki_types::pem::PemObject;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName, UnixTime};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, ServerConfig,
    SignatureScheme,
};

use crate::device::files::private::let_all_read;
use crate::device::files::settings_file::SettingsFile;
use crate::device::files::{fault, read_text, write_atomically};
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
            _ => file.resolve(given),
        };
        Identity {
            certificate: path(&settings.api.certificate, "api.crt"),
            key: path(&settings.api.key, "api.key"),
        }
    }

    pub fn fingerprint(&self) -> Result<String, Fault> {
        Ok(self.chain()?.first().map(fingerprint).unwrap_or_default())
    }

    /// Fails if a client that does not pin it would refuse it for its dates.
    pub fn check_dates(&self) -> Result<(), Fault> {
        let chain = self.chain()?;
        let Some(Ok(own)) = chain.first().map(ParsedCertificate::try_from) else { return Ok(()) };
        // The dates are checked before the issuer is looked for.
        let (nobody, now) = (RootCertStore::empty(), UnixTime::now());
        let cause = match verify_server_cert_signed_by_trust_anchor(&own, &nobody, &[], now, &[]) {
            Err(Error::InvalidCertificate(CertificateError::ExpiredContext { .. })) => {
                "has expired"
            }
            Err(Error::InvalidCertificate(CertificateError::NotValidYetContext { .. })) => {
                "is not valid yet"
            }
            _ => return Ok(()),
        };
        Err(fault(&self.certificate, format!("by this computer's clock, the certificate {cause}")))
    }

    fn chain(&self) -> Result<Vec<CertificateDer<'static>>, Fault> {
        let (path, pem) = (&self.certificate, read_pem(&self.certificate)?);
        match CertificateDer::pem_slice_iter(pem.as_bytes()).collect::<Result<Vec<_>, _>>() {
            Ok(chain) if !chain.is_empty() => Ok(chain),
            Ok(_) if pem.contains("PRIVATE KEY-----") => Err(fault(
                path,
                "this is a private key, and api.certificate must name a certificate",
            )),
            Ok(_) if pem.contains("REQUEST-----") => {
                Err(fault(path, "this is a request for a certificate, and not the certificate"))
            }
            Ok(_) => Err(fault(path, "there is no certificate in it")),
            Err(_) => Err(fault(path, "the certificate is damaged or cut short")),
        }
    }

    fn private_key(&self) -> Result<PrivateKeyDer<'static>, Fault> {
        let (path, pem) = (&self.key, read_pem(&self.key)?);
        let cause = match PrivateKeyDer::from_pem_slice(pem.as_bytes()) {
            _ if pem.contains("ENCRYPTED") => {
                "the key has a password. Take it off with: openssl pkey -in IN -out OUT"
            }
            Ok(key) => return Ok(key),
            Err(_) if pem.contains("OPENSSH") => "this is an SSH key, and not a certificate's",
            Err(_) if pem.contains("PRIVATE KEY-----") => "the key is damaged or cut short",
            Err(_) if pem.contains("CERTIFICATE-----") => {
                "this is a certificate, and api.key must name its private key"
            }
            Err(_) => "there is no private key in it",
        };
        Err(fault(path, cause))
    }

    /// Makes the station's own certificate if it has none. It never expires, since consoles pin it.
    pub fn acceptor(&self, settings: &Settings) -> Result<TlsAcceptor, Fault> {
        if settings.api.certificate.is_empty() && !self.certificate.exists() {
            let names =
                ["localhost", "127.0.0.1", "::1", &settings.api.listen.host()].map(str::to_owned);
            let made = rcgen::generate_simple_self_signed(names)
                .map_err(|error| fault(&self.certificate, error))?;
            write_atomically(&self.key, made.signing_key.serialize_pem().as_bytes())
                .map_err(|error| fault(&self.key, error))?;
            let written = write_atomically(&self.certificate, made.cert.pem().as_bytes());
            written
                .and_then(|()| let_all_read(&self.certificate))
                .map_err(|error| fault(&self.certificate, error))?;
        }
        let (chain, key) = (self.chain()?, self.private_key()?);
        let config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .and_then(|builder| builder.with_no_client_auth().with_single_cert(chain, key));
        let unusable = |error: Error| match error {
            Error::InconsistentKeys(_) => fault(
                &self.key,
                format!("this is not the key of the certificate {}", self.certificate.display()),
            ),
            Error::InvalidCertificate(_) => {
                fault(&self.certificate, "the certificate is damaged, or is not X.509 version 3")
            }
            _ => fault(
                &self.key,
                "the key is damaged, or is not RSA of 2048 bits or more, ECDSA or Ed25519",
            ),
        };
        Ok(Arc::new(config.map_err(unusable)?).into())
    }
}

fn read_pem(path: &Path) -> Result<String, Fault> {
    let not_pem =
        || fault(path, "it is not PEM. If it is DER or PKCS #12, convert it with openssl");
    match read_text(path) {
        Ok(text) if text.contains("-----BEGIN ") => Ok(text),
        Ok(text) if text.trim().is_empty() => Err(fault(path, "it is empty")),
        Err(error) if error.raw_os_error().is_some() => Err(fault(path, error)),
        Ok(_) | Err(_) => Err(not_pem()),
    }
}

/// Accepts one certificate and no other.
#[derive(Debug)]
pub struct Pin {
    wanted: Option<String>,
    /// The fingerprint of one that it has turned down.
    refused: Mutex<Option<String>>,
    provider: Arc<CryptoProvider>,
}

impl Pin {
    pub fn new(wanted: Option<String>) -> Arc<Pin> {
        Arc::new(Pin { wanted, refused: Mutex::default(), provider: provider() })
    }

    pub fn config(self: Arc<Pin>) -> Result<ClientConfig, Error> {
        let builder = ClientConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()?;
        Ok(builder.dangerous().with_custom_certificate_verifier(self).with_no_client_auth())
    }

    pub fn take_refused(&self) -> Option<String> {
        self.refused.lock().ok()?.take()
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
        self.refused.lock().map(|mut refused| *refused = Some(seen)).ok();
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
