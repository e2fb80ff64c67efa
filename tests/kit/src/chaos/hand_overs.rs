//! Handing sessions over to an app host. Each step may meet another instance, and the code is sent
//! by two tabs and a stranger at once.

use url::{Position, Url};

use super::HandOver;
use super::traffic::{APP_HOST, Route, Traffic};
use crate::{Reply, Visitor};

const COOKIE: &str = "vestibule-host";

impl Traffic {
    /// For a session whose browser has only the session cookie left.
    pub(super) async fn hand_over_session(&self, session: usize, routes: [Route; 2]) -> Option<()> {
        let (browser, cookie) = (self.visitor(None), self.cookie(session));
        let (name, value) = cookie.split_once('=')?;
        browser.set_cookie(name, value);
        let cookie = self.hand_over(&browser, Some(session), routes).await?;
        self.host_cookies.borrow_mut().insert(session, cookie);
        Some(())
    }

    /// The host's cookie, unless a fault or a logout came first. `browser` is the one at the login host.
    pub(super) async fn hand_over(
        &self,
        browser: &Visitor,
        session: Option<usize>,
        routes: [Route; 2],
    ) -> Option<String> {
        let tab = self.visitor(None);
        let begin = self.on_app_host(&tab, routes[0]).get("/_vestibule/login");
        let begin = begin.header("x-forwarded-host", APP_HOST).try_send().await;
        let (at_login, ask) = (
            self.reroute(browser.clone(), routes[1]),
            next(&begin.ok()?)?,
        );
        let (span, answer) = self.clock.time(at_login.get(&ask).try_send()).await;
        let callback = next(&answer.ok()?)?;

        let redeem = async |tab: Visitor, route| {
            let request = self.on_app_host(&tab, route).get(&callback);
            request
                .header("x-forwarded-host", APP_HOST)
                .try_send()
                .await
                .ok()?;
            Some(format!("{COOKIE}={}", tab.cookies().get(COOKIE)?))
        };
        let sent_to_login = callback.starts_with("/_vestibule/cancel");
        let (first, second, strangers) = match sent_to_login {
            true => (None, None, None),
            false => tokio::join!(
                redeem(tab.copy(), routes[0]),
                redeem(tab.copy(), routes[1]),
                redeem(self.visitor(None), None)
            ),
        };
        self.hand_overs.borrow_mut().push(HandOver {
            span,
            session,
            sent_to_login,
            cookies: first.iter().chain(&second).count(),
            stranger_got_one: strangers.is_some(),
        });
        first.or(second)
    }
}

/// The path and the query of a redirect.
fn next(reply: &Reply) -> Option<String> {
    let url = Url::parse(reply.header("location")?).expect("a whole URL");
    Some(url[Position::BeforePath..].to_owned())
}
