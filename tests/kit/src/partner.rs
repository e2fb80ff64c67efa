//! A partner, who signs JWTs for its users.

use std::{
    fs,
    path::PathBuf,
    time::{SystemTime, UNIX_EPOCH},
};

use jsonwebtoken::{Algorithm, EncodingKey, Header, jwk::Jwk};
use serde_json::{Value, json};

use crate::{TempDir, find_program, process::run, random_hex, supervised};

/// A new key pair, made with openssl as a partner would make it.
pub struct Partner {
    algorithm: Algorithm,
    key: EncodingKey,
    directory: TempDir,
}

impl Partner {
    /// The `iss` of its JWTs.
    pub const ISSUER: &str = "https://portal.test";
    /// Their `aud`.
    pub const AUDIENCE: &str = "the-app";

    /// One that signs with ES256.
    pub fn es256() -> Self {
        let generate = "genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256";
        let export = "pkcs8 -topk8 -nocrypt";
        Self::new(Algorithm::ES256, generate, export, EncodingKey::from_ec_der)
    }

    /// One that signs with RS256.
    pub fn rs256() -> Self {
        let (generate, export) = ("genpkey -algorithm RSA", "rsa -traditional");
        Self::new(
            Algorithm::RS256,
            generate,
            export,
            EncodingKey::from_rsa_der,
        )
    }

    fn new(
        algorithm: Algorithm,
        generate: &str,
        export: &str,
        read: fn(&[u8]) -> EncodingKey,
    ) -> Self {
        let directory = TempDir::new("partner");
        for arguments in [
            &format!("{generate} -out private.pem"),
            &format!("{export} -in private.pem -outform DER -out private.der"),
            "pkey -in private.pem -pubout -out public.pem",
        ] {
            openssl(&directory, arguments);
        }
        let der = fs::read(directory.path().join("private.der")).expect("a key");
        Self {
            algorithm,
            key: read(&der),
            directory,
        }
    }

    /// Its public key as PEM. The private one lies beside it, in `private.pem`.
    pub fn key_file(&self) -> PathBuf {
        self.directory.path().join("public.pem")
    }

    /// What openssl prints when it is run beside those two files.
    pub fn openssl(&self, arguments: &str) -> String {
        openssl(&self.directory, arguments)
    }

    /// Its public key as a JWK.
    pub fn jwk(&self) -> Value {
        json!(Jwk::from_encoding_key(&self.key, self.algorithm).expect("a JWK"))
    }

    /// Good claims for this user, which last five minutes.
    pub fn claims(subject: &str) -> Value {
        let now = SystemTime::now().duration_since(UNIX_EPOCH);
        let now = now.expect("a time after 1970").as_secs();
        json!({
            "iss": Self::ISSUER, "aud": Self::AUDIENCE, "sub": subject,
            "iat": now, "exp": now + 300, "jti": random_hex(),
        })
    }

    /// A JWT with these claims, which names this key id.
    pub fn sign(&self, claims: &Value, key_id: Option<&str>) -> String {
        let mut header = Header::new(self.algorithm);
        header.kid = key_id.map(String::from);
        jsonwebtoken::encode(&header, claims, &self.key).expect("a JWT")
    }

    /// A good JWT for this user.
    pub fn jwt(&self, subject: &str) -> String {
        self.sign(&Self::claims(subject), None)
    }
}

fn openssl(directory: &TempDir, arguments: &str) -> String {
    run(supervised(find_program("OPENSSL", &["openssl"]))
        .current_dir(directory.path())
        .args(arguments.split(' ')))
}
