//! `link`: a caller who holds a link to the URL that they ask for.

use std::time::SystemTime;

use super::caller::Caller;
use crate::{access::Terms, outage::Outage, shared_link::SharedLink, web::request::Original};

/// `None` unless the link is live and good for this request. Only one that we made costs a look-up.
pub async fn find(terms: &Terms<'_>, original: &Original<'_>) -> Result<Option<Caller>, Outage> {
    let Some(SharedLink { maker, expires_at }) = link(terms, original) else {
        return Ok(None);
    };
    // A holder must not keep the maker's session from idling out.
    let session = original.service.sessions.peek(&maker).await?;
    Ok(session.map(|session| Caller {
        pass: session.pass.for_link_holder(),
        session: Some((maker, session)),
        link_expires_at: Some(expires_at),
    }))
}

fn link(terms: &Terms, original: &Original) -> Option<SharedLink> {
    // An app host's cookie can make links, and must not open another host through them.
    if original.app_origin().is_some() {
        original.named_host(terms)?;
    }
    let uri = original.uri().filter(|_| original.only_fetches())?;
    let keyring = &original.service.keyring;
    SharedLink::open(&original.origin()?, uri, keyring, SystemTime::now())
}
