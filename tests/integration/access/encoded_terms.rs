//! Any group or role can be required, and its name never splits into terms.

use kit::{Cli, PASSWORD, Stack, TempDir};
use serde_json::json;
use standin::User;

/// A term's value, and the one group that it names.
const GROUPS: [(&str, &str); 9] = [
    ("Year%207", "Year 7"),
    ("Year 8", "Year 8"),
    ("Sch%C3%BCler", "Schüler"),
    ("Eltern-ü", "Eltern-ü"),
    ("a%2Ctoken", "a,token"),
    ("a%7Cb", "a|b"),
    ("a%252Cb", "a%2Cb"),
    ("%2Fteam%2Fa%3Fb%23c", "/team/a?b#c"),
    ("R%26D%20%2B1", "R&D +1"),
];

fn location(path: impl std::fmt::Display, terms: &str) -> String {
    format!(
        "location /{path}/ {{
            auth_request \"/_vestibule/verify/{terms}\";
            include vestibule/app.conf;
            proxy_pass http://app;
        }}"
    )
}

#[tokio::test]
async fn each_value_admits_the_members_of_its_own_group_alone() {
    let mut builder = Stack::builder();
    for (number, (value, _)) in GROUPS.iter().enumerate() {
        builder = builder.server(&location(number, &format!("group=staff|{value}")));
    }
    let stack = builder.start().await;
    let names = GROUPS.iter().map(|(_, name)| json!([name]));
    for (own, groups) in names.chain([json!(["a", "b", "a,b"])]).enumerate() {
        let user = User::new(format!("user{own}@example.com"), PASSWORD);
        let member = user.app_metadata(json!({ "groups": groups }));
        let member = stack.signed_in_as(member).await;
        for (number, (value, _)) in GROUPS.iter().enumerate() {
            let status = member.get(&format!("/{number}/echo")).await.status;
            let expected = if number == own { 200 } else { 403 };
            assert_eq!(status, expected, "{groups} at {value}");
        }
    }
}

#[tokio::test]
async fn settings_commands_and_doctor_spell_a_role_as_terms_do() {
    let stack = Stack::builder()
        .set("VESTIBULE_ROLES", "Sch%C3%BCler, Head%2C year 7, Büro")
        .set("VESTIBULE_DEFAULT_ROLE", "Schüler")
        .server(&location("pupils", "token,role=Sch%C3%BCler"))
        .server(&location("heads", "token,role=Head%2C%20year%207"))
        .start()
        .await;
    let pupil = stack.signed_in("ada@example.com").await;
    pupil.get("/pupils/echo").await.expect(200);
    pupil.get("/heads/echo").await.expect(403);
    let create = stack.cli(["token", "create", "--name", "a", "--role", "Büro"]);
    let bearer = format!("Bearer {}", create.run().await.expect_success().trim_end());
    let office = pupil.get("/heads/echo").header("authorization", bearer);
    office.await.expect(200);

    let directory = TempDir::new("nginx");
    let run = |command: Cli| {
        let command = command.set("VESTIBULE_CONSOLE_ROLE", "Head%2C year 7");
        command.in_directory(directory.path()).run()
    };
    let write = stack.cli(["nginx", "--out", "."]);
    run(write.set("VESTIBULE_CONSOLE_URL", stack.url("")))
        .await
        .expect_success();
    let written = std::fs::read_to_string(directory.path().join("console.conf")).unwrap();
    assert!(written.contains("verify/role=Head%2C%20year%207,mfa;"));

    let config = stack.nginx.directory().join("nginx.conf");
    let doctor = stack.cli(["doctor", "--nginx", config.to_str().unwrap()]);
    let report = doctor.run().await.expect_success();
    assert!(!report.contains("not in VESTIBULE_ROLES"), "{report}");
}
