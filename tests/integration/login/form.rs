//! Reading pages and following redirects, as a browser would.

use kit::{Reply, Request, Stack, Visitor};

/// A page with a form on it.
pub struct Form(pub Reply);

impl Form {
    /// Opens `path`, and follows redirects to a page.
    pub async fn open(visitor: &Visitor, path: &str) -> Self {
        Self(
            follow(visitor, visitor.navigate(path).await)
                .await
                .expect(200),
        )
    }

    /// The attribute of the input with this name.
    pub fn attribute(&self, input: &str, attribute: &str) -> Option<String> {
        let page = self.0.text();
        let mut tags = page
            .split("<input")
            .skip(1)
            .filter_map(|rest| rest.split('>').next());
        let tag = tags.find(|tag| attribute_in(tag, "name").as_deref() == Some(input))?;
        attribute_in(tag, attribute)
    }

    pub fn value(&self, input: &str) -> String {
        self.attribute(input, "value").unwrap_or_default()
    }

    /// Fills in the login form and sends it with its hidden fields.
    pub fn submit(&self, visitor: &Visitor, email: &str, password: &str) -> Request {
        let (csrf, redirect_to) = (self.value("csrf"), self.value("redirect_to"));
        let fields = [
            ("csrf", csrf.as_str()),
            ("redirect_to", &redirect_to),
            ("email", email),
            ("password", password),
        ];
        visitor.submit("/auth/login", &fields)
    }
}

fn attribute_in(tag: &str, name: &str) -> Option<String> {
    let tag = tag.replace('\n', " ");
    let (_, rest) = tag.split_once(&format!(" {name}=\""))?;
    let escaped = rest.split('"').next()?.to_owned();
    let entities = [
        ("&#34;", "\""),
        ("&#39;", "'"),
        ("&#60;", "<"),
        ("&#62;", ">"),
        ("&#38;", "&"),
    ];
    Some(
        entities
            .iter()
            .fold(escaped, |text, (entity, plain)| text.replace(entity, plain)),
    )
}

/// Follows redirects to their end, and panics on a loop.
pub async fn follow(visitor: &Visitor, mut reply: Reply) -> Reply {
    for _ in 0..5 {
        if reply.status != 303 {
            return reply;
        }
        reply = visitor.navigate(reply.location()).await;
    }
    panic!("the redirects do not end: {reply:?}");
}

/// Where a redirect leads, as a whole URL with not a byte changed.
#[track_caller]
pub fn target(stack: &Stack, reply: &Reply) -> String {
    match reply.location() {
        path if path.starts_with('/') && !path.starts_with("//") => stack.url(path),
        url => url.to_owned(),
    }
}
