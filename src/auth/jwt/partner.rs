//! The JWT with which a partner vouches for one of its users.

use std::{
    sync::Arc,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use jsonwebtoken::{Algorithm, DecodingKey, Header, Validation};
use reqwest::Client;
use serde::de::IgnoredAny;
use serde_json::Value;
use sha2::{Digest, Sha256};
use url::Url;

use super::{jwks, jwks::KeySet};
use crate::{
    domain::{
        email::Email,
        identity::{Identity, PartnerUser},
        outage::{Outage, Part, with_causes},
    },
    infra::{
        config::{PartnerKeys, PartnerSettings},
        http_client,
        supabase::unverified_claims,
    },
};

const LONGEST_LIFE: Duration = Duration::from_mins(15);
/// How far the partner's clock may be ahead of ours.
const LEEWAY: Duration = Duration::from_mins(1);
const LONGEST_SUBJECT: usize = 255;
const FETCH_DEADLINE: Duration = Duration::from_secs(5);

/// A JWT that is good, unless it has been used.
pub struct PartnerJwt {
    pub identity: Identity,
    /// The hash of the header and claims. Anyone can turn an ES256 signature into a second valid one.
    pub digest: [u8; 32],
}

pub struct Partner {
    pub settings: Arc<PartnerSettings>,
    http: Client,
    published: KeySet,
}

impl Partner {
    pub fn new(settings: Arc<PartnerSettings>) -> Result<Self, reqwest::Error> {
        let needs_tls =
            matches!(&settings.keys, PartnerKeys::Published(url) if url.scheme() == "https");
        Ok(Self {
            settings,
            http: http_client::builder(FETCH_DEADLINE, needs_tls).build()?,
            published: KeySet::default(),
        })
    }

    /// `None` for a bad JWT. Only the log says what was wrong.
    pub async fn verify(&self, jwt: &str, now: SystemTime) -> Result<Option<PartnerJwt>, Outage> {
        // The claims are checked first, so that a JWT with bad ones never waits for the partner's keys.
        let fault = match read(jwt, &self.settings, now) {
            Ok((header, good)) if self.has_signed(jwt, &header).await? => return Ok(Some(good)),
            Ok(_) => "none of the partner's keys has signed it",
            Err(fault) => fault,
        };
        tracing::info!(fault, "a partner's JWT is refused");
        Ok(None)
    }

    /// How many usable keys the partner has now.
    pub async fn count_keys(&self) -> Result<usize, Outage> {
        Ok(match &self.settings.keys {
            PartnerKeys::File(keys) => keys.len(),
            PartnerKeys::Published(url) => self.published.find(None, self.fetch(url)).await?.len(),
        })
    }

    async fn has_signed(&self, jwt: &str, header: &Header) -> Result<bool, Outage> {
        Ok(match &self.settings.keys {
            PartnerKeys::File(keys) => keys.iter().any(|(by, key)| is_signed(jwt, *by, key)),
            PartnerKeys::Published(url) => {
                let keys = self.published.find(header.kid.as_deref(), self.fetch(url));
                (keys.await?.iter()).any(|key| is_signed(jwt, key.algorithm, &key.decoding))
            }
        })
    }

    async fn fetch(&self, url: &Url) -> Result<jwks::Published, Outage> {
        let fetched = jwks::fetch(&self.http, url).await;
        fetched.map_err(|error| Outage::new(Part::Partner, with_causes(error.as_ref())))
    }
}

fn is_signed(jwt: &str, algorithm: Algorithm, key: &DecodingKey) -> bool {
    let mut signature_only = Validation::new(algorithm);
    signature_only.required_spec_claims.clear();
    signature_only.validate_exp = false;
    signature_only.validate_aud = false;
    jsonwebtoken::decode::<IgnoredAny>(jwt, key, &signature_only).is_ok()
}

/// What the JWT stands for if its signature is good, or else its fault.
fn read(
    jwt: &str,
    partner: &PartnerSettings,
    now: SystemTime,
) -> Result<(Header, PartnerJwt), &'static str> {
    const MALFORMED: &str = "it is malformed";

    let header = jsonwebtoken::decode_header(jwt).map_err(|_| MALFORMED)?;
    let (signed, _) = jwt.rsplit_once('.').ok_or(MALFORMED)?;
    let claims = unverified_claims(jwt).ok_or(MALFORMED)?;
    let text = |name| claims.get(name).and_then(Value::as_str);
    if !matches!(header.alg, Algorithm::RS256 | Algorithm::ES256) {
        return Err("its alg is neither RS256 nor ES256");
    }
    if text("iss") != Some(&partner.issuer) {
        return Err("its iss is not VESTIBULE_PARTNER_ISSUER");
    }
    if !is_for(&claims, &partner.audience) {
        return Err("its aud is not VESTIBULE_PARTNER_AUDIENCE");
    }
    check_times(&claims, now)?;
    let subject = text("sub").filter(|sub| (1..=LONGEST_SUBJECT).contains(&sub.len()));
    let subject = subject.ok_or("its sub is not text of 1 to 255 bytes")?;
    let user = PartnerUser {
        issuer: partner.issuer.clone(),
        subject: subject.into(),
        email: (text("email").and_then(Email::parse)).map(|email| email.as_str().into()),
    };
    let good = PartnerJwt {
        identity: user.identity(text("name"), &partner.role),
        digest: Sha256::digest(signed).into(),
    };
    Ok((header, good))
}

fn is_for(claims: &Value, audience: &str) -> bool {
    match claims.get("aud") {
        Some(Value::Array(several)) => several.iter().any(|one| one == audience),
        one => one.is_some_and(|one| one == audience),
    }
}

fn check_times(claims: &Value, now: SystemTime) -> Result<(), &'static str> {
    let time = |name| {
        let since_1970 = Duration::try_from_secs_f64(claims.get(name)?.as_f64()?).ok()?;
        UNIX_EPOCH.checked_add(since_1970)
    };
    let (issued, expires) = time("iat").zip(time("exp")).ok_or("it lacks iat or exp")?;
    let has_come = |name| time(name).is_some_and(|time| time <= now + LEEWAY);
    if !has_come("iat") || (claims.get("nbf").is_some() && !has_come("nbf")) {
        Err("its iat or nbf lies in the future")
    } else if expires <= now {
        Err("it has expired")
    } else if !(expires.duration_since(issued)).is_ok_and(|life| life <= LONGEST_LIFE) {
        Err("its exp is not within 15 minutes after its iat")
    } else {
        Ok(())
    }
}
