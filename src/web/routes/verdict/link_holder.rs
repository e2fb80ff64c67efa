//! `link`: a caller who holds a link to the URL that they ask for.

use super::caller::Caller;
use crate::{
    access::Terms,
    auth::shared_link::SharedLink,
    domain::outage::Outage,
    infra::clock,
    web::request::{Original, request_id},
};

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
    let uri = original.uri().filter(|_| original.only_fetches())?;
    let (origin, service) = (original.origin()?, original.service);
    let link = SharedLink::open(&origin, uri, &service.keyring, clock::now())?;
    // The `Host` header is the client's word, and a proxy serves any name from its default server.
    if !original.is_proxy_for(&origin, terms) {
        tracing::warn!(
            id = request_id(original.request, service),
            host = origin.authority(),
            "a link came through a proxy that does not name its host: make it the first server_name, set $vestibule_server, or use the term host="
        );
        return None;
    }
    Some(link)
}
