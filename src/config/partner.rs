//! The partner whose users may come in with a JWT.

use std::fs;

use jsonwebtoken::{Algorithm, DecodingKey};
use rustls::pki_types::pem::{PemObject, SectionKind};
use url::Url;
use x509_cert::{
    Certificate,
    der::{Decode, asn1::ObjectIdentifier},
    spki::SubjectPublicKeyInfoOwned,
};

use super::{
    Source, env_file,
    identity::role,
    parse::{self, Parsed},
};

const ISSUER: &str = "VESTIBULE_PARTNER_ISSUER";
const AUDIENCE: &str = "VESTIBULE_PARTNER_AUDIENCE";
const KEY_FILE: &str = "VESTIBULE_PARTNER_KEY_FILE";
const JWKS_URL: &str = "VESTIBULE_PARTNER_JWKS_URL";
const ORIGINS: &str = "VESTIBULE_PARTNER_ORIGINS";
const ROLE: &str = "VESTIBULE_PARTNER_ROLE";

pub struct PartnerSettings {
    pub issuer: String,
    pub audience: String,
    pub keys: PartnerKeys,
    /// Who may frame and post.
    pub origins: Vec<String>,
    pub role: String,
}

pub enum PartnerKeys {
    File(Vec<(Algorithm, DecodingKey)>),
    Published(Url),
}

impl PartnerSettings {
    pub fn read(source: &Source, default_role: &str) -> Option<Self> {
        let names = [ISSUER, AUDIENCE, KEY_FILE, JWKS_URL, ORIGINS, ROLE];
        if !names.iter().any(|name| source.is_set(name)) {
            return None;
        }
        let issuer = source.required(ISSUER, "it is the iss of the partner's JWTs", parse::text);
        let audience =
            source.required(AUDIENCE, "it is the aud of the partner's JWTs", parse::text);
        let keys = if source.is_set(JWKS_URL) {
            if source.is_set(KEY_FILE) {
                source.report(KEY_FILE, format!("{JWKS_URL} is set too; keep one of them"));
            }
            source
                .optional(JWKS_URL, jwks_url)
                .map(PartnerKeys::Published)
        } else {
            let hint = format!("it names the partner's public key, unless {JWKS_URL} does");
            source
                .required(KEY_FILE, &hint, key_file)
                .map(PartnerKeys::File)
        };
        let origin = |value: &str| Ok(parse::origin(value)?.origin().ascii_serialization());
        let origins = source.or(ORIGINS, Vec::new(), parse::list(origin));
        let role = source.or(ROLE, default_role.into(), role);
        Some(Self {
            issuer: issuer?,
            audience: audience?,
            keys: keys?,
            origins,
            role,
        })
    }

    pub fn has_origin(&self, origin: &[u8]) -> bool {
        self.origins.iter().any(|own| own.as_bytes() == origin)
    }
}

/// Some issuers name the application in a query.
fn jwks_url(value: &str) -> Parsed<Url> {
    let (without_query, query) = value.split_once('?').unzip();
    let mut url = parse::web_url(without_query.unwrap_or(value))?;
    url.set_query(query);
    Ok(url)
}

fn key_file(path: &str) -> Parsed<Vec<(Algorithm, DecodingKey)>> {
    const EXPECTED: &str =
        "expected PEM with BEGIN PUBLIC KEY, as `openssl pkey -pubout` writes it, or a certificate";

    let bytes = fs::read(path).map_err(|error| format!("cannot read the file: {error}"))?;
    let text = env_file::decode(&bytes);
    if text.contains("PRIVATE KEY-----") {
        return Err(
            "holds a private key, which only the partner may have; give the public one".into(),
        );
    }
    let lines: Vec<_> = text.lines().map(str::trim).collect();
    let pem = lines.join("\n");
    let keys = <(SectionKind, Vec<u8>)>::pem_slice_iter(pem.as_bytes())
        .map(|section| {
            let key = section.ok().and_then(|(kind, der)| public_key(kind, &der));
            usable(&key.ok_or(EXPECTED)?)
        })
        .collect::<Parsed<Vec<_>>>()?;
    if keys.is_empty() {
        return Err(EXPECTED.into());
    }
    Ok(keys)
}

fn public_key(kind: SectionKind, der: &[u8]) -> Option<SubjectPublicKeyInfoOwned> {
    match kind {
        SectionKind::PublicKey => Decode::from_der(der).ok(),
        SectionKind::Certificate => {
            let certificate = Certificate::from_der(der).ok()?;
            Some(certificate.tbs_certificate.subject_public_key_info)
        }
        _ => None,
    }
}

fn usable(key: &SubjectPublicKeyInfoOwned) -> Parsed<(Algorithm, DecodingKey)> {
    const RSA: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.1.1");
    const P256: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.10045.3.1.7");
    /// In DER, a key of 2048 to 8192 bits.
    const RSA_BYTES: std::ops::RangeInclusive<usize> = 268..=1040;

    let bytes = key.subject_public_key.raw_bytes();
    let curve = key.algorithm.parameters.as_ref();
    if key.algorithm.oid == RSA && RSA_BYTES.contains(&bytes.len()) {
        Ok((Algorithm::RS256, DecodingKey::from_rsa_der(bytes)))
    } else if curve.is_some_and(|curve| curve.decode_as() == Ok(P256)) {
        Ok((Algorithm::ES256, DecodingKey::from_ec_der(bytes)))
    } else {
        Err("expected an RSA key of 2048 to 8192 bits, or an EC key on P-256".into())
    }
}
