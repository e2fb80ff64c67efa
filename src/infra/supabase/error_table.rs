//! What each of Supabase's error codes means on each route, from the source of Supabase Auth at
//! commit bc32168. What then follows from a refusal is in the table of `refusal/consequences.rs`.

use std::time::Duration;

use self::Meaning::*;
use super::{
    error_code::{ErrorCode, ErrorCode::*},
    route::{Route, RouteEffect},
};
use crate::domain::refusal::Refusal;

/// Supabase's 429 names no time to wait. By default, each rate limit has room again within ten
/// seconds.
const RATE_LIMITED: Refusal = Refusal::Busy {
    retry_after: Duration::from_secs(10),
};

#[derive(Debug)]
pub enum Meaning {
    /// The visitor is refused, and may be told why.
    Refused(Refusal),
    /// No mail goes out, but the reason could reveal whether the account exists. So the visitor is
    /// answered as if one did, and only the log has the reason.
    Concealed,
    /// Like `Concealed`, but the reason is nothing for the operator to look into.
    ConcealedRoutine,
    /// The session cannot be refreshed, now or later, and ends.
    SessionOver(ErrorCode),
    /// Supabase cannot answer now, and may later.
    Outage,
    /// The code is not known on this route. It is logged and lets nobody in. A form is refused, a
    /// request for mail is answered as if it was sent, and a refresh keeps the session and is tried again.
    Unexpected,
}

/// A route's own rows come first, then those that it shares. Every route is named, so a new one does
/// not compile until it has its rows.
#[rustfmt::skip]
pub fn meaning(route: Route, code: ErrorCode) -> Meaning {
    use Route::*;

    match route {
        PasswordGrant => match code {
            InvalidCredentials | UserBanned | ValidationFailed => Refused(Refusal::WrongCredentials),
            EmailNotConfirmed                                  => Refused(Refusal::Unconfirmed),
            EmailProviderDisabled                              => Refused(Refusal::PasswordLoginOff),
            _                                                  => on_guess(code, on_any_form),
        },
        PkceGrant => match code {
            FlowStateNotFound | FlowStateExpired               => Refused(Refusal::DeadLink),
            UserBanned | ValidationFailed                      => Refused(Refusal::DeadLink),
            BadCodeVerifier                                    => Refused(Refusal::OtherBrowser),
            _                                                  => on_any_form(code),
        },
        Sso => match code {
            SsoProviderNotFound | SsoProviderDisabled          => Refused(Refusal::NoSsoProvider),
            SamlProviderDisabled                               => Refused(Refusal::NotOffered),
            _                                                  => on_any_form(code),
        },
        VerifyLink => match code {
            OtpExpired | UserBanned | ValidationFailed         => Refused(Refusal::DeadLink),
            _                                                  => on_any_form(code),
        },
        VerifyCode => match code {
            OtpExpired | UserBanned | ValidationFailed         => Refused(Refusal::WrongCode),
            _                                                  => on_any_form(code),
        },
        PasskeyLoginOptions => match code {
            PasskeyDisabled                                    => Refused(Refusal::NotOffered),
            _                                                  => on_any_form(code),
        },
        PasskeyGrant => match code {
            WebauthnVerificationFailed | UserBanned            => Refused(Refusal::WrongPasskey),
            ValidationFailed                                   => Refused(Refusal::WrongPasskey),
            WebauthnChallengeNotFound                          => Refused(Refusal::DeadChallenge),
            WebauthnChallengeExpired                           => Refused(Refusal::DeadChallenge),
            EmailNotConfirmed                                  => Refused(Refusal::Unconfirmed),
            PhoneNotConfirmed                                  => Refused(Refusal::NotAdmitted),
            PasskeyDisabled                                    => Refused(Refusal::NotOffered),
            _                                                  => on_any_form(code),
        },

        RefreshGrant => match code {
            RefreshTokenNotFound | RefreshTokenAlreadyUsed     => SessionOver(code),
            SessionNotFound | SessionExpired                   => SessionOver(code),
            UserBanned | ValidationFailed                      => SessionOver(code),
            // The access-token hook would refuse a new login too.
            HookRefused                                        => SessionOver(code),
            _                                                  => in_background(code),
        },
        Logout => match code {
            BadJwt | SessionNotFound                           => SessionOver(code),
            UserNotFound | UserBanned                          => SessionOver(code),
            _                                                  => in_background(code),
        },
        Authorize                                              => in_background(code),
        Settings | SigningKeys | Health                        => in_background(code),
        // No visitor gets these. What an admin is told is in `admin/supabase/error.rs`.
        Admin(_) => match code {
            NotAdmin                                           => Refused(Refusal::NotOffered),
            _                                                  => in_background(code),
        },

        Otp => match code {
            OtpDisabled                                        => ConcealedRoutine,
            // Here, unlike on the other two routes, Supabase looks for the account first.
            EmailProviderDisabled | SignupDisabled             => Concealed,
            _                                                  => on_mail_request(code),
        },
        Recover                                                => on_mail_request(code),
        Resend                                                 => on_mail_request(code),
        SignUp => match code {
            SignupDisabled                                     => Refused(Refusal::NotOffered),
            _                                                  => on_mail_request(code),
        },

        ChangeEmail => match code {
            EmailExists                                        => ConcealedRoutine,
            UserSsoManaged                                     => Refused(Refusal::SsoAccount),
            BadJwt | SessionNotFound | UserNotFound            => as_user(code),
            NoAuthorization | InsufficientAal | UserBanned     => as_user(code),
            _                                                  => on_mail_request(code),
        },
        GetUser | LogoutOthers                                 => as_user(code),
        UpdateUser => match code {
            CurrentPasswordInvalid | CurrentPasswordRequired   => Refused(Refusal::WrongPassword),
            SamePassword                                       => Refused(Refusal::SamePassword),
            ReauthenticationNeeded                             => Refused(Refusal::StaleLogin),
            UserSsoManaged                                     => Refused(Refusal::SsoAccount),
            _                                                  => as_user(code),
        },
        NewPasskeyOptions | AddPasskey => match code {
            WebauthnChallengeNotFound                          => Refused(Refusal::DeadChallenge),
            WebauthnChallengeExpired                           => Refused(Refusal::DeadChallenge),
            WebauthnVerificationFailed                         => Refused(Refusal::PasskeyNotAdded),
            WebauthnCredentialExists                           => Refused(Refusal::HasPasskey),
            TooManyPasskeys                                    => Refused(Refusal::TooManyPasskeys),
            _                                                  => on_own_passkeys(code),
        },
        RenamePasskey(_) | RemovePasskey(_) => match code {
            ValidationFailed                                   => Refused(Refusal::NoSuchPasskey),
            _                                                  => on_own_passkeys(code),
        },
        ListPasskeys                                           => on_own_passkeys(code),
        EnrolFactor => match code {
            MfaTotpEnrollNotEnabled                            => Refused(Refusal::NotOffered),
            MfaOtherKindNotEnabled                             => Refused(Refusal::FactorOff),
            TooManyEnrolledMfaFactors                          => Refused(Refusal::TooManyFactors),
            MfaFactorNameConflict | MfaVerifiedFactorExists    => Refused(Refusal::HasFactor),
            _                                                  => as_user(code),
        },
        ChallengeFactor(_)                                     => on_factor(code),
        VerifyTotp(_) => match code {
            MfaVerificationFailed                              => Refused(Refusal::WrongCode),
            MfaChallengeExpired | MfaIpAddressMismatch         => Refused(Refusal::WrongCode),
            _                                                  => on_guess(code, on_factor),
        },
        SendText(_) => match code {
            OtherRateLimit                                     => Refused(Refusal::TextTooSoon),
            _                                                  => on_factor(code),
        },
        VerifyText(_) => match code {
            // A project with Twilio Verify says `otp_expired` for a wrong code.
            MfaVerificationFailed | OtpExpired                 => Refused(Refusal::WrongTextCode),
            _                                                  => on_answer(code),
        },
        VerifyKey(_) | RegisterKey(_) => match code {
            ValidationFailed                                   => Refused(Refusal::WrongKey),
            _                                                  => on_answer(code),
        },
        RemoveFactor(_) => match code {
            MfaFactorNotFound                                  => Refused(Refusal::SignInAgain),
            _                                                  => as_user(code),
        },
    }
}

/// What a 500 means. A 500 has no code of its own, so only its message tells one from another.
pub fn meaning_of_crash(route: Route, message: &str) -> Meaning {
    match route {
        // Only an existing account gets as far as the mail server.
        _ if route.spec().effect == RouteEffect::SendsMail => Concealed,
        Route::SendText(_) => Refused(Refusal::TextNotSent),
        Route::VerifyKey(_) if message.starts_with("Failed to validate WebAuthn") => {
            Refused(Refusal::WrongKey)
        }
        // A new key that fails gets the words of any error that Supabase does not handle.
        Route::RegisterKey(_) if message.starts_with("Unexpected failure") => {
            Refused(Refusal::WrongKey)
        }
        // Supabase misses its own code for a known passkey. It has just spent the challenge, so
        // its database does take writes.
        Route::AddPasskey if message == "Database error creating passkey" => {
            Refused(Refusal::HasPasskey)
        }
        _ => Outage,
    }
}

/// The rows shared by the answers to a phone's or a key's challenge. Supabase looks at the
/// challenge first, so these say nothing about the answer.
#[rustfmt::skip]
fn on_answer(code: ErrorCode) -> Meaning {
    match code {
        MfaChallengeExpired | MfaIpAddressMismatch | MfaFactorNotFound => Refused(Refusal::ChallengeOver),
        _                                                              => on_guess(code, on_factor),
    }
}

/// The rows shared by the routes that show each password or answer, right or wrong, to a hook of the
/// project's. Supabase's own rate limit comes before that, and has a code of its own.
#[rustfmt::skip]
fn on_guess(code: ErrorCode, otherwise: fn(ErrorCode) -> Meaning) -> Meaning {
    match code {
        HookRefused                         => Refused(Refusal::RefusedByHook),
        OtherRateLimit | HookRequestTimeout => Refused(Refusal::LimitedByHook),
        _                                   => otherwise(code),
    }
}

/// The rows shared by the challenges and answers of every kind of factor.
#[rustfmt::skip]
fn on_factor(code: ErrorCode) -> Meaning {
    match code {
        MfaTotpVerifyNotEnabled                     => Refused(Refusal::NotOffered),
        MfaOtherKindNotEnabled                      => Refused(Refusal::FactorOff),
        MfaVerificationRejected | MfaFactorNotFound => Refused(Refusal::SignInAgain),
        _                                           => as_user(code),
    }
}

/// The rows shared by the routes that take the user's access token.
#[rustfmt::skip]
fn as_user(code: ErrorCode) -> Meaning {
    match code {
        BadJwt | SessionNotFound | UserNotFound => Refused(Refusal::SignInAgain),
        NoAuthorization | InsufficientAal       => Refused(Refusal::SignInAgain),
        UserBanned                              => Refused(Refusal::NotAdmitted),
        ValidationFailed                        => Refused(Refusal::NotOffered),
        _                                       => on_any_form(code),
    }
}

/// The rows shared by the routes with which a user manages passkeys.
#[rustfmt::skip]
fn on_own_passkeys(code: ErrorCode) -> Meaning {
    match code {
        PasskeyDisabled => Refused(Refusal::NotOffered),
        InsufficientAal => Refused(Refusal::StepUpNeeded),
        _               => as_user(code),
    }
}

/// The rows shared by the routes that send mail. Only what Supabase says before it looks for the
/// account may be told.
#[rustfmt::skip]
fn on_mail_request(code: ErrorCode) -> Meaning {
    match code {
        ValidationFailed                                => Refused(Refusal::InvalidEmail),
        OverRequestRateLimit                            => Refused(RATE_LIMITED),
        EmailProviderDisabled                           => Refused(Refusal::NotOffered),
        CaptchaFailed                                   => Refused(Refusal::CaptchaFailed),
        UserAlreadyExists                               => ConcealedRoutine,
        EmailAddressInvalid | EmailAddressNotAuthorized => Concealed,
        OtherRateLimit | HookRefused                    => Concealed,
        HookFailed | HookRequestTimeout                 => Concealed,
        _                                               => Unexpected,
    }
}

/// The rows shared by the other routes whose answer a visitor waits for.
#[rustfmt::skip]
fn on_any_form(code: ErrorCode) -> Meaning {
    match code {
        OverRequestRateLimit | OtherRateLimit => Refused(RATE_LIMITED),
        HookRefused                           => Refused(Refusal::NotAdmitted),
        CaptchaFailed                         => Refused(Refusal::CaptchaFailed),
        _                                     => on_any_route(code),
    }
}

/// The rows shared by the routes that Vestibule calls of its own accord.
#[rustfmt::skip]
fn in_background(code: ErrorCode) -> Meaning {
    match code {
        OverRequestRateLimit | OtherRateLimit => Outage,
        _                                     => on_any_route(code),
    }
}

fn on_any_route(code: ErrorCode) -> Meaning {
    match code {
        HookFailed | HookRequestTimeout | Conflict => Outage,
        _ => Unexpected,
    }
}

#[cfg(test)]
mod tests {
    use reqwest::StatusCode;
    use strum::IntoEnumIterator;

    use super::*;

    #[test]
    fn every_listed_code_has_a_row_and_no_other_has() {
        for code in ErrorCode::iter() {
            let has_row =
                Route::iter().any(|route| !matches!(meaning(route, code), Meaning::Unexpected));
            assert_eq!(has_row, code != ErrorCode::Unlisted, "{code:?}");
        }
    }

    #[test]
    fn a_hook_ends_a_session_only_by_refusing() {
        for (status, name, ends) in [
            (400, "unknown", true),
            (403, "unknown", true),
            (408, "unknown", false),
            (429, "unknown", false),
            (422, "hook_timeout_after_retry", false),
            (422, "hook_payload_over_size_limit", false),
        ] {
            let code = ErrorCode::of(StatusCode::from_u16(status).unwrap(), name);
            match meaning(Route::RefreshGrant, code) {
                Meaning::SessionOver(_) if ends => {}
                Meaning::Outage if !ends => {}
                other => panic!("{status} {name} means {other:?}"),
            }
        }
    }
}
