//! A user with two browsers and a program of their own, whose access ends piece by piece.

use std::time::Duration;

use futures_util::future::join_all;
use standin::{Standin, claims_of};
use tokio::time::{sleep, timeout};
use tokio_postgres::NoTls;

use super::traffic::{Route, Traffic};
use super::{Answer, Cause, INSTANCES, Logout, Session, Span};
use crate::{PASSWORD, PATIENCE, Visitor};

/// For this long, what the first ending has spared must go on passing.
const UNTIL_REVOKED: Duration = Duration::from_secs(2);

impl Traffic {
    /// `first` ends some of a new user's credentials, and a revocation then ends them all. `None`
    /// unless `first` was confirmed.
    pub(super) async fn end_access(
        &self,
        supabase: &Standin,
        first: Cause,
        routes: [Route; 2],
    ) -> Option<()> {
        let email = format!("{}@example.com", crate::random_hex());
        let id = supabase.add_user(standin::User::new(&email, PASSWORD));
        let browsers = routes.map(|route| self.visitor(route));
        for browser in &browsers {
            browser.try_login(&email, PASSWORD).try_send().await.ok()?;
        }
        let [own, other] = &browsers;
        let cookies = [own.session_cookie()?, other.session_cookie()?];
        let asking = self.reroute(other.copy(), Some(routes[1].unwrap_or(0)));
        let answer = asking.get("/verify").try_send().await.ok()?;
        let handed_to_an_app = answer.header("x-access-token")?;

        let add = |secret, is_jwt, same_login_as| {
            let session = Session {
                user_id: id.to_string(),
                email: email.clone(),
                is_jwt,
                same_login_as,
                logouts: Vec::new(),
            };
            let mut sessions = self.sessions.borrow_mut();
            sessions.push((session, secret));
            self.scripted.borrow_mut().insert(sessions.len() - 1);
            sessions.len() - 1
        };
        let [own_cookie, other_cookie] = cookies.map(|cookie| add(cookie, false, None));
        let apps_jwt = add(
            lasting(supabase, handed_to_an_app),
            true,
            Some(other_cookie),
        );
        let programs_jwt = add(lasting(supabase, &supabase.access_token(id)), true, None);
        let mut all = vec![own_cookie, other_cookie, apps_jwt, programs_jwt];
        self.visit_everywhere(&all).await;

        let confirmed = match first {
            Cause::Logout => {
                let logout = other.submit("/auth/logout", &[]).try_send();
                let (span, reply) = self.clock.time(logout).await;
                let confirmed = reply.is_ok_and(|reply| reply.status == 303);
                self.record(&[other_cookie, apps_jwt], first, &span, confirmed);
                confirmed
            }
            Cause::NewPassword => {
                let (span, cookie) = self.clock.time(change_password(own, id)).await;
                self.record(&all[1..], first, &span, cookie.is_some());
                // The old cookie ends once the new one has been used.
                let new = cookie.map(|cookie| add(cookie, false, Some(own_cookie)));
                all.extend(new);
                let is_moved = match new {
                    Some(new) => matches!(self.visit(new, routes[1]).await, Answer::Passed(_)),
                    None => false,
                };
                self.record(
                    &[own_cookie],
                    first,
                    &(span.start..self.clock.now()),
                    is_moved,
                );
                new.is_some()
            }
            Cause::Revocation => true,
        };
        self.visit_everywhere(&all).await;
        sleep(UNTIL_REVOKED).await;

        let deadline = self.clock.now() + PATIENCE;
        loop {
            let revoking = self.clock.time(timeout(PATIENCE, self.revoke(id)));
            // Races it against requests, as a logout is.
            let ((span, outcome), ()) = tokio::join!(revoking, self.visit_everywhere(&all));
            let is_stored = outcome == Ok(Some(()));
            self.record(&all, Cause::Revocation, &span, is_stored);
            if is_stored || self.clock.now() > deadline {
                return confirmed.then_some(());
            }
            sleep(Duration::from_millis(500)).await;
        }
    }

    async fn visit_everywhere(&self, sessions: &[usize]) {
        let each = |&session| (0..INSTANCES).map(move |at| self.visit(session, Some(at)));
        join_all(sessions.iter().flat_map(each)).await;
    }

    fn record(&self, ended: &[usize], cause: Cause, span: &Span, confirmed: bool) {
        for &session in ended {
            self.sessions.borrow_mut()[session].0.logouts.push(Logout {
                span: span.clone(),
                cause,
                confirmed,
            });
        }
    }

    async fn revoke(&self, user: standin::Uuid) -> Option<()> {
        let connected = tokio_postgres::connect(&self.admin_database_url, NoTls).await;
        let (client, connection) = connected.ok()?;
        tokio::spawn(connection);
        let revoke = format!("select vestibule.revoke_user('{user}', null)");
        client.batch_execute(&revoke).await.ok()
    }
}

/// The same JWT for a day, so that only a revocation explains its end.
fn lasting(supabase: &Standin, jwt: &str) -> String {
    let mut claims = claims_of(jwt);
    claims["exp"] = (claims["iat"].as_u64().expect("a time") + 24 * 60 * 60).into();
    supabase.mint(&claims)
}

/// Gives the browser's new cookie, if the change was confirmed.
async fn change_password(browser: &Visitor, user: standin::Uuid) -> Option<String> {
    let (account, before) = (user.to_string(), browser.session_cookie());
    let fields = [
        ("account", account.as_str()),
        ("current_password", PASSWORD),
        ("password", "another long password"),
    ];
    let reply = browser.submit("/auth/password", &fields).try_send().await;
    let cookie = browser.session_cookie();
    (reply.ok()?.status == 303 && cookie != before).then_some(cookie)?
}
