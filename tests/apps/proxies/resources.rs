//! `on=`, where the proxy names the resource and a client never does.

use kit::{Role, Visitor};

use super::recipes::recipe;
use crate::front::{Front, Proxy, Setup};

/// Its role is the id, but for one.
const FUNCTION: &str = "
    create schema private;
    create function private.member_role(uuid, text, id text) returns text
    language sql return nullif(id, 'foreign');
    grant usage on schema private to vestibule_service";

/// Routes on which an operator has left something out.
const MISTAKES: &str = "
    handle /no-id/* {
        import ask /forward-auth/on=project
    }
    handle /no-on/* {
        import ask /forward-auth?vestibule_resource=viewer
    }
    handle /by-hand/* {
        forward_auth 127.0.0.1:8000 {
            uri /forward-auth/on=project
        }
    }";

async fn start(setup: Setup) -> (Front, Visitor) {
    let setup = setup
        .set("VESTIBULE_MEMBER_FUNCTION", "private.member_role")
        .set("VESTIBULE_ROLES", "viewer,editor,admin");
    let front = setup.start().await;
    let owner = front.stack.database.connect(Role::Owner).await;
    owner.batch_execute(FUNCTION).await.unwrap();
    let user = front.signed_in("admin").await;
    (front, user)
}

fn with_routes(proxy: Proxy, routes: &str) -> Setup {
    let last = "# Anyone who is signed in.";
    Setup::new(proxy).change(last, format!("{routes}\n{last}"))
}

/// The role that the app was told, or the status.
async fn outcome(visitor: &Visitor, path: &str) -> String {
    let request = visitor.get(path).header("x-resource-role", "forged");
    let reply = request
        .header("x-original-method", "GET")
        .header("x-forwarded-uri", "/")
        .header("x-request-id", "1")
        .header("x-vestibule-files", "3 1")
        .header("x-vestibule-resource", "[admin]")
        .await;
    match reply.status {
        200 => reply
            .echo()
            .header("x-resource-role")
            .unwrap_or("none")
            .into(),
        status => status.to_string(),
    }
}

async fn caddy_names_the_resource(proxy: Proxy) {
    let manuals = recipe("vestibule_resource");
    let any_role = manuals
        .replace("project", "doc")
        .replace(",role=viewer", "");
    let (_front, user) = start(with_routes(
        proxy,
        &format!("{manuals}\n{any_role}{MISTAKES}"),
    ))
    .await;
    for (path, expected) in [
        ("/projects/viewer/echo", "viewer"),
        ("/projects/editor/echo?a=1&b", "editor"),
        ("/projects/foreign/echo", "403"),
        ("/projects/foreign", "403"),
        ("/PROJECTS/foreign/echo", "403"),
        ("/projects/foreign/echo?vestibule_resource=admin", "403"),
        ("/projects/viewer%2Fforeign/echo", "403"),
        ("/docs/a%20b+c%26d=%3F%23/echo", "a b+c&d=?#"),
        ("/docs/%2541%C3%AB/echo", "%2541%C3%AB"),
        ("/docs/%7Benv.HOME%7D/echo", "{env.HOME}"),
        ("/docs/a%0D%0Ab/echo", "403"),
        ("/docs/%FF/echo", "403"),
        ("/echo", "none"),
        ("/no-id/echo?vestibule_resource=admin", "403"),
        ("/by-hand/echo?vestibule_resource=admin", "403"),
        ("/no-on/echo", "500"),
    ] {
        assert_eq!(outcome(&user, path).await, expected, "{path}");
    }
    for (id, words) in [("foreign", "not a member"), ("viewer", "too low")] {
        let page = user
            .post(&format!("/projects/{id}/echo"))
            .navigation()
            .await;
        assert!(page.expect(403).text().contains(words), "{id}");
    }
}

#[tokio::test]
async fn caddy_names_the_resource_and_no_client_can() {
    caddy_names_the_resource(Proxy::Caddy).await;
    caddy_names_the_resource(Proxy::OldestCaddy).await;
}

#[tokio::test]
async fn a_caddyfile_that_lets_the_clients_role_through_admits_no_such_request() {
    let setup = with_routes(Proxy::Caddy, recipe("vestibule_resource"))
        .change("request_header -X-Resource-Role", "")
        .change("copy_headers X-Resource-Role", "copy_headers");
    let (_front, user) = start(setup).await;
    assert_eq!(outcome(&user, "/projects/viewer/echo").await, "403");
    user.get("/projects/viewer/echo").await.expect(200);
}

#[tokio::test]
async fn behind_traefik_nobody_is_a_member() {
    let (_front, user) = start(Setup::new(Proxy::Traefik).change("role=admin", "on=project")).await;
    for path in ["/admin/echo", "/admin/echo?vestibule_resource=admin"] {
        assert_eq!(outcome(&user, path).await, "403", "{path}");
    }
}
