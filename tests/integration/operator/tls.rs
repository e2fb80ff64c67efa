//! TLS to Postgres. psql is the judge of what each `sslmode` means.

use std::fs;

use kit::{Cli, Database, Postgres, Role, Stack, TempDir, find_program, supervised};

use super::{ADA, assert_has};

/// A private authority `root`, its certificate `server` for `localhost` and `database.test`, a
/// stranger `other`, and `plain`, which has no extensions and so is of version 1 under OpenSSL 3.0.
fn certificates() -> TempDir {
    let directory = TempDir::new("tls");
    let openssl = |arguments: &str| {
        let mut openssl = supervised(find_program("OPENSSL", &["openssl"]));
        let output = openssl
            .current_dir(directory.path())
            .args(arguments.split_whitespace())
            .output()
            .unwrap();
        assert!(output.status.success(), "{output:?}");
    };
    let localhost = "-days 2 -addext subjectAltName=DNS:localhost,DNS:database.test";
    let signed =
        format!("-x509 -CA root.pem -CAkey root.key -addext basicConstraints=CA:FALSE {localhost}");
    let self_signed = format!("-x509 {localhost}");
    for (name, more) in [
        ("root", &*self_signed),
        ("other", &self_signed),
        ("server", &signed),
        ("plain", ""),
    ] {
        openssl(&format!(
            "req -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 \
             -subj /CN={name} -out {name}.pem -keyout {name}.key {more}"
        ));
    }
    openssl("x509 -req -days 2 -in plain.pem -signkey plain.key -out plain.crt");
    fs::rename(
        directory.path().join("plain.crt"),
        directory.path().join("plain.pem"),
    )
    .unwrap();
    let roots =
        ["other.pem", "root.pem"].map(|name| fs::read(directory.path().join(name)).unwrap());
    directory.write("both.pem", roots.concat());
    directory
}

/// From now on the service role connects only with TLS.
async fn turn_on_tls(database: &Database, certificates: &TempDir, name: &str, method: &str) {
    let postgres = database.postgres();
    for (from, to) in [
        (format!("{name}.pem"), "data/server.crt"),
        (format!("{name}.key"), "data/server.key"),
    ] {
        postgres.write(to, fs::read(certificates.path().join(from)).unwrap());
    }
    let service = database.user(Role::Service);
    postgres.write(
        "data/pg_hba.conf",
        format!("hostnossl all {service} all reject\nhost all all all {method}\n"),
    );
    postgres.configure(&[("ssl", "on")]);
    postgres.restart().await;
}

#[tokio::test]
async fn each_sslmode_means_what_it_means_to_psql() {
    let (stack, certificates) = (
        Stack::builder()
            .postgres(Postgres::own(&[]).await)
            .start()
            .await,
        certificates(),
    );
    let url = |host: &str, options: &str| {
        format!(
            "{}?{options}",
            stack.database.url(Role::Service).replace("127.0.0.1", host)
        )
    };
    let check = async |host: &str, options: &str, expected: &str| {
        let url = url(host, options);
        let doctor = stack
            .cli(["doctor"])
            .set("DATABASE_URL", &url)
            .in_directory(certificates.path());
        let output = doctor.run().await;
        assert_has(&output.stdout, expected);
        let mut psql = Postgres::program("psql");
        let psql = psql
            .current_dir(certificates.path())
            .args([&url, "-c", "select"])
            .output()
            .unwrap();
        assert_eq!(
            output.status.success(),
            psql.status.success(),
            "{options}: {output:#?} {psql:?}"
        );
    };
    let (name, address, connects) = ("localhost", "127.0.0.1", "ok    notifications");

    for mode in ["disable", "allow", "prefer"] {
        check(address, &format!("sslmode={mode}"), connects).await;
    }
    check(address, "sslmode=require", "server does not support TLS").await;

    turn_on_tls(&stack.database, &certificates, "server", "scram-sha-256").await;
    for (host, options, expected) in [
        (address, "sslmode=disable", "demands sslmode=require"),
        (address, "sslmode=allow", connects),
        (address, "sslmode=prefer", connects),
        (address, "sslmode=require", connects),
        (
            address,
            "sslmode=require&sslrootcert=other.pem",
            "point sslrootcert",
        ),
        (address, "sslmode=verify-ca", "needs sslrootcert"),
        (address, "sslmode=verify-ca&sslrootcert=root.pem", connects),
        (
            address,
            "sslmode=verify-ca&sslrootcert=other.pem",
            "point sslrootcert",
        ),
        (
            address,
            "sslmode=verify-full&sslrootcert=root.pem",
            "use the host name",
        ),
        (name, "sslmode=verify-full&sslrootcert=root.pem", connects),
        (name, "sslmode=verify-full&sslrootcert=both.pem", connects),
        (
            name,
            "sslmode=verify-full&sslrootcert=other.pem",
            "point sslrootcert",
        ),
        (
            name,
            "sslmode=verify-full&sslrootcert=absent.pem",
            "cannot read the sslrootcert file",
        ),
        (name, "sslmode=verify-full", "point sslrootcert"),
        (name, "sslmode=required", "sslmode must be"),
    ] {
        check(host, options, expected).await;
    }

    for self_signed in ["plain", "root"] {
        turn_on_tls(&stack.database, &certificates, self_signed, "password").await;
        check(address, "sslmode=prefer", connects).await;
        check(
            address,
            &format!("sslmode=verify-ca&sslrootcert={self_signed}.pem"),
            connects,
        )
        .await;
        check(
            address,
            "sslmode=verify-ca&sslrootcert=other.pem",
            "point sslrootcert",
        )
        .await;
    }
    check(name, "sslmode=verify-full&sslrootcert=root.pem", connects).await;
    check(
        address,
        "sslmode=verify-full&sslrootcert=root.pem",
        "use the host name",
    )
    .await;
}

#[tokio::test]
async fn without_sslmode_a_server_on_another_machine_gets_the_password_only_once_it_is_verified() {
    let database = Database::migrated_in(&Postgres::own(&[]).await).await;
    let certificates = certificates();
    let list_sessions = async |host: &str, options: &str| {
        let url = database.url(Role::Admin).replace("127.0.0.1", host);
        Cli::new(["sessions", "list"])
            .set("DATABASE_URL", format!("{url}?hostaddr=127.0.0.1{options}"))
            .in_directory(certificates.path())
            .run()
            .await
    };
    let (host, root) = ("database.test", "&sslrootcert=root.pem");

    for options in ["", root] {
        let refusal = list_sessions(host, options).await.expect_failure();
        assert_has(&refusal, "server does not support TLS");
        assert_has(&refusal, "sslmode=disable");
    }
    let in_clear = list_sessions(host, "&sslmode=disable").await;
    in_clear.expect_success();

    turn_on_tls(&database, &certificates, "server", "password").await;
    let unknown_authority = list_sessions(host, "").await.expect_failure();
    assert_has(&unknown_authority, "Download Supabase's from the dashboard");
    let other_name = list_sessions("other.test", root).await.expect_failure();
    assert_has(&other_name, "use the host name");
    list_sessions(host, root).await.expect_success();
}

#[tokio::test]
async fn the_service_and_its_commands_work_over_verified_tls() {
    let (mut stack, certificates) = (
        Stack::builder()
            .postgres(Postgres::own(&[]).await)
            .start()
            .await,
        certificates(),
    );
    // Unoptimised and on a busy machine, SCRAM can outlast a request's deadline.
    turn_on_tls(&stack.database, &certificates, "server", "password").await;
    let root = certificates.path().join("root.pem");
    let [service, admin] = [Role::Service, Role::Admin].map(|role| {
        let url = stack.database.url(role).replace("127.0.0.1", "localhost");
        format!(
            "{url}?sslmode=verify-full&sslrootcert={}&pgbouncer=true",
            root.display()
        )
    });
    stack.instances[0]
        .restart_with(|settings| settings.set("DATABASE_URL", service))
        .await;

    let ada = stack.signed_in(ADA).await;
    ada.get("/echo").await.expect(200);
    let revoke = Cli::new(["sessions", "revoke", "--all"]).set("DATABASE_URL", admin);
    revoke.run().await.expect_success();
    super::is_signed_out_soon(&ada).await;
}
