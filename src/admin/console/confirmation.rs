//! The page that asks before a change. Its form posts to its own URL, query included.

use askama::Template;

use super::page::{ConsolePage, ConsoleReply, show};

pub struct Confirmation {
    /// Such as "Revoke this session?".
    pub question: &'static str,
    /// What the change will cause.
    pub consequence: &'static str,
    /// What the change is about, as labels and values.
    pub facts: Vec<(&'static str, String)>,
    pub button: &'static str,
}

#[derive(Template)]
#[template(path = "admin/console/templates/confirmation.html")]
struct ConfirmationPage<'a> {
    page: &'a ConsolePage,
    asked: &'a Confirmation,
}

impl Confirmation {
    pub fn ask(&self, page: &ConsolePage) -> ConsoleReply {
        show(&ConfirmationPage { page, asked: self })
    }
}
