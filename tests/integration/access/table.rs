//! Terms, roles, methods and kinds of credential, each with each.

use kit::{Method, PASSWORD, Request, Stack, Visitor};
use serde_json::json;
use standin::User;

use super::{create_token, guarding, path, user};

/// The last stands off the ladder.
const ROLES: [&str; 4] = ["viewer", "editor", "admin", "auditor"];

/// Terms, then what becomes of requests that read, and of those that write if that differs.
///
/// Each group of four is one kind of credential in each of the [`ROLES`]. A "full" one has a second
/// factor, the tenant `acme` and an address at `corp.test`.
///
/// `Y` passes as that caller, `o` passes as nobody, `-` gets 401 and `x` gets 403.
#[rustfmt::skip]
const TABLE: &[(&str, &str, Option<&str>)] = &[
    //                               session   jwt       token
    //                          none      full      full
    ("role=viewer",               "- YYYx YYYx ---- ---- ----", None),
    ("role=editor",               "- xYYx xYYx ---- ---- ----", None),
    ("role=auditor",              "- xxxY xxxY ---- ---- ----", None),
    ("role=admin|auditor",        "- xxYY xxYY ---- ---- ----", None),
    ("write=editor",              "- YYYY YYYY ---- ---- ----",
                             Some("- xYYx xYYx ---- ---- ----")),
    ("mfa",                       "- ---- YYYY ---- ---- ----", None),
    ("role=admin,mfa",            "- xx-x xxYx ---- ---- ----", None),
    ("optional",                  "o YYYY YYYY oooo oooo oooo", None),
    ("optional,jwt,token",        "o YYYY YYYY YYYY YYYY YYYY", None),
    ("token",                     "- YYYY YYYY ---- ---- YYYY", None),
    ("jwt",                       "- YYYY YYYY YYYY YYYY ----", None),
    ("jwt,token,mfa",             "- ---- YYYY ---- YYYY xxxx", None),
    ("jwt,token,tenant=acme",     "- xxxx YYYY xxxx YYYY xxxx", None),
    ("jwt,token,domain=corp.test","- xxxx YYYY xxxx xxxx xxxx", None),
    ("preflight,role=admin",      "- xxYx xxYx ---- ---- ----", None),
    ("jwt,token,role=editor,write=admin",
                                  "- xYYx xYYx xYYx xYYx xYYx",
                             Some("- xxYx xxYx xxYx xxYx xxYx")),
];

const READS: [&str; 4] = ["GET", "HEAD", "OPTIONS", "preflight"];
const WRITES: [&str; 6] = ["POST", "PUT", "PATCH", "DELETE", "PROPFIND", "websocket"];

struct Caller {
    name: String,
    role: &'static str,
    visitor: Visitor,
    bearer: Option<String>,
}

impl Caller {
    fn request(&self, method: &str, terms: &str) -> Request {
        let request = |method: Method| self.visitor.request(method, &path(terms));
        let request = match method {
            "websocket" => request(Method::GET),
            "preflight" => request(Method::OPTIONS)
                .header("origin", "https://spa.test")
                .header("access-control-request-method", "PUT"),
            _ => request(method.parse().unwrap()),
        };
        match &self.bearer {
            Some(token) => request.header("authorization", format!("Bearer {token}")),
            None => request,
        }
    }

    /// `+` is a request that passed with an answer that does not show as whom.
    async fn outcome(&self, method: &str, terms: &str) -> char {
        let request = self.request(method, terms);
        let reply = match method {
            "websocket" => match request.websocket().await {
                Ok(_) => return '+',
                Err(refusal) => refusal,
            },
            _ => request.await,
        };
        match reply.status {
            200 if method == "HEAD" => '+',
            200 => match reply.echo().header("x-user-role") {
                None => 'o',
                Some(role) if role == self.role => 'Y',
                Some(role) => panic!("{} passed as {role}", self.name),
            },
            401 => '-',
            403 => 'x',
            _ => panic!("{} {method} {terms}: {reply:?}", self.name),
        }
    }
}

fn account(kind: &str, role: &str) -> User {
    match kind.strip_prefix("full ") {
        Some(kind) => user(&format!("{kind}-{role}@corp.test"), role)
            .claims(json!({ "aal": "aal2", "active_tenant_id": "acme" })),
        None => user(&format!("{kind}-{role}@sub.corp.test"), role)
            .claims(json!({ "active_tenant_id": "acme2" })),
    }
}

async fn callers(stack: &Stack) -> Vec<Caller> {
    let caller = |kind: &str, role| Caller {
        name: format!("{kind} {role}"),
        role,
        visitor: stack.visitor(),
        bearer: None,
    };
    let mut callers = vec![caller("stranger", "")];
    for kind in ["session", "full session", "jwt", "full jwt", "token"] {
        for role in ROLES {
            let (mut caller, account) = (caller(kind, role), account(kind, role));
            if kind == "token" {
                caller.bearer = Some(create_token(stack, role, role).await);
            } else if kind.ends_with("jwt") {
                caller.bearer = Some(stack.standin.access_token(stack.standin.add_user(account)));
            } else {
                stack.standin.add_user(account.clone());
                caller.visitor.login(&account.email, PASSWORD).await;
            }
            callers.push(caller);
        }
    }
    callers
}

#[tokio::test]
async fn every_caller_gets_what_the_terms_say_by_every_method() {
    let terms: Vec<_> = TABLE.iter().map(|row| row.0).collect();
    let builder = guarding(&terms).set("VESTIBULE_LIMIT_REQUESTS", "100000/1m");
    let stack = builder.start().await;
    let callers = callers(&stack).await;

    for &(terms, reads, writes) in TABLE {
        let reading = READS.map(|method| (method, reads));
        let writing = WRITES.map(|method| (method, writes.unwrap_or(reads)));
        for (method, row) in reading.into_iter().chain(writing) {
            let row = row.replace(' ', "");
            assert_eq!(row.len(), callers.len(), "{terms}");
            for (caller, listed) in callers.iter().zip(row.chars()) {
                let expected = match (method, listed) {
                    ("preflight", _) if terms.contains("preflight") => 'o',
                    ("HEAD" | "websocket", 'Y' | 'o') => '+',
                    _ => listed,
                };
                let outcome = caller.outcome(method, terms).await;
                assert_eq!(outcome, expected, "{}: {method} on {terms}", caller.name);
            }
        }
    }
}
