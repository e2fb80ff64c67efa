//! Whatever keeps a request from succeeding, and the page that says so.

use actix_web::{HttpResponse, ResponseError, http::StatusCode};
use askama::Template;

use super::{console_url::ConsoleUrl, state::Console, words};
use crate::{
    admin::actions::ActionError, auth::jwt::Unverified, domain::outage::Outage, infra::db, web,
};

#[derive(Debug, thiserror::Error)]
#[error("{self:?}")]
pub enum ConsoleProblem {
    NoIdentity,
    Unverified(Unverified),
    /// The request came with a token or a shared link, or from a partner's user.
    NotInPerson,
    RoleTooLow,
    NoSecondFactor,
    ForeignOrigin,
    StaleForm,
    Malformed,
    TooLarge,
    NotFound,
    NotAUser,
    /// An action was refused.
    NotDone(ActionError),
    Outage(#[from] Outage),
}

impl From<db::DbError> for ConsoleProblem {
    fn from(error: db::DbError) -> Self {
        Self::Outage(error.into())
    }
}

impl From<ActionError> for ConsoleProblem {
    fn from(error: ActionError) -> Self {
        match error {
            ActionError::Postgres(error) => error.into(),
            error => Self::NotDone(error),
        }
    }
}

/// A form or query could not be read, which never happens with those that the console makes.
impl From<web::Problem> for ConsoleProblem {
    fn from(_: web::Problem) -> Self {
        Self::Malformed
    }
}

impl ResponseError for ConsoleProblem {
    fn status_code(&self) -> StatusCode {
        match self {
            Self::NoIdentity | Self::Unverified(_) => StatusCode::UNAUTHORIZED,
            Self::NotInPerson
            | Self::RoleTooLow
            | Self::NoSecondFactor
            | Self::ForeignOrigin
            | Self::StaleForm => StatusCode::FORBIDDEN,
            Self::Malformed | Self::NotAUser => StatusCode::BAD_REQUEST,
            Self::NotDone(error) => {
                StatusCode::from_u16(error.status()).unwrap_or(StatusCode::CONFLICT)
            }
            Self::TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            Self::NotFound => StatusCode::NOT_FOUND,
            Self::Outage(_) => StatusCode::SERVICE_UNAVAILABLE,
        }
    }
}

#[derive(Template)]
#[template(path = "admin/console/templates/problem.html")]
struct ConsoleProblemPage<'a> {
    console: &'a Console,
    title: &'a str,
    message: String,
    next_step: (String, &'static str),
}

pub fn show(
    console: &Console,
    status: StatusCode,
    (title, message): (&str, String),
    next_step: (String, &'static str),
) -> HttpResponse {
    let page = ConsoleProblemPage {
        console,
        title,
        message,
        next_step,
    };
    web::html(status, &page)
}

impl ConsoleProblem {
    /// `back` is the page from which the admin set out to make a change.
    pub fn explain(&self, console: &Console, back: Option<ConsoleUrl>) -> HttpResponse {
        let next_step = self.next_step(console, back);
        show(console, self.status_code(), self.words(console), next_step)
    }

    /// The page's title and its message.
    pub fn words(&self, console: &Console) -> (&'static str, String) {
        const NOT_SET_UP: &str = "The console cannot tell who you are";
        const NO_ACCESS: &str = "No access";
        const NOT_DONE: &str = "Nothing was changed";
        let (title, message) = match self {
            Self::NoIdentity => (
                NOT_SET_UP,
                "No signed identity came with this request. Whoever runs this site needs to set \
                 VESTIBULE_SIGNED_IDENTITY=true for the service, and to include console.conf in nginx.",
            ),
            Self::Unverified(Unverified::NotOurs) => (
                NOT_SET_UP,
                "The identity that came with this request was not signed by this site. The console needs \
                 the same VESTIBULE_SECRET and VESTIBULE_PUBLIC_URL as the service.",
            ),
            Self::Unverified(Unverified::Expired) => (
                NOT_SET_UP,
                "The identity that came with this request has expired. If that happens again, the clocks \
                 of the console and the service differ.",
            ),
            Self::Unverified(Unverified::ForAnotherHost) => {
                let home = console.settings.home();
                let message =
                    format!("The console answers only at {home}, as VESTIBULE_CONSOLE_URL says.");
                return ("The console is not here", message);
            }
            Self::NotInPerson => (
                NO_ACCESS,
                "The console is only for people who have signed in. It takes no token and no link.",
            ),
            Self::RoleTooLow => (NO_ACCESS, "Your account's role does not open the console."),
            Self::NoSecondFactor => (NO_ACCESS, "The console needs a second factor."),
            Self::ForeignOrigin => (NOT_DONE, "This form was sent from outside the console."),
            Self::StaleForm => (
                NOT_DONE,
                "This form is too old, or was opened under another account. Please open it again.",
            ),
            Self::Malformed => (
                "That did not work",
                "This link or form is incomplete or damaged.",
            ),
            Self::TooLarge => (NOT_DONE, "This form holds more than 512 KiB."),
            Self::NotFound => ("Not found", "The console has no such page."),
            Self::NotAUser => (
                "Which user?",
                "Give their whole email address, or their id.",
            ),
            Self::NotDone(error) => return (words::verdict(error), words::reason(error)),
            Self::Outage(outage) => ("Temporarily unavailable", words::outage(outage.part)),
        };
        (title, message.to_owned())
    }

    fn next_step(&self, console: &Console, back: Option<ConsoleUrl>) -> (String, &'static str) {
        let home = console.settings.home();
        let via = |page| {
            let home: String = url::form_urlencoded::byte_serialize(home.as_bytes()).collect();
            format!("{}?redirect_to={home}", console.site.url(page))
        };
        match self {
            Self::NoIdentity | Self::Unverified(_) => (home, "Open the console"),
            Self::NotInPerson | Self::RoleTooLow => (via("/login"), "Use another account"),
            Self::NoSecondFactor => (via("/mfa"), "Use a second factor"),
            _ => match back {
                Some(back) => (back.to_string(), "Back"),
                None => (ConsoleUrl::to("/").to_string(), "Back to the overview"),
            },
        }
    }
}
