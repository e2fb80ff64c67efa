//! Forms that spend something, each sent twice as by a double click, and then by someone else.

use std::time::Duration;

use standin::{Standin, User};
use tokio::time::{sleep, timeout};
use url::Url;

use super::traffic::{Route, Traffic};
use super::{Click, Form, Outcome, Session, Submission};
use crate::{PASSWORD, Visitor};

/// A mail that has not come by then was lost to a fault.
const MAIL_TAKES: Duration = Duration::from_secs(3);

/// A form's action and its fields.
type Filled = (&'static str, Vec<(&'static str, String)>);

impl Traffic {
    /// Each has a new user, since a second factor or an email verification ends a user's other sessions.
    /// `None` if a fault kept the form from being reached.
    pub(super) async fn double_click(
        &self,
        supabase: &Standin,
        form: Form,
        routes: [Route; 2],
        pause: Duration,
    ) -> Option<()> {
        let email = format!("{}@example.com", crate::random_hex());
        let user = User::new(&email, PASSWORD);
        let id = supabase.add_user(match form {
            Form::FirstLink => user.unconfirmed(),
            _ => user,
        });
        let browser = self.browser(routes[0]).await?;
        let login = || {
            let fields = vec![("email", email.clone()), ("password", PASSWORD.into())];
            ("/auth/login", fields)
        };
        let mut host_cookie = None;
        let filled = match form {
            Form::Password => login(),
            Form::Link | Form::FirstLink => mailed_link(supabase, &browser, &email).await?,
            Form::StepUp => {
                send(&browser, &login()).await.cookie()?;
                host_cookie = self.hand_over(&browser, None, routes).await;
                supabase.edit_user(id, |user| *user = user.clone().totp());
                let factor = supabase.user(id).factors[0].id.to_string();
                let fields = vec![("factor", factor), ("code", supabase.totp_code(id))];
                ("/auth/mfa", fields)
            }
        };

        // Neither click has the other's answer, so each goes out with a copy of the cookies.
        let click = async |instance, after| {
            sleep(after).await;
            let copy = self.reroute(browser.copy(), instance);
            let (span, outcome) = self.clock.time(send(&copy, &filled)).await;
            Click {
                span,
                instance,
                outcome,
            }
        };
        let (first, second) =
            tokio::join!(click(routes[0], Duration::ZERO), click(routes[1], pause));
        let cookie = second.outcome.cookie().or(first.outcome.cookie());
        let cookie = cookie.map(str::to_owned);

        let outsider = match (self.browser(routes[1]).await, form) {
            (Some(outsider), Form::FirstLink) => Some(send(&outsider, &login()).await),
            (Some(outsider), _) if cookie.is_some() => Some(send(&outsider, &filled).await),
            _ => None,
        };
        let clicks = [first, second];
        self.submissions.borrow_mut().push(Submission {
            form,
            clicks,
            outsider,
        });
        // After a step-up that failed, the old cookie has to go on working.
        let cookie = cookie.or(browser.session_cookie())?;
        let session = Session {
            user_id: id.to_string(),
            email,
            is_jwt: false,
            same_login_as: None,
            logouts: Vec::new(),
        };
        let mut sessions = self.sessions.borrow_mut();
        // The host's cookie is from before the step-up, and has to follow it.
        self.host_cookies
            .borrow_mut()
            .extend(host_cookie.map(|it| (sessions.len(), it)));
        sessions.push((session, cookie));
        Some(())
    }

    /// A visitor who has opened one of our pages, and so has a login cookie.
    async fn browser(&self, route: Route) -> Option<Visitor> {
        let visitor = self.visitor(route);
        let page = visitor.navigate("/auth/login").try_send().await.ok()?;
        (page.status == 200).then_some(visitor)
    }
}

/// Asks for a mail, and fills in the form that its link leads to.
async fn mailed_link(supabase: &Standin, browser: &Visitor, email: &str) -> Option<Filled> {
    let asking = browser.submit("/auth/magic", &[("email", email)]);
    asking.try_send().await.ok()?;
    let mail = timeout(MAIL_TAKES, supabase.mailbox().next(email))
        .await
        .ok()?;
    let parameter = |url: &str, wanted| {
        let url = Url::parse(url).expect("a URL");
        let found = url.query_pairs().find(|(name, _)| name == wanted);
        found.expect("a parameter").1.into_owned()
    };
    let link_context = parameter(&parameter(&mail.link, "redirect_to"), "postmark");
    let fields = vec![
        ("type", "email".into()),
        ("token_hash", mail.token_hash),
        ("postmark", link_context),
    ];
    Some(("/auth/confirm", fields))
}

async fn send(visitor: &Visitor, (action, fields): &Filled) -> Outcome {
    let fields: Vec<_> = fields
        .iter()
        .map(|(name, value)| (*name, &**value))
        .collect();
    let before = visitor.session_cookie();
    // Without this header the status comes at once, and no fault can fall between it and a redirect.
    let form = visitor.submit(action, &fields).without("sec-fetch-mode");
    let reply = form.try_send().await;
    let issued = visitor
        .session_cookie()
        .filter(|now| Some(now) != before.as_ref());
    match (issued, reply.map(|reply| reply.status)) {
        (Some(cookie), _) => Outcome::SignedIn(cookie),
        // nginx answers 502 for an instance that is killed.
        (None, Ok(429 | 502..=504) | Err(_)) => Outcome::Unavailable,
        (None, Ok(status)) => Outcome::Refused(status),
    }
}
