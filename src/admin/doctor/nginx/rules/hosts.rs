//! An app host's cookie, and a shared link, count only in a server that names that host.

use crate::{
    access::TermKind,
    admin::doctor::nginx::{
        finding::Finding,
        model::{Model, Scope, Server},
        syntax::Directive,
    },
    infra::config::{RESERVED, names_host},
};

const VARIABLE: &str = "vestibule_server";

pub fn not_handed_over(model: &Model, server: &Server) -> Vec<Finding> {
    let (block, Some(site)) = (&server.block, &model.hints.site) else {
        return Vec::new();
    };
    let names = block.server_names();
    let names: Vec<_> = names.iter().map(|it| it.trim_start_matches('.')).collect();
    let sets = block.sets(VARIABLE);
    let named = sets.last().map(|(set, _)| set.arg(1));
    let named = named.or(names.first().copied());
    // A wildcard stands for any one of its hosts.
    let example = |name: &str| name.replace('*', "any");
    let mut app_hosts = names.clone();
    app_hosts.retain(|name| site.is_app_host(&example(name)));
    let unnamed = |name: &&str| {
        !named.is_some_and(|named| named.contains('$') || names_host(named, &example(name)))
    };

    let mut findings = Vec::new();
    if let Some(name) = app_hosts.iter().copied().find(unnamed) {
        findings.push(Finding::fail(
            block.place(),
            format!("nobody can sign in at {name}: its cookie counts only where it is the first server_name"),
            format!("give it a server of its own, or add: set ${VARIABLE} \"{}\";", names.join(" ")),
        ));
    }
    let takes_links = |scope: &Scope| scope.requirement.has(TermKind::Link);
    let is_nameless = named.is_none_or(|named| matches!(named, "" | "_"));
    let loses_links = match is_nameless {
        true => !site.has_one_host(),
        false => (names.iter()).any(|name| site.cookie_reaches(&example(name)) && unnamed(name)),
    };
    if server.scopes.iter().any(takes_links) && loses_links {
        findings.push(Finding::fail(
            block.place(),
            "a link opens nothing here unless its host is the first server_name",
            format!(
                "name this server's hosts, as in: set ${VARIABLE} \"{}\";",
                site.host()
            ),
        ));
    }
    let begins = block.route(&format!("{RESERVED}/login"));
    if let (Some(name), None) = (app_hosts.first(), server.pass_to_vestibule(&begins)) {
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
