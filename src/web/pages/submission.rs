//! The body of a POST. Handlers get it only as a `Submission`, which has passed the CSRF check.

use std::{ops::Deref, time::Duration};

use actix_web::{
    FromRequest, HttpMessage, HttpRequest,
    body::{BodyStream, to_bytes_limited},
    dev::Payload,
};
use futures_util::future::LocalBoxFuture;

use super::{csrf, notice, page::Page};
use crate::{
    domain::refusal::Refusal,
    infra::config::PartnerSettings,
    web::{Fields, Problem, rate_limit, request::is_json},
};

const LARGEST_BODY: usize = 16 * 1024;
const BODY_DEADLINE: Duration = Duration::from_secs(10);

pub struct Submission {
    fields: Fields,
    refusal: Option<Refusal>,
}

impl Submission {
    /// Refuses an IP address that is over its rate limit. Each route calls this itself, since logging
    /// out must never be refused.
    pub fn within_limit(&self) -> Result<&Self, Problem> {
        let refusal = self.refusal.clone();
        refusal.map_or(Ok(self), |refusal| Err(refusal.into()))
    }

    /// Passes the submission from a middleware to the route, since a body can be read only once. With
    /// a `refusal`, the route's `within_limit` fails with that.
    pub fn hand_on(mut self, request: &HttpRequest, refusal: Option<Refusal>) {
        self.refusal = refusal.or(self.refusal);
        request.extensions_mut().insert(self);
    }

    /// Reads the body at `/auth/exchange`, the only route to which a partner's pages may post.
    pub async fn from_partner(
        page: &Page,
        payload: Payload,
        partner: &PartnerSettings,
    ) -> Result<Self, Problem> {
        notice::skip_redirect(page);
        let evidence = csrf::Evidence::of(page.request.headers());
        let suits = csrf::suits_partner(&evidence, partner, &page.site);
        let check = |_: &Fields| suits.then_some(()).ok_or(Problem::NotThePartner);
        Self::read(page, payload, check).await
    }

    async fn read(
        page: &Page,
        payload: Payload,
        check: impl FnOnce(&Fields) -> Result<(), Problem>,
    ) -> Result<Self, Problem> {
        let reading = to_bytes_limited(BodyStream::new(payload), LARGEST_BODY);
        let body = tokio::time::timeout(BODY_DEADLINE, reading)
            .await
            .map_err(|_| Problem::TooSlow)?
            .map_err(|_| Problem::TooLarge)?
            .map_err(|_| Problem::Malformed)?;
        let fields = parse(&page.request, &body)?;
        notice::keep_form(page, &fields);
        // Refuses two return URLs here, so that no route has to guess which was meant.
        fields.text("redirect_to")?;

        check(&fields)?;
        let refusal = rate_limit::refusal(&page.request);
        Ok(Self { fields, refusal })
    }
}

fn check_is_ours(page: &Page, fields: &Fields) -> Result<(), Problem> {
    let own_token = page.login_cookie().form_token();
    let evidence = csrf::Evidence {
        json: is_json(&page.request),
        sent_token: fields.text("csrf")?,
        own_token: own_token.as_deref(),
        ..csrf::Evidence::of(page.request.headers())
    };
    csrf::check(&evidence, &page.site)
}

fn parse(request: &HttpRequest, body: &[u8]) -> Result<Fields, Problem> {
    match request.content_type().to_ascii_lowercase().as_str() {
        "" | "application/json" if body.is_empty() => Ok(Fields::default()),
        "application/json" => Fields::from_json(body),
        "application/x-www-form-urlencoded" => Fields::from_form(body),
        _ => Err(Problem::WrongContentType),
    }
}

impl Deref for Submission {
    type Target = Fields;

    fn deref(&self) -> &Fields {
        &self.fields
    }
}

impl FromRequest for Submission {
    type Error = Problem;
    type Future = LocalBoxFuture<'static, Result<Self, Problem>>;

    fn from_request(request: &HttpRequest, payload: &mut Payload) -> Self::Future {
        if let Some(handed_on) = request.extensions_mut().remove::<Self>() {
            return Box::pin(std::future::ready(Ok(handed_on)));
        }
        let (page, payload) = (Page::extract(request), payload.take());
        Box::pin(async move {
            let page = page.await?;
            Self::read(&page, payload, |fields| check_is_ours(&page, fields)).await
        })
    }
}
