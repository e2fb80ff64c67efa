//! The Debian packages under real dpkg, systemd and nginx. `make check-package` runs this.

mod machine;
mod module;
mod name_server;
mod server;

use std::fs;

use kit::{Certificate, Nginx, PASSWORD, Port, Site, Visitor};
use serde_json::json;
use server::{INSTALL, Server, assert_reaches_the_app, from_the_manual, given, listening};
use standin::User;

const UNITS: [&str; 3] = ["vestibule", "vestibule-console", "vestibule-purge.timer"];
const START_THE_SERVICE: &str = "enable --now vestibule.service";

#[track_caller]
fn assert_has(text: &str, expected: &str) {
    assert!(text.contains(expected), "{expected:?} is not in:\n{text}");
}

#[tokio::test]
async fn the_package_is_installed_set_up_upgraded_removed_and_purged() {
    let (server, console) = (Server::boot().await, Port::reserve());
    let machine = &server.machine;
    let of_each = |property| UNITS.map(|unit| machine.show(unit, property));

    assert_has(&machine.run(INSTALL), "nothing runs until you set it up");
    assert_eq!(of_each("ActiveState"), ["inactive"; 3]);
    assert_eq!(of_each("UnitFileState"), ["disabled"; 3]);
    assert!(!machine.succeeds("systemctl start vestibule"));
    assert_eq!(machine.show("vestibule", "AssertResult"), "no");
    let completions = "/usr/share/bash-completion/completions/vestibule";
    machine.run(&format!("bash -c '. {completions}; complete -p vestibule'"));

    server.set_up(&format!(
        "VESTIBULE_SIGNED_IDENTITY=true\nVESTIBULE_CONSOLE_LISTEN={}\n\
         VESTIBULE_CONSOLE_URL={}\n\
         VESTIBULE_SUPABASE_ADMIN_KEY=sb_secret_for_the_console\n",
        console.address(),
        server.origin()
    ));
    // The copy of this machine has one host name, so the console shares the app's.
    machine.run(
        r"sed -i '/vestibule\/server.conf/a include /etc/nginx/vestibule/console.conf;' /etc/nginx/conf.d/app.conf
        systemctl restart nginx",
    );
    machine.run(&from_the_manual(START_THE_SERVICE));
    assert_eq!(server.serving().await, "/usr/bin/vestibule");
    let ada = server.signed_in().await;
    machine.run("systemctl start vestibule-purge.service");

    machine.run(&from_the_manual("enable --now vestibule-console"));
    listening(&console).await;
    let admin = admin(&server).await;
    admin.navigate("/console/").await.expect(200);
    assert_only_the_console_has_the_admins_settings(&server);

    // A site may also include the package's own files.
    machine.run(
        r"sed -i.own -E 's,/etc/nginx/vestibule/(http|server|app)\.,/usr/share/vestibule/nginx/\1.,' \
            /etc/nginx/conf.d/app.conf /etc/nginx/vestibule/console.conf
        systemctl restart nginx
        vestibule doctor --nginx",
    );
    assert_has(&machine.run("nginx -T"), "/usr/share/vestibule/nginx/app");
    server.signed_in().await;
    machine.run("for own in /etc/nginx/*/*.own; do mv $own ${own%.own}; done");

    machine.run(
        "echo '# mine' | tee -a /etc/nginx/vestibule/app.conf >>/etc/vestibule/serve.env
        cp /usr/lib/systemd/system/vestibule.service /etc/systemd/system/
        systemctl daemon-reload",
    );
    let operators_files =
        || machine.run("md5sum /etc/vestibule/* /etc/nginx/vestibule/* /etc/nginx/conf.d/*");
    let (files, runs) = (operators_files(), of_each("InvocationID"));
    assert!(!machine.run(INSTALL).contains("by hand"));
    for (before, after) in runs.iter().zip(of_each("InvocationID")) {
        assert_ne!(*before, after);
    }
    assert_eq!(server.serving().await, "/usr/bin/vestibule");
    assert_reaches_the_app(&ada).await;
    listening(&console).await;
    admin.navigate("/console/").await.expect(200);

    // What the operator has stopped stays stopped, here and after the next installation.
    machine.run("systemctl stop vestibule-console");
    machine.run(INSTALL);
    assert_eq!(of_each("ActiveState"), ["active", "inactive", "active"]);

    machine.run("rm /etc/systemd/system/vestibule.service; systemctl daemon-reload");
    machine.run("dpkg --remove vestibule; test ! -e /usr/bin/vestibule");
    assert_eq!(of_each("MainPID")[..2], ["0"; 2]);
    assert_eq!(of_each("ActiveState"), ["inactive"; 3]);
    assert_eq!(operators_files(), files);
    ada.get("/echo").await.expect(503);

    // What was running comes back, and nothing else.
    machine.run(INSTALL);
    server.serving().await;
    assert_eq!(of_each("ActiveState"), ["active", "inactive", "active"]);
    assert_reaches_the_app(&ada).await;

    let notice = machine.run("dpkg --purge vestibule; nginx -t");
    assert_has(&notice, "keeping /etc/vestibule");
    assert_eq!(operators_files(), files);
    let left = "find /etc /usr/bin /usr/lib/systemd /usr/share /var/lib/systemd /var/lib/vest* \
        -name '*vestibule*' 2>/dev/null | sort";
    assert_eq!(machine.run(left), "/etc/nginx/vestibule\n/etc/vestibule");
}

async fn admin(server: &Server) -> Visitor {
    let user = User::new("head@example.com", PASSWORD).app_metadata(json!({ "role": "admin" }));
    let id = server.supabase.add_user(user.totp());
    let admin = Visitor::new(&server.origin());
    admin.login("head@example.com", PASSWORD).await;
    let code = server.supabase.totp_code(id);
    let factor = server.supabase.user(id).factors[0].id.to_string();
    let answer = admin.submit("/auth/mfa", &[("factor", &factor), ("code", &code)]);
    answer.await.expect(303);
    admin
}

fn assert_only_the_console_has_the_admins_settings(server: &Server) {
    let machine = &server.machine;
    let finds = |unit: &str, setting: &str| {
        let (pid, user) = (machine.show(unit, "MainPID"), machine.show(unit, "UID"));
        let console = machine.show("vestibule-console", "MainPID");
        // With -q, a match counts even if other files cannot be read.
        machine.succeeds(&format!(
            "nsenter --target {pid} --mount --setuid {user} --setgid {user} \
                grep -rq {setting} /etc/vestibule /run/credentials /proc/{console}/root/run/credentials"
        ))
    };
    assert!(finds("vestibule", "VESTIBULE_SECRET"));
    for setting in ["ADMIN_DATABASE_URL", "SUPABASE_ADMIN_KEY"] {
        assert!(finds("vestibule-console", setting), "{setting}");
        assert!(!finds("vestibule", setting), "{setting}");
    }
}

#[tokio::test]
async fn the_package_takes_over_from_the_previous_release_and_keeps_its_sessions() {
    let server = Server::boot().await;
    let machine = &server.machine;
    machine.upload(&given("VESTIBULE_RELEASED"), "released");
    machine.run("install released /usr/local/bin/vestibule");
    server.set_up("");
    machine.run(
        "mkdir /etc/vestibule
        vestibule deploy --out deploy
        cp deploy/*.service deploy/*.timer /etc/systemd/system/",
    );
    machine.run(&from_the_manual(START_THE_SERVICE));
    assert_eq!(server.serving().await, "/usr/local/bin/vestibule");
    let (ada, old) = (
        server.signed_in().await,
        machine.show("vestibule", "MainPID"),
    );
    let version = |binary: &str| machine.run(&format!("{binary} --version | cut -d ' ' -f 2"));

    // Someone who tries the package and thinks better of it loses nothing.
    assert_has(&machine.run(INSTALL), "an installation by hand hides");
    machine.run("dpkg --purge vestibule; test -s /etc/vestibule/serve.env");
    machine.run("systemctl is-enabled vestibule; systemctl is-active vestibule-purge.timer");
    assert_eq!(machine.show("vestibule", "MainPID"), old);

    let notice = machine.run(INSTALL);
    let (from, to) = (version("vestibule"), version("/usr/bin/vestibule"));
    machine.run(&format!("dpkg --compare-versions {from} lt {to}"));
    let steps = notice.lines().filter(|line| line.starts_with("    "));
    let steps = steps.collect::<Vec<_>>().join("\n");

    // The migration is forgotten, and the old version stays.
    let refusal = machine.run(&format!("{steps} || true"));
    assert_has(&refusal, "the schema is outdated");
    assert_eq!(version("vestibule"), from);
    machine.run(&server.migrate("/usr/bin/vestibule"));
    assert_eq!(machine.show("vestibule", "MainPID"), old);
    assert_reaches_the_app(&ada).await;

    assert_has(&machine.run(&steps), "vestibule nginx --out");
    assert_eq!(server.serving().await, "/usr/bin/vestibule");
    assert_reaches_the_app(&ada).await;
    assert_has(&machine.show("multi-user.target", "Wants"), "vestibule.");
    assert_has(&machine.show("timers.target", "Wants"), "vestibule-purge");
    machine.run(
        "systemctl start vestibule-purge.service
        vestibule nginx --out /etc/nginx/vestibule
        vestibule doctor --nginx
        systemctl restart nginx",
    );
    assert_reaches_the_app(&ada).await;
    let thief = ada.copy();
    ada.logout().await;
    thief.get("/echo").await.expect(401);
    server.signed_in().await;
}

#[tokio::test]
async fn an_upgrade_before_the_migration_stops_and_the_previous_release_stays() {
    let server = Server::boot().await;
    let machine = &server.machine;
    machine.upload(&given("VESTIBULE_RELEASED"), "released");
    machine.run(
        r#"dpkg-deb --raw-extract vestibule.deb old
        install released old/usr/bin/vestibule
        rm old/DEBIAN/preinst old/DEBIAN/program old/DEBIAN/md5sums
        version=$(old/usr/bin/vestibule --version | cut -d ' ' -f 2)
        sed -i "s/^Version: .*/Version: $version/" old/DEBIAN/control
        dpkg-deb -Znone --build old old.deb
        dpkg --install old.deb"#,
    );
    server.set_up("");
    machine.run(&from_the_manual(START_THE_SERVICE));
    server.serving().await;
    let ada = server.signed_in().await;
    let installed =
        || machine.run("dpkg-query -Wf '${Status} ${Version} ' vestibule; vestibule -V");
    let before = installed();

    let refusal = machine.run(&format!("! {INSTALL}"));
    assert_has(&refusal, "the schema is outdated");
    assert_has(&refusal, "NOT INSTALLED");
    assert_eq!(installed(), before);
    // As after a reboot.
    machine.run("systemctl restart vestibule");
    server.serving().await;
    assert_reaches_the_app(&ada).await;

    machine.run("dpkg-deb --extract vestibule.deb new");
    machine.run(&server.migrate("new/usr/bin/vestibule"));
    let old = machine.show("vestibule", "MainPID");
    assert_has(&machine.run(INSTALL), "vestibule nginx --out");
    assert_ne!(installed(), before);
    server.serving().await;
    assert_ne!(machine.show("vestibule", "MainPID"), old);
    assert_reaches_the_app(&ada).await;
}

#[tokio::test]
async fn the_static_binary_finds_hosts_by_name_and_the_systems_certificates() {
    let server = Server::boot().await;
    let machine = &server.machine;
    machine.run(INSTALL);
    server.set_up("");
    assert_has(&machine.run("ldd /usr/bin/vestibule || true"), "static");

    // Supabase's name comes from a name server, and the database's from /etc/hosts.
    let resolver = name_server::start();
    let tls = Certificate::self_signed(&["project.test", "database.test"]);
    let (port, plain) = (Port::reserve(), server.supabase.url());
    let project = format!("https://project.test:{port}");
    let site = Site {
        replacement: Some(format!(
            "server {{
                listen 127.0.0.1:{port} ssl;
                ssl_certificate {};
                ssl_certificate_key {};
                location / {{ proxy_pass {plain}; }}
            }}",
            tls.certificate.display(),
            tls.key.display()
        )),
        ..Site::default()
    };
    let _gateway = Nginx::start(&site, port, &[], server.app.address()).await;
    let postgres = server.database.postgres();
    postgres.write("data/server.crt", fs::read(&tls.certificate).unwrap());
    postgres.write("data/server.key", fs::read(&tls.key).unwrap());
    postgres.configure(&[("ssl", "on")]);
    postgres.restart().await;
    machine.run(&format!(
        r#"rm -f /etc/resolv.conf /etc/hosts
        echo 'nameserver {resolver}' >/etc/resolv.conf
        echo '127.0.0.1 database.test' >/etc/hosts
        sed -i -e 's,^SUPABASE_URL=.*,SUPABASE_URL={project},' \
            -e "s,@127.0.0.1\(.*\)',@database.test\1?sslmode=verify-full'," .env"#
    ));
    assert!(!machine.succeeds("vestibule serve --check"));

    machine.upload(&tls.certificate, "root.crt");
    machine.run("cat root.crt >>/etc/ssl/certs/ca-certificates.crt; vestibule serve --check");
    machine.run(&from_the_manual(START_THE_SERVICE));
    server.serving().await;
    server.signed_in().await;
}
