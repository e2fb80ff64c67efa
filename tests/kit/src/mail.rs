//! The links of mails, as the templates in `mail/` write them.

use std::fs;

use standin::{Mail, MailKind};
use url::{Url, form_urlencoded};

use crate::repository;

/// The link that `mail` has in the shipped template, if the project's site URL is `site`.
pub fn shipped_link(mail: &Mail, site: &str) -> String {
    let name = match mail.kind {
        MailKind::Signup => "confirm-sign-up",
        MailKind::Invite => "invite",
        MailKind::MagicLink => "magic-link",
        MailKind::Recovery => "reset-password",
        MailKind::EmailChange => "change-email",
    };
    let template = fs::read_to_string(repository().join(format!("mail/{name}.html")));
    let template = template.expect("read a mail's template");
    let (_, rest) = template.split_once("href=\"").expect("a link");
    let (link, _) = rest.split_once('"').expect("the link's end");
    let back: String = form_urlencoded::byte_serialize(redirect_to(mail).as_bytes()).collect();
    link.replace("&amp;", "&")
        .replace("{{ .SiteURL }}", site)
        .replace("{{ .TokenHash }}", &mail.token_hash)
        .replace("{{ .Token }}", mail.code.as_deref().unwrap_or_default())
        .replace("{{ .RedirectTo }}", &back)
}

/// What a template gets as `{{ .RedirectTo }}`.
pub fn redirect_to(mail: &Mail) -> String {
    let link = Url::parse(&mail.link).expect("a mail's link is a URL");
    let found = link.query_pairs().find(|(name, _)| name == "redirect_to");
    found.expect("the link has redirect_to").1.into_owned()
}
