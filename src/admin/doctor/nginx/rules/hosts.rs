//! People can sign in only at an allowed host. An app host's cookie, and a shared link, count only in a
//! server that names that host.

use std::collections::HashSet;

use crate::{
    access::TermKind,
    admin::doctor::nginx::{
        finding::Finding,
        matcher::Pattern,
        model::{Model, Scope, Server},
        syntax::Directive,
    },
    infra::config::{RESERVED, Site, names_host},
};

const VARIABLE: &str = "vestibule_server";

pub fn unreachable(model: &Model) -> Vec<Finding> {
    let Some(site) = &model.hints.site else {
        return Vec::new();
    };
    let names = model.servers.iter().flat_map(|it| it.block.server_names());
    let taken: HashSet<_> = names.collect();
    let mut findings = Vec::new();
    for server in model.ours() {
        let names = server.block.server_names();
        let mut hosts = Vec::from_iter(names.iter().flat_map(|name| allowed_hosts(name, site)));
        // nginx prefers an exact name to any wildcard.
        hosts.retain(|host| !taken.contains(host) || names.contains(host));
        findings.extend(not_allowed(server, &names, site));
        let failures = not_handed_over(server, &names, &hosts, site);
        if failures.is_empty() {
            findings.extend(not_understood(model, server, &names, site));
        }
        findings.extend(failures);
    }
    findings
}

/// The allowed hosts that a server's name stands for. Of those under a wildcard, one stands for all.
fn allowed_hosts(name: &str, site: &Site) -> Vec<String> {
    let mut hosts = vec![name.trim_start_matches('.').replace('*', "any")];
    if name.contains('*') || name.starts_with(['.', '~']) {
        let label = name.strip_suffix(".*").unwrap_or("any");
        hosts.extend(site.hosts().iter().map(|host| match host.subdomains {
            true => format!("{label}.{}", host.name),
            false => host.name.clone(),
        }));
    }
    hosts.retain(|host| names_host(name, host) && site.hosts().iter().any(|it| it.takes(host)));
    hosts
}

/// What nginx tells Vestibule: the server's own list, or else its first name without a leading dot. Unless
/// that is a regex, the module tells each name that is none.
fn told_names(server: &Server, names: &[String]) -> Option<String> {
    if let Some((set, _)) = server.block.sets(VARIABLE).pop() {
        return Some(set.arg(1).into());
    }
    let first = names.first()?;
    if !server.block.uses_module() || first.starts_with('~') {
        return Some(first.trim_start_matches('.').into());
    }
    let plain = names.iter().filter(|name| !name.starts_with('~'));
    Some(Vec::from_iter(plain.cloned()).join(" "))
}

fn needs_pcre(name: &str) -> bool {
    let ignores_case = true;
    let regex = name.strip_prefix('~');
    regex.is_some_and(|text| Pattern { text, ignores_case }.compile().is_none())
}

fn not_allowed(server: &Server, names: &[String], site: &Site) -> Vec<Finding> {
    if server.guarded().next().is_none() {
        return Vec::new();
    }
    // A name of the login host's own server leads to the login host, unless Vestibule is told of it.
    let is_login_host = names.iter().any(|name| name == site.host());
    let told = told_names(server, names).unwrap_or_default();
    let is_alias = |name: &str| {
        is_login_host && (site.is_www_of(name) || !told.split(' ').any(|it| it == name))
    };
    let has_wildcard = site.hosts().iter().any(|host| host.subdomains);
    let is_refused = |name: &&String| {
        // No one example shows that a regex has no host under a wildcard.
        let is_unknown = matches!(name.as_str(), "" | "_")
            || name.starts_with('$')
            || (name.starts_with('~') && has_wildcard)
            || needs_pcre(name);
        !is_unknown && !is_alias(name) && allowed_hosts(name, site).is_empty()
    };
    let fix = match is_login_host {
        true if server.block.uses_module() => {
            "add the host to VESTIBULE_ALLOWED_HOSTS, or give it a server that redirects to the login host"
        }
        true => {
            "add the host to VESTIBULE_ALLOWED_HOSTS, or make the login host the first server_name"
        }
        false => {
            "add the host to VESTIBULE_ALLOWED_HOSTS, unless only programs with a token call it"
        }
    };
    let finding = |name| {
        Finding::warn(
            server.block.place(),
            format!("nobody can sign in at {name}: it is not an allowed host"),
            fix,
        )
    };
    names.iter().filter(is_refused).map(finding).collect()
}

/// A name that may stand for app hosts, of which Vestibule learns nothing.
fn not_understood(
    model: &Model,
    server: &Server,
    names: &[String],
    site: &Site,
) -> Option<Finding> {
    let block = &server.block;
    if !site.has_app_hosts() || !block.sets(VARIABLE).is_empty() {
        return None;
    }
    server.guarded().next()?;
    let (first, others) = names.split_first()?;
    let login = block.route(&format!("{}/login", site.prefix));
    let has_pages =
        model.module_pages(server).is_some() || server.pass_to_vestibule(&login).is_some();
    let is_catch_all = first == "_" && !has_pages;
    let name = match is_catch_all || needs_pcre(first) {
        true => first,
        false => others.iter().find(|name| name.starts_with('~'))?,
    };
    Some(Finding::warn(
        block.place(),
        format!(
            "Vestibule cannot tell which hosts {name} stands for, so nobody can sign in at an app host among them"
        ),
        format!(
            "list this server's hosts, as in: set ${VARIABLE} \"a.example.com *.example.org\";"
        ),
    ))
}

fn not_handed_over(
    server: &Server,
    names: &[String],
    hosts: &[String],
    site: &Site,
) -> Vec<Finding> {
    let block = &server.block;
    let sets = block.sets(VARIABLE);
    let set = sets.last().map(|(set, _)| set.arg(1));
    let named = told_names(server, names);
    let named = named.as_deref();
    let condition = match block.uses_module() {
        true => "the only server_name, or one of several without a regex",
        false => "the first server_name",
    };
    let unnamed = |host: &String| {
        !set.is_some_and(|set| set.contains('$'))
            && !named.is_some_and(|named| named.starts_with('$') || names_host(named, host))
    };
    let app_hosts = Vec::from_iter(hosts.iter().filter(|host| site.is_app_host(host)));

    let mut findings = Vec::new();
    if let Some(host) = app_hosts.iter().find(|host| unnamed(host)) {
        // A regex cannot stand in that list, so its hosts do.
        let listed = names.iter().flat_map(|name| match name.starts_with('~') {
            true => allowed_hosts(name, site),
            false => vec![name.clone()],
        });
        findings.push(Finding::fail(
            block.place(),
            format!("nobody can sign in at {host}: its cookie counts only where it is {condition}"),
            format!(
                "give it a server of its own, or add: set ${VARIABLE} \"{}\";",
                Vec::from_iter(listed).join(" ")
            ),
        ));
    }
    let takes_links = |scope: &Scope| scope.requirement.has(TermKind::Link);
    let is_nameless = named.is_none_or(|named| matches!(named, "" | "_"));
    let loses_links = match is_nameless {
        true => !site.has_one_host(),
        false => (hosts.iter()).any(|host| site.cookie_reaches(host) && unnamed(host)),
    };
    if server.scopes.iter().any(takes_links) && loses_links {
        findings.push(Finding::fail(
            block.place(),
            format!("a link opens nothing here unless its host is {condition}"),
            format!(
                "name this server's hosts, as in: set ${VARIABLE} \"{}\";",
                site.host()
            ),
        ));
    }
    let begins = block.route(&format!("{RESERVED}/login"));
    let hands_over = block.uses_module() || server.pass_to_vestibule(&begins).is_some();
    if let Some(name) = app_hosts.first().filter(|_| !hands_over) {
        findings.push(Finding::fail(
            block.place(),
            format!("nobody can sign in at {name}: {RESERVED}/ does not go to Vestibule"),
            "include the protect.conf that `vestibule nginx` writes",
        ));
    }
    findings
}

/// A variable in the server's names may hold a value that the client chose.
pub fn named_by_the_client(_: &Model, server: &Server) -> Vec<Finding> {
    let sets = server.block.sets(VARIABLE).into_iter();
    let finding = |(set, _): (&Directive, _)| {
        set.arg(1).contains('$').then(|| Finding::warn(
            &set.place,
            format!("if a client can choose ${VARIABLE}, the cookie of any other host opens this server"),
            "write the names out; *.example.com is one too",
        ))
    };
    sets.filter_map(finding).collect()
}
