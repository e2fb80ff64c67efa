//! Whatever we ship or print passes, also among the distribution's own files.

use std::fs;

use kit::{Cli, TempDir, repository};

use super::{Config, assert_clean, assert_has, doctor, findings};

#[tokio::test]
async fn the_shipped_sites_pass() {
    let examples = fs::read_dir(repository().join("examples")).unwrap();
    let mut sites: Vec<_> = examples
        .map(|entry| entry.unwrap().path().join("site.conf"))
        .collect();
    sites.retain(|site| site.exists());
    assert!(!sites.is_empty());
    let others = [
        "nginx/example.conf",
        "nginx/example-module.conf",
        "docker/site.conf",
    ];
    sites.extend(others.map(|name| repository().join(name)));
    for site in sites {
        let config = Config::new(&fs::read_to_string(site).unwrap()).with_module();
        assert_clean(&config.doctor_on("nginx.conf").run().await);
    }
}

#[tokio::test]
async fn the_site_that_we_write_passes() {
    for (url, prefix) in [
        ("http://localhost:8080", "/auth"),
        ("https://a.test", "/a/door"),
    ] {
        let directory = TempDir::new("written");
        let run = |cli: Cli| {
            let cli = cli
                .set("VESTIBULE_PUBLIC_URL", url)
                .set("VESTIBULE_SECRET", "a".repeat(32))
                .set("VESTIBULE_PREFIX", prefix);
            cli.in_directory(directory.path()).run()
        };
        for kind in ["--includes", "--module"] {
            run(Cli::new(["nginx", "--out", "out", kind]))
                .await
                .expect_success();
            assert_clean(&run(doctor("out/site.conf")).await);
        }
    }
}

#[tokio::test]
async fn the_manuals_layouts_and_recipes_pass() {
    for page in ["docs/nginx.md", "docs/apps.md", "docs/sites.md"] {
        let text = fs::read_to_string(repository().join(page)).unwrap();
        let blocks: Vec<_> = text.split("```nginx\n").skip(1).collect();
        assert!(blocks.len() > 1, "{page}");
        for rest in blocks {
            let (block, _) = rest.split_once("```").unwrap();
            let config = match block {
                _ if block.contains("vestibule/http.conf") => Config::new(block),
                _ if block.contains("server {") => Config::http(block),
                _ if block.starts_with("upstream") => continue,
                _ => Config::server(block),
            };
            if block.contains("vestibule/to-") {
                Cli::new(["nginx", "--out", "vestibule"])
                    .set("VESTIBULE_PUBLIC_URL", "https://app.example.com")
                    .in_directory(config.directory.path())
                    .run()
                    .await
                    .expect_success();
            }
            let output = config.doctor_on("nginx.conf").run().await;
            // That recipe does let a network in without a login.
            if block.contains("satisfy any") {
                assert_has(&output.expect_success(), "failures: 0, warnings: 1\n");
            } else {
                assert_clean(&output);
            }
        }
    }
}

#[tokio::test]
async fn debians_own_files_raise_no_alarm_until_one_stands_beside_ours() {
    let site = |beside: &str| {
        Config::http(&format!(
            "include /etc/nginx/mime.types;
            include /etc/nginx/sites-available/default;
            server {{ listen 81;
                location / {{ include /etc/nginx/proxy_params; proxy_pass http://127.0.0.1:8080; }}
                location ~ \\.php$ {{ include /etc/nginx/fastcgi.conf; fastcgi_pass 127.0.0.1:9000; }} }}
            server {{ listen 80; server_name a.test; root /srv/a; include vestibule/server.conf;
                location ~ \\.php$ {{ {beside} include vestibule/fastcgi.conf; fastcgi_pass 127.0.0.1:9000; }} }}"
        ))
    };
    assert_clean(&site("").doctor_on("nginx.conf").run().await);

    let both = site("include /etc/nginx/fastcgi_params;");
    let output = both.doctor_on("nginx.conf").run().await;
    assert_has(&output.stdout, "REMOTE_USER is what the client sent");
    assert!(
        findings(&output)
            .iter()
            .all(|finding| finding.contains(" fastcgi_params:")),
        "{output:#?}"
    );
}
