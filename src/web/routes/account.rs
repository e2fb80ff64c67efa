//! `/auth/account`: who I am, my devices and my recent sign-ins. It needs only Postgres.

use actix_web::HttpResponse;
use askama::Template;

use super::{Reply, arrival};
use crate::{
    db::{Device, Sighting},
    login::Member,
    outage::Outage,
    web::{
        form::{self, Form},
        names,
        page::{Page, see_other},
        problem::Problem,
        request::{Fields, Submission},
    },
};

/// A change that the account page confirms.
#[derive(Clone, Copy)]
pub enum Done {
    PasswordChanged,
    FactorRemoved,
    SignedOut,
}

impl Done {
    const ALL: [Self; 3] = [Self::PasswordChanged, Self::FactorRemoved, Self::SignedOut];

    /// Both its name in the URL and the key of its message.
    fn key(self) -> &'static str {
        match self {
            Self::PasswordChanged => "password-changed",
            Self::FactorRemoved => "mfa-removed",
            Self::SignedOut => "devices-signed-out",
        }
    }

    pub fn redirect(self, page: &Page) -> HttpResponse {
        see_other(&format!("{}?done={}", page.path("/account"), self.key()))
    }
}

#[derive(Template)]
#[template(path = "account.html")]
struct AccountPage<'a> {
    page: &'a Page,
    form: Form,
    member: &'a Member,
    notice: Option<String>,
    devices: Vec<Device>,
    sign_ins: Vec<Sighting>,
}

impl AccountPage<'_> {
    fn browser(&self, sighting: &Sighting) -> String {
        match sighting.user_agent.as_str() {
            "" => self.page.say("devices-unknown-browser"),
            user_agent => names::browser(user_agent),
        }
    }

    /// In UTC, since only a script could learn the visitor's time zone.
    fn when_and_where(&self, sighting: &Sighting) -> String {
        let stamp = humantime::format_rfc3339_seconds(sighting.at).to_string();
        let minute = stamp
            .rsplit_once(':')
            .unwrap_or_default()
            .0
            .replace('T', " ");
        match sighting.address {
            Some(address) => format!("{minute} UTC · {address}"),
            None => format!("{minute} UTC"),
        }
    }
}

pub async fn show(page: Page) -> Reply {
    let Some(member) = page.member().await? else {
        return arrival::log_in_first(&page);
    };
    let (db, user_id) = (&page.service.db, member.identity.user_id);
    let lists = tokio::try_join!(
        db.list_devices(user_id, member.session.key()),
        db.list_sign_ins(user_id)
    );
    let (devices, sign_ins) = lists.map_err(Outage::from)?;
    let query = Fields::of_query(&page.request);
    let done = Done::ALL
        .into_iter()
        .find(|done| done.key() == query.typed("done"));
    form::show(&AccountPage {
        page: &page,
        form: Form::new(&page, &query)?,
        member: &member,
        notice: done.map(|done| page.say(done.key())),
        devices,
        sign_ins,
    })
}

/// Like a logout, this is never refused for coming too often.
pub async fn sign_out(page: Page, fields: Submission) -> Reply {
    let member = page.member().await?.ok_or(Problem::NotSignedIn)?;
    let only = match fields.typed("device") {
        "others" => None,
        handle => Some(
            handle
                .parse()
                .map_err(|_| Problem::MissingField("device"))?,
        ),
    };
    page.service
        .sessions
        .end_others(&member.identity, &member.session, only, &member.actor)
        .await?;
    Ok(Done::SignedOut.redirect(&page))
}
