//! Behaviour that only shows when nginx runs. The other rules skip it, so these rules point it out.

use crate::admin::doctor::nginx::{
    finding::Finding,
    model::{Model, Scope, Server},
    requirement::Requirement,
    syntax::Directive,
};

pub fn scripts(model: &Model) -> Vec<Finding> {
    let runs_code = |line: &&Directive| {
        let name = line.name.as_str();
        name.contains("_by_lua")
            || name.starts_with("js_")
            || name.starts_with("perl")
            || name == "passenger_enabled"
    };
    let scopes = model.ours().flat_map(|server| &server.scopes);
    let http = model.ours().next().map(|_| &model.http);
    let blocks = http.into_iter().chain(scopes.map(|scope| &scope.block));
    let lines = blocks.flat_map(|block| block.lines()).filter(runs_code);
    let finding = |Directive { name, place, .. }: &Directive| {
        let text = format!("{name} runs code, which may answer, read or change any request");
        Finding::unjudged(place, text)
    };
    lines.map(finding).collect()
}

pub fn checks(_: &Model, server: &Server) -> Vec<Finding> {
    let judge = |Scope { block, requirement }: &Scope| {
        let place = &block.setting("auth_request")?.place;
        matches!(requirement, Requirement::Computed | Requirement::Foreign)
            .then(|| Finding::unjudged(place, format!("this auth_request has {requirement}")))
    };
    server.scopes.iter().filter_map(judge).collect()
}

pub fn regexes(_: &Model, server: &Server) -> Vec<Finding> {
    let judge = |Scope { block, .. }: &Scope| {
        (block.pattern()?.compile().is_none() && !block.serves_nothing()).then(|| {
            let text = format!(
                "which paths {block} takes from other locations or loses to them, since its regex needs PCRE or is too intricate"
            );
            Finding::unjudged(block.place(), text)
        })
    };
    server.locations().filter_map(judge).collect()
}

pub fn destinations(server: &Server) -> Vec<Finding> {
    let mut findings = Vec::new();
    for pass in server.to_apps.iter().filter(|it| it.addresses.is_empty()) {
        let text = "a variable decides whether this leads to Vestibule or to a protected app";
        findings.push(Finding::unjudged(pass.place, text));
    }
    for pass in &server.to_vestibule {
        let is_computed = pass.uri.contains('$') || pass.block.holder().has("rewrite");
        if is_computed && !pass.block.is_internal() {
            let text = "a variable or a rewrite decides which of Vestibule's routes this opens";
            findings.push(Finding::unjudged(pass.place, text));
        }
    }
    findings
}
