//! The kinds of credential, and what each may do.

use strum::VariantArray;

use super::{policy::Policy, term::TermKind};
use crate::domain::identity::IdentityKind;

/// How a request shows who sent it. The check tries them in this order, and the first good one counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, VariantArray)]
pub enum Credential {
    SharedLink,
    /// An API token or a personal token.
    BearerToken,
    /// The same token as the password or the user name of HTTP Basic.
    BasicToken,
    /// A Supabase access token.
    Jwt,
    SessionCookie,
    /// The cookie that an app host got by hand-over.
    HostCookie,
    PartnerCookie,
}

/// Where in a request a credential travels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CredentialPlace {
    Url,
    Bearer,
    Basic,
    Cookie,
}

/// Whether a request may write with a credential.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Writes {
    /// The credential counts only for GET and HEAD.
    Never,
    /// No browser adds it to a request by itself, so whoever sent it meant to.
    Always,
    /// A browser adds it by itself, so the page that sends the request must be the location's own,
    /// or be named by `origin=`.
    FromOwnPages,
    /// Like `FromOwnPages`, and the partner's pages may write too.
    FromPartnerToo,
}

pub struct CredentialRules {
    /// A location accepts the credential if it has one of these terms. With `None`, every location does.
    accepted_by: Option<&'static [TermKind]>,
    pub place: CredentialPlace,
    pub writes: Writes,
    /// The kinds of identity that the credential can prove.
    pub proves: &'static [IdentityKind],
}

const USERS: &[IdentityKind] = &[IdentityKind::SupabaseSession, IdentityKind::LocalSession];
const TOKENS: &[IdentityKind] = &[
    IdentityKind::ApiToken,
    IdentityKind::PersonalToken { read_only: false },
    IdentityKind::PersonalToken { read_only: true },
];

impl Credential {
    #[rustfmt::skip]
    pub fn rules(self) -> CredentialRules {
        use IdentityKind as Kind;
        use TermKind::{Basic, Jwt, Link, Partner, Token};
        use Writes::*;
        let row = |accepted_by, place, writes, proves| CredentialRules { accepted_by, place, writes, proves };
        match self {
            Self::SharedLink    => row(Some(&[Link]),         CredentialPlace::Url,    Never,          &[Kind::Link]),
            Self::BearerToken   => row(Some(&[Token, Basic]), CredentialPlace::Bearer, Always,         TOKENS),
            Self::BasicToken    => row(Some(&[Basic]),        CredentialPlace::Basic,  FromOwnPages,   TOKENS),
            Self::Jwt           => row(Some(&[Jwt]),          CredentialPlace::Bearer, Always,         &[Kind::Jwt]),
            Self::SessionCookie => row(None,                  CredentialPlace::Cookie, FromOwnPages,   USERS),
            Self::HostCookie    => row(None,                  CredentialPlace::Cookie, FromOwnPages,   USERS),
            Self::PartnerCookie => row(Some(&[Partner]),      CredentialPlace::Cookie, FromPartnerToo, &[Kind::Partner]),
        }
    }

    /// The credentials that a location accepts, in the order in which they are tried.
    pub fn accepted_by(policy: &Policy) -> impl Iterator<Item = Self> {
        let has_one = |terms: &[TermKind]| terms.iter().any(|&kind| policy.has(kind));
        let all = Self::VARIANTS.iter().copied();
        all.filter(move |credential| credential.rules().accepted_by.is_none_or(has_one))
    }
}
