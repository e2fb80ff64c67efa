//! What `on=` is about.

use std::sync::Arc;

use percent_encoding::percent_decode;
use serde::{Deserialize, Serialize};

/// In bytes. As long as a key in S3.
const LONGEST_ID: usize = 1024;

#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Resource {
    pub kind: Arc<str>,
    pub id: Arc<str>,
}

/// A user's role on a resource.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Membership {
    pub resource: Resource,
    pub role: Arc<str>,
}

impl Resource {
    /// `None` for an id that nothing can have. No byte is replaced, which would make two ids one.
    pub fn new(kind: &str, id: &[u8]) -> Option<Self> {
        let id = str::from_utf8(id).ok()?;
        let is_id = (1..=LONGEST_ID).contains(&id.len()) && !id.contains(char::is_control);
        is_id.then(|| Self {
            kind: kind.into(),
            id: id.into(),
        })
    }

    /// Whether an app could find another id in this raw URI. Proxies take `%2F` for a slash and most
    /// apps do not, so from there on they disagree about which segment is which. And nginx ends
    /// the path at a `#`, where some apps read on.
    pub fn is_ambiguous_in(&self, uri: &[u8]) -> bool {
        let is_slash = |byte: &u8| *byte == b'/';
        let has_encoded_slash = |raw: &[u8]| percent_decode(raw).any(|byte| is_slash(&byte));
        let holds_id = |raw: &[u8]| {
            let decoded: Vec<_> = percent_decode(raw).collect();
            decoded.split(is_slash).any(|it| it == self.id.as_bytes())
        };
        let path = uri.split(|&byte| byte == b'?').next().unwrap_or_default();
        let mut disputed = path
            .split(is_slash)
            .skip_while(|raw| !has_encoded_slash(raw));
        path.contains(&b'#') || path.contains(&b'%') && disputed.any(holds_id)
    }
}
