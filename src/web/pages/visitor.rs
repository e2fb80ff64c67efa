//! Who is signed in: the live session behind a request's cookies.

use std::{
    future::{Ready, ready},
    sync::Arc,
};

use actix_web::{FromRequest, HttpRequest, dev::Payload};

use super::client::Client;
use crate::{
    auth::{
        account::CurrentUser,
        hand_over::OnHost,
        session::{Browser, Contents, Session, SessionId, Sessions},
    },
    domain::{identity::Identity, outage::Outage},
    web::{Problem, State, login_cookie::LoginCookie},
};

/// Extracting a `Visitor` looks nothing up, so a page can choose to work during an outage.
pub struct Visitor {
    client: Client,
    sessions: State<Arc<Sessions>>,
}

impl Visitor {
    pub fn of(request: &HttpRequest) -> Result<Self, Problem> {
        Ok(Self {
            client: Client::of(request)?,
            sessions: State::of(request)?,
        })
    }

    pub async fn session(&self) -> Result<Option<(SessionId, Session)>, Outage> {
        self.sessions.find_among(&self.client.session_ids()).await
    }

    /// The session, also by an app host's cookie. Nothing that changes an account may use this.
    pub async fn session_on_host(&self) -> Result<Option<(SessionId, Session)>, Outage> {
        match (self.session().await?, self.client.host_cookie().as_deref()) {
            (None, Some(OnHost { cookie, .. })) => {
                self.sessions.follow(&cookie.session, cookie.browser).await
            }
            (session, _) => Ok(session),
        }
    }

    /// Every id that this host's cookies stand for, live or not.
    pub async fn session_ids_on_host(&self) -> Result<Vec<SessionId>, Outage> {
        let mut ids = self.client.session_ids();
        if let Some(OnHost { cookie, .. }) = self.client.host_cookie().as_deref() {
            let lineage = self.sessions.lineage(&cookie.session, cookie.browser);
            ids.extend(lineage.await?);
        }
        Ok(ids)
    }

    /// What a session has stored, read without asking Supabase.
    pub async fn contents_of(&self, id: &SessionId) -> Result<Option<Contents>, Outage> {
        self.sessions.contents_of(id).await
    }

    /// Who is signed in, for a page that works without knowing that, and so during an outage too.
    async fn identity_if_known(&self) -> Option<Identity> {
        let (_, session) = self.session_on_host().await.ok()??;
        Some(session.identity().clone())
    }

    pub async fn signed_in_as(&self) -> Option<String> {
        Some(self.identity_if_known().await?.email_or_id())
    }

    pub async fn current_user(&self) -> Result<Option<CurrentUser>, Outage> {
        let token = LoginCookie::of(&self.client.request).form_token();
        let token = token.filter(|_| self.client.site.has_app_hosts());
        Ok(self.session().await?.map(|(id, session)| CurrentUser {
            browser: token.as_deref().map(Browser::with_form_token),
            session: id,
            identity: session.identity().clone(),
            actor: self.client.actor(),
        }))
    }
}

impl FromRequest for Visitor {
    type Error = Problem;
    type Future = Ready<Result<Self, Problem>>;

    fn from_request(request: &HttpRequest, _: &mut Payload) -> Self::Future {
        ready(Self::of(request))
    }
}
