//! The nginx sites that are compared. Each keeps its connections to the check and to the app, so that
//! as little as possible hides their differences.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::net::SocketAddr;

use kit::{Site, Wiring};

pub const HOST: &str = "app.example.com";
const KEEP_ALIVE: &str = "proxy_http_version 1.1; proxy_set_header Connection '';";

/// A server that `auth_request` can ask.
pub struct Check {
    pub address: SocketAddr,
    pub path: String,
    /// What it needs beside the browser's headers.
    pub headers: BTreeMap<String, String>,
    /// The headers of its answer that the app gets.
    pub identity: [String; 3],
}

pub fn unchecked() -> Site {
    site(Wiring::Includes, "", &plain_location())
}

/// The least that works. It hands the app the session cookie and any forged header but three.
pub fn barest(check: &Check) -> Site {
    let Check { address, path, .. } = check;
    let (mut asked, mut passed) = (String::new(), String::new());
    for (name, value) in &check.headers {
        _ = writeln!(asked, "proxy_set_header {name} '{value}';");
    }
    for name in &check.identity {
        let variable = name.to_lowercase().replace('-', "_");
        _ = writeln!(
            passed,
            "auth_request_set $got_{variable} $upstream_http_{variable};"
        );
        _ = writeln!(passed, "proxy_set_header {name} $got_{variable};");
    }
    let locations = format!(
        "location = /check {{
            internal;
            {KEEP_ALIVE} {asked}
            proxy_pass_request_body off;
            proxy_set_header Content-Length '';
            proxy_pass http://check{path};
        }}
        location / {{
            auth_request /check;
            {KEEP_ALIVE} {passed}
            proxy_pass http://app;
        }}"
    );
    site(Wiring::Includes, &upstream("check", *address), &locations)
}

/// A site as the manual has it, with any further `locations`.
pub fn protected(wiring: Wiring, vestibule: SocketAddr, locations: &str) -> Site {
    let upstream = upstream("vestibule", vestibule);
    match wiring {
        Wiring::Module => {
            let server = format!("vestibule on; {} {locations}", plain_location());
            site(wiring, &upstream, &server)
        }
        Wiring::Includes => site(
            wiring,
            &format!("include vestibule/http.conf; {upstream}"),
            &format!(
                "include vestibule/server.conf;
                location / {{ include vestibule/app.conf; proxy_pass http://app; }}
                {locations}"
            ),
        ),
    }
}

fn plain_location() -> String {
    format!("location / {{ {KEEP_ALIVE} proxy_pass http://app; }}")
}

fn upstream(name: &str, address: SocketAddr) -> String {
    format!("upstream {name} {{ server {address}; keepalive 64; }}")
}

fn site(wiring: Wiring, http: &str, server: &str) -> Site {
    let text = format!(
        "{http}
        upstream app {{ server {{app}}; keepalive 64; }}
        server {{ listen 127.0.0.1:{{port}}; server_name {HOST}; {server} }}"
    );
    Site {
        wiring: Some(wiring),
        workers: Some(1),
        replacement: Some(text),
        ..Site::default()
    }
}
