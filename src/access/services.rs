//! The check's look-ups in sessions, JWTs, roles on resources and quotas. Each has a cache in front.

use std::sync::Arc;

use secrecy::ExposeSecret;
use url::Url;
use uuid::Uuid;

use super::{
    backend::{Backend, Caller, Count, Dependency, Found},
    credential::Credential,
    policy::Policy,
    request::Request,
};
use crate::{
    auth::{
        cookies::Cookies,
        jwt::Jwts,
        members::Members,
        session::{Carrier, Session, SessionId, Sessions},
        shared_link::{SharedLink, without_appendix},
    },
    domain::{
        identity::Resource,
        keyring::Keyring,
        outage::{Outage, Part},
    },
    infra::{
        clock::{self, whole_seconds},
        config::Site,
        limits::{Allowance, Counted, Quotas, Receipts},
        metrics::{Metrics, QuotaOutcome},
    },
};

pub struct Services {
    pub site: Arc<Site>,
    pub keyring: Arc<Keyring>,
    pub cookies: Arc<Cookies>,
    pub sessions: Arc<Sessions>,
    pub jwts: Option<Arc<Jwts>>,
    pub members: Option<Arc<Members>>,
    pub quotas: Quotas,
    pub receipts: Receipts,
    pub metrics: Arc<Metrics>,
}

impl Backend for Services {
    fn has_member_function(&self) -> bool {
        self.members.is_some()
    }

    fn has_quota(&self, name: &str) -> bool {
        self.quotas.get(name).is_some()
    }

    async fn caller(
        &self,
        credential: Credential,
        policy: &Policy,
        request: &Request<'_>,
    ) -> Result<Found, Outage> {
        let (headers, sessions) = (&request.headers, &self.sessions);
        let ids = match credential {
            // Boxed, so that the future of every request does not carry this one.
            Credential::SharedLink => return Box::pin(self.link_holder(policy, request)).await,
            Credential::BearerToken => self.token_ids(headers.bearer_token()),
            Credential::BasicToken => {
                let token = headers.basic_token();
                self.token_ids(token.as_ref().map(ExposeSecret::expose_secret))
            }
            Credential::Jwt => return self.jwt_holder(request).await,
            Credential::SessionCookie => self.cookies.session_ids(&headers.cookies),
            Credential::HostCookie => return self.host_cookie_holder(policy, request).await,
            Credential::PartnerCookie => self.cookies.partner_ids(&headers.cookies),
        };
        Ok(sessions.find_among(&ids).await?.into())
    }

    async fn role_on(&self, resource: &Resource, user: Uuid) -> Result<Option<Arc<str>>, Outage> {
        match &self.members {
            Some(members) => members.role(user, resource).await,
            None => Ok(None),
        }
    }

    async fn count(&self, name: &str, user: Uuid, request: &Request<'_>) -> Result<Count, Outage> {
        let quota = self.quotas.get(name);
        let quota = quota.ok_or_else(|| Outage::internal("an unknown quota passed for a term"))?;
        let counted = request.id.map(|request_id| Counted {
            request_id,
            quota: name,
            user,
        });
        if let Some((shown, counted)) = request.location.receipts.zip(counted)
            && self.receipts.redeem(shown, counted, clock::now())
        {
            return Ok(Count::Within { receipt: None });
        }
        let statement = self.sessions.revocations.statement_kind();
        Ok(match quota.spend(user, statement).await? {
            Allowance::Admitted => {
                self.metrics
                    .quota_requests
                    .count(&quota.name, QuotaOutcome::Admitted);
                let receipt = counted.map(|counted| self.receipts.issue(counted, clock::now()));
                let receipt = receipt.and_then(|text| text.try_into().ok());
                Count::Within { receipt }
            }
            Allowance::UsedUp { retry_after } => {
                self.metrics
                    .quota_requests
                    .count(&quota.name, QuotaOutcome::Refused);
                let retry_after = whole_seconds(retry_after);
                Count::Beyond { retry_after }
            }
        })
    }
}

impl Services {
    /// The id in an API token or a personal token, if we issued it.
    fn token_ids(&self, token: Option<&[u8]>) -> Vec<SessionId> {
        let parse = |carrier| SessionId::parse(token?, carrier, &self.keyring);
        Vec::from_iter(Carrier::tokens().find_map(parse))
    }

    async fn jwt_holder(&self, request: &Request<'_>) -> Result<Found, Outage> {
        let Some((token, jwts)) = request.headers.bearer_token().zip(self.jwts.as_ref()) else {
            return Ok(Found::Nobody);
        };
        match jwts.verify(token).await {
            Ok(Some(headers)) => Ok(Found::Caller(Caller {
                headers,
                depends_on: Dependency::Jwt,
                valid_until: None,
            })),
            Ok(None) => Ok(Found::Nobody),
            // Postgres is asked only once the signature has shown that the token is the project's.
            Err(outage) if outage.part == Part::Postgres => Err(outage),
            Err(outage) => Ok(Found::CannotTell(outage)),
        }
    }

    async fn host_cookie_holder(
        &self,
        policy: &Policy,
        request: &Request<'_>,
    ) -> Result<Found, Outage> {
        let host = request.named_host(policy);
        let opened = host.and_then(|host| self.cookies.host_cookie(&request.headers.cookies, host));
        let Some(cookie) = opened.as_deref().map(|opened| &opened.cookie) else {
            return Ok(Found::Nobody);
        };
        let session = self.sessions.follow(&cookie.session, cookie.browser);
        Ok(session.await?.into())
    }

    async fn link_holder(&self, policy: &Policy, request: &Request<'_>) -> Result<Found, Outage> {
        let Some((origin, sent)) = request.origin(&self.site).zip(request.uri) else {
            return Ok(Found::Nobody);
        };
        let uri = without_appendix(sent);
        let Some(SharedLink { maker, expires_at }) = self.link(&origin, uri, policy, request)
        else {
            return Ok(Found::Nobody);
        };
        if uri != sent {
            let url = origin.origin().ascii_serialization() + &String::from_utf8_lossy(uri);
            return Ok(Found::LinkTo(url));
        }
        // A holder's requests must not keep the maker's session from idling out.
        let Some(session) = self.sessions.peek(&maker).await? else {
            return Ok(Found::Nobody);
        };
        Ok(Found::Caller(Caller {
            headers: session.headers.for_link_holder(),
            depends_on: Dependency::Session(maker, session),
            valid_until: Some(expires_at),
        }))
    }

    /// The link in the URL, if we made it for this very URL and it has not expired.
    fn link(
        &self,
        origin: &Url,
        uri: &[u8],
        policy: &Policy,
        request: &Request,
    ) -> Option<SharedLink> {
        let link = SharedLink::open(origin, uri, &self.keyring, clock::now())?;
        if !request.comes_from_proxy_of(origin, policy, &self.site) {
            tracing::warn!(
                id = request.id,
                host = origin.authority(),
                "a link came through a proxy that does not name its host: make it the first server_name, set $vestibule_server, or use the term host="
            );
            return None;
        }
        Some(link)
    }
}

impl From<Option<(SessionId, Session)>> for Found {
    fn from(found: Option<(SessionId, Session)>) -> Self {
        found.map_or(Self::Nobody, |(id, session)| {
            Self::Caller(Caller {
                headers: Arc::clone(&session.headers),
                depends_on: Dependency::Session(id, session),
                valid_until: None,
            })
        })
    }
}
