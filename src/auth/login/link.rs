//! Logging in with a secret from a URL: a mailed link's token, or a PKCE code.

use secrecy::SecretString;

use super::{LoginContext, LoginMethod, LoginStep, Logins, gate::Proof, state::LoginState};
use crate::{
    domain::{email::Email, refusal::Refusal},
    infra::{
        clock,
        db::AuditSubject,
        limits::{Guess, SupabaseRateLimit},
        supabase::{CallContext, Grant, LinkToken, MailKind, PkceCode, PkceVerifier, Supabase},
    },
};

/// A mailed link, with what is known about its recipient.
pub struct MailLink<'a> {
    pub kind: MailKind,
    pub token: LinkToken<'a>,
    pub link_context: &'a str,
    /// What the visitor typed after [`Refusal::EmailNeeded`].
    pub email: Option<Email>,
}

impl Logins {
    /// A made-up link is a guess at the code in someone's mail, so each link is counted for an
    /// account.
    pub async fn with_mail_link(
        &self,
        link: MailLink<'_>,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let link_context = self.read_link_context(link.link_context, clock::now());
        let guess = match (&link_context, &link.email) {
            (Some(mail), _) => Guess::LinkWithContext(&mail.to, mail.sent_at),
            (None, Some(email)) => Guess::LinkOf(email),
            (None, None) => Guess::UnnamedLink,
        };
        let spend = async |supabase: &Supabase, caller: &CallContext| {
            Ok(supabase.verify_link(link.kind, link.token, caller).await?)
        };
        let method = LoginMethod::Mail(link.kind);
        self.follow_link(guess, SupabaseRateLimit::Verify, spend, method, context)
            .await
    }

    /// Logs in with the PKCE code that a link in Supabase's own templates ends with. Such a code
    /// outlasts a change of email address, so after a change the link context must show that the
    /// mail went to the present address.
    pub async fn with_mailed_pkce_code(
        &self,
        code: &SecretString,
        verifier: &PkceVerifier,
        kind: MailKind,
        link_context: &str,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let code = PkceCode::parse(code).ok_or(Refusal::MalformedLink)?;
        let link_context = self.read_link_context(link_context, clock::now());
        let spend = async |supabase: &Supabase, caller: &CallContext| {
            let grant = supabase.pkce_grant(code, verifier, caller).await?;
            let (user, email) = (&grant.user, grant.email().unwrap_or_default());
            let is_addressee = link_context.is_some_and(|it| user.has_email(&it.to));
            if is_addressee || user.history.changed_to(email).is_none() {
                return Ok(grant);
            }
            self.discard(grant, context);
            Err(Refusal::DeadLink)
        };
        let (limit, method) = (SupabaseRateLimit::Token, LoginMethod::Mail(kind));
        self.follow_link(Guess::PkceCode, limit, spend, method, context)
            .await
    }

    /// Logs in with the PKCE code that a social or SAML provider's page ends with.
    pub async fn with_pkce_code(
        &self,
        code: &SecretString,
        verifier: &PkceVerifier,
        method: LoginMethod,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let code = PkceCode::parse(code).ok_or(Refusal::MalformedLink)?;
        let spend = async |supabase: &Supabase, caller: &CallContext| {
            Ok(supabase.pkce_grant(code, verifier, caller).await?)
        };
        let (guess, limit) = (Guess::PkceCode, SupabaseRateLimit::Token);
        self.follow_link(guess, limit, spend, method, context).await
    }

    /// Begins the guess and reserves a call under `limit`, and only then runs `spend`.
    async fn follow_link(
        &self,
        guess: Guess<'_>,
        limit: SupabaseRateLimit,
        spend: impl AsyncFnOnce(&Supabase, &CallContext) -> Result<Grant, Refusal>,
        method: LoginMethod,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let limits = &self.limits;
        let proof = async {
            let attempt = match (limits.begin_guess(guess, &context.actor).await, guess) {
                (Err(Refusal::TooMany { .. }), Guess::UnnamedLink) => Err(Refusal::EmailNeeded),
                (counted, _) => counted,
            }?;
            let outcome = async {
                let caller = self.prepare_to_spend(limit, context).await?;
                let grant = spend(self.credentials.supabase()?, &caller).await?;
                self.check_recipient(guess, grant, context)
            };
            let outcome = outcome.await;
            attempt.settle(&outcome).await?;
            if let (Guess::LinkWithContext(..), Err(Refusal::DeadLink)) = (guess, &outcome) {
                // Beyond the limit on dead links, the answer is that limit's refusal, which is not
                // audited.
                limits.count_dead_link(&context.actor).await?;
            }
            outcome
        };
        let login = LoginState::new(method, context);
        self.conclude(proof.await, login, AuditSubject::default(), context)
            .await
    }

    /// A link opens only the account for which it was counted, or guesses at one account could be
    /// counted for another.
    fn check_recipient(
        &self,
        guess: Guess<'_>,
        grant: Grant,
        context: &LoginContext,
    ) -> Result<Proof, Refusal> {
        if guess.email().is_none_or(|it| grant.user.has_email(it)) {
            return Ok(grant.into());
        }
        self.discard(grant, context);
        Err(match guess {
            Guess::LinkOf(_) => Refusal::LinkOfOtherEmail,
            _ => Refusal::DeadLink,
        })
    }
}
