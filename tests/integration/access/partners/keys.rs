//! Where the partner's keys come from.

use std::fs;

use kit::{Partner, Stack, TempDir};
use serde_json::json;

use super::{KEY_FILE, exchange, trusting};

#[tokio::test]
async fn keys_come_from_a_file_or_a_url_and_doctor_tries_them() {
    const URL: &str = "VESTIBULE_PARTNER_JWKS_URL";
    let (rsa, ec, files) = (Partner::rs256(), Partner::es256(), TempDir::new("keys"));
    let mut named = rsa.jwk();
    named["kid"] = "one".into();
    let keys = json!({ "keys": [named, ec.jwk()] });
    let pems = [&rsa, &ec].map(|it| fs::read_to_string(it.key_file()).unwrap());
    let from_windows = format!("\u{feff}{}", pems.concat().replace('\n', "\r\n"));
    let mut stack = trusting(&rsa, Stack::builder())
        .set(KEY_FILE, files.write("both.pem", from_windows).display())
        .unset("SUPABASE_URL")
        .unset("SUPABASE_ANON_KEY")
        .server(&format!(
            "location = /keys {{ auth_request off; return 200 '{keys}'; }}"
        ))
        .server("location = /gone { return 404; }")
        .start()
        .await;
    let visitor = stack.vestibule().visitor();
    for partner in [&rsa, &ec] {
        exchange(&visitor, &partner.jwt("ada")).await.expect(200);
    }
    let private = rsa.key_file().with_file_name("private.pem");
    for (file, complaint) in [
        (private, "a private key"),
        (files.write("x", "x"), "expected PEM"),
    ] {
        let doctor = stack
            .cli(["doctor"])
            .set(KEY_FILE, file.display())
            .run()
            .await;
        assert!(doctor.stdout.contains(complaint), "{}", doctor.stdout);
    }

    for (path, status, finding) in [
        ("keys", 200, "ok    partner: keys: 2"),
        ("gone", 503, "FAIL  partner"),
    ] {
        let url = format!("http://{}/{path}", stack.nginx.address());
        stack.instances[0]
            .restart_with(|it| it.unset(KEY_FILE).set(URL, url))
            .await;
        let by = |id| rsa.sign(&Partner::claims("ada"), Some(id));
        exchange(&visitor, &by("one")).await.expect(status);
        exchange(&visitor, &ec.jwt("ada")).await.expect(status);
        exchange(&visitor, &by("two")).await.expect(status.max(401));
        exchange(&visitor, "a.b.c").await.expect(401);
        let doctor = stack.cli(["doctor"]).run().await;
        assert!(doctor.stdout.contains(finding), "{}", doctor.stdout);
    }
}

#[tokio::test]
async fn a_key_file_gives_each_of_the_partners_keys_and_none_of_an_authoritys() {
    let (authority, certified, older) = (Partner::es256(), Partner::es256(), Partner::rs256());
    authority.openssl("req -x509 -key private.pem -subj /CN=authority -out root.pem");
    let root = authority.key_file().with_file_name("root.pem");
    let key = root.with_file_name("private.pem");
    let pems = [
        certified.openssl(&format!(
            "req -x509 -key private.pem -subj /CN=portal -CA {} -CAkey {}",
            root.display(),
            key.display()
        )),
        fs::read_to_string(&root).unwrap(),
        older.openssl("rsa -in private.pem -RSAPublicKey_out"),
    ];
    let files = TempDir::new("keys");
    let builder = trusting(&older, Stack::builder());
    let file = files.write("all.pem", pems.concat());
    let stack = builder.set(KEY_FILE, file.display()).start().await;
    for (signer, status) in [(&certified, 200), (&older, 200), (&authority, 401)] {
        exchange(&stack.visitor(), &signer.jwt("ada"))
            .await
            .expect(status);
    }

    let unknown = pems.concat().replace("RSA PUBLIC KEY", "SSH2 PUBLIC KEY");
    older.openssl("genrsa -out weak.pem 1024");
    let weak = older.openssl("pkey -in weak.pem -pubout");
    for (file, finding) in [
        (root, "partner: keys: 1"),
        (files.write("unknown.pem", unknown), "expected PEM"),
        (files.write("weak.pem", weak), "2048 to 8192 bits"),
    ] {
        let doctor = stack.cli(["doctor"]).set(KEY_FILE, file.display());
        let printed = doctor.run().await.stdout;
        assert!(printed.contains(finding), "{printed}");
    }
}
