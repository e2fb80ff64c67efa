//! Who asks: the first good credential of a kind that the location takes.

use std::{sync::Arc, time::SystemTime};

use secrecy::ExposeSecret;

use crate::{
    access::Terms,
    auth::{
        hand_over::OnHost,
        session::{Carrier, Session, SessionId},
    },
    domain::{
        identity::{IdentityHeaders, IdentityKind},
        outage::{Outage, Part},
    },
    web::{
        cookies, host_cookies, partner_cookie,
        request::{Original, basic_password, bearer_token},
    },
};

pub struct Caller {
    pub pass: Arc<IdentityHeaders>,
    /// The session that the caller is or hangs on. A JWT has none.
    pub session: Option<(SessionId, Session)>,
    /// Only for the holder of a link.
    pub link_expires_at: Option<SystemTime>,
}

impl From<(SessionId, Session)> for Caller {
    fn from((id, session): (SessionId, Session)) -> Self {
        Self {
            pass: Arc::clone(&session.pass),
            session: Some((id, session)),
            link_expires_at: None,
        }
    }
}

/// A good token of a kind that the location takes, else the session. The `Authorization` header may
/// well be the app's own, so one that is no good to us counts for nothing. Also gives the outage
/// that kept us from telling whether it is. A token that is surely ours never yields to the session.
pub async fn find(
    terms: &Terms<'_>,
    original: &Original<'_>,
) -> Result<(Option<Caller>, Option<Outage>), Outage> {
    let Original {
        request, service, ..
    } = original;
    if let Some(id) = api_token(terms, original)
        && let Some(token) = service.sessions.find(&id).await?
    {
        return Ok((Some((id, token).into()), None));
    }
    let mut doubt = None;
    if terms.jwt
        && let Some((token, jwts)) = bearer_token(request).zip(service.jwts.as_ref())
    {
        match jwts.verify(token).await {
            Ok(Some(pass)) => {
                let caller = Caller {
                    pass,
                    session: None,
                    link_expires_at: None,
                };
                return Ok((Some(caller), None));
            }
            Ok(None) => {}
            // Postgres is asked only for the role of a token whose signature is good.
            Err(outage) if outage.part == Part::Postgres => return Err(outage),
            Err(outage) => doubt = Some(outage),
        }
    }
    let ids = cookies::session_ids(request.headers(), service);
    let mut session = service.sessions.find_among(&ids).await?;
    if session.is_none()
        && let Some(OnHost { cookie, .. }) = host_cookie(terms, original).as_deref()
    {
        session = service
            .sessions
            .follow(&cookie.session, cookie.browser)
            .await?;
    }
    if terms.partner && service.partner.is_some() && session.is_none() {
        let ids = partner_cookie::session_ids(request.headers(), service);
        session = service.sessions.find_among(&ids).await?;
    }
    Ok((session.map(Caller::from), doubt))
}

fn host_cookie(terms: &Terms, original: &Original) -> Option<Arc<OnHost>> {
    original.service.hand_overs.as_ref()?;
    let host = original.named_host(terms)?;
    host_cookies::own(original.request.headers(), host, original.service)
}

/// An API token or a personal token that we issued, live or not, in a form that the location takes.
fn api_token(
    terms: &Terms,
    Original {
        request, service, ..
    }: &Original,
) -> Option<SessionId> {
    let parse = |token: &[u8]| {
        SessionId::parse(token, Carrier::ApiToken, &service.keyring)
            .or_else(|| SessionId::parse(token, Carrier::PersonalToken, &service.keyring))
    };
    if !terms.take(IdentityKind::ApiToken) {
        return None;
    }
    match bearer_token(request) {
        Some(token) => parse(token),
        None if terms.basic => parse(basic_password(request)?.expose_secret()),
        None => None,
    }
}
