//! What the proxy is told about a request that may pass.

use actix_web::{
    HttpResponse,
    http::{
        StatusCode,
        header::{HeaderName, HeaderValue},
    },
};
use url::Url;

use super::caller::Caller;
use crate::{
    access::Terms,
    domain::{
        identity::{IdentityKind, Membership, encoded},
        outage::Outage,
    },
    web::request::Original,
};

pub const SIGNED_IDENTITY: HeaderName = HeaderName::from_static("x-vestibule-identity");
const RESOURCE_ROLE: HeaderName = HeaderName::from_static("x-resource-role");

#[derive(Default)]
pub struct Admission {
    /// `None` for a stranger, where the terms admit those.
    pub caller: Option<Caller>,
    /// Only under `on=`.
    pub membership: Option<Box<Membership>>,
    signed_identity: Option<HeaderValue>,
    /// Whether the app gets the user's Supabase token.
    with_token: bool,
    /// Shows that a quota has counted this request.
    pub receipt: Option<HeaderValue>,
}

impl Admission {
    pub(super) fn new(
        caller: Caller,
        membership: Option<Membership>,
        terms: &Terms,
        original: &Original,
    ) -> Result<Self, Outage> {
        let mut signed_identity = None;
        // A host that is not the site's gets no signed identity, or any name could be the audience.
        if let Some(signer) = &original.service.signer
            && let Some(host) = original.origin().as_ref().and_then(Url::host_str)
        {
            signed_identity = Some(signer.sign(&caller.pass, host.to_owned())?);
        }
        let with_token =
            terms.access_token || original.service.identifier.settings.access_token_header;
        Ok(Self {
            caller: Some(caller),
            membership: membership.map(Box::new),
            signed_identity,
            with_token,
            receipt: None,
        })
    }

    /// Whether `Authorization` holds a token with which the app could be its user at other apps.
    pub fn withholds_authorization(&self, original: &Original) -> bool {
        let is_jwt = |caller: &Caller| caller.pass.identity.kind == IdentityKind::Jwt;
        original.carries_our_token()
            || (!self.with_token && self.caller.as_ref().is_some_and(is_jwt))
    }

    /// A 200 with the identity headers, if there is an identity.
    pub fn response(&self) -> HttpResponse {
        let mut response = HttpResponse::new(StatusCode::OK);
        let headers = response.headers_mut();
        let passes = self.caller.iter().map(|caller| &caller.pass);
        for (name, value) in passes.flat_map(|pass| pass.headers(self.with_token)) {
            headers.insert(name, value);
        }
        if let Some(Membership { role, .. }) = self.membership.as_deref()
            && let Ok(role) = HeaderValue::from_str(&encoded(role))
        {
            headers.insert(RESOURCE_ROLE, role);
        }
        if let Some(signed) = &self.signed_identity {
            headers.insert(SIGNED_IDENTITY, signed.clone());
        }
        response
    }
}
