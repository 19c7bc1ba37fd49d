//! Whom to trust. No certificate is read until a server shows one, and the system's, which take
//! milliseconds and a megabyte to load, only if the bundled roots do not vouch for it.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

use super::AddressError;

pub(super) type Certificates = Vec<CertificateDer<'static>>;

/// Reads the certificates that a user wants trusted.
pub(super) fn read_certificates(path: &Path) -> Result<Certificates, AddressError> {
    let read = CertificateDer::pem_file_iter(path).and_then(Iterator::collect::<Result<Vec<_>, _>>);
    read.ok()
        .filter(|certificates| !certificates.is_empty())
        .ok_or(AddressError::Setting("the CA file is missing, or holds no certificate in PEM form"))
}

pub(super) fn config(extra: &Certificates) -> Result<ClientConfig, Error> {
    #[allow(
        deprecated,
        reason = "ring has no post-quantum key exchange, but builds small for ARMv6"
    )]
    let provider = Arc::new(crypto::ring::default_provider());
    let verifier = Verifier {
        algorithms: provider.signature_verification_algorithms,
        extra: extra.clone(),
        local: OnceLock::new(),
    };
    let mut config = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_no_client_auth();
    config.alpn_protocols = vec![b"h2".into(), b"http/1.1".into()];
    Ok(config)
}

/// rustls's own checks, against roots that are loaded late.
#[derive(Debug)]
struct Verifier {
    algorithms: WebPkiSupportedAlgorithms,
    extra: Certificates,
    /// The extra certificates and the system's, or those that `SSL_CERT_FILE` names.
    local: OnceLock<Certificates>,
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        end_entity: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        server_name: &ServerName<'_>,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let parsed = ParsedCertificate::try_from(end_entity)?;
        let vouched_by = |roots: &RootCertStore| {
            verify_server_cert_signed_by_trust_anchor(
                &parsed,
                roots,
                intermediates,
                now,
                self.algorithms.all,
            )
        };
        if vouched_by(&RootCertStore { roots: webpki_roots::TLS_SERVER_ROOTS.into() }).is_err() {
            let local = self.local.get_or_init(|| {
                [self.extra.clone(), rustls_native_certs::load_native_certs().certs].concat()
            });
            // `openssl req -x509` marks a self-signed certificate as an authority, which a chain
            // may not end in. Trusting those very bytes needs no chain.
            if !local.iter().any(|trusted| trusted == end_entity) {
                let mut roots = RootCertStore::empty();
                roots.add_parsable_certificates(
                    local.iter().map(|der| CertificateDer::from(&der[..])),
                );
                vouched_by(&roots)?;
            }
        }
        verify_server_name(&parsed, server_name)?;
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
