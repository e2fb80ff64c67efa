//! Terms, roles, methods and kinds of credential, each with each.

use kit::{Method, PASSWORD, Partner, Request, Stack, StackBuilder, Visitor};
use serde_json::json;
use standin::User;

use super::{as_owner, links::link_to, partners, path, user};

/// The last stands off the ladder.
const ROLES: [&str; 4] = ["viewer", "editor", "admin", "auditor"];
/// Each one's role on the resource, which is never their role on the site.
const ON_THE_RESOURCE: [(&str, &str); 3] = [
    ("viewer", "admin"),
    ("editor", "viewer"),
    ("auditor", "editor"),
];

/// Terms, and what becomes of requests. A second row is for those that write, a third for DELETE.
///
/// Each group of four is one kind of credential in each of the [`ROLES`]. A "full" one has a second
/// factor, the tenant `acme` and an address at `corp.test`. It is in the group `staff`, as the tokens
/// are. The partner's user is an editor. By any method but GET and HEAD, a link's holder is a stranger.
/// The last two groups are personal tokens: a full user's own, and a plain user's that may only read.
///
/// `Y` passes as that caller, `o` passes as nobody, `-` gets 401, `x` gets 403 and `q` gets 429.
#[rustfmt::skip]
const TABLE: &[(&str, &[&str])] = &[
    //                                session   jwt       token link      partner
    //                           none      full      full           full   own  read-only
    ("role=viewer",              &["- YYYx YYYx ---- ---- ---- ---- ---- - ---- ----"]),
    ("role=editor",              &["- xYYx xYYx ---- ---- ---- ---- ---- - ---- ----"]),
    ("role=auditor",             &["- xxxY xxxY ---- ---- ---- ---- ---- - ---- ----"]),
    ("role=admin|auditor",       &["- xxYY xxYY ---- ---- ---- ---- ---- - ---- ----"]),
    ("write=editor",             &["- YYYY YYYY ---- ---- ---- ---- ---- - ---- ----",
                                   "- xYYx xYYx ---- ---- ---- ---- ---- - ---- ----"]),
    ("mfa",                      &["- ---- YYYY ---- ---- ---- ---- ---- - ---- ----"]),
    ("role=admin,mfa",           &["- xx-x xxYx ---- ---- ---- ---- ---- - ---- ----"]),
    ("optional",                 &["o YYYY YYYY oooo oooo oooo oooo oooo o oooo oooo"]),
    ("token",                    &["- YYYY YYYY ---- ---- YYYY ---- ---- - YYYY YYYY",
                                   "- YYYY YYYY ---- ---- YYYY ---- ---- - YYYY xxxx"]),
    ("jwt",                      &["- YYYY YYYY YYYY YYYY ---- ---- ---- - ---- ----"]),
    ("link",                     &["- YYYY YYYY ---- ---- ---- YYYY YYYY - ---- ----"]),
    ("partner",                  &["- YYYY YYYY ---- ---- ---- ---- ---- Y ---- ----"]),
    ("preflight,role=admin",     &["- xxYx xxYx ---- ---- ---- ---- ---- - ---- ----"]),
    ("on=doc,limit=plenty",      &["- YYxY YYxY ---- ---- ---- ---- ---- - ---- ----"]),
    // ALL stands for the terms that take every kind of caller.
    ("ALL,optional",             &["o YYYY YYYY YYYY YYYY YYYY YYYY YYYY Y YYYY YYYY",
                                   "o YYYY YYYY YYYY YYYY YYYY oooo oooo Y YYYY xxxx"]),
    ("basic,read-by-post",       &["- YYYY YYYY ---- ---- YYYY ---- ---- - YYYY YYYY"]),
    ("basic,read-by-post,role=editor", &["- xYYx xYYx ---- ---- xYYx ---- ---- - xYYx xYYx"]),
    ("ALL,mfa",                  &["- ---- YYYY ---- YYYY xxxx xxxx YYYY x YYYY xxxx",
                                   "- ---- YYYY ---- YYYY xxxx ---- ---- x YYYY xxxx"]),
    ("ALL,tenant=acme",          &["- xxxx YYYY xxxx YYYY xxxx xxxx YYYY x YYYY xxxx",
                                   "- xxxx YYYY xxxx YYYY xxxx ---- ---- x YYYY xxxx"]),
    ("ALL,domain=corp.test",     &["- xxxx YYYY xxxx xxxx xxxx xxxx YYYY x YYYY xxxx",
                                   "- xxxx YYYY xxxx xxxx xxxx ---- ---- x YYYY xxxx"]),
    ("ALL,group=ops|staff",      &["- xxxx YYYY xxxx YYYY YYYY xxxx YYYY x YYYY xxxx",
                                   "- xxxx YYYY xxxx YYYY YYYY ---- ---- x YYYY xxxx"]),
    ("ALL,limit=spent,role=editor",
                                 &["- xqqx xqqx xqqx xqqx xqqx xqqx xqqx q xqqx xqqx",
                                   "- xqqx xqqx xqqx xqqx xqqx ---- ---- q xqqx xxxx"]),
    ("ALL,role=editor,write=admin",
                                 &["- xYYx xYYx xYYx xYYx xYYx xYYx xYYx Y xYYx xYYx",
                                   "- xxYx xxYx xxYx xxYx xxYx ---- ---- x xxYx xxxx"]),
    ("ALL,delete=admin,limit=plenty",
                                 &["- YYYY YYYY YYYY YYYY YYYY YYYY YYYY Y YYYY YYYY",
                                   "- YYYY YYYY YYYY YYYY YYYY ---- ---- Y YYYY xxxx",
                                   "- xxYx xxYx xxYx xxYx xxYx ---- ---- x xxYx xxxx"]),
    ("ALL,on=doc,role=viewer,write=editor,delete=admin",
                                 &["- YYxY YYxY YYxY YYxY YYxY YYxY YYxY Y YYxY YYxY",
                                   "- YxxY YxxY YxxY YxxY YxxY ---- ---- x YxxY xxxx",
                                   "- Yxxx Yxxx Yxxx Yxxx Yxxx ---- ---- x Yxxx xxxx"]),
];

/// Where each caller learns their id and uses up the quota `spent`.
const SPENDING: &str = "ALL,limit=spent";

const READS: [&str; 4] = ["GET", "HEAD", "OPTIONS", "preflight"];
const WRITES: [&str; 6] = ["POST", "PUT", "PATCH", "DELETE", "PROPFIND", "websocket"];

struct Caller {
    kind: &'static str,
    role: &'static str,
    visitor: Visitor,
    bearer: Option<String>,
    /// The session that makes the links which this caller holds.
    maker: Option<Visitor>,
}

impl Caller {
    async fn url_for(&self, terms: &str) -> String {
        match &self.maker {
            Some(maker) => link_to(maker, &path(terms)).await,
            None => path(terms),
        }
    }

    fn request(&self, method: &str, url: &str) -> Request {
        let request = |method: Method| self.visitor.request(method, url);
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
    async fn outcome(&self, method: &str, url: &str) -> char {
        let request = self.request(method, url);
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
                Some(role) => panic!("{} {} passed as {role}", self.kind, self.role),
            },
            401 => '-',
            403 => 'x',
            429 => 'q',
            _ => panic!("{} {}: {method} {url}: {reply:?}", self.kind, self.role),
        }
    }
}

fn account(kind: &str, role: &str) -> User {
    match kind.strip_prefix("full ") {
        Some(kind) => user(&format!("{kind}-{role}@corp.test"), role)
            .app_metadata(json!({ "groups": ["other", "staff"] }))
            .claims(json!({ "aal": "aal2", "active_tenant_id": "acme" })),
        None => user(&format!("{kind}-{role}@sub.corp.test"), role)
            .app_metadata(json!({ "groups": ["staff2"] }))
            .claims(json!({ "active_tenant_id": "acme2" })),
    }
}

async fn callers(stack: &Stack, partner: &Partner) -> Vec<Caller> {
    let caller = |kind, role| Caller {
        kind,
        role,
        visitor: stack.visitor(),
        bearer: None,
        maker: None,
    };
    let mut callers = vec![caller("stranger", "")];
    for kind in [
        "session",
        "full session",
        "jwt",
        "full jwt",
        "token",
        "link",
        "full link",
    ] {
        for role in ROLES {
            let (mut caller, account) = (caller(kind, role), account(kind, role));
            if kind == "token" {
                let create = format!("token create --name {role} --role {role} --group staff");
                let token = stack.cli(create.split(' ')).run().await.expect_success();
                caller.bearer = Some(token.trim_end().to_owned());
            } else if kind.ends_with("jwt") {
                caller.bearer = Some(stack.standin.access_token(stack.standin.add_user(account)));
            } else if kind.ends_with("link") {
                caller.maker = Some(stack.signed_in_as(account).await);
            } else {
                caller.visitor = stack.signed_in_as(account).await;
            }
            callers.push(caller);
        }
    }
    let guest = caller("partner", "editor");
    let exchange = partners::exchange(&guest.visitor, &partner.jwt("guest"));
    exchange.await.expect(200);
    callers.push(guest);
    for (kind, choices) in [("full own", &[][..]), ("read-only", &[("read_only", "on")])] {
        for role in ROLES {
            let (mut caller, account) = (caller(kind, role), account(kind, role));
            let email = account.email.clone();
            let browser = stack.signed_in_as(account).await;
            caller.bearer = Some(browser.personal_token(&email, PASSWORD, choices).await);
            callers.push(caller);
        }
    }
    callers
}

fn location(builder: StackBuilder, terms: &str) -> StackBuilder {
    builder.server(&format!(
        "location = {} {{
            set $vestibule_resource plan;
            auth_request /_vestibule/verify/{};
            include vestibule/app.conf;
            proxy_pass http://app;
        }}",
        path(terms),
        terms.replace("ALL", "jwt,token,link,partner")
    ))
}

async fn start() -> (Stack, Vec<Caller>) {
    let partner = Partner::es256();
    let builder = partners::trusting(&partner, Stack::builder())
        .set("VESTIBULE_ROLES", "viewer,editor,admin")
        .set("VESTIBULE_PERSONAL_TOKENS", "1d")
        .set("VESTIBULE_MEMBER_FUNCTION", "public.member_role")
        .set("VESTIBULE_QUOTAS", "plenty=1000/1h,spent=1/1d")
        .set("VESTIBULE_LIMIT_REQUESTS", "100000/1m");
    let terms = TABLE.iter().map(|row| row.0).chain([SPENDING]);
    let stack = terms.fold(builder, location).start().await;
    let callers = callers(&stack, &partner).await;

    let mut members = Vec::new();
    for caller in &callers[1..] {
        let url = caller.url_for(SPENDING).await;
        let echo = caller.request("GET", &url).await.expect(200).echo();
        let id = echo.header("x-user-id").unwrap();
        let there = ON_THE_RESOURCE
            .iter()
            .filter(|(site, _)| *site == caller.role);
        members.extend(there.map(|(_, role)| format!("('{id}', '{role}')")));
    }
    let function = format!(
        "create function public.member_role(uuid, text, text) returns text language sql as $$
            select role from (values {}) members (id, role)
            where (id::uuid, 'doc', 'plan') = ($1, $2, $3)
        $$",
        members.join(", ")
    );
    as_owner(&stack, &function).await;
    (stack, callers)
}

/// The row that holds for this method, without its spaces.
fn row_for(method: &str, rows: &[&str]) -> Vec<char> {
    let wanted = match method {
        "DELETE" => 2,
        _ => WRITES.contains(&method).into(),
    };
    let row = rows[wanted.min(rows.len() - 1)];
    row.replace(' ', "").chars().collect()
}

#[tokio::test]
async fn every_caller_gets_what_the_terms_say_by_every_method() {
    let (_stack, callers) = start().await;
    for &(terms, rows) in TABLE {
        for (column, caller) in callers.iter().enumerate() {
            let url = caller.url_for(terms).await;
            for method in READS.into_iter().chain(WRITES) {
                let row = row_for(method, rows);
                assert_eq!(row.len(), callers.len(), "{terms}");
                let is_stranger = caller.maker.is_some() && !matches!(method, "GET" | "HEAD");
                let expected = match (method, row[if is_stranger { 0 } else { column }]) {
                    ("preflight", _) if terms.contains("preflight") => 'o',
                    ("HEAD" | "websocket", 'Y' | 'o') => '+',
                    (_, listed) => listed,
                };
                let (outcome, Caller { kind, role, .. }) =
                    (caller.outcome(method, &url).await, caller);
                assert_eq!(outcome, expected, "{kind} {role}: {method} on {terms}");
            }
        }
    }
}
