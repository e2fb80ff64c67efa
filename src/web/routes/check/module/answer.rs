//! The access check's adapter for the nginx module.

use std::sync::Arc;

use vestibule_common::channel::{
    Admission, Answer, Id, Question, Rejection, Reuse, SessionTag, ToModule,
};

use super::{outbox::Outbox, ticket::ModuleTicket};
use crate::{
    access::{Allowed, DenialReason, Dependency, Engine, Outcome, Policy, Prompt, Request},
    auth::session::{Sessions, activity_lag},
    domain::{outage::Outage, token::Encrypted},
    infra::{clock, db::SessionKey},
    web::{
        relay::RelayedCaller,
        request::forwarded,
        routes::check::{old_cookies, unavailable},
        service::ServiceHandle,
    },
};

pub async fn answer(id: Id, question: Question<'_>, service: &ServiceHandle, outbox: &Outbox) {
    let engine: &Engine = service.part();
    let policy = match question.terms {
        "" => Ok(Policy::default()),
        terms => Policy::parse(terms),
    };
    let request = forwarded::from_module(question);
    let outcome = match policy {
        Ok(policy) => engine.check(&policy, &request).await,
        Err(mistake) => engine.refuse_terms(&mistake, &request),
    };
    let send = |answer: Answer| {
        outbox
            .try_send(&ToModule::Answer(id, answer))
            .map_err(Outage::internal)
    };
    let page = |denial, retry_after| Rejection::Page {
        denial,
        retry_after,
    };
    let unavailable = |outage: Outage| {
        tracing::error!(id = request.id, %outage, "a request met an outage");
        Rejection::Unavailable
    };
    let rejection = match outcome {
        Outcome::Allowed(allowed) => match admit(&allowed, &request, service, send) {
            Ok(()) => return,
            Err(outage) => unavailable(outage),
        },
        Outcome::SignIn(prompt) | Outcome::StepUp(prompt) => match prompt {
            Prompt::Page(url) => Rejection::Redirect(url),
            Prompt::Challenge(challenge) => Rejection::Challenge(challenge.map(String::from)),
        },
        Outcome::Redirect(url) => Rejection::Redirect(url),
        Outcome::Denied(denial) => match denial.reason {
            reason @ DenialReason::OverQuota { retry_after } => {
                page(reason.to_string(), Some(retry_after))
            }
            reason => page(reason.to_string(), None),
        },
        Outcome::ClearCookies(generation) => page(old_cookies::denial(generation), None),
        Outcome::Misconfigured => Rejection::Misconfigured,
        Outcome::Busy if unavailable::has_waiting_page(&request) => {
            page(unavailable::BUSY.into(), None)
        }
        Outcome::Busy => Rejection::Unavailable,
        Outcome::Unavailable(outage) => unavailable(outage),
    };
    if let Err(outage) = send(Answer::Refuse(rejection)) {
        outbox.send(&ToModule::Answer(id, Answer::Refuse(unavailable(outage))));
    }
}

fn admit(
    allowed: &Allowed,
    request: &Request,
    service: &ServiceHandle,
    send: impl Fn(Answer) -> Result<(), Outage>,
) -> Result<(), Outage> {
    let sessions: &Arc<Sessions> = service.part();
    let headers: Vec<_> = allowed.headers().collect();
    let ticket = allowed.caller.as_ref().map(|caller| ModuleTicket {
        caller: RelayedCaller::new(caller, allowed, request),
        app_has_token: headers.iter().any(|(name, _)| name == "x-access-token"),
    });
    let ticket = ticket.map(|ticket| ticket.encrypt(&[], service.part()));
    send(Answer::Admit(Admission {
        headers: (headers.iter())
            .map(|(name, value)| (name.as_str(), value.as_bytes()))
            .collect(),
        remove_authorization: allowed.remove_authorization,
        receipt: allowed.receipt.as_ref().map_or(&[], |it| it.as_bytes()),
        ticket: &ticket.transpose()?.unwrap_or_default(),
        activity_lag: activity_lag(sessions.settings.idle_timeout),
        reuse: reuse(allowed, sessions),
    }))
}

/// The feed of revocations names only sessions, so a JWT is asked about each time.
fn reuse(allowed: &Allowed, sessions: &Sessions) -> Option<Reuse> {
    let caller = allowed.caller.as_ref().filter(|_| allowed.is_reusable)?;
    let Dependency::Session(id, session) = &caller.depends_on else {
        return None;
    };
    let key = id.key();
    Some(Reuse {
        session: session_tag(key),
        lasts: sessions.reusable_for(key, session, clock::now())?,
    })
}

pub fn session_tag(SessionKey([a, b, c, d, e, f, g, h, ..]): SessionKey) -> SessionTag {
    SessionTag::from_be_bytes([a, b, c, d, e, f, g, h])
}
