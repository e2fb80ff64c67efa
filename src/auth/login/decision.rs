//! What the gate decides, without I/O and with the time passed in.

use std::time::SystemTime;

use uuid::Uuid;

use super::{LoginMethod, SignUp, state::LoginState};
use crate::domain::{
    identity::{Identity, SsoAccount, SsoDomain},
    refusal::Refusal,
};

/// The provider that this login shows to speak for a mail domain. An SSO account may log in only
/// at the provider that Supabase chose for the typed domain, and only with an address at that
/// domain. No login relies on an earlier one's record, which may be out of date.
pub(super) fn sso_provider<'a>(
    login: &'a LoginState,
    account: Option<&SsoAccount>,
) -> Result<Option<(&'a SsoDomain, Uuid)>, Refusal> {
    // The first step of a pending login has passed this check.
    if login.second_factor.is_some() {
        return Ok(None);
    }
    let LoginMethod::Sso(typed) = &login.method else {
        return account.map_or(Ok(None), |_| Err(Refusal::OtherSsoDomain));
    };
    let account = account.filter(|account| account.domain.as_ref() == Some(&typed.name));
    let provider = account.and_then(|account| account.provider);
    Ok(Some((typed, provider.ok_or(Refusal::OtherSsoDomain)?)))
}

/// What is known about a login whose proof was right, and whose user the site admits.
pub(super) struct LoginFacts<'a> {
    pub login: &'a LoginState,
    pub user: &'a Identity,
    /// The user has a second factor, and this login has not given it.
    pub second_factor_due: bool,
    /// False for a JSON client, which cannot be sent to the page that asks for a second factor.
    pub reads_pages: bool,
    /// The browser began this login to get a personal token.
    pub wants_token: bool,
    /// The account that this browser has signed up.
    pub sign_up: Option<&'a SignUp>,
    /// The user of the browser's present session. Looked up only if [`Self::is_for_token`].
    pub signed_in_as: Option<Uuid>,
    /// Whether the email address is verified. Looked up only if [`Self::needs_verified_email`].
    pub email_verified: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum NextStep {
    AskForSecondFactor,
    OpenSession,
    /// This browser has chosen the password and read the mail, which verifies the email address.
    VerifyEmailAndOpenSession,
    /// The user may then choose a password without giving the current one.
    OpenSessionToSetPassword,
    /// The browser keeps its session.
    IssuePersonalToken,
}

impl LoginFacts<'_> {
    /// Only the site's own users have personal tokens. A login that sets a password makes none,
    /// since the new password would end it.
    pub fn is_for_token(&self) -> bool {
        self.wants_token
            && self.user.kind.abilities().in_person
            && !self.login.rules().sets_password
    }

    /// A mail proves the mailbox, but not who chose the account's password: a stranger may have
    /// signed the address up. So the login that opens a session by mail settles that question.
    pub fn needs_verified_email(&self) -> bool {
        let rules = self.login.rules();
        rules.proves_email && !rules.sets_password && !self.wants_token && !self.second_factor_due
    }

    pub fn decide(&self, now: SystemTime) -> Result<NextStep, Refusal> {
        if self.second_factor_due && !self.reads_pages {
            return Err(Refusal::SecondFactorNeeded);
        }
        // If the session that asked for a token has ended, this is an ordinary login.
        let token_owner = self.signed_in_as.filter(|_| self.is_for_token());
        if token_owner.is_some_and(|owner| owner != self.user.user_id) {
            return Err(Refusal::TokenOfOtherUser);
        }
        Ok(if self.second_factor_due {
            NextStep::AskForSecondFactor
        } else if token_owner.is_some() {
            NextStep::IssuePersonalToken
        } else if self.login.rules().sets_password {
            NextStep::OpenSessionToSetPassword
        } else if self.email_verified || !self.needs_verified_email() {
            NextStep::OpenSession
        } else if self.user.email_proven && self.sign_up.is_some_and(|it| it.is_of(self.user, now))
        {
            NextStep::VerifyEmailAndOpenSession
        } else {
            NextStep::OpenSessionToSetPassword
        })
    }
}

#[cfg(test)]
mod tests {
    use std::time::{Duration, UNIX_EPOCH};

    use Given::*;

    use super::{NextStep::*, *};
    use crate::domain::{factor_kind::FactorKind, identity::IdentityKind};

    const ADA: Uuid = Uuid::from_u128(1);
    const BOB: Uuid = Uuid::from_u128(2);

    /// How a row differs from a login by Ada, who has no second factor and has not verified her
    /// email address, in a browser without a session.
    #[derive(Debug, Clone, Copy)]
    enum Given {
        FactorDue,
        FactorShown,
        JsonClient,
        WantsToken,
        SignedInAs(Uuid),
        Verified,
        /// This browser signed that user up, so many minutes ago.
        SignedUp(Uuid, u64),
        /// The account has another email address than the one that the mail went to.
        AddressChanged,
    }

    type Row = (
        &'static str,
        &'static [Given],
        Result<NextStep, &'static str>,
    );

    fn ada(kind: IdentityKind) -> Identity {
        let plain = Identity::plain(kind, ADA, "ada@corp.test".into(), "user".into());
        Identity {
            email_proven: true,
            ..plain
        }
    }

    fn login(method: &str) -> LoginState {
        LoginState {
            method: LoginMethod::from_stored(method, None).unwrap(),
            remember: false,
            second_factor: None,
        }
    }

    fn after_second_factor(login: LoginState) -> LoginState {
        login.with_second_factor(FactorKind::Totp, &ada(IdentityKind::SupabaseSession))
    }

    fn decide(method: &str, given: &[Given]) -> Result<NextStep, Refusal> {
        let now = UNIX_EPOCH + Duration::from_hours(24);
        let mut user = ada(match method {
            "partner" => IdentityKind::Partner,
            "local password" => IdentityKind::LocalSession,
            _ => IdentityKind::SupabaseSession,
        });
        let (mut login, mut sign_up, mut signed_in_as) = (login(method), None, None);
        let [
            mut second_factor_due,
            mut is_json,
            mut wants_token,
            mut email_verified,
        ] = [false; 4];
        for &given in given {
            match given {
                FactorDue => second_factor_due = true,
                FactorShown => login = after_second_factor(login),
                JsonClient => is_json = true,
                WantsToken => wants_token = true,
                SignedInAs(id) => signed_in_as = Some(id),
                Verified => email_verified = true,
                SignedUp(id, minutes) => {
                    sign_up = Some(SignUp::new(Some(id), now - Duration::from_mins(minutes)));
                }
                AddressChanged => user.email_proven = false,
            }
        }
        let facts = LoginFacts {
            login: &login,
            user: &user,
            second_factor_due,
            reads_pages: !is_json,
            wants_token,
            sign_up: sign_up.as_ref(),
            signed_in_as,
            email_verified,
        };
        facts.decide(now)
    }

    fn check(rows: &[Row]) {
        for (method, given, expected) in rows {
            let step = decide(method, given).map_err(|refusal| refusal.name());
            assert_eq!(step, *expected, "{method}, {given:?}");
        }
    }

    #[test]
    fn no_method_skips_the_second_factor() {
        for method in [
            "password",
            "passkey",
            "social github",
            "sso corp.test",
            "mail",
            "sign-up",
            "invitation",
            "recovery",
        ] {
            check(&[
                (method, &[FactorDue], Ok(AskForSecondFactor)),
                (
                    method,
                    &[FactorDue, JsonClient],
                    Err("second_factor_needed"),
                ),
            ]);
        }
    }

    #[test]
    #[rustfmt::skip]
    fn a_login_without_a_mail_opens_an_ordinary_session() {
        check(&[
            ("password",       &[],                 Ok(OpenSession)),
            ("password",       &[JsonClient],       Ok(OpenSession)),
            ("password",       &[FactorShown],      Ok(OpenSession)),
            ("password",       &[SignedInAs(BOB)],  Ok(OpenSession)),
            ("password",       &[SignedUp(ADA, 1)], Ok(OpenSession)),
            ("local password", &[],                 Ok(OpenSession)),
            ("passkey",        &[],                 Ok(OpenSession)),
            ("partner",        &[],                 Ok(OpenSession)),
            ("social github",  &[],                 Ok(OpenSession)),
            ("sso corp.test",  &[],                 Ok(OpenSession)),
        ]);
    }

    #[test]
    #[rustfmt::skip]
    fn a_login_by_mail_asks_for_a_password_unless_it_is_known_who_chose_it() {
        check(&[
            ("mail",       &[Verified],                         Ok(OpenSession)),
            ("mail",       &[],                                 Ok(OpenSessionToSetPassword)),
            ("mail",       &[FactorShown],                      Ok(OpenSessionToSetPassword)),
            ("sign-up",    &[SignedUp(ADA, 59)],                Ok(VerifyEmailAndOpenSession)),
            ("sign-up",    &[SignedUp(ADA, 60)],                Ok(OpenSessionToSetPassword)),
            ("sign-up",    &[SignedUp(BOB, 1)],                 Ok(OpenSessionToSetPassword)),
            ("sign-up",    &[SignedUp(ADA, 1), AddressChanged], Ok(OpenSessionToSetPassword)),
            ("sign-up",    &[SignedUp(ADA, 1), Verified],       Ok(OpenSession)),
            ("sign-up",    &[SignedUp(ADA, 1), FactorDue],      Ok(AskForSecondFactor)),
            ("recovery",   &[Verified],                         Ok(OpenSessionToSetPassword)),
            ("recovery",   &[SignedUp(ADA, 1)],                 Ok(OpenSessionToSetPassword)),
            ("invitation", &[Verified],                         Ok(OpenSessionToSetPassword)),
        ]);
    }

    #[test]
    #[rustfmt::skip]
    fn a_personal_token_goes_only_to_the_user_whose_session_asked_for_it() {
        check(&[
            ("password",       &[WantsToken, SignedInAs(ADA)],              Ok(IssuePersonalToken)),
            ("local password", &[WantsToken, SignedInAs(ADA)],              Ok(IssuePersonalToken)),
            ("mail",           &[WantsToken, SignedInAs(ADA)],              Ok(IssuePersonalToken)),
            ("password",       &[WantsToken, SignedInAs(ADA), FactorDue],   Ok(AskForSecondFactor)),
            ("password",       &[WantsToken, SignedInAs(ADA), FactorShown], Ok(IssuePersonalToken)),
            ("password",       &[WantsToken, SignedInAs(BOB)],              Err("token_of_other_user")),
            ("password",       &[WantsToken, SignedInAs(BOB), FactorDue],   Err("token_of_other_user")),
            ("password",       &[WantsToken],                               Ok(OpenSession)),
            ("password",       &[SignedInAs(ADA)],                          Ok(OpenSession)),
            ("partner",        &[WantsToken, SignedInAs(ADA)],              Ok(OpenSession)),
            ("recovery",       &[WantsToken, SignedInAs(ADA)],              Ok(OpenSessionToSetPassword)),
        ]);
    }

    #[test]
    fn the_limit_on_sessions_refuses_no_login_that_has_spent_a_proof() {
        for (method, is_limited) in [
            ("password", true),
            ("local password", true),
            ("passkey", true),
            ("partner", false),
            ("social github", false),
            ("sso corp.test", false),
            ("mail", false),
            ("recovery", false),
        ] {
            assert_eq!(login(method).rules().is_limited, is_limited, "{method}");
            assert!(!after_second_factor(login(method)).rules().is_limited);
        }
    }

    #[test]
    #[rustfmt::skip]
    fn an_sso_account_logs_in_only_at_the_provider_of_its_own_domain() {
        const PROVIDER: Uuid = Uuid::max();
        const REFUSED: Result<Option<Uuid>, &str> = Err("other_sso_domain");
        let account = |provider, domain: &str| Some(SsoAccount { provider, domain: Some(domain.into()) });
        let (sso, password) = (login("sso corp.test"), login("password"));
        let second_step = after_second_factor(sso.clone());

        for (login, account, expected) in [
            (&sso,         account(Some(PROVIDER), "corp.test"),  Ok(Some(PROVIDER))),
            (&sso,         account(Some(PROVIDER), "other.test"), REFUSED),
            (&sso,         account(None, "corp.test"),            REFUSED),
            (&sso,         None,                                  REFUSED),
            (&password,    account(Some(PROVIDER), "corp.test"),  REFUSED),
            (&password,    None,                                  Ok(None)),
            (&second_step, account(Some(PROVIDER), "corp.test"),  Ok(None)),
        ] {
            let recorded = sso_provider(login, account.as_ref()).map_err(|refusal| refusal.name());
            let provider = recorded.map(|record| record.map(|(_, provider)| provider));
            assert_eq!(provider, expected, "{}, {account:?}", login.audit_name());
        }
    }
}
