//! Logging in with a secret from a URL: a mailed link's token, or a PKCE code.

use secrecy::SecretString;

use super::{LoginContext, LoginMethod, LoginStep, Logins, gate::Proof};
use crate::{
    domain::{email::Email, refusal::Refusal},
    infra::{
        clock,
        db::AuditSubject,
        limits::{Guess, SupabaseRateLimit},
        supabase::{CallContext, Grant, LinkToken, MailKind, PkceCode, PkceVerifier, Supabase},
    },
};

/// A mailed link, with whatever says whose it is.
pub struct MailLink<'a> {
    pub kind: MailKind,
    pub token: LinkToken<'a>,
    pub postmark: &'a str,
    /// What the visitor typed after [`Refusal::EmailNeeded`].
    pub email: Option<Email>,
}

impl Logins {
    /// A made-up link is a guess at the code in someone's mail, so each is counted for an account.
    pub async fn with_mail_link(
        &self,
        link: MailLink<'_>,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let postmark = self.read_link_context(link.postmark, clock::now());
        let guess = match (&postmark, &link.email) {
            (Some(postmark), _) => Guess::LinkWithContext(&postmark.to, postmark.sent_at),
            (None, Some(email)) => Guess::LinkOf(email),
            (None, None) => Guess::UnnamedLink,
        };
        let spend = async |supabase: &Supabase, caller: &CallContext| {
            Ok(supabase.verify_link(link.kind, link.token, caller).await?)
        };
        let method = LoginMethod::mail(link.kind, context);
        self.follow_link(guess, SupabaseRateLimit::Verify, spend, method, context)
            .await
    }

    /// For the code that a link in Supabase's own templates ends with. Such a code outlasts a change
    /// of address, so after one the postmark must show that the mail went to the present address.
    pub async fn with_mailed_pkce_code(
        &self,
        code: &SecretString,
        verifier: &PkceVerifier,
        kind: MailKind,
        postmark: &str,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let code = PkceCode::parse(code).ok_or(Refusal::MalformedLink)?;
        let postmark = self.read_link_context(postmark, clock::now());
        let spend = async |supabase: &Supabase, caller: &CallContext| {
            let grant = supabase.pkce_grant(code, verifier, caller).await?;
            let (user, email) = (&grant.user, grant.email().unwrap_or_default());
            let is_addressee = postmark.is_some_and(|it| user.has_email(&it.to));
            if is_addressee || user.history.changed_to(email).is_none() {
                return Ok(grant);
            }
            let sessions = &self.parts.sessions;
            sessions.log_out_at_supabase(grant.tokens, Some(context.actor.address));
            Err(Refusal::DeadLink)
        };
        let (bucket, method) = (SupabaseRateLimit::Token, LoginMethod::mail(kind, context));
        self.follow_link(Guess::PkceCode, bucket, spend, method, context)
            .await
    }

    /// For the code that a provider's page ends with.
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
        self.follow_link(
            Guess::PkceCode,
            SupabaseRateLimit::Token,
            spend,
            method,
            context,
        )
        .await
    }

    /// Runs `spend`, which draws on `bucket`, once no limit stands in the way.
    async fn follow_link(
        &self,
        guess: Guess<'_>,
        bucket: SupabaseRateLimit,
        spend: impl AsyncFnOnce(&Supabase, &CallContext) -> Result<Grant, Refusal>,
        method: LoginMethod,
        context: &LoginContext,
    ) -> Result<LoginStep, Refusal> {
        let limits = &self.parts.limits;
        let proof = async {
            let attempt = match (limits.count_guess(guess, &context.actor).await, guess) {
                (Err(Refusal::TooMany { .. }), Guess::UnnamedLink) => Err(Refusal::EmailNeeded),
                (counted, _) => counted,
            }?;
            let outcome = async {
                let caller = self.prepare_to_spend(bucket, context).await?;
                let grant = spend(self.parts.credentials.supabase()?, &caller).await?;
                self.if_counted_for(guess, grant, context)
            };
            let outcome = outcome.await;
            limits.settle(attempt, &outcome);
            if let (Guess::LinkWithContext(..), Err(Refusal::DeadLink)) = (guess, &outcome) {
                // Beyond the limit, its refusal takes the place of the audited one.
                limits.count_dead_link(&context.actor).await?;
            }
            outcome
        };
        self.conclude(proof.await, method, AuditSubject::default(), context)
            .await
    }

    /// A link opens only the account for which it was counted, or guesses at one account could be
    /// counted for another.
    fn if_counted_for(
        &self,
        guess: Guess<'_>,
        grant: Grant,
        context: &LoginContext,
    ) -> Result<Proof, Refusal> {
        if guess
            .email()
            .is_none_or(|email| grant.user.has_email(email))
        {
            return Ok(grant.into());
        }
        let sessions = &self.parts.sessions;
        sessions.log_out_at_supabase(grant.tokens, Some(context.actor.address));
        Err(match guess {
            Guess::LinkOf(_) => Refusal::LinkOfOtherEmail,
            _ => Refusal::DeadLink,
        })
    }
}
