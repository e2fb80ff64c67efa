//! Each real credential through nginx. The rules themselves are tested in process, in `src/access/tests`.

use kit::{Method, PASSWORD, Partner, Stack, StackBuilder, Visitor};
use serde_json::json;

use super::{as_owner, links::link_to, partners, path, user};

/// The status that each caller gets. All are editors. The tokens and the users are in the group
/// `staff`. The users have a second factor, the tenant `acme` and an address at `corp.test`. `ALL`
/// stands for the terms that accept every credential.
#[rustfmt::skip]
const TABLE: &[(&str, &str, [u16; CALLERS.len()])] = &[
    //                                        no   ses-      API       part- own  read-
    // terms                     method       one  sion JWT  token link ner  token only
    ("role=editor",              "GET",       [401, 200, 401, 401, 401, 401, 401, 401]),
    ("token",                    "GET",       [401, 200, 401, 200, 401, 401, 200, 200]),
    ("token",                    "POST",      [401, 200, 401, 200, 401, 401, 200, 403]),
    ("token",                    "websocket", [401, 101, 401, 101, 401, 401, 101, 403]),
    ("basic,read-by-post",       "POST",      [401, 200, 401, 200, 401, 401, 200, 200]),
    ("jwt",                      "GET",       [401, 200, 200, 401, 401, 401, 401, 401]),
    ("link",                     "GET",       [401, 200, 401, 401, 200, 401, 401, 401]),
    ("link",                     "POST",      [401, 200, 401, 401, 401, 401, 401, 401]),
    ("link",                     "websocket", [401, 101, 401, 401, 401, 401, 401, 401]),
    ("partner",                  "GET",       [401, 200, 401, 401, 401, 200, 401, 401]),
    ("preflight,role=admin",     "preflight", [200, 200, 200, 200, 200, 200, 200, 200]),
    ("ALL,optional",             "GET",       [200, 200, 200, 200, 200, 200, 200, 200]),
    ("ALL,role=admin|auditor",   "GET",       [401, 403, 403, 403, 403, 403, 403, 403]),
    ("ALL,mfa",                  "GET",       [401, 200, 200, 403, 200, 403, 200, 200]),
    ("ALL,tenant=acme",          "GET",       [401, 200, 200, 403, 200, 403, 200, 200]),
    ("ALL,group=ops|staff",      "GET",       [401, 200, 200, 200, 200, 403, 200, 200]),
    // Nothing shows that a JWT's user has verified the address.
    ("ALL,domain=corp.test",     "GET",       [401, 200, 403, 403, 200, 403, 200, 200]),
    ("ALL,limit=once",           "GET",       [401, 200, 200, 200, 200, 200, 200, 200]),
    ("ALL,limit=once",           "GET",       [401, 429, 429, 429, 429, 429, 429, 429]),
    // On the resource, everyone is a viewer.
    (ON_A_RESOURCE,              "HEAD",      [401, 200, 200, 200, 200, 200, 200, 200]),
    (ON_A_RESOURCE,              "PROPFIND",  [401, 200, 200, 200, 401, 200, 200, 200]),
    (ON_A_RESOURCE,              "PROPPATCH", [401, 403, 403, 403, 401, 403, 403, 403]),
    ("ALL,delete=admin",         "PUT",       [401, 200, 200, 200, 401, 200, 200, 403]),
    ("ALL,delete=admin",         "DELETE",    [401, 403, 403, 403, 401, 403, 403, 403]),
];

const ON_A_RESOURCE: &str = "ALL,on=doc,role=viewer,write=editor";

const CALLERS: [&str; 8] = [
    "nobody",
    "session",
    "jwt",
    "api-token",
    "link",
    "partner",
    "own-token",
    "read-only",
];

struct Caller {
    visitor: Visitor,
    bearer: Option<String>,
    /// The session that makes the links which this caller holds.
    maker: Option<Visitor>,
}

impl Caller {
    async fn new(name: &str, stack: &Stack, partner: &Partner) -> Self {
        let email = format!("{name}@corp.test");
        let account = user(&email, "editor")
            .app_metadata(json!({ "groups": ["other", "staff"] }))
            .claims(json!({ "aal": "aal2", "active_tenant_id": "acme" }));
        let (mut visitor, mut bearer, mut maker) = (stack.visitor(), None, None);
        match name {
            "nobody" => {}
            "session" => visitor = stack.signed_in_as(account).await,
            "jwt" => bearer = Some(stack.standin.access_token(stack.standin.add_user(account))),
            "api-token" => {
                let create = "token create --name ci --role editor --group staff";
                let token = stack.cli(create.split(' ')).run().await.expect_success();
                bearer = Some(token.trim_end().to_owned());
            }
            "link" => maker = Some(stack.signed_in_as(account).await),
            "partner" => {
                let exchange = partners::exchange(&visitor, &partner.jwt("guest"));
                exchange.await.expect(200);
            }
            _ => {
                let choices = Vec::from_iter((name == "read-only").then_some(("read_only", "on")));
                let browser = stack.signed_in_as(account).await;
                bearer = Some(browser.personal_token(&email, PASSWORD, &choices).await);
            }
        }
        Self {
            visitor,
            bearer,
            maker,
        }
    }

    async fn status(&self, method: &str, terms: &str) -> u16 {
        let url = match &self.maker {
            Some(maker) => link_to(maker, &path(terms)).await,
            None => path(terms),
        };
        let mut request = match method {
            "websocket" => self.visitor.request(Method::GET, &url),
            "preflight" => (self.visitor.request(Method::OPTIONS, &url))
                .header("origin", "https://spa.test")
                .header("access-control-request-method", "PUT"),
            _ => self.visitor.request(method.parse().unwrap(), &url),
        };
        if let Some(token) = &self.bearer {
            request = request.header("authorization", format!("Bearer {token}"));
        }
        match method {
            "websocket" => {
                (request.websocket().await).map_or_else(|refusal| refusal.status, |_| 101)
            }
            _ => request.await.status,
        }
    }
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

#[tokio::test]
async fn every_credential_gets_through_nginx_what_the_terms_say() {
    let partner = Partner::es256();
    let builder = partners::trusting(&partner, Stack::builder())
        .set("VESTIBULE_ROLES", "viewer,editor,admin")
        .set("VESTIBULE_PERSONAL_TOKENS", "1d")
        .set("VESTIBULE_MEMBER_FUNCTION", "public.member_role")
        .set("VESTIBULE_QUOTAS", "once=1/1d");
    let mut locations: Vec<_> = TABLE.iter().map(|row| row.0).collect();
    locations.dedup();
    let stack = locations.into_iter().fold(builder, location).start().await;
    let everyone_is_a_viewer = "create function public.member_role(uuid, text, text) returns text
        language sql as $$ select 'viewer' where ($2, $3) = ('doc', 'plan') $$";
    as_owner(&stack, everyone_is_a_viewer).await;

    for (column, name) in CALLERS.into_iter().enumerate() {
        let caller = Caller::new(name, &stack, &partner).await;
        for (terms, method, expected) in TABLE {
            let status = caller.status(method, terms).await;
            assert_eq!(status, expected[column], "{name}: {method} on {terms}");
        }
    }
}
