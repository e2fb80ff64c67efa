//! pip, and an index that nginx serves itself.

use super::{ADA, Plan, Site, forging};

const WHEEL: &str = "/simple/greeting/greeting-1.0-py3-none-any.whl";

async fn start() -> Site {
    let site = Plan::new("pip")
        .directory("/srv/pypi", "pypi")
        .start()
        .await;
    site.home.write("greeting.py", "print('Hello')");
    for (name, text) in [
        (
            "METADATA",
            "Metadata-Version: 2.1\nName: greeting\nVersion: 1.0\n",
        ),
        ("WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n"),
        ("RECORD", ""),
    ] {
        site.home
            .write(&format!("greeting-1.0.dist-info/{name}"), text);
    }
    let pack = format!(
        "mkdir -p pypi/simple/greeting
        python -m zipfile --create pypi{WHEEL} greeting.py greeting-1.0.dist-info
        rm -r greeting*"
    );
    site.run(&pack).await.unwrap();
    site
}

/// Runs pip's `command` with none of the machine's settings, and then what it installed.
async fn install(site: &Site, token: &str, command: &str) -> Result<String, String> {
    let script = format!(
        "export PIP_CONFIG_FILE=/dev/null PIP_DISABLE_PIP_VERSION_CHECK=1 PIP_TARGET=installed
        {command}
        python installed/greeting.py"
    );
    site.run_with(token, &script).await
}

#[tokio::test]
async fn it_installs_with_the_token_in_the_url_and_not_without() {
    let site = start().await;
    let command = site.recipe.block("sh");
    let without_asking = format!("PIP_NO_INPUT=1 {command}");
    let refusal = install(&site, "wrong", &without_asking).await.unwrap_err();
    assert!(refusal.contains("No matching distribution"), "{refusal}");
    forging(site.stack.visitor().get(WHEEL)).await.expect(401);

    let token = site.token(ADA, "user").await;
    let printed = install(&site, &token, &command).await.unwrap();
    assert!(printed.ends_with("Hello\n"), "{printed}");
}

#[tokio::test]
async fn it_asks_for_the_token_when_it_is_challenged() {
    let site = start().await;
    let command = site.recipe.change("ada:$TOKEN@", "").block("sh");
    // Without a terminal, pip reads the answers from its input.
    let command = format!("printf 'ada\\n%s\\n' \"$TOKEN\" | setsid --wait {command}");
    let token = site.token(ADA, "user").await;
    let printed = install(&site, &token, &command).await.unwrap();
    assert!(printed.contains("User for 127.0.0.1"), "{printed}");
    assert!(printed.ends_with("Hello\n"), "{printed}");
}
