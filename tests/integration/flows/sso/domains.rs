//! A provider speaks only for the domains that it is registered for.

use kit::{Method, Reply, Visitor, eventually};
use serde_json::json;
use url::Url;

use super::company::{Company, assert_at, log_in, new_domain, site_of, with_saml};
use crate::flows::{Authenticator, Form, World, assert_says, known_as, open, send};

async fn with_bearer(world: &World, token: &str) -> Reply {
    let request = world.stack.visitor().get("/api/echo");
    request
        .header("authorization", format!("Bearer {token}"))
        .await
}

async fn signed_in(world: &World, email: &str) -> Visitor {
    let visitor = world.stack.visitor();
    log_in(&visitor, email, email).await.expect(303);
    visitor
}

/// Asks for a personal token, and makes it by a login at the provider.
async fn personal_token(visitor: &Visitor, email: &str) -> String {
    let asked = visitor.try_ask_for_token(&[]).await.expect(303);
    let form = open(visitor, asked.location()).await;
    assert_says(&form, "laptop");
    let left = send(&form, visitor, "/auth/sso", &[("email", email)]).await;
    let page = open(visitor, &assert_at(left.location(), email).await).await;
    page.personal_token().expect("a token")
}

async fn reload(world: &World) {
    let reload = "select vestibule.reload_user(user_id) from vestibule.sessions";
    world.stack.database.execute(reload).await;
}

/// Begins a social login, and finishes it with a code from the SAML provider of `domain`.
async fn through_social_login(world: &World, domain: &str, asserted: &str) -> Reply {
    let visitor = world.stack.visitor();
    let authorize = visitor.navigate("/auth/oauth/keycloak").await.expect(303);
    let mut body = json!({ "domain": domain, "skip_http_redirect": true });
    for (name, value) in Url::parse(authorize.location()).unwrap().query_pairs() {
        body[&*name] = value.into();
    }
    let begun = world.as_admin(Method::POST, "/sso").json(&body).await;
    let callback = assert_at(begun.json()["url"].as_str().unwrap(), asserted).await;
    visitor.navigate(&callback).await
}

#[tokio::test]
async fn another_companys_address_gets_in_neither_by_a_login_nor_as_a_jwt() {
    let (a, b) = (new_domain(), new_domain());
    let world = with_saml(site_of(&b).set("VESTIBULE_EMAIL_DOMAINS", format!("{a},{b}"))).await;
    let (first, second) = (
        Company::register(&world, &[&a]).await,
        Company::register(&world, &[&b]).await,
    );
    let (ann, bob) = (format!("ann@{b}"), format!("bob@{a}"));
    let (true_jwt, false_jwt) = (second.jwt_of(&ann).await, first.jwt_of(&ann).await);
    // No login has shown yet whose domain it is, so the address does not meet the list.
    with_bearer(&world, &true_jwt).await.expect(401);
    let (anns, bobs) = (signed_in(&world, &ann).await, signed_in(&world, &bob).await);

    let visitor = world.stack.visitor();
    for asserted in [ann.clone(), format!("{ann}@{a}")] {
        let refusal = log_in(&visitor, &bob, &asserted).await.expect(403);
        assert_says(&refusal, "not at the domain you entered");
    }
    through_social_login(&world, &a, &ann).await.expect(403);
    with_bearer(&world, &false_jwt).await.expect(401);

    assert_eq!(known_as(&visitor).await, None);
    assert_eq!(world.audited("detail = 'other_sso_domain'").await, 3);
    // Its refusal is remembered for a few seconds.
    eventually("her JWT passes", async || {
        with_bearer(&world, &true_jwt).await.status == 200
    })
    .await;
    let echo = with_bearer(&world, &true_jwt).await.expect(200).echo();
    assert_eq!(echo.header("x-user-email"), Some(&*ann));
    anns.get("/staff/echo").await.expect(200);
    bobs.get("/staff/echo").await.expect(403);
}

#[tokio::test]
async fn a_provider_that_loses_a_domain_loses_its_logins_sessions_and_tokens() {
    let (a, b) = (new_domain(), new_domain());
    let world = with_saml(site_of(&b).set("VESTIBULE_PERSONAL_TOKENS", "90d")).await;
    let old = Company::register(&world, &[&a, &b]).await;
    let [ann, bob, cy] = [("ann", &b), ("bob", &a), ("cy", &b)].map(|(x, at)| format!("{x}@{at}"));
    let (anns, cys) = (signed_in(&world, &ann).await, signed_in(&world, &cy).await);
    let (bobs, jwt) = (signed_in(&world, &bob).await, old.jwt_of(&ann).await);
    let tokens = [jwt, personal_token(&anns, &ann).await];
    reload(&world).await;
    for token in &tokens {
        with_bearer(&world, token).await.expect(200);
    }
    let enrolment = cys.submit("/auth/mfa/enrol", &[]).await.expect(200);

    old.change(json!({ "domains": [a] })).await;
    // The record still names the old provider, and no login may rest on that.
    log_in(&world.stack.visitor(), &bob, &ann).await.expect(403);
    through_social_login(&world, &a, &ann).await.expect(403);
    Company::register(&world, &[&b]).await;
    let new_anns = signed_in(&world, &ann).await;

    let mut app = Authenticator::new(&Form(enrolment.clone()).value("secret"));
    let step_up = send(
        &enrolment,
        &cys,
        "/auth/mfa",
        &[("code", &app.code().await)],
    );
    step_up.await.expect(403);
    reload(&world).await;
    for visitor in [&anns, &cys] {
        eventually("the session ends", async || {
            known_as(visitor).await.is_none()
        })
        .await;
    }
    for token in &tokens {
        let is_refused = async || with_bearer(&world, token).await.status == 401;
        eventually("the token is refused", is_refused).await;
    }
    new_anns.get("/staff/echo").await.expect(200);
    assert_eq!(known_as(&bobs).await.as_ref(), Some(&bob));

    old.change(json!({ "disabled": true })).await;
    let visitor = world.stack.visitor();
    visitor
        .submit("/auth/sso", &[("email", &bob)])
        .await
        .expect(404);
    reload(&world).await;
    eventually("the session ends", async || known_as(&bobs).await.is_none()).await;
}

#[tokio::test]
async fn a_jwt_passes_only_once_a_login_here_has_shown_its_provider_for_its_domain() {
    let (a, b, c) = (new_domain(), new_domain(), new_domain());
    let staff = format!(
        "location /both/ {{ auth_request /_vestibule/verify/jwt,domain={a}; proxy_pass http://app; }}"
    );
    let world = with_saml(site_of(&a).server(&staff)).await;
    let (first, second) = (
        Company::register(&world, &[&a]).await,
        Company::register(&world, &[&b]).await,
    );
    let [ann, bob, cy] = [("ann", &a), ("bob", &b), ("cy", &c)].map(|(x, at)| format!("{x}@{at}"));
    let (anns, bobs) = (first.jwt_of(&ann).await, second.jwt_of(&bob).await);
    let false_jwts = [second.jwt_of(&ann).await, first.jwt_of(&cy).await];
    for jwt in false_jwts.iter().chain([&anns, &bobs]) {
        with_bearer(&world, jwt).await.expect(401);
    }

    signed_in(&world, &ann).await;
    eventually("her JWT passes", async || {
        with_bearer(&world, &anns).await.status == 200
    })
    .await;
    let echo = with_bearer(&world, &anns).await.expect(200).echo();
    assert_eq!(echo.header("x-user-email"), Some(&*ann));
    let request = world.stack.visitor().get("/both/");
    let request = request.header("authorization", format!("Bearer {anns}"));
    request.await.expect(403);
    for jwt in false_jwts.iter().chain([&bobs]) {
        with_bearer(&world, jwt).await.expect(401);
    }

    let unused = first.jwt_of(&ann).await;
    first.change(json!({ "disabled": true })).await;
    let typed = world
        .stack
        .visitor()
        .submit("/auth/sso", &[("email", &ann)]);
    typed.await.expect(404);
    with_bearer(&world, &unused).await.expect(401);
}

#[tokio::test]
async fn a_login_that_began_before_a_domain_moved_does_not_take_it_back() {
    let (a, b) = (new_domain(), new_domain());
    let world = with_saml(site_of(&b)).await;
    let old = Company::register(&world, &[&a, &b]).await;
    let ann = format!("ann@{b}");
    signed_in(&world, &ann).await;
    let held_back = async || {
        let visitor = world.stack.visitor();
        let left = visitor.submit("/auth/sso", &[("email", &ann)]).await;
        (assert_at(left.location(), &ann).await, visitor)
    };
    let (first, second) = (held_back().await, held_back().await);

    old.change(json!({ "domains": [a] })).await;
    let typed = world
        .stack
        .visitor()
        .submit("/auth/sso", &[("email", &ann)]);
    typed.await.expect(404);
    first.1.navigate(&first.0).await.expect(403);

    let new = Company::register(&world, &[&b]).await;
    signed_in(&world, &ann).await;
    second.1.navigate(&second.0).await.expect(403);
    for (company, status) in [(old, 401), (new, 200)] {
        let jwt = company.jwt_of(&ann).await;
        with_bearer(&world, &jwt).await.expect(status);
    }
}

#[tokio::test]
async fn a_hook_that_trims_the_token_hides_no_provider_and_no_mail_needs_confirming() {
    let domain = new_domain();
    let world = World::on_standin(site_of(&domain)).await;
    let standin = &world.stack.standin;
    standin.configure(|options| (options.saml, options.autoconfirm) = (true, true));
    Company::register(&world, &[&domain]).await;
    let anns = signed_in(&world, &format!("ann@{domain}")).await;
    let echo = anns.get("/staff/echo").await.expect(200).echo();

    standin.edit_user(echo.header("x-user-id").unwrap().parse().unwrap(), |user| {
        user.claims = json!({ "amr": null, "app_metadata": null, "email": "ann@b.test" });
    });
    reload(&world).await;

    eventually("the session ends", async || known_as(&anns).await.is_none()).await;
}
