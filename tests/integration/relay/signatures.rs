//! The address that `vestibule nginx --app` signs.

use std::fs;

use kit::{App, Nginx, Port, TempDir};

use super::*;

const NEW_SECRET: &str = "another secret of at least thirty-two characters";

#[tokio::test]
async fn a_signature_opens_one_address_for_as_long_as_its_secret_is_accepted() {
    let (mut stack, other) = (Stack::start().await, App::start());
    stack.add_user(ADA);
    let (files, port, app) = (TempDir::new("nginx"), Port::reserve(), stack.app.address());
    let origin = format!("http://{}", port.address());
    let write = stack.cli(["nginx", "--out", ".", "--app", &format!("http://{app}")]);
    let write = write
        .set("VESTIBULE_PUBLIC_URL", &origin)
        .set("VESTIBULE_LISTEN", stack.vestibule().address());
    write
        .in_directory(files.path())
        .run()
        .await
        .expect_success();

    let read = |name: &str| fs::read_to_string(files.path().join(name)).unwrap();
    let signed = read(&format!("to-127.0.0.1-{}.conf", app.port()));
    let moved = signed.replace(&app.to_string(), &other.address().to_string());
    let both = format!("location /other/ {{ {moved} }} location / {{");
    let site = kit::Site {
        wiring: Some(kit::Wiring::Includes),
        replacement: Some(read("site.conf").replace("location / {", &both)),
        ..kit::Site::default()
    };
    let nginx = Nginx::start(&site, port, &[], app).await;
    let handshake = async |stack: &Stack, path: &str| {
        let ada = stack.visitor();
        ada.login(ADA, kit::PASSWORD).await;
        let socket = ada.get(&format!("{origin}{path}")).websocket().await;
        socket.map_or_else(|refusal| refusal.status, |_| 101)
    };
    let report = async |stack: &Stack| {
        let config = nginx.directory().join("nginx.conf");
        let doctor = stack.cli(["doctor", "--nginx", config.to_str().unwrap()]);
        doctor.run().await.stdout
    };
    assert_eq!(handshake(&stack, "/").await, 101);
    assert_eq!(handshake(&stack, "/other/").await, 503);
    assert_eq!(other.requests(), 0);
    let found = report(&stack).await;
    assert!(
        found.contains("/other/ has the signature of another address"),
        "{found}"
    );
    assert!(!found.contains("_app of location / "), "{found}");

    let old = stack
        .vestibule()
        .settings()
        .get("VESTIBULE_SECRET")
        .unwrap()
        .to_owned();
    let rotate = |it: kit::Settings| {
        it.set("VESTIBULE_SECRET", NEW_SECRET)
            .set("VESTIBULE_ACCEPTED_SECRETS", &old)
    };
    stack.instances[0].restart_with(rotate).await;
    assert_eq!(handshake(&stack, "/").await, 101);
    assert!(
        report(&stack)
            .await
            .contains("location / is signed under one of")
    );

    let forget = |it: kit::Settings| it.unset("VESTIBULE_ACCEPTED_SECRETS");
    stack.instances[0].restart_with(forget).await;
    assert_eq!(handshake(&stack, "/").await, 503);
    assert!(
        report(&stack)
            .await
            .contains("location / has the signature of another")
    );
}
