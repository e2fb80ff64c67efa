//! TLS to Postgres, at the three depths of checking that `sslmode` offers.

use std::sync::Arc;

use rustls::{
    CertificateError, ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme,
    client::{
        danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier},
        verify_server_cert_signed_by_trust_anchor, verify_server_name,
    },
    crypto::{
        WebPkiSupportedAlgorithms, aws_lc_rs, verify_tls12_signature,
        verify_tls13_signature_with_raw_key,
    },
    pki_types::{CertificateDer, ServerName, SubjectPublicKeyInfoDer, UnixTime},
    server::ParsedCertificate,
};
use tokio_postgres_rustls::MakeRustlsConnect;
use x509_cert::der::{Decode, Encode};

use crate::infra::config::Verification;

pub fn connector(verification: &Verification) -> Result<MakeRustlsConnect, Error> {
    let provider = aws_lc_rs::default_provider();
    let verifier = CertificateVerifier {
        verification: verification.clone(),
        algorithms: provider.signature_verification_algorithms,
    };
    let mut config = ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()?
        .dangerous()
        .with_custom_certificate_verifier(Arc::new(verifier))
        .with_no_client_auth();
    config.alpn_protocols = vec![b"postgresql".to_vec()];
    Ok(MakeRustlsConnect::new(config))
}

#[derive(Debug)]
struct CertificateVerifier {
    verification: Verification,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for CertificateVerifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        intermediates: &[CertificateDer],
        name: &ServerName,
        _ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if let Verification::Authority(roots) | Verification::AuthorityAndName(roots) =
            &self.verification
            && !is_a_valid_root(certificate, roots, now)?
        {
            let parsed = ParsedCertificate::try_from(certificate)?;
            verify_server_cert_signed_by_trust_anchor(
                &parsed,
                roots,
                intermediates,
                now,
                self.algorithms.all,
            )?;
        }
        if matches!(self.verification, Verification::AuthorityAndName(_)) {
            verify_server_name(&ParsedCertificate::try_from(certificate)?, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        // The signature is checked against the key alone, since rustls reads no version 1 certificate,
        // which OpenSSL often makes.
        let key = contents(certificate)?.subject_public_key_info.to_der();
        let key = SubjectPublicKeyInfoDer::from(key.map_err(|_| CertificateError::BadEncoding)?);
        verify_tls13_signature_with_raw_key(message, &key, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

/// Whether the server shows a trusted root as its own certificate, as a self-signed set-up does.
/// libpq takes that, and rustls does not. The handshake proves that the server has the root's key.
fn is_a_valid_root(
    certificate: &CertificateDer,
    roots: &RootCertStore,
    now: UnixTime,
) -> Result<bool, Error> {
    let validity = contents(certificate)?.validity;
    let [from, until] =
        [validity.not_before, validity.not_after].map(|time| time.to_unix_duration().as_secs());
    let mut itself = RootCertStore::empty();
    itself.add(certificate.clone())?;
    Ok((from..=until).contains(&now.as_secs())
        && itself.roots.iter().any(|root| roots.roots.contains(root)))
}

fn contents(certificate: &CertificateDer) -> Result<x509_cert::TbsCertificate, CertificateError> {
    let parsed = x509_cert::Certificate::from_der(certificate);
    parsed
        .map(|parsed| parsed.tbs_certificate)
        .map_err(|_| CertificateError::BadEncoding)
}
