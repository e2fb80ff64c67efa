//! The redirects of a hand-over, in their order. Each carries the return URL, so tabs keep their own.

use secrecy::ExposeSecret;
use url::{Url, form_urlencoded};

use super::Reply;
use crate::{
    auth::{
        hand_over::{HandOverAnswer, HandOverState, HandOvers, HostCookie, Offer, StateSecret},
        return_url::ReturnUrl,
        session::Browser,
    },
    domain::outage::Outage,
    infra::{clock, config::RESERVED},
    web::{
        page::{Page, see_other},
        problem::Problem,
        request::Fields,
    },
};

/// Tabs that begin at once each set the state cookie, and all but the last have to begin again.
const MOST_RETRIES: u8 = 2;

/// What every step knows.
struct HandOverStep<'a> {
    page: &'a Page,
    hand_overs: &'a HandOvers,
    /// That of the app host.
    origin: Url,
    target: ReturnUrl,
    retries: u8,
}

/// `/_vestibule/login`. Apps may link to it on any host.
pub async fn begin(page: Page) -> Reply {
    let query = Fields::of_query(&page.request);
    if let Ok(step) = HandOverStep::on_app_host(&page, &query) {
        return step.ask_login_host();
    }
    let login = page.service.site.url("/login");
    Ok(see_other(&page.whole_return_url().after(&login)))
}

/// `/auth/hand-over`, on the login host.
pub async fn answer(page: Page) -> Reply {
    let (query, site) = (Fields::of_query(&page.request), &page.service.site);
    let origin = Url::parse(query.typed("origin")).ok();
    let step = HandOverStep::to(origin.filter(|url| site.hands_over_to(url)), &page, &query)?;
    let state = HandOverState::parse(query.typed("state")).ok_or(Problem::IncompleteLink)?;
    let answer = match page.session().await? {
        Some((session, _)) => {
            let browser = Browser::with_form_token(&page.form_token()?);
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

/// `/_vestibule/cancel`. A login may take long, so the hand-over begins anew after it. This one's state
/// has had no code, and whoever saw it in a log could send the browser one of their own.
pub async fn cancel(page: Page) -> Reply {
    let (step, site) = (
        HandOverStep::on_app_host(&page, &Fields::of_query(&page.request))?,
        &page.service.site,
    );
    let mut response = see_other(&step.target.after(&site.url("/login")));
    let removal = page.service.cookies.state_removal();
    response.add_cookie(&removal).map_err(Outage::internal)?;
    Ok(response)
}

/// `/_vestibule/callback`. A code that is no good gets a new hand-over, which signs in only whoever
/// this browser is at the login host.
pub async fn redeem(page: Page) -> Reply {
    let query = Fields::of_query(&page.request);
    let mut step = HandOverStep::on_app_host(&page, &query)?;
    let state = HandOverState::parse(query.typed("state")).ok_or(Problem::IncompleteLink)?;
    let (code, secret) = (query.typed("code"), step.state_secret());
    let offer = step
        .hand_overs
        .redeem(code, &state, step.host(), secret.as_ref());
    match (offer.await?, secret) {
        (Some(offer), _) => step.accept(&offer).await,
        _ if step.retries < MOST_RETRIES => {
            step.retries += 1;
            step.ask_login_host()
        }
        (None, None) => step.give_up(&Problem::HostCookieDropped),
        (None, Some(_)) => step.give_up(&Problem::HandOverFailed),
    }
}

/// `/_vestibule/arrive`. Without its cookie, the app's page would send the browser round again.
pub async fn arrive(page: Page) -> Reply {
    let step = HandOverStep::on_app_host(&page, &Fields::of_query(&page.request))?;
    match page
        .service
        .cookies
        .host_cookie(&page.sent_cookies(), step.host())
    {
        Some(_) => Ok(see_other(step.target.as_str())),
        None => step.give_up(&Problem::HostCookieDropped),
    }
}

impl<'a> HandOverStep<'a> {
    fn on_app_host(page: &'a Page, query: &Fields) -> Result<Self, Problem> {
        Self::to(page.app_origin(), page, query)
    }

    fn to(origin: Option<Url>, page: &'a Page, query: &Fields) -> Result<Self, Problem> {
        let (origin, hand_overs) = origin
            .zip(page.service.hand_overs.as_ref())
            .ok_or(Problem::NotFound)?;
        Ok(Self {
            page,
            hand_overs,
            target: query.return_url(&page.service.site).on(&origin),
            origin,
            retries: query.typed("retry").parse().unwrap_or_default(),
        })
    }

    fn host(&self) -> &str {
        self.origin.host_str().unwrap_or_default()
    }

    fn state_secret(&self) -> Option<StateSecret> {
        self.page
            .service
            .cookies
            .state_secret(&self.page.sent_cookies())
    }

    fn own_page(&self, path: &str) -> String {
        format!(
            "{}{RESERVED}{path}",
            self.origin.origin().ascii_serialization()
        )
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
        let (site, keyring) = (&self.page.service.site, &self.page.service.keyring);
        let secret = self.state_secret().map_or_else(StateSecret::generate, Ok)?;
        let state = HandOverState::new(&secret, self.host(), keyring, clock::now())?;
        let origin = self.origin.origin().ascii_serialization();
        let fields = [("origin", origin.as_str()), ("state", state.as_str())];
        let mut response = see_other(&self.url(&site.url("/hand-over"), &fields));
        let cookie = self.page.service.cookies.state(&secret);
        response.add_cookie(&cookie).map_err(Outage::internal)?;
        Ok(response)
    }

    async fn accept(&self, offer: &Offer) -> Reply {
        let (service, HostCookie { session, browser }) = (&self.page.service, &offer.cookie);
        let live = service.sessions.follow(session, *browser).await?;
        // A session that has just ended is nobody's, and its cookie only leads back to the login.
        let user = live.map(|(_, session)| session.identity().user_id);
        let cookies = [
            service.cookies.offered(offer, self.host())?,
            service.cookies.last_user_after_login(
                user.unwrap_or_default(),
                &self.page.sent_cookies(),
                true,
            ),
        ];
        let mut response = see_other(&self.url(&self.own_page("/arrive"), &[]));
        for cookie in cookies {
            response.add_cookie(&cookie).map_err(Outage::internal)?;
        }
        Ok(response)
    }

    fn give_up(&self, problem: &Problem) -> Reply {
        let again = self.target.hand_over_at(&self.origin);
        Ok(problem.explain_and_offer(self.page, again, self.page.say("continue")))
    }
}
