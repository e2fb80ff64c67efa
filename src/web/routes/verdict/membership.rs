//! `on=`: which resource a request is about, and the caller's role on it.

use super::caller::Caller;
use crate::{
    access::Terms,
    domain::{
        identity::{Membership, Resource},
        outage::Outage,
    },
    web::request::Original,
};

/// `None` without `on=`, and for a caller who has no role there.
pub async fn find(
    terms: &Terms<'_>,
    caller: Option<&Caller>,
    original: &Original<'_>,
) -> Result<Option<Membership>, Outage> {
    let (Some(kind), Some(caller), Some(members)) = (terms.on, caller, &original.service.members)
    else {
        return Ok(None);
    };
    let Some(resource) = resource(kind, original) else {
        tracing::debug!(kind, "a location gave no usable id for its resource");
        return Ok(None);
    };
    let role = members
        .role(caller.pass.identity.user_id, &resource)
        .await?;
    Ok(role.map(|role| Membership { resource, role }))
}

fn resource(kind: &str, original: &Original) -> Option<Resource> {
    let resource = Resource::new(kind, &original.resource_id()?)?;
    let is_ambiguous = |uri| resource.is_ambiguous_in(uri);
    (!original.uri().is_some_and(is_ambiguous)).then_some(resource)
}
