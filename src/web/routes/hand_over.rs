//! The redirects of a hand-over, in their order. Each carries the return URL, so tabs keep their own.

use std::sync::Arc;

use secrecy::ExposeSecret;
use url::{Url, form_urlencoded};
use uuid::Uuid;

use super::prelude::*;
use crate::{
    auth::{
        hand_over::{HandOverAnswer, HandOverState, HandOvers, HostCookie, Offer, StateSecret},
        return_url::ReturnUrl,
        session::{Browser, Sessions},
    },
    infra::config::RESERVED,
};

/// Tabs that begin at once each set the state cookie, and all but the last have to begin again.
const MOST_RETRIES: u8 = 2;

/// What every step of a hand-over reads from its request.
struct HandOverStep<'a> {
    page: &'a Page,
    hand_overs: &'a HandOvers,
    /// The app host's origin.
    origin: Url,
    target: ReturnUrl,
    retries: u8,
}

/// `/_vestibule/login`. Apps may link to it on any host.
pub async fn begin(page: Page, hand_overs: State<Option<HandOvers>>) -> Reply {
    if let Ok(step) = HandOverStep::on_app_host(&page, hand_overs.as_ref()) {
        return step.ask_login_host();
    }
    let login = page.site.url("/login");
    Ok(see_other(&page.client.whole_return_url().after(&login)))
}

/// `/auth/hand-over`, on the login host.
pub async fn answer(page: Page, visitor: Visitor, hand_overs: State<Option<HandOvers>>) -> Reply {
    let (query, site) = (page.query(), &page.site);
    let origin = Url::parse(query.typed("origin")).ok();
    let origin = origin.filter(|url| site.hands_over_to(url));
    let step = HandOverStep::to(origin, &page, hand_overs.as_ref())?;
    let state = HandOverState::parse(query.typed("state")).ok_or(Problem::IncompleteLink)?;
    let answer = match visitor.session().await? {
        Some((session, _)) => {
            let browser = Browser::with_form_token(&page.login_cookie().form_token_or_new()?);
            let cookie = HostCookie { session, browser };
            step.hand_overs.offer(cookie, &state, step.host()).await?
        }
        None => HandOverAnswer::NotSignedIn,
    };
    let code = match &answer {
        HandOverAnswer::Code(code) => code.expose_secret(),
        HandOverAnswer::StateUsed => "",
        HandOverAnswer::NotSignedIn => {
            return Ok(see_other(&step.url(&step.own_page("/cancel"), &[])));
        }
    };
    let fields = [("state", state.as_str()), ("code", code)];
    Ok(see_other(&step.url(&step.own_page("/callback"), &fields)))
}

/// `/_vestibule/cancel`. A login may take long, so the hand-over begins anew after it. The old state
/// is removed: it is still unused, so whoever saw it in a log could send the browser their own code.
pub async fn cancel(page: Page, hand_overs: State<Option<HandOvers>>) -> Reply {
    let step = HandOverStep::on_app_host(&page, hand_overs.as_ref())?;
    let to_login = see_other(&step.target.after(&page.site.url("/login")));
    with_cookies(to_login, &[page.client.cookies.state_removal()])
}

/// `/_vestibule/callback`. An invalid code begins a new hand-over, which signs in only whoever
/// this browser is at the login host.
pub async fn redeem(
    page: Page,
    sessions: State<Arc<Sessions>>,
    hand_overs: State<Option<HandOvers>>,
) -> Reply {
    let query = page.query();
    let mut step = HandOverStep::on_app_host(&page, hand_overs.as_ref())?;
    let state = HandOverState::parse(query.typed("state")).ok_or(Problem::IncompleteLink)?;
    let (code, secret) = (query.typed("code"), step.state_secret());
    let (hand_overs, host) = (step.hand_overs, step.host());
    let offer = hand_overs.redeem(code, &state, host, secret.as_ref());
    match (offer.await?, secret) {
        (Some(offer), _) => step.accept(&offer, &sessions).await,
        _ if step.retries < MOST_RETRIES => {
            step.retries += 1;
            step.ask_login_host()
        }
        (None, None) => step.give_up(&Problem::HostCookieDropped),
        (None, Some(_)) => step.give_up(&Problem::HandOverFailed),
    }
}

/// `/_vestibule/arrive`. Without its cookie, the app's page would send the browser round again.
pub async fn arrive(page: Page, hand_overs: State<Option<HandOvers>>) -> Reply {
    let step = HandOverStep::on_app_host(&page, hand_overs.as_ref())?;
    let sent = page.client.sent_cookies();
    match page.client.cookies.host_cookie(&sent, step.host()) {
        Some(_) => Ok(see_other(step.target.as_str())),
        None => step.give_up(&Problem::HostCookieDropped),
    }
}

impl<'a> HandOverStep<'a> {
    fn on_app_host(page: &'a Page, hand_overs: Option<&'a HandOvers>) -> Result<Self, Problem> {
        Self::to(page.client.app_origin(), page, hand_overs)
    }

    fn to(
        origin: Option<Url>,
        page: &'a Page,
        hand_overs: Option<&'a HandOvers>,
    ) -> Result<Self, Problem> {
        let query = page.query();
        let (origin, hand_overs) = origin.zip(hand_overs).ok_or(Problem::NotFound)?;
        Ok(Self {
            page,
            hand_overs,
            target: query.return_url(&page.site).on(&origin),
            origin,
            retries: query.typed("retry").parse().unwrap_or_default(),
        })
    }

    fn host(&self) -> &str {
        self.origin.host_str().unwrap_or_default()
    }

    fn state_secret(&self) -> Option<StateSecret> {
        let client = &self.page.client;
        client.cookies.state_secret(&client.sent_cookies())
    }

    fn own_page(&self, path: &str) -> String {
        self.origin.origin().ascii_serialization() + RESERVED + path
    }

    fn url(&self, page: &str, fields: &[(&str, &str)]) -> String {
        let mut url = form_urlencoded::Serializer::new(self.target.after(page));
        url.extend_pairs(fields);
        if self.retries > 0 {
            url.append_pair("retry", &self.retries.to_string());
        }
        url.finish()
    }

    fn ask_login_host(&self) -> Reply {
        let secret = self.state_secret().map_or_else(StateSecret::generate, Ok)?;
        let state = HandOverState::new(&secret, self.host(), &self.page.keyring, clock::now())?;
        let origin = self.origin.origin().ascii_serialization();
        let fields = [("origin", origin.as_str()), ("state", state.as_str())];
        let response = see_other(&self.url(&self.page.site.url("/hand-over"), &fields));
        with_cookies(response, &[self.page.client.cookies.state(&secret)])
    }

    async fn accept(&self, offer: &Offer, sessions: &Arc<Sessions>) -> Reply {
        let (client, HostCookie { session, browser }) = (&self.page.client, &offer.cookie);
        let live = sessions.follow(session, *browser).await?;
        // A session that has just ended is nobody's, and its cookie only leads back to the login.
        let user = live.map_or(Uuid::nil(), |(_, session)| session.identity().user_id);
        let sent = client.sent_cookies();
        let cookies = [
            client.cookies.offered(offer, self.host())?,
            client.cookies.last_user_after_login(user, &sent, true),
        ];
        let response = see_other(&self.url(&self.own_page("/arrive"), &[]));
        with_cookies(response, &cookies)
    }

    fn give_up(&self, problem: &Problem) -> Reply {
        let again = self.target.hand_over_at(&self.origin);
        Ok(problem.explain_and_offer(self.page, again, self.page.say("continue")))
    }
}
