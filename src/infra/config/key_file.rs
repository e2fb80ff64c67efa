//! A PEM file with the public keys of someone who signs JWTs.

use std::{collections::HashSet, ops::RangeInclusive};

use jsonwebtoken::{Algorithm, DecodingKey};
use rustls::pki_types::pem::{PemObject, SectionKind};
use x509_cert::{
    Certificate,
    der::{
        Decode, Encode,
        asn1::{ObjectIdentifier, UintRef},
    },
    spki::SubjectPublicKeyInfoOwned,
};

use super::{parse, parse::Parsed};
use crate::infra::text_file;

const NO_KEY: &str = "expected PEM with nothing but public keys, as `openssl pkey -pubout` writes them, or certificates";
const UNUSABLE: &str = "expected an RSA key of 2048 to 8192 bits, or an EC key on P-256";

const RSA: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.113549.1.1.1");
const P256: ObjectIdentifier = ObjectIdentifier::new_unwrap("1.2.840.10045.3.1.7");
const RSA_MODULUS_BYTES: RangeInclusive<u32> = 256..=1024;

pub type PublicKey = (Algorithm, DecodingKey);

pub fn read(path: &str) -> Parsed<Vec<PublicKey>> {
    let text = text_file::decode(&parse::file(path)?);
    if text.contains("PRIVATE KEY-----") {
        return Err(
            "holds a private key, which only the partner may have; give the public one".into(),
        );
    }
    let sections = sections(&text).ok_or(NO_KEY)?;
    let own = without_issuers(&sections);
    let keys = own.map(|der| key_in(der)).collect::<Parsed<Vec<_>>>()?;
    if keys.is_empty() {
        return Err(NO_KEY.into());
    }
    Ok(keys)
}

/// The DER of every section, or nothing: the reader silently skips a label that it does not know.
fn sections(text: &str) -> Option<Vec<Vec<u8>>> {
    let lines: Vec<_> = text.lines().map(str::trim).collect();
    let pem = lines.join("\n").replace("RSA PUBLIC KEY", "PUBLIC KEY");
    let sections: Vec<_> = <(SectionKind, Vec<u8>)>::pem_slice_iter(pem.as_bytes())
        .filter_map(|section| Some(section.ok()?.1))
        .collect();
    (sections.len() == pem.matches("-----BEGIN").count()).then_some(sections)
}

/// Leaves out the certificate of an authority in another's chain. Such a key is not the signer's.
fn without_issuers(sections: &[Vec<u8>]) -> impl Iterator<Item = &Vec<u8>> {
    let names = |der: &[u8]| {
        let contents = Certificate::from_der(der).ok()?.tbs_certificate;
        (contents.subject.to_der().ok()).zip(contents.issuer.to_der().ok())
    };
    let issuers: HashSet<_> = (sections.iter().filter_map(|der| names(der)))
        .filter_map(|(subject, issuer)| (subject != issuer).then_some(issuer))
        .collect();
    (sections.iter())
        .filter(move |der| names(der).is_none_or(|(subject, _)| !issuers.contains(&subject)))
}

fn key_in(der: &[u8]) -> Parsed<PublicKey> {
    let certified = Certificate::from_der(der).map(|it| it.tbs_certificate.subject_public_key_info);
    let Ok(key) = certified.or_else(|_| SubjectPublicKeyInfoOwned::from_der(der)) else {
        return rsa(der);
    };
    let bytes = key.subject_public_key.raw_bytes();
    let curve = key.algorithm.parameters.as_ref();
    if key.algorithm.oid == RSA {
        rsa(bytes)
    } else if curve.is_some_and(|curve| curve.decode_as() == Ok(P256)) {
        Ok((Algorithm::ES256, DecodingKey::from_ec_der(bytes)))
    } else {
        Err(UNUSABLE.into())
    }
}

fn rsa(pkcs1: &[u8]) -> Parsed<PublicKey> {
    let [modulus, _exponent] = <[UintRef; 2]>::from_der(pkcs1).map_err(|_| NO_KEY)?;
    if !RSA_MODULUS_BYTES.contains(&modulus.len().into()) {
        return Err(UNUSABLE.into());
    }
    Ok((Algorithm::RS256, DecodingKey::from_rsa_der(pkcs1)))
}
