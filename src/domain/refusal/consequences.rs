//! The table of outcomes: what follows from each [`Refusal`]. It has no wildcard, so a new refusal
//! does not compile until its row is written.
//!
//! A success needs no row. Its guess is refunded, its proof is spent, and the SQL function that
//! stores it also audits it.

use super::Refusal;
use crate::domain::outage::Part;

pub struct Consequences {
    pub class: Class,
    pub guess: GuessCount,
    pub proof: ProofState,
    /// Whether a failed login, step-up or check of the current password writes an audit row, with
    /// [`Refusal::name`] as its detail. A lock-out is audited once, by the SQL function that counts.
    pub audited: bool,
    /// What the visitor is told, as a key in `locales/`.
    pub message: &'static str,
}

/// The kind of answer, which decides the HTTP status. All but `Outage` are refusals.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Invalid,
    Unauthorized,
    Forbidden,
    NotFound,
    Conflict,
    RateLimited,
    Outage,
}

/// What becomes of a guess.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum GuessCount {
    /// The secret was wrong, so the guess counts towards a lock-out.
    Wrong,
    /// The refusal has another cause, so it locks nobody out. A login that is refused so is counted
    /// only to bound its audit rows.
    Counted,
    /// Nothing was checked.
    Refunded,
}

/// What this request did to a single-use proof: a link, a code or a pending login.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ProofState {
    /// The proof was not checked, and is as good as before.
    Unspent,
    /// The proof is wrong, used or out of date. Only another one can work.
    Rejected,
    /// The proof was right and is used up, but the login was not finished. A new one can work.
    Spent,
    /// The proof was right but its user is refused, so no new one will work either.
    UserRefused,
    /// Supabase may have spent the proof without our hearing of it.
    Unknown,
}

impl ProofState {
    pub fn may_be_sent_again(self) -> bool {
        matches!(self, Self::Unspent | Self::Unknown)
    }

    pub fn was_right(self) -> bool {
        matches!(self, Self::Spent | Self::UserRefused)
    }
}

impl Refusal {
    #[rustfmt::skip]
    pub fn consequences(&self) -> Consequences {
        use {Class::*, GuessCount::*, ProofState::*};

        let (class, guess, proof, audited, message) = match self {
            Self::WrongCredentials   => (Unauthorized, Wrong,    Rejected,    true,  "refused-credentials"),
            Self::WrongPassword      => (Forbidden,    Wrong,    Rejected,    true,  "refused-wrong-password"),
            Self::WrongCode          => (Unauthorized, Wrong,    Rejected,    true,  "refused-wrong-code"),
            Self::WrongTextCode      => (Unauthorized, Wrong,    Rejected,    true,  "refused-wrong-code"),
            Self::WrongKey           => (Unauthorized, Wrong,    Rejected,    true,  "refused-wrong-key"),
            Self::UsedCode           => (Unauthorized, Wrong,    Rejected,    true,  "refused-used-code"),
            Self::WrongPasskey       => (Unauthorized, Wrong,    Rejected,    true,  "refused-wrong-passkey"),
            Self::BadJwt             => (Unauthorized, Wrong,    Rejected,    true,  "refused-jwt"),
            Self::UsedJwt            => (Unauthorized, Wrong,    Rejected,    true,  "refused-jwt"),
            Self::DeadLink           => (Invalid,      Wrong,    Rejected,    true,  "refused-dead-link"),
            Self::DeadChangeLink     => (Invalid,      Wrong,    Rejected,    true,  "refused-dead-change-link"),
            Self::OtherBrowser       => (Invalid,      Wrong,    Rejected,    true,  "refused-other-browser"),
            Self::LinkOfOtherEmail   => (Invalid,      Wrong,    Spent,       true,  "refused-link-of-other-email"),
            // An unknown code could be Supabase's new name for a wrong secret, and guessing must
            // not become free.
            Self::Unrecognized       => (Forbidden,    Wrong,    Unknown,     true,  "refused-unrecognized"),
            // Nothing tells the hook on attempts from the access-token hook, which sees only right ones.
            Self::RefusedByHook      => (Forbidden,    Wrong,    UserRefused, true,  "refused-not-admitted"),
            Self::LimitedByHook      => (RateLimited,  Wrong,    Unspent,     true,  "refused-too-many"),

            Self::NotAdmitted        => (Forbidden,    Counted,  UserRefused, true,  "refused-not-admitted"),
            Self::NotInvited         => (Forbidden,    Counted,  UserRefused, true,  "refused-not-invited"),
            Self::TooManyGroups      => (Forbidden,    Counted,  UserRefused, true,  "refused-too-many-groups"),
            Self::AccountTooLarge    => (Forbidden,    Counted,  UserRefused, true,  "refused-account-too-large"),
            Self::UnsupportedFactor  => (Forbidden,    Counted,  UserRefused, true,  "refused-unsupported-factor"),
            Self::KeysOff            => (Forbidden,    Counted,  UserRefused, true,  "refused-keys-off"),
            Self::SecondFactorNeeded => (Forbidden,    Counted,  UserRefused, true,  "refused-second-factor"),
            Self::Unconfirmed        => (Forbidden,    Counted,  Unspent,     true,  "refused-unconfirmed"),
            Self::MailNeeded         => (Forbidden,    Counted,  Spent,       true,  "refused-mail-needed"),
            Self::OtherSsoDomain     => (Forbidden,    Counted,  Spent,       true,  "refused-other-sso-domain"),
            Self::SignInAgain        => (Unauthorized, Counted,  Rejected,    true,  "refused-sign-in-again"),
            Self::LocalAccount       => (Forbidden,    Counted,  Unspent,     true,  "refused-local-account"),
            Self::TokenOfOtherUser   => (Forbidden,    Counted,  Spent,       true,  "refused-token-of-other-user"),

            Self::MalformedCode      => (Unauthorized, Refunded, Rejected,    false, "refused-wrong-code"),
            Self::MalformedKey       => (Unauthorized, Refunded, Rejected,    false, "refused-wrong-key"),
            Self::ChallengeOver      => (Unauthorized, Refunded, Rejected,    false, "refused-challenge-over"),
            Self::MalformedLink      => (Invalid,      Refunded, Rejected,    false, "problem-incomplete-link"),
            Self::DeadChallenge      => (Invalid,      Refunded, Rejected,    false, "refused-dead-challenge"),
            Self::PasskeyNotAdded    => (Invalid,      Refunded, Rejected,    false, "refused-passkey-not-added"),
            Self::HasPasskey         => (Conflict,     Refunded, Rejected,    false, "webauthn-duplicate"),
            Self::TooManyPasskeys    => (Conflict,     Refunded, Unspent,     false, "refused-too-many-passkeys"),
            Self::NoSuchPasskey      => (NotFound,     Refunded, Unspent,     false, "refused-no-such-passkey"),
            Self::BadPasskeyName     => (Invalid,      Refunded, Unspent,     false, "refused-passkey-name"),
            Self::StepUpNeeded       => (Forbidden,    Refunded, Unspent,     false, "refused-step-up-needed"),
            Self::Unfinished         => (Conflict,     Refunded, Spent,       false, "refused-unfinished"),
            Self::EmailNeeded        => (Invalid,      Refunded, Unspent,     false, "refused-email-needed"),
            Self::EmailsDiffer       => (Invalid,      Refunded, Unspent,     false, "refused-emails-differ"),
            Self::InvalidEmail       => (Invalid,      Refunded, Unspent,     false, "problem-not-an-address"),
            Self::DomainNotAdmitted  => (Forbidden,    Refunded, Unspent,     false, "refused-domain-not-admitted"),
            Self::NoSsoProvider      => (NotFound,     Refunded, Unspent,     false, "refused-no-sso-provider"),
            Self::SsoAccount         => (Forbidden,    Refunded, Unspent,     false, "refused-sso-account"),
            Self::WeakPassword(_)    => (Invalid,      Refunded, Unspent,     false, "refused-weak-password"),
            Self::PasswordTooLong    => (Invalid,      Refunded, Unspent,     false, "refused-password-too-long"),
            Self::UnknownLinkedAccount
                                     => (Conflict,     Refunded, Unspent,     false, "refused-unknown-linked-account"),
            Self::CurrentPasswordNeeded
                                     => (Invalid,      Refunded, Unspent,     false, "refused-current-password-needed"),
            Self::SamePassword       => (Invalid,      Refunded, Unspent,     false, "refused-same-password"),
            Self::SameEmail          => (Invalid,      Refunded, Unspent,     false, "refused-same-email"),
            Self::StaleLogin         => (Unauthorized, Refunded, Unspent,     false, "refused-stale-login"),
            Self::CodeNeeded         => (Unauthorized, Refunded, Unspent,     false, "refused-code-needed"),
            Self::OtherAccount       => (Conflict,     Refunded, Unspent,     false, "refused-other-account"),
            Self::TokenNameTaken     => (Conflict,     Refunded, Spent,       false, "refused-token-name-taken"),
            Self::TooManyTokens      => (Conflict,     Refunded, Spent,       false, "refused-too-many-tokens"),
            Self::HasFactor          => (Conflict,     Refunded, Unspent,     false, "refused-has-factor"),
            Self::NoSuchFactor       => (NotFound,     Refunded, Unspent,     false, "refused-no-such-factor"),
            Self::TooManyFactors     => (Conflict,     Refunded, Unspent,     false, "refused-too-many-factors"),
            Self::InvalidFactorName  => (Invalid,      Refunded, Unspent,     false, "refused-factor-name"),
            Self::InvalidPhoneNumber => (Invalid,      Refunded, Unspent,     false, "refused-phone-number"),
            Self::FactorOff          => (Forbidden,    Refunded, Unspent,     false, "refused-factor-off"),
            Self::NotOffered         => (NotFound,     Refunded, Unspent,     false, "refused-not-offered"),
            Self::PasswordLoginOff   => (Forbidden,    Refunded, Unspent,     false, "refused-password-login-off"),
            Self::CaptchaFailed      => (Invalid,      Refunded, Unspent,     false, "refused-captcha"),
            Self::CaptchaNotSetUp    => (Forbidden,    Refunded, Unspent,     false, "refused-captcha-not-set-up"),

            Self::TooMany { .. }     => (RateLimited,  Refunded, Unspent,     false, "refused-too-many"),
            Self::ChangeTooSoon { .. }
                                     => (RateLimited,  Refunded, Unspent,     false, "refused-change-too-soon"),
            Self::TextTooSoon        => (RateLimited,  Refunded, Unspent,     false, "refused-text-too-soon"),
            Self::Busy { .. }        => (RateLimited,  Refunded, Unspent,     false, "refused-busy"),
            Self::ChangeUnknown      => (Outage,       Refunded, Unknown,     false, "unavailable-change-unknown"),
            Self::PasswordChangeUnknown
                                     => (Outage,       Refunded, Unknown,     true,  "unavailable-password-unknown"),
            Self::ChangeInterrupted  => (Outage,       Refunded, Spent,       false, "unavailable-after-change"),
            Self::TextNotSent        => (Outage,       Refunded, Unspent,     false, "unavailable-text"),
            Self::Outage(outage) if outage.spent_a_proof
                                     => (Outage,       Refunded, Spent,       false, "unavailable-after-proof"),
            Self::Outage(outage)     => (Outage,       Refunded, Unknown,     false, outage_message(outage.part)),
        };
        Consequences { class, guess, proof, audited, message }
    }

    /// The refusal to report if this one came after a single-use proof was accepted.
    pub fn after_proof(self) -> Self {
        match self {
            Self::Outage(outage) => outage.after_proof().into(),
            refusal if refusal.consequences().proof.may_be_sent_again() => Self::Unfinished,
            refusal => refusal,
        }
    }

    /// Whether a step-up that is refused for this reason leaves the user without a session. It does
    /// if the code was right but the site refuses its user.
    pub fn leaves_no_session(&self) -> bool {
        let Consequences { class, proof, .. } = self.consequences();
        matches!(self, Self::SignInAgain) || (class == Class::Forbidden && proof.was_right())
    }

    /// Whether Supabase looked at the guess or at its account.
    pub fn was_judged(&self) -> bool {
        self.consequences().guess != GuessCount::Refunded
    }
}

fn outage_message(part: Part) -> &'static str {
    match part {
        Part::Supabase => "unavailable-supabase",
        Part::Postgres | Part::Partner | Part::Vestibule => "unavailable",
    }
}
