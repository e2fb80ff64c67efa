//! What breaks a location with `relay.conf`, or lets a long connection bypass the relay.

use std::{collections::HashSet, time::Duration};

use crate::{
    admin::doctor::nginx::{
        address,
        block::Block,
        finding::Finding,
        model::{Model, Server},
        pass::UpstreamPass,
        syntax::Directive,
    },
    infra::config::AppAddress,
    web::relay::signature,
};

const APP: &str = "vestibule_app";
const SIGNATURE: &str = "$vestibule_app_signature";
const MODE: &str = "vestibule_relay";
const SIGN_AGAIN: &str = "run `vestibule nginx --app` for that address again, and reload nginx";
/// The answers that `proxy_next_upstream` counts against the server that gave them.
const FAILURES: [&str; 5] = ["http_429", "http_500", "http_502", "http_503", "http_504"];
const TIMEOUTS: [&str; 2] = ["proxy_read_timeout", "proxy_send_timeout"];

fn relayed<'s, 'a>(server: &'s Server<'a>) -> impl Iterator<Item = &'s UpstreamPass<'a>> {
    server.to_apps.iter().filter(|pass| pass.is_relayed)
}

pub fn bad_apps(model: &Model) -> Vec<Finding> {
    let resolved = resolved_at_start(model);
    let judge = |server| bad_apps_of(model, server, &resolved);
    model.ours().flat_map(judge).collect()
}

fn bad_apps_of(model: &Model, server: &Server, resolved: &HashSet<String>) -> Vec<Finding> {
    let judge = |UpstreamPass { block, host, .. }: &UpstreamPass| {
        // Without a check nginx alone carries every request.
        let relays = server.is_checked(block);
        let settings = model.hints.relay.as_ref().filter(|_| relays);
        let is_unlisted = |app| settings.is_some_and(|settings| !settings.apps.contains(app));
        let signed = block.value_of(SIGNATURE).filter(|it| !it.is_empty());
        let with_keys = signed.zip(model.hints.keyring.as_ref());
        let parsed = AppAddress::parse(host);
        let (problem, fix) = match &parsed {
            _ if host.contains('$') => return None,
            _ if host.is_empty() => (
                "is not set when relay.conf reads it, so every request fails",
                "write `set $vestibule_app HOST:PORT;` above the include, in this very location",
            ),
            Err(_) if relays || host.contains('/') => (
                "is no address that the relay can use",
                "write HOST:PORT or unix:/PATH, with no scheme or path, and not the name of an upstream",
            ),
            Ok(app) if is_unlisted(app) && signed.is_none() => (
                "is neither signed nor in VESTIBULE_RELAY_APPS, so each long connection is refused",
                "include the file that `vestibule nginx --app` writes for it, or list it there and restart every instance",
            ),
            Ok(app)
                if is_unlisted(app)
                    && with_keys.is_some_and(|(it, keys)| !signature::is_signed(app, it, keys)) =>
            {
                (
                    "has the signature of another address or secret, so each long connection is refused",
                    SIGN_AGAIN,
                )
            }
            Ok(AppAddress::Tcp(address)) if !can_resolve(block, address, resolved) => (
                "has a host name that nginx cannot look up, so ordinary requests get 502",
                "write the IP address, add a `resolver`, or name it in a proxy_pass as `vestibule nginx --app` does",
            ),
            Ok(app)
                if is_unlisted(app)
                    && with_keys.is_some_and(|(it, keys)| it != signature::sign(app, keys)) =>
            {
                let text =
                    format!("${APP} of {block} is signed under one of VESTIBULE_ACCEPTED_SECRETS");
                return Some(Finding::warn(block.place(), text, SIGN_AGAIN));
            }
            _ => return None,
        };
        let text = format!("${APP} of {block} {problem}");
        Some(Finding::fail(block.place(), text, fix))
    };
    relayed(server).filter_map(judge).collect()
}

/// Without a resolver, a variable can name only the hosts that nginx looked up at its start.
fn can_resolve(block: &Block, address: &str, resolved: &HashSet<String>) -> bool {
    address.parse::<std::net::SocketAddr>().is_ok()
        || block.setting("resolver").is_some()
        || resolved.contains(&address.to_ascii_lowercase())
}

fn resolved_at_start(model: &Model) -> HashSet<String> {
    let spellings = |pass: &UpstreamPass| {
        let host = pass.host.to_ascii_lowercase();
        let is_upstream = model.http.contents.upstreams.contains_key(&host);
        let with_port = (!is_upstream).then(|| format!("{host}:80"));
        with_port.into_iter().chain([host])
    };
    let passes = model.servers.iter().flat_map(|server| &server.to_apps);
    passes
        .filter(|it| !it.is_relayed)
        .flat_map(spellings)
        .collect()
}

/// `relay.conf` works by `set`, which does not run for every request of its location.
pub fn skipped_lines(_: &Model, server: &Server) -> Vec<Finding> {
    let breaks = |d: &Directive| d.name == "break" || (d.name == "rewrite" && d.arg(2) == "break");
    let mut findings = Vec::new();
    for UpstreamPass { block, .. } in relayed(server) {
        let upwards = block.lines().iter().rev();
        let above = upwards.skip_while(|line| !line.sets("vst_app") && !line.sets(MODE));
        for line in above.flat_map(Directive::steps).filter(|line| breaks(line)) {
            findings.push(Finding::fail(
                &line.place,
                format!("this `break` skips the relay's `set` lines in {block}"),
                "move it below the include of relay.conf, and below `set $vestibule_relay`",
            ));
        }
        let is_broken = |inner: &Block| {
            inner.is("limit_except") && !inner.serves_nothing() && UpstreamPass::of(inner).is_none()
        };
        findings.extend(block.children().into_iter().find(is_broken).map(|limit| {
            Finding::fail(
                limit.place(),
                format!("limit_except skips the relay's `set` lines in {block}, so the methods that it limits get 500"),
                "give it a proxy_pass of its own, or use the term write= instead",
            )
        }));
    }
    findings
}

pub fn idle_variables(_: &Model, server: &Server) -> Vec<Finding> {
    let (relays_any, mut findings) = (relayed(server).next().is_some(), Vec::new());
    for block in server.scopes.iter().map(|scope| &scope.block) {
        // A location without a pass may hand its variables to another.
        let may_relay = match UpstreamPass::of(block.holder()) {
            Some(pass) => pass.is_relayed,
            None => relays_any,
        };
        for set in block.own("set").filter(|it| it.sets(APP) || it.sets(MODE)) {
            let is_a_mode = matches!(set.arg(1), "" | "all") || set.arg(1).contains('$');
            if !may_relay && !set.arg(1).is_empty() {
                findings.push(Finding::warn(
                    &set.place,
                    format!("without relay.conf this does nothing, and the connections of {block} outlive a logout"),
                    "include vestibule/relay.conf below it, in place of proxy_pass",
                ));
            } else if set.sets(MODE) && !is_a_mode {
                findings.push(Finding::fail(
                    &set.place,
                    format!("${MODE} can only be `all`, so whoever is signed in gets 503"),
                    "write `all`, or remove this line to relay only WebSockets and event streams",
                ));
            }
        }
    }
    findings
}

pub fn bypassed(model: &Model) -> Vec<Finding> {
    let listed = model.hints.relay.iter().flat_map(|relay| &relay.apps);
    let listed: Vec<_> = listed
        .map(|app| address::canonical(&app.to_string()))
        .collect();
    let relaying = model.ours().flat_map(Server::relaying);
    let apps = relaying
        .flat_map(|pass| pass.addresses.iter())
        .chain(&listed)
        .collect();
    let servers = model.ours().filter(|server| !server.block.uses_module());
    servers.flat_map(|it| bypassed_in(it, &apps)).collect()
}

fn bypassed_in(server: &Server, apps: &HashSet<&String>) -> Vec<Finding> {
    let lines = server
        .block
        .walk()
        .into_iter()
        .flat_map(|block| block.lines());
    let words = lines
        .filter(|line| line.name != "location")
        .flat_map(|line| line.args.iter());
    let targets: HashSet<_> = words
        .map(|word| word.as_str())
        .filter(|word| word.starts_with('@'))
        .collect();
    let is_reached = |block: &Block| {
        let name = block.holder().head.arg(0);
        !name.starts_with('@') || targets.contains(name)
    };
    let bypasses = |pass: &&UpstreamPass| {
        let block = &pass.block;
        !pass.is_relayed
            && pass.family == "proxy"
            && pass.addresses.iter().any(|at| apps.contains(at))
            && !block.is("limit_except")
            && !block.serves_nothing()
            && is_reached(block)
    };
    let finding = |UpstreamPass { block, place, .. }: &UpstreamPass| {
        Finding::warn(
            place,
            format!(
                "{block} goes straight to an app of the relay's, so a WebSocket or an event stream there outlives a logout"
            ),
            "include the file that `vestibule nginx --app` writes, in place of app.conf and this proxy_pass",
        )
    };
    let passes = server.checked_passes();
    passes.filter(bypasses).map(finding).collect()
}

pub fn blamed_instances(model: &Model, server: &Server) -> Vec<Finding> {
    // nginx never gives up an upstream's only server. The addresses include the upstream's name.
    let is_alone = model.http.addresses("vestibule").len() <= 2;
    let mut findings = Vec::new();
    for UpstreamPass { block, .. } in server.relaying() {
        let mut blame = |line: &Directive, cause: &str, fix| {
            let text = format!(
                "{cause} in {block} has nginx take one of several Vestibule instances for dead, for every check"
            );
            findings.push(Finding::fail(&line.place, text, fix).only_warn_if(is_alone));
        };
        // Only the location's own lines count, since relay.conf has one, which hides inherited ones.
        let lines = block.own("proxy_next_upstream");
        for line in lines.filter(|line| FAILURES.iter().any(|status| line.has_arg(status))) {
            let fix = "remove this line: the location has one app, and relay.conf has the line that it needs";
            blame(line, "with this, an app's error", fix);
        }
        let lines = TIMEOUTS.iter().filter_map(|name| block.setting(name));
        for line in lines.filter(|line| is_short(line)) {
            let fix =
                "give that location 60s or more; the relay gives up on the app just before then";
            blame(line, "with this, a slow app", fix);
        }
    }
    findings
}

fn is_short(timeout: &Directive) -> bool {
    timeout
        .time()
        .is_some_and(|time| time < Duration::from_secs(60))
}
