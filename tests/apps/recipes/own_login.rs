//! An app that needs the paths under `/auth/` for itself.

use kit::{Cli, PASSWORD, Stack, TempDir, Traveller};

use super::{ADA, BOSS, Plan, Recipe, forging};

/// Opens the app's own login page, is led through Vestibule's at `login`, and then has all paths.
async fn the_app_keeps_its_paths(stack: &Stack, app: &str, login: &str) {
    stack.add_user(ADA);
    let browser = Traveller::default();
    let ada = browser.on(app);
    let wanted = format!("{app}/auth/login");
    let sent = forging(ada.navigate(&wanted)).await.expect(303);
    let asked = browser.open(sent.location()).await;
    assert!(asked.url().starts_with(login), "{:?}", asked.urls);
    let form = asked.reply.expect(200).text();
    assert!(form.contains("name=\"password\""), "{form}");
    let fields = [
        ("email", ADA),
        ("password", PASSWORD),
        ("redirect_to", &wanted),
    ];
    let back = browser.on(login).submit(login, &fields).await.expect(303);
    assert_eq!(browser.open(back.location()).await.url(), wanted);

    for path in ["/auth/login", "/auth/callback?code=1", "/auth/v1/token"] {
        let url = format!("{app}{path}");
        for request in [ada.get(&url), ada.post(&url)] {
            let echo = forging(request).await.expect(200).echo();
            assert_eq!(echo.uri, path);
            assert_eq!(echo.header("x-user-email"), Some(ADA));
            assert_eq!(echo.header("cookie"), None);
            assert!(echo.headers.iter().all(|(_, value)| value != BOSS));
        }
        forging(stack.visitor().get(&url)).await.expect(401);
    }
}

#[tokio::test]
async fn with_another_prefix() {
    let files = TempDir::new("files");
    let recipe = Recipe::under("An app with its own /auth/login");
    let recipe = recipe.change("/etc/nginx/vestibule", files.path().display());
    let [setting, command] = recipe.blocks("sh");
    let (name, prefix) = setting.trim().split_once('=').unwrap();
    let write = Cli::new(command.split_whitespace().skip(1))
        .set("VESTIBULE_PUBLIC_URL", "https://app.example.com")
        .set(name, prefix);
    write.run().await.expect_success();

    let builder = Stack::builder().set(name, prefix).nginx_files(files.path());
    let stack = builder.start().await;
    let login = stack.url("/door/login");
    the_app_keeps_its_paths(&stack, &stack.url(""), &login).await;
}

#[tokio::test]
async fn on_a_host_that_is_not_the_login_host() {
    let heading = "An app on a host of its own";
    let recipe = Recipe::under(heading).change("//login.example.com", "//login.example.com:{port}");
    let plan = Plan::new(heading)
        .change("127.0.0.1:3000", "{app}")
        .stack(|builder| builder.hosts(&["login.example.com", "app.example.com"]))
        .settings(&recipe.block("sh"));
    let stack = &plan.start().await.stack;
    let (app, login) = (
        stack.url_on("app.example.com", ""),
        stack.url("/auth/login"),
    );
    the_app_keeps_its_paths(stack, &app, &login).await;
}
