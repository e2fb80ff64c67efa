//! The page for a mailed link that is used or has expired. Supabase does not say which, so the page
//! goes by who is signed in.

use super::mail_pages::new_mail_path;
use crate::{infra::supabase::MailKind, web::routes::prelude::*};

#[derive(Template)]
#[template(path = "dead_link.html")]
pub struct DeadLinkPage<'a> {
    page: &'a Page,
    form: Form,
    kind: MailKind,
    /// Who is signed in, and where they go on.
    signed_in: Option<(String, String)>,
    /// Whether the link was good, but Supabase no longer took the PKCE code that it led to.
    pub came_too_late: bool,
}

impl<'a> DeadLinkPage<'a> {
    pub async fn new(page: &'a Page, visitor: &Visitor, form: Form, kind: MailKind) -> Self {
        let session = visitor.session().await.ok().flatten();
        let signed_in = session.map(|(id, session)| {
            // Another tab has used the link, and has yet to choose the password.
            let deadline = page.login_cookie().new_password_deadline(&id);
            let onward = match deadline.is_some_and(|it| clock::now() < it) {
                true => form.url_of("/password"),
                false => form.onward.clone(),
            };
            (session.identity().email_or_id(), onward)
        });
        Self {
            page,
            form,
            kind,
            signed_in,
            came_too_late: false,
        }
    }

    /// The answer to the request that has just tried the link.
    pub fn refuse(&self) -> HttpResponse {
        Problem::from(Refusal::DeadLink).explain_with(self.page, |status, _| html(status, self))
    }

    fn new_link(&self) -> String {
        self.form.url_of(new_mail_path(self.kind, self.page))
    }
}
