//! The pages under another prefix, beside an app that has `/auth/` for itself.

use std::fs;

use kit::{Browser, Cli, Reply, Stack, TempDir};

use super::{PASSWORD, World, encoded, follow, open, send};
use crate::login::Form;

const PREFIX: &str = "/account/sso";

struct Moved {
    world: World,
    _files: TempDir,
}

async fn moved() -> Moved {
    let files = TempDir::new("nginx");
    Cli::new(["nginx", "--out", "."])
        .in_directory(files.path())
        .set("VESTIBULE_PUBLIC_URL", "http://localhost")
        .set("VESTIBULE_PREFIX", PREFIX)
        .run()
        .await
        .expect_success();
    let builder = Stack::builder()
        .set("VESTIBULE_PREFIX", PREFIX)
        .set("VESTIBULE_SIGNUP", true)
        .nginx_files(files.path())
        .server("location /admin/ { auth_request /_vestibule/verify/role=admin; }");
    Moved {
        world: World::on_standin(builder).await,
        _files: files,
    }
}

fn at(page: &str) -> String {
    format!("{PREFIX}{page}")
}

/// Nothing in it leads to the old place, and something leads to the new one.
#[track_caller]
fn assert_moved(reply: &Reply) {
    let whole = format!("{:?} {}", reply.header("location"), reply.text());
    assert!(
        !whole.contains("/auth/") && !whole.contains("%2Fauth%2F"),
        "{whole}"
    );
    assert!(whole.contains(PREFIX), "{whole}");
}

#[tokio::test]
async fn a_browser_logs_in_and_out_and_the_app_keeps_its_own_paths() {
    let Moved { world, _files } = moved().await;
    let (email, browser) = (world.add_user().await, Browser::without_javascript().await);

    browser.open(&world.stack.url("/auth/login")).await;
    assert!(browser.url().await.contains(&at("/login?")));
    browser.login(&email, PASSWORD).await;
    assert_eq!(browser.url().await, world.stack.url("/auth/login"));
    assert_eq!(browser.text("#who").await, email);

    browser.open(&world.stack.url("/auth/account")).await;
    assert_eq!(browser.text("#who").await, email);
    browser.open(&world.stack.url(&at("/logout"))).await;
    browser.follow("button").await;
    assert!(browser.url().await.contains(&at("/login")));
}

#[tokio::test]
async fn no_page_or_redirect_names_the_old_prefix() {
    let Moved { world, _files } = moved().await;
    let (email, ada) = (world.add_user().await, world.stack.visitor());

    for page in [
        "/login",
        "/magic",
        "/recover",
        "/signup",
        "/account",
        "/password",
        "/mfa",
        "/nothing",
        "/confirm?token_hash=abc&type=email",
        &format!("/confirm?token_hash={}&type=email", "a".repeat(56)),
        "/callback?flow=email&error=access_denied",
    ] {
        assert_moved(&ada.navigate(&at(page)).await);
    }
    assert_moved(
        &ada.submit(&at("/magic"), &[("email", &email)])
            .await
            .expect(200),
    );
    assert!(ada.navigate(&at("/session")).await.expect(401).json()["detail"].is_string());
    ada.get(&at("/style.css")).await.expect(200);

    let login = [("email", email.as_str()), ("password", PASSWORD)];
    ada.submit(&at("/login"), &login).await.expect(303);
    for path in [
        at("/account"),
        at("/password"),
        at("/logout"),
        "/admin/".into(),
        "/vault/".into(),
    ] {
        assert_moved(&ada.navigate(&path).await);
    }
    let offer = open(&ada, "/vault/").await;
    assert_moved(&offer);
    assert_moved(&send(&offer, &ada, &at("/mfa/enrol"), &[]).await.expect(200));

    world.add_authenticators::<1>(&email).await;
    let asked = ada.submit(&at("/login"), &login).await.expect(303);
    assert_moved(&asked);
    assert_moved(&follow(&ada, asked).await.expect(200));
}

#[tokio::test]
async fn a_provider_and_the_written_mail_templates_lead_back_under_it() {
    let Moved { world, _files } = moved().await;
    let (email, ada) = (world.add_user().await, world.stack.visitor());

    let back = world
        .callback_from_provider(&ada, &at("/oauth/keycloak?redirect_to=/page"), &email)
        .await;
    assert_eq!(ada.navigate(&back).await.expect(303).location(), "/page");

    let templates = TempDir::new("mail");
    let write = world.stack.cli(["mail", "--out", "."]);
    write
        .in_directory(templates.path())
        .run()
        .await
        .expect_success();
    let read = |name: &str| fs::read_to_string(templates.path().join(name)).unwrap();
    for file in fs::read_dir(kit::repository().join("mail")).unwrap() {
        let name = file.unwrap().file_name().into_string().unwrap();
        let page = match name.as_str() {
            "change-email.html" => "/email/confirm?",
            _ => "/confirm?",
        };
        let text = read(&name);
        assert!(text.contains(&world.stack.url(&at(page))), "{text}");
    }

    let bob = world.stack.visitor();
    let asked = [("email", email.as_str()), ("redirect_to", "/later")];
    bob.submit(&at("/magic"), &asked).await.expect(200);
    let mail = world.next_mail(&email).await;
    let shipped = url::Url::parse(&world.shipped_link(&mail)).unwrap();
    let (_, callback) = shipped
        .query_pairs()
        .find(|(name, _)| name == "redirect_to")
        .unwrap();
    let link = read("magic-link.html")
        .split('"')
        .find(|text| text.contains("/confirm?"))
        .unwrap()
        .replace("&amp;", "&")
        .replace("{{ .TokenHash }}", &mail.token_hash)
        .replace("{{ .RedirectTo }}", &encoded(&callback));
    let page = Form::open(&bob, &link).await.0;
    assert_eq!(
        send(&page, &bob, &at("/confirm"), &[])
            .await
            .expect(303)
            .location(),
        "/later"
    );
}
