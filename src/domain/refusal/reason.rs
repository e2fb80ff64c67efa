//! Every way in which a login or a change to an account can fail.

use std::time::Duration;

use super::PasswordRule;
use crate::domain::outage::Outage;

/// A variant's name, in snake case, is what the audit trail and the metrics call it.
#[derive(Debug, Clone, strum::IntoStaticStr, strum::VariantNames)]
#[strum(serialize_all = "snake_case")]
pub enum Refusal {
    /// An unknown user, a wrong password or a banned user. These must look alike.
    WrongCredentials,
    /// The email address is not confirmed. Supabase says so only to someone who knows the password.
    Unconfirmed,
    /// The credential is right, but its holder has yet to show by mail that the email address is theirs.
    MailNeeded,
    /// A phone or a provider's account signs in as this user, and they do not vouch for it.
    UnknownLinkedAccount,
    /// The user has a second factor, and a JSON client cannot be asked for it.
    SecondFactorNeeded,
    /// The user's only second factors are of a kind that this release does not know.
    UnsupportedFactor,
    /// The user's only second factors are security keys, and the site does not offer those.
    KeysOff,
    /// The project has turned this kind of second factor off.
    FactorOff,
    /// The user already has a factor with this name or phone number.
    HasFactor,
    /// The factor was removed, or its unfinished enrolment was replaced by another.
    NoSuchFactor,
    TooManyFactors,
    InvalidFactorName,
    InvalidPhoneNumber,
    /// A phone's or a key's challenge is missing, used or out of date, so its answer was not checked.
    ChallengeOver,
    /// A text message was asked for within Supabase's minimum interval between two to one phone.
    TextTooSoon,
    /// Supabase or its provider failed to send a text message, perhaps because of the number.
    TextNotSent,
    WrongTextCode,
    WrongKey,
    /// The answer does not have the shape of a security key's, so it was not checked.
    MalformedKey,
    WrongCode,
    UsedCode,
    /// A mailed link that is used, expired or made up.
    DeadLink,
    /// A passkey that is unknown, removed or a banned user's, or an answer that does not verify.
    WrongPasskey,
    /// A passkey's challenge that is used, expired or another browser's.
    DeadChallenge,
    /// The answer with a new passkey does not verify.
    PasskeyNotAdded,
    HasPasskey,
    TooManyPasskeys,
    NoSuchPasskey,
    BadPasskeyName,
    /// The user has a second factor, and this change needs a session that has given it.
    StepUpNeeded,
    /// A partner's JWT that breaks a rule. The log says which.
    BadJwt,
    UsedJwt,
    /// The text does not have the shape of any code, so it was not checked.
    MalformedCode,
    /// The mailed link's token has the wrong shape, so it was not checked.
    MalformedLink,
    /// The mailed link or code was right and is used up, but a later step was refused.
    Unfinished,
    /// The mailed link does not say whose it is, and too many such links were dead.
    EmailNeeded,
    /// The email address was typed twice, and not alike.
    EmailsDiffer,
    /// The mailed link was right and is used up, but it went to another email address than the
    /// typed one.
    LinkOfOtherEmail,
    /// The mailed link works only in the browser that asked for it.
    OtherBrowser,
    /// The session or the pending login has ended, or is too old for this request.
    SignInAgain,
    /// Adding or removing a login method needs a more recent login than this session's.
    StaleLogin,
    /// Supabase wants a new login before the password changes, and the user has a second factor.
    CodeNeeded,
    /// The form was shown for an account that the browser is no longer signed in to.
    OtherAccount,
    /// The login for a personal token was by another user than the signed-in one.
    TokenOfOtherUser,
    TokenNameTaken,
    TooManyTokens,
    /// The current password was wrong, in the form that changes it.
    WrongPassword,
    /// The form for choosing a password after a mail came from a session that may no longer do so.
    CurrentPasswordNeeded,
    WeakPassword(Vec<PasswordRule>),
    PasswordTooLong,
    SamePassword,
    SameEmail,
    /// A change of email address was asked for within the interval between two mails.
    ChangeTooSoon {
        retry_after: Duration,
    },
    /// A dead link in one of the mails that change an email address. The other may still be good.
    DeadChangeLink,
    /// Supabase's answer to a change was lost, and it could not be asked what became of the change.
    ChangeUnknown,
    /// The same for a new password.
    PasswordChangeUnknown,
    /// Supabase has made a change, and an outage interrupted what follows from it here.
    ChangeInterrupted,
    #[strum(serialize = "not_an_address")]
    InvalidEmail,
    /// The typed email address has a domain that is not listed. No mail goes out.
    DomainNotAdmitted,
    /// The project has no SAML provider for the typed email address, or has turned it off.
    NoSsoProvider,
    /// A SAML provider's user has an email address at a domain for which it is not known to speak.
    OtherSsoDomain,
    /// Only the company's provider can change such an account's password, email address or passkeys.
    SsoAccount,
    /// Only the operator can change a local account.
    LocalAccount,
    /// The feature is turned off, here or at Supabase.
    NotOffered,
    /// The project's email provider is off, and no local account has this password.
    PasswordLoginOff,
    /// The CAPTCHA's token is missing, wrong, used or too old. Nothing else was checked.
    CaptchaFailed,
    /// The project asks for a CAPTCHA, and the settings here name none.
    CaptchaNotSetUp,
    /// An anonymous user, one whose mail domain is not listed, or one whom a hook refuses.
    NotAdmitted,
    /// A hook of the project's refused a password or a second factor, which may have been wrong.
    RefusedByHook,
    /// The same, but the hook asks for a later try.
    LimitedByHook,
    /// Anyone can make an account in the project, and nobody has let this one in.
    NotInvited,
    /// The user's groups are beyond the limits. The log says which.
    TooManyGroups,
    /// The user's token and claims do not fit in nginx's buffer, or in a request to Supabase.
    AccountTooLarge,
    /// Supabase refused with an error code that is not known here. The log names it.
    Unrecognized,
    TooMany {
        retry_after: Duration,
    },
    /// One of Supabase's rate limits is reached, perhaps through no fault of this visitor.
    Busy {
        retry_after: Duration,
    },
    #[strum(serialize = "unavailable")]
    Outage(Outage),
}

impl Refusal {
    pub fn name(&self) -> &'static str {
        self.into()
    }

    pub fn is_about_captcha(&self) -> bool {
        matches!(self, Self::CaptchaFailed | Self::CaptchaNotSetUp)
    }
}

impl From<Outage> for Refusal {
    fn from(outage: Outage) -> Self {
        Self::Outage(outage)
    }
}
