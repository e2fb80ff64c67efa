//! The operator's Fluent files, and pages that read from right to left.

use std::fs;

use kit::{Browser, BrowserOptions, Cli, Stack, TempDir, repository};
use serde_json::json;

use super::{PASSWORD, World, assert_says, looks::inspect};

const SUBMIT: &str = "button[type=submit]";
const ARABIC: &str = "\
login-title = تسجيل الدخول
login-submit = دخول
login-or = أو
field-email = البريد الإلكتروني
field-password = كلمة المرور
refused-credentials = البريد الإلكتروني أو كلمة المرور غير صحيحة.
problem-missing-field = الحقل { $field } مفقود.
account-title = حسابك
devices-last-seen = آخر نشاط
mfa-account = الحساب: { $who }
mfa-key = أو اكتب هذا المفتاح:
tokens-log-in = لإنشاء الرمز «{ $name }» سجّل الدخول مرة أخرى.
tokens-valid-until = صالح حتى
";

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[tokio::test]
async fn an_operator_adds_a_language_and_rewords_others() {
    let files = TempDir::new("locales");
    let write = Cli::new(["locales", "--out", "."]).in_directory(files.path());
    write.run().await.expect_success();
    assert_eq!(
        fs::read(files.path().join("en.ftl")).unwrap(),
        fs::read(repository().join("locales/en.ftl")).unwrap()
    );
    files.write(
        "en.ftl",
        "\u{FEFF}login-title = <b>R&D</b>\r\nproblem-not-found = \"No\" <i>\r\nlogin-titel = x\r\n",
    );
    files.write("pt_br.FTL", utf16("\u{FEFF}login-title = Olá\r\n"));
    files.write("ar.ftl", ARABIC);
    files.write("._ar.ftl", [0, 5, 22, 7]);
    files.write("ar.ftl.old", "{");
    let builder = Stack::builder().set("VESTIBULE_LOCALES", files.path().display());
    let stack = builder.start().await;
    let visitor = stack.visitor();

    for (wishes, tag, direction, title, label) in [
        (
            "ja",
            "en",
            "ltr",
            "&#60;b&#62;R&#38;D&#60;/b&#62;",
            "Password",
        ),
        ("pt-BR, en;q=0.5", "pt-BR", "ltr", "Olá", "Senha"),
        ("en;q=0.5, pt-PT", "pt", "ltr", "Entrar", "Senha"),
        ("ar-EG", "ar", "rtl", "تسجيل الدخول", "كلمة المرور"),
    ] {
        let page = visitor.navigate("/auth/login");
        let page = page.header("accept-language", wishes).await;
        assert_says(&page, &format!(r#"<html lang="{tag}" dir="{direction}">"#));
        assert_says(&page, &format!("<h1>{title}</h1>"));
        assert_says(&page, &format!(">{label}</label>"));
        assert_eq!(page.text().contains('\u{2069}'), direction == "rtl");
        assert_eq!(page.header("content-language"), Some(tag));
        assert!(page.all("vary").contains(&"accept-language"), "{page:?}");
    }
    for (path, detail) in [
        ("/auth/login", "الحقل email مفقود."),
        ("/auth/none", "\"No\" <i>"),
    ] {
        let request = visitor.post(path).json(&json!({ "password": "x" }));
        let reply = request.header("accept-language", "ar").await;
        assert_eq!(reply.json()["detail"], detail);
        assert_eq!(reply.header("content-language"), Some("ar"));
    }

    let warning = "en.ftl line 3: no text has the key login-titel; did you mean login-title?";
    stack.instances[0].logged(warning).await;
    let doctor = Cli::new(["doctor"]).settings(stack.instances[0].settings());
    let report = doctor.run().await.stdout;
    assert!(report.contains(warning), "{report}");
    assert!(report.contains("ar (texts left in English: "), "{report}");
    assert!(report.contains("it, pt, pt-BR\n"), "{report}");
}

#[tokio::test]
async fn a_broken_file_stops_start_up_and_fails_doctor_with_its_name_and_line() {
    let files = TempDir::new("locales");
    files.write("de.ftl", b"cancel = Nein\nto-login = Zur\xFCck\n");
    files.write(
        "nl.ftl",
        "cancel = Nee\n\ncontinue: Verder\ncancel = Neen\n",
    );
    files.write("da.ftl", r#"cancel = { "\u00å" }"#);
    for name in ["dutch.ftl", "sv.ftl.txt", "pt-BR.ftl", "pt_BR.ftl"] {
        files.write(name, "cancel = x");
    }
    let run = |command, path| Cli::new([command]).set("VESTIBULE_LOCALES", path).run();

    let serve = run("serve", files.path().display()).await.expect_failure();
    let doctor = run("doctor", files.path().display()).await.stdout;

    for problem in [
        "da.ftl line 1: not valid Fluent",
        "de.ftl line 2: this is not UTF-8",
        "nl.ftl line 3: not valid Fluent",
        "nl.ftl line 4: cancel is already on line 1",
        "dutch.ftl: expected a language tag",
        "sv.ftl.txt: expected a language tag",
        "pt_BR.ftl: another file is for pt-BR too",
    ] {
        assert!(serve.contains(problem), "{serve}");
        assert!(doctor.contains(problem), "{doctor}");
    }
    let file = files.path().join("nl.ftl");
    let problems = run("serve", file.display()).await.expect_failure();
    assert!(problems.contains("expected a directory"), "{problems}");
}

/// Whether, in the first such element's text, the first string is drawn to the left of the second.
async fn is_left_of(browser: &Browser, selector: &str, left: &str, right: &str) -> bool {
    let script = format!(
        "const x = part => {{
            const texts = document.createTreeWalker(document.querySelector({selector:?}), NodeFilter.SHOW_TEXT);
            while (texts.nextNode() && !texts.currentNode.data.includes(part));
            const [range, text] = [new Range(), texts.currentNode];
            range.setStart(text, text.data.indexOf(part));
            range.setEnd(text, text.data.indexOf(part) + 1);
            return range.getBoundingClientRect().x;
        }};
        return x({left:?}) < x({right:?})"
    );
    browser.script(&script).await == true
}

#[tokio::test]
async fn arabic_reads_from_the_right_while_addresses_and_codes_keep_their_order() {
    let files = TempDir::new("locales");
    files.write("ar.ftl", ARABIC);
    let builder = Stack::builder()
        .set("VESTIBULE_LOCALES", files.path().display())
        .set("VESTIBULE_PERSONAL_TOKENS", "90d");
    let world = World::on_standin(builder).await;
    // Without isolation, the digits would move to the other end.
    let ada = "42.ada@example.com";
    world.add_user_as(ada.into()).await;
    let browser = Browser::with(BrowserOptions {
        language: "ar",
        ..BrowserOptions::default()
    })
    .await;
    let directions = async |selector: &str| {
        let all = format!("[...document.querySelectorAll({selector:?})]");
        let script = format!("return {all}.map(it => getComputedStyle(it).direction)");
        browser.script(&script).await
    };

    browser.open(&world.stack.url("/auth/account")).await;
    browser.login(ada, "wrong").await;
    inspect(&browser, "rtl-login").await;
    assert_eq!(
        directions("h1, #email, #password").await,
        json!(["rtl", "ltr", "ltr"])
    );
    assert!(is_left_of(&browser, ".aside", "Forgot", "?").await);
    browser.login(ada, PASSWORD).await;
    inspect(&browser, "rtl-account").await;
    assert!(is_left_of(&browser, "#identity", "42", "ada").await);
    assert!(is_left_of(&browser, "#devices small", "-", "UTC").await);
    browser.open(&world.stack.url("/auth/tokens")).await;
    browser.fill("#name", "42 laptops!").await;
    browser.follow(SUBMIT).await;
    assert!(is_left_of(&browser, ".notice", "42", "laptops").await);
    browser.login(ada, PASSWORD).await;
    assert_eq!(directions("#token").await, json!(["ltr"]));
    browser.follow("a.button").await;
    assert!(is_left_of(&browser, "#tokens", "laptops", "!").await);
    assert!(is_left_of(&browser, "#tokens", "-", "UTC").await);
    browser.open(&world.stack.url("/auth/email")).await;
    browser.fill("#email", "7.ada@example.com").await;
    browser.follow(SUBMIT).await;
    assert_eq!(directions("select").await, json!(["ltr"]));
    browser.open(&world.stack.url("/auth/mfa")).await;
    browser.follow(SUBMIT).await;
    inspect(&browser, "rtl-mfa-enrol").await;
    assert!(is_left_of(&browser, "#account", "42", "ada").await);
    assert!(is_left_of(&browser, "#account", "ada", "الحساب").await);
    assert_eq!(directions(".key, #code").await, json!(["ltr", "ltr"]));
}

/// French has the longest buttons.
#[tokio::test]
async fn french_fits_a_phone() {
    let world = World::on_standin(Stack::builder().set("VESTIBULE_SIGNUP", true)).await;
    let browser = Browser::with(BrowserOptions {
        language: "fr-CA",
        ..BrowserOptions::default()
    })
    .await;
    let ada = world.add_user().await;
    world.signed_in(&ada).await;

    browser.open(&world.stack.url("/auth/account")).await;
    inspect(&browser, "french-login").await;
    browser.login(&ada, PASSWORD).await;
    inspect(&browser, "french-account").await;

    assert_eq!(browser.text("h1").await, "Votre compte");
}
