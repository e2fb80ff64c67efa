//! The URL at which Supabase sends the browser back, and which login it belongs to.

use crate::{
    infra::{config::Site, supabase::MailKind},
    web::{Fields, pages::Form},
};

const PATH: &str = "/callback";
/// Supabase encodes the return URL once more, and its gateway has to take the result.
const LONGEST_RETURN_URL: usize = 3000;

/// A login that passes through Supabase and comes back with a PKCE code.
pub enum Flow<'a> {
    Mail(MailKind),
    /// A login at a social or a SAML provider, with its id in the login cookie.
    Social(&'a str),
}

impl<'a> Flow<'a> {
    /// The callback holds the return URL, so that each tab or mail has its own and the cookie stays small.
    pub fn callback_url(&self, form: &Form, site: &Site) -> String {
        let url = form
            .target
            .within(LONGEST_RETURN_URL)
            .after(&site.url(PATH));
        let flow = match self {
            Self::Mail(kind) => kind.as_str(),
            Self::Social(id) => id,
        };
        let remember = if form.remember { "&remember=on" } else { "" };
        format!("{url}&flow={flow}{remember}")
    }

    /// The fields of a callback URL, which the shipped mail templates hand to `/auth/confirm`.
    pub fn carried_by(url: &str, site: &Site) -> Option<Fields> {
        let query = url.strip_prefix(&site.url(PATH))?.strip_prefix('?')?;
        Fields::from_form(query.as_bytes()).ok()
    }

    pub fn of(query: &'a Fields) -> Self {
        let flow = query.typed("flow");
        MailKind::parse(flow).map_or(Self::Social(flow), Self::Mail)
    }
}
