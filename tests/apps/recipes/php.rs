//! php-fpm, with DokuWiki and with scripts that only show what they were told.

use std::fs;

use super::{ADA, BOB, Plan, Site, forging};

const SHOW: &str = "<?= json_encode($_SERVER);";

async fn start(plan: Plan) -> Site {
    let mut site = plan.app_at("unix:/run/php/php-fpm.sock").start().await;
    // DokuWiki then takes its settings from the home directory.
    let prelude = "<?php define('DOKU_CONF', __DIR__ . '/');";
    let pool = format!(
        "[global]\nerror_log = app.log\n\
         [www]\nlisten = {}\npm = static\npm.max_children = 2\n\
         php_admin_value[auto_prepend_file] = {}\n\
         php_admin_value[session.save_path] = {}\n",
        site.app_port.address(),
        site.home.write("prelude.php", prelude).display(),
        site.home.path().display(),
    );
    site.home.write("fpm.conf", pool);
    let fpm = "$(ls /usr/sbin/php-fpm* | tail -n 1) --nodaemonize --allow-to-run-as-root";
    let command = format!("{fpm} --prefix \"$HOME\" --fpm-config \"$HOME/fpm.conf\"");
    site.serve(&command).await;
    site
}

async fn scripts() -> Site {
    let site = start(Plan::new("PHP").directory("/srv/www", "www")).await;
    for directory in ["www", "www/admin", "www/public"] {
        for name in ["index.php", "tool.php", "old.PHP", "config.php.bak"] {
            site.home.write(&format!("{directory}/{name}"), SHOW);
        }
    }
    site.home.write("www/admin/report.txt", "for admins");
    site
}

#[tokio::test]
async fn a_script_is_told_its_user_whatever_the_client_claims() {
    let site = scripts().await;
    let ada = site.signed_in(ADA, "admin").await;
    for (path, script) in [
        ("/", "/index.php"),
        ("/notes/1?a=b", "/index.php"),
        ("/admin/", "/admin/index.php"),
        ("/admin/tool.php", "/admin/tool.php"),
        ("/admin/users/1", "/index.php"),
    ] {
        let told = forging(ada.get(path)).await.expect(200).json();
        assert_eq!([&told["REQUEST_URI"], &told["SCRIPT_NAME"]], [path, script]);
        assert_eq!(told["REMOTE_USER"], ADA);
        assert_eq!(told["HTTP_X_USER_ROLE"], "admin");
        forging(site.stack.visitor().get(path)).await.expect(401);
    }
    for visitor in [site.stack.visitor(), ada] {
        for path in ["/public/", "/public/tool.php"] {
            let told = forging(visitor.get(path)).await.expect(200).json();
            assert_eq!(told["REQUEST_URI"], path);
            // nginx's own parameters, which a site with the module uses, send an empty value too.
            assert_eq!(told["REMOTE_USER"].as_str(), kit::by_wiring(None, Some("")));
        }
    }
    site.assert_app_got_only(ADA);
}

#[tokio::test]
async fn no_spelling_of_the_admin_area_admits_a_plain_user() {
    let site = scripts().await;
    let bob = site.signed_in(BOB, "user").await;
    for (path, status) in [
        ("/admin/tool.php", 403),
        ("/admin/report.txt", 403),
        ("/admin/", 403),
        ("/admin", 403),
        ("/admin?a=b", 403),
        ("/admin/x", 403),
        ("/Admin", 403),
        ("/ADMIN/x", 403),
        ("/%61dmin/tool.php", 403),
        ("/admin%2fx", 403),
        ("//admin/x", 403),
        ("/index.php/admin/x", 404),
        ("/index.php/admin", 404),
        ("/index.php%2fadmin/x", 404),
        ("/index%2ephp/%61dmin/x", 404),
        ("/index.PHP/admin/x", 404),
        ("/index.phpadmin/x", 404),
        ("/index.php/admin/x.php", 404),
        ("/index.php%0a/admin/x", 404),
        ("/admin/tool.php/x", 404),
        ("/public/index.php/admin/x", 404),
        ("/public/..%2fadmin/tool.php", 400),
    ] {
        let reply = forging(bob.get(&site.stack.url(path))).await;
        assert_eq!(reply.status, status, "{path}: {reply:?}");
    }
}

#[tokio::test]
async fn no_source_is_served_even_to_an_admin() {
    let site = scripts().await;
    let ada = site.signed_in(ADA, "admin").await;
    for directory in ["", "/admin", "/public"] {
        let ran = ada.get(&format!("{directory}/tool.php")).await.expect(200);
        assert!(ran.json().is_object());
        let names = ["", "tool.php/", "tool.ph%70", "tool.php%0a", "old.PHP"];
        for name in names.into_iter().chain(["config.php.bak"]) {
            let reply = ada.get(&format!("{directory}/{name}")).await;
            assert!(!reply.text().contains(SHOW), "{directory}/{name}");
        }
    }
}

#[tokio::test]
async fn dokuwiki_credits_an_edit_to_who_made_it() {
    let site = start(Plan::new("PHP").change("/srv/www", "/usr/share/dokuwiki")).await;
    let directories = "mkdir data && cd data && \
        mkdir attic cache index locks log media media_attic media_meta meta pages tmp";
    site.run(directories).await.unwrap();
    let own = "<?php $conf['savedir'] = __DIR__ . '/data'; $conf['updatecheck'] = 0;";
    let settings = own.to_owned() + &site.recipe.block("php");
    site.home.write("local.php", settings);

    let ada = site.signed_in(ADA, "user").await;
    let editor = forging(ada.navigate("/doku.php?id=poem&do=edit")).await;
    let editor = editor.expect(200).text();
    let (_, token) = editor.split_once("name=\"sectok\" value=\"").unwrap();
    let fields = [
        ("sectok", token.split('"').next().unwrap()),
        ("id", "poem"),
        ("wikitext", "Roses are red"),
        ("do[save]", "1"),
    ];
    forging(ada.submit("/doku.php", &fields)).await.expect(302);

    let changes = fs::read_to_string(site.home.path().join("data/meta/poem.changes")).unwrap();
    assert!(changes.contains(&format!("\tpoem\t{ADA}\t")), "{changes}");
    site.assert_app_got_only(ADA);
}
