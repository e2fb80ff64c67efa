//! The login page itself.

use kit::Stack;

use super::{ADA, Form, PASSWORD, signed_in, target, with_ada};

#[tokio::test]
async fn the_fields_are_labelled_and_marked_for_password_managers() {
    let stack = Stack::start().await;
    let form = Form::open(&stack.visitor(), "/auth/login").await;
    let page = form.0.text();

    for (field, autocomplete) in [("email", "username"), ("password", "current-password")] {
        assert_eq!(
            form.attribute(field, "autocomplete").as_deref(),
            Some(autocomplete)
        );
        let id = form.attribute(field, "id").expect("an id for the label");
        assert!(
            page.contains(&format!("<label for=\"{id}\"")),
            "{field} has no label: {page}"
        );
    }
    assert_eq!(
        form.attribute("password", "type").as_deref(),
        Some("password")
    );
    assert!(page.contains("width=device-width"), "{page}");
    assert!(!page.contains("<script"), "{page}");
}

#[tokio::test]
async fn pages_are_never_stored_framed_or_scripted() {
    let (stack, ada) = signed_in(Stack::builder()).await;
    let pages = [
        stack.visitor().navigate("/auth/login").await.expect(200),
        stack.visitor().try_login(ADA, "wrong").await.expect(401),
        ada.navigate("/auth/logout").await.expect(200),
    ];

    for page in pages {
        assert_eq!(page.all("cache-control"), ["no-store"]);
        assert_eq!(page.header("x-content-type-options"), Some("nosniff"));
        let policy = page.header("content-security-policy").expect("a policy");
        for directive in [
            "default-src 'none'",
            "frame-ancestors 'none'",
            "base-uri 'none'",
            "form-action ",
        ] {
            assert!(policy.contains(directive), "{policy} lacks {directive}");
        }
        assert!(
            !policy.contains("unsafe-") && !policy.contains("script-src"),
            "{policy}"
        );
    }
}

#[tokio::test]
async fn an_error_keeps_the_address_and_the_return_url_but_not_the_password() {
    let stack = with_ada(Stack::builder()).await;
    let visitor = stack.visitor();
    let first = Form::open(&visitor, "/report?year=2026&part=2").await;

    let again = Form(
        first
            .submit(&visitor, ADA, "my other password")
            .await
            .expect(401),
    );

    assert_eq!(again.value("email"), ADA);
    assert!(
        again
            .value("redirect_to")
            .ends_with("/report?year=2026&part=2")
    );
    assert!(!again.0.text().contains("my other password"));
}

#[tokio::test]
async fn what_a_visitor_typed_stays_text() {
    let stack = Stack::start().await;
    let markup = "\"><b>bold</b>@example.com";
    let fields = [
        ("email", markup),
        ("password", PASSWORD),
        ("redirect_to", "/?q=\"><b>bold</b>"),
    ];

    let form = Form(
        stack
            .visitor()
            .submit("/auth/login", &fields)
            .await
            .expect(401),
    );

    assert!(!form.0.text().contains("<b>"), "{:?}", form.0);
    assert_eq!(form.value("email"), markup);
}

#[tokio::test]
async fn a_signed_in_visitor_sees_the_form_instead_of_being_sent_on() {
    let (_stack, ada) = signed_in(Stack::builder()).await;

    let page = ada.navigate("/auth/login?redirect_to=/admin/").await;

    assert!(page.expect(200).text().contains(ADA));
}

#[tokio::test]
async fn the_cookie_check_sends_nobody_off_the_site() {
    let (stack, ada) = signed_in(Stack::builder()).await;

    let link = "/auth/login?redirect_to=https://x.test/&check=cookie";

    assert_eq!(target(&stack, &ada.navigate(link).await), stack.url("/"));
}
