//! The terms in which a location says what it requires, such as `role=admin` or `mfa`.

use std::{borrow::Cow, fmt};

use smol_str::SmolStr;

use crate::term_value::{alternatives, is_plain, is_valid};

/// Every term there is. If a caller fails several, the first in this list is the one reported.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    strum::Display,
    strum::EnumString,
    strum::VariantArray,
)]
#[strum(serialize_all = "kebab-case")]
pub enum TermKind {
    /// The user is in one of these groups.
    Group,
    /// The user has verified an email address at this domain.
    Domain,
    Tenant,
    /// The user has a role on a resource of this kind. The next three terms then judge that role.
    On,
    /// The user has one of these roles, or a higher one.
    Role,
    /// Like `role`, but only for requests that write.
    Write,
    /// Like `role`, but only for DELETE.
    Delete,
    Mfa,
    /// The request counts against this quota.
    Limit,

    Token,
    /// Like `token`, and the token may also be the password or the user name of HTTP Basic.
    Basic,
    Jwt,
    Link,
    Partner,
    /// A visitor who is not signed in passes too, without an identity.
    Optional,
    /// CORS preflights pass without a credential.
    Preflight,
    /// No request here changes anything, so a read-only token passes by any method.
    ReadByPost,
    /// The app gets the user's Supabase token.
    AccessToken,
    /// The hosts that this part of the proxy serves. Only their cookies and shared links count.
    Host,
    /// The other hosts whose pages may write here with the user's cookie.
    Origin,
}

/// What a term demands of a caller who is signed in. The service's `decision.rs` judges each.
#[derive(Clone, Copy)]
pub enum Restriction {
    Group,
    Domain,
    Tenant,
    Membership,
    Role,
    RoleToWrite,
    RoleToDelete,
    SecondFactor,
    Quota,
}

/// How much a proxy's configuration does besides asking, from least to most. A term refuses everyone
/// where that is less than it needs.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Wiring {
    /// A hand-written `auth_request`.
    #[default]
    Bare,
    /// A hand-written `auth_request` that keeps our tokens from the app.
    RemovesTokens,
    /// Our nginx module or files, or forward auth.
    Complete,
    /// No proxy: a program asks for itself and sees the whole answer, so every term works.
    Direct,
}

impl Wiring {
    /// What the first word of `X-Vestibule-Files` stands for. Our files send their version, which is 3
    /// or more. Any other word proves nothing, so that a typo does not make a client's headers count.
    pub fn marked(word: &str) -> Self {
        match word.parse::<u8>() {
            Ok(3..) => Self::Complete,
            Ok(2) => Self::RemovesTokens,
            Ok(0 | 1) | Err(_) => Self::Bare,
        }
    }
}

/// Whether the nginx module may reuse an admission by a location with this term.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Caching {
    Allowed,
    /// The term looks at the URL, or has an effect with each request.
    Never,
}

/// What stands after a term's `=`.
enum Syntax {
    Nothing,
    /// A name that needs no encoding, such as a quota's.
    Name,
    /// One [encoded](crate::term_value) value.
    Value,
    /// Encoded values, separated by `|`.
    Values,
    /// Host names, separated by `|`. Each may begin with `*.`.
    Hosts,
    /// Like `Hosts`, and each may have a port.
    Origins,
}

struct TermDefinition {
    syntax: Syntax,
    /// `None` only for a term that can refuse nobody who is signed in.
    restriction: Option<Restriction>,
    needs: Wiring,
    caching: Caching,
}

impl TermKind {
    #[rustfmt::skip]
    fn definition(self) -> TermDefinition {
        use Caching::*;
        use Restriction::*;
        use Syntax::*;
        use Wiring::*;
        let (syntax, restriction, needs, caching) = match self {
            Self::Group       => (Values,  Some(Group),        Bare,          Allowed),
            Self::Domain      => (Value,   Some(Domain),       Bare,          Allowed),
            Self::Tenant      => (Value,   Some(Tenant),       Bare,          Allowed),
            // Otherwise a client could name the resource, and their role on it.
            Self::On          => (Name,    Some(Membership),   Complete,      Never),
            Self::Role        => (Values,  Some(Role),         Bare,          Allowed),
            Self::Write       => (Values,  Some(RoleToWrite),  Bare,          Allowed),
            Self::Delete      => (Values,  Some(RoleToDelete), Bare,          Allowed),
            Self::Mfa         => (Nothing, Some(SecondFactor), Bare,          Allowed),
            // Otherwise an internal redirect would count twice, and nginx could not answer 429.
            Self::Limit       => (Name,    Some(Quota),        Complete,      Never),
            Self::Token       => (Nothing, None,               Bare,          Allowed),
            Self::Basic       => (Nothing, None,               RemovesTokens, Allowed),
            Self::Jwt         => (Nothing, None,               Bare,          Allowed),
            // Otherwise the app would not learn that the caller only holds a link.
            Self::Link        => (Nothing, None,               Complete,      Never),
            Self::Partner     => (Nothing, None,               Bare,          Allowed),
            Self::Optional    => (Nothing, None,               Bare,          Allowed),
            Self::Preflight   => (Nothing, None,               Bare,          Allowed),
            Self::ReadByPost  => (Nothing, None,               Bare,          Allowed),
            Self::AccessToken => (Nothing, None,               Bare,          Allowed),
            Self::Host        => (Hosts,   None,               Bare,          Allowed),
            Self::Origin      => (Origins, None,               Bare,          Allowed),
        };
        TermDefinition { syntax, restriction, needs, caching }
    }

    pub fn restricts(self) -> bool {
        self.restriction().is_some()
    }

    pub fn restriction(self) -> Option<Restriction> {
        self.definition().restriction
    }

    pub fn caching(self) -> Caching {
        self.definition().caching
    }

    pub fn needs(self) -> Wiring {
        self.definition().needs
    }
}

impl Syntax {
    fn allows(self, value: Option<&str>) -> bool {
        let is_host = |name: &str| is_plain(name.strip_prefix("*.").unwrap_or(name));
        let is_origin = |origin: &str| match origin.split_once(':') {
            Some((name, port)) => is_host(name) && port.parse::<u16>().is_ok(),
            None => is_host(origin),
        };
        let Some(value) = value else {
            return matches!(self, Self::Nothing);
        };
        match self {
            Self::Nothing => false,
            Self::Name => is_plain(value),
            Self::Value => is_valid(value),
            Self::Values => value.split('|').all(is_valid),
            Self::Hosts => value.split('|').all(is_host),
            Self::Origins => value.split('|').all(is_origin),
        }
    }
}

/// A well-formed term.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Term {
    kind: TermKind,
    /// A value of the usual length is stored inline, so parsing it allocates nothing.
    value: SmolStr,
}

impl Term {
    pub fn parse(text: &str) -> Option<Self> {
        let (name, value) = text.split_once('=').unzip();
        let kind: TermKind = name.unwrap_or(text).parse().ok()?;
        kind.definition().syntax.allows(value).then(|| Self {
            kind,
            value: value.unwrap_or_default().into(),
        })
    }

    pub fn kind(&self) -> TermKind {
        self.kind
    }

    /// What stands after the `=`, as it was written.
    pub fn value(&self) -> &str {
        &self.value
    }

    /// The decoded values between the `|`.
    pub fn alternatives(&self) -> impl Iterator<Item = Cow<'_, str>> {
        alternatives(&self.value)
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self.value() {
            "" => write!(f, "{}", self.kind),
            value => write!(f, "{}={value}", self.kind),
        }
    }
}
