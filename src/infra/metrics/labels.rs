//! The values of the label `outcome`. Operators' alerts name them, so a variant keeps its name.

use strum::{IntoStaticStr, VariantNames};

use super::registry::LabelValue;
use crate::domain::refusal::Refusal;

#[derive(IntoStaticStr, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum VerifyOutcome {
    Allowed,
    Unauthenticated,
    Forbidden,
    OverQuota,
    OldCookies,
    BadTerms,
    Busy,
    Unavailable,
}

#[derive(IntoStaticStr, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum RefreshOutcome {
    Refreshed,
    Ended,
    Busy,
    Failed,
}

#[derive(IntoStaticStr, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum RecheckOutcome {
    Passed,
    Changed,
    Refused,
    Failed,
}

#[derive(IntoStaticStr, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum QuotaOutcome {
    Admitted,
    Refused,
}

#[derive(IntoStaticStr, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum MemberOutcome {
    Member,
    NotAMember,
    UnreadableId,
    Failed,
    NoTurn,
}

#[derive(IntoStaticStr, VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum ConsoleOutcome {
    Served,
    Refused,
    Unavailable,
}

/// One of the two ways in which a login goes on, or the name of a [`Refusal`].
pub struct LoginOutcome(&'static str);

impl LoginOutcome {
    pub const SUCCEEDED: Self = Self("succeeded");
    pub const SECOND_FACTOR_ASKED: Self = Self("second_factor_asked");

    pub fn refused(refusal: &Refusal) -> Self {
        Self(refusal.name())
    }
}

impl LabelValue for LoginOutcome {
    fn all() -> impl Iterator<Item = &'static str> {
        let accepted = [Self::SUCCEEDED.0, Self::SECOND_FACTOR_ASKED.0];
        accepted.into_iter().chain(Refusal::all())
    }

    fn text(&self) -> &'static str {
        self.0
    }
}
