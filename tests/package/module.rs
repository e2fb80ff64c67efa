//! The module's package, in Debian's own nginx.

use kit::{Visitor, eventually};

use crate::machine::Machine;
use crate::server::{INSTALL, Server, assert_reaches_the_app, from_the_manual, given};
use crate::{START_THE_SERVICE, assert_has};

const PACKAGE: &str = "libnginx-mod-http-vestibule";
const INSTALL_THE_MODULE: &str = "dpkg --install module.deb";
const LINK: &str = "/etc/nginx/modules-enabled/50-mod-http-vestibule.conf";
const SITE: &str = "/etc/nginx/conf.d/app.conf";

#[tokio::test]
async fn the_modules_package_protects_a_site_and_is_upgraded_removed_and_purged() {
    let server = Server::boot().await;
    let machine = &server.machine;
    machine.upload(&given("VESTIBULE_MODULE_PACKAGE"), "module.deb");
    machine.run(INSTALL);
    server.set_up("");
    machine.run(&from_the_manual(START_THE_SERVICE));
    server.serving().await;
    let ada = server.signed_in().await;

    let needs = machine.run("dpkg-deb --field module.deb Depends");
    let abi = machine.run("dpkg-query -Wf '${Provides}' nginx | grep -o 'nginx-abi-[^ ,]*'");
    assert_has(&needs, &format!("{abi},"));
    assert_has(&needs, "libc6 (>= ");

    machine.run(INSTALL_THE_MODULE);
    runs_the_installed_module(machine).await;

    let (service, public) = (server.service.address(), server.public.address());
    let app = server.app.address();
    let site = format!(
        "upstream vestibule {{ server {service}; }}
        server {{ listen {public}; vestibule on; location / {{ proxy_pass http://{app}; }} }}"
    );
    machine.write(SITE, &site);
    machine.run("rm -r /etc/nginx/vestibule; systemctl restart nginx");
    assert_reaches_the_app(&ada).await;
    let thief = ada.copy();
    ada.logout().await;
    thief.get("/echo").await.expect(401);
    let ada = server.signed_in().await;

    machine.run(INSTALL_THE_MODULE);
    runs_the_installed_module(machine).await;
    assert_reaches_the_app(&ada).await;

    // Without the module the site stays protected, until nginx refuses to start.
    machine.run(&format!("dpkg --remove {PACKAGE}"));
    assert_has(
        &machine.run("! nginx -t"),
        "unknown directive \"vestibule\"",
    );
    assert_reaches_the_app(&ada).await;
    let stranger = Visitor::new(&server.origin());
    stranger.get("/echo").await.expect(401);

    machine.run(INSTALL_THE_MODULE);
    runs_the_installed_module(machine).await;
    assert_reaches_the_app(&ada).await;

    // What the operator has disabled stays disabled.
    machine.run(&format!("rm {SITE} {LINK}; systemctl restart nginx"));
    machine.run(&format!("{INSTALL_THE_MODULE}; test ! -L {LINK}"));

    machine.run(&format!("dpkg --purge {PACKAGE}"));
    machine.run(&format!("{INSTALL_THE_MODULE}; test -f {LINK}"));
    machine.run(&format!("dpkg --purge {PACKAGE}; nginx -t"));
    let left = "find /etc /usr/lib /usr/share -name '*http?vestibule*'";
    assert_eq!(machine.run(left), "");
}

/// Waits until every process of nginx has loaded the file that is installed now.
async fn runs_the_installed_module(machine: &Machine) {
    let script = r#"pids=$(cat /sys/fs/cgroup/system.slice/nginx.service/cgroup.procs)
        systemctl is-active nginx
        echo "$pids" | grep -x "$(systemctl show --value -p MainPID nginx)"
        for pid in $pids; do grep -q 'ngx_http_vestibule_module\.so$' "/proc/$pid/maps"; done"#;
    let what = "nginx runs the installed module";
    eventually(what, async || machine.succeeds(script)).await;
}
