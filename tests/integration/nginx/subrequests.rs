//! SSI, `mirror` and `slice` work, and still no mistyped `auth_request` admits anyone.

use kit::{Stack, StackBuilder, TempDir, eventually};

use super::{location, public_location};
use crate::login::{ADA, signed_in};

fn with_files(root: &TempDir) -> StackBuilder {
    root.write("parts/menu.html", "menu");
    root.write("parts/index.html", "index");
    root.write(
        "parts/outer.html",
        r#"(<!--# include file="menu.html" -->)"#,
    );
    Stack::builder().server(&format!(
        "root {}; location /parts/ {{ ssi on; try_files $uri $uri/ /parts/menu.html; }}",
        root.path().display()
    ))
}

#[tokio::test]
async fn ssi_includes_files_and_apps_on_protected_and_public_pages() {
    let root = TempDir::new("site");
    let page = ["menu.html", "outer.html", "", "missing", "renamed"]
        .map(|part| format!(r#"<!--# include virtual="/parts/{part}" --> "#))
        .concat();
    for area in ["members", "open"] {
        root.write(&format!("{area}/files.html"), &page);
        root.write(
            &format!("{area}/app.html"),
            r#"<!--# include virtual="/echo?a=%26" -->"#,
        );
    }
    let builder = with_files(&root).server(
        "rewrite ^/parts/renamed$ /parts/index.html;
        location /members/ { ssi on; }
        location /open/ { ssi on; auth_request off; }",
    );
    let (stack, ada) = signed_in(builder).await;

    for (visitor, area, user) in [
        (&ada, "members", Some(ADA)),
        (&stack.visitor(), "open", None),
    ] {
        let files = visitor
            .get(&format!("/{area}/files.html"))
            .await
            .expect(200);
        let request = visitor.get(&format!("/{area}/app.html"));
        // Only the module checks a subrequest, and these parts are in protected locations.
        if kit::uses_module() && user.is_none() {
            assert_eq!(files.text().matches("<h1>403").count(), 5, "{files:?}");
            assert!(request.await.text().contains("<h1>403"));
            continue;
        }
        assert_eq!(files.text(), "menu (menu) index menu index ");
        let seen = request.header("x-user-email", "forged").await.echo();
        assert_eq!(seen.uri, "/echo?a=%26");
        assert_eq!(
            (seen.header("x-user-email"), seen.header("cookie")),
            (user, None)
        );
    }
    stack.visitor().get("/members/files.html").await.expect(401);
}

#[tokio::test]
async fn a_check_that_lands_on_anything_that_says_200_admits_nobody() {
    let root = TempDir::new("site");
    let targets = [
        "/parts/menu.html",
        "/parts/",
        "/parts/missing",
        "/public/check",
        "/check",
        "/yes",
        "/empty",
        "/lost/check",
        "/lost-by-name/check",
        "@yes",
        "/_vestibule/stray",
        "/_vestibule/reconnect",
    ];
    let mut builder = with_files(&root)
        .includes()
        .server(&public_location())
        .server(
            "recursive_error_pages on;
        location = /yes { return 200; }
        location = /empty { return 204; }
        location @yes { return 200; }
        location /lost/ { error_page 404 = /yes; }
        location /lost-by-name/ { error_page 404 500 =200 @yes; }",
        );
    for (index, target) in targets.iter().enumerate() {
        let check = format!("auth_request {target};");
        builder = builder.server(&location(&format!("/{index}/"), &check));
        // Here the visitor has passed one check already.
        builder = builder.server(&format!(
            "location /then/{index}/ {{ try_files /none @then{index}; }}
            location @then{index} {{ {check} include vestibule/app.conf; proxy_pass http://app; }}"
        ));
    }
    let (stack, ada) = signed_in(builder).await;

    for (index, target) in targets.iter().enumerate() {
        let path = format!("/{index}/echo");
        for request in [
            stack.visitor().get(&path),
            ada.get(&path),
            ada.get(&format!("/then{path}")),
        ] {
            assert_eq!(request.await.status, 503, "{target}");
        }
    }
}

#[tokio::test]
async fn a_mirror_gets_the_request_with_its_method() {
    let shadow = kit::Port::reserve();
    let builder = Stack::builder()
        .http(&format!(
            "log_format seen '$request_method $http_x_user_email $content_length';
            server {{ listen {}; access_log mirrored seen; return 204; }}",
            shadow.address()
        ))
        .location("mirror /shadow;")
        .server(&format!(
            "location = /shadow {{ internal; include vestibule/app.conf; proxy_pass http://{}; }}",
            shadow.address()
        ));
    let (stack, ada) = signed_in(builder).await;

    ada.post("/echo").body("text").await.expect(200);

    let log = stack.nginx.directory().join("mirrored");
    let mirrored = || std::fs::read_to_string(&log).unwrap();
    eventually("the mirror is asked", async || !mirrored().is_empty()).await;
    assert_eq!(mirrored(), format!("POST {ADA} 4\n"));
}

#[tokio::test]
async fn a_file_arrives_whole_in_slices() {
    let (root, origin) = (TempDir::new("site"), kit::Port::reserve());
    let film = "0123456789".repeat(500);
    root.write("films/one", &film);
    let builder = Stack::builder()
        .http(&format!(
            "server {{ listen {}; root {}; }}",
            origin.address(),
            root.path().display()
        ))
        .server(&format!(
            "location /films/ {{
                slice 1k;
                include vestibule/app.conf;
                proxy_set_header Range $slice_range;
                proxy_pass http://{};
            }}",
            origin.address()
        ));
    let (stack, ada) = signed_in(builder).await;

    assert_eq!(ada.get("/films/one").await.expect(200).text(), film);
    stack.visitor().get("/films/one").await.expect(401);
}
