//! The mistakes that `doctor --nginx` knows. Each rule is a pure function from the model to findings.
//! A finding names locations, headers and terms, and quotes no other value.

mod authorization;
mod caches;
mod certificates;
mod checks;
mod console;
mod detours;
mod early;
mod exposure;
mod header_names;
mod headers;
mod hosts;
mod overtaking;
mod pages;
mod passkeys;
mod relay;
mod resources;
mod spellings;
mod unjudged;

use super::{
    finding::Finding,
    headers::Identities,
    model::{Model, Server},
};

type Rule = fn(&Model, &Server) -> Vec<Finding>;

/// The rules that are applied to each server that uses Vestibule.
const RULES: &[Rule] = &[
    checks::broken,
    checks::misspelt_roles,
    checks::unknown_quotas,
    checks::unnamed_origins,
    checks::dropped_by_nesting,
    checks::satisfied_otherwise,
    checks::shared_cache,
    caches::own_expiry,
    checks::server_side_includes,
    resources::never_named,
    hosts::named_by_the_client,
    console::beside_an_app,
    relay::skipped_lines,
    relay::idle_variables,
    relay::blamed_instances,
    early::above_the_include,
    early::refuses_the_check,
    early::answers,
    early::rewrites,
    overtaking::by_another_location,
    detours::to_a_stricter_path,
    spellings::missing_the_location,
    overtaking::by_path_info,
    overtaking::php_source,
    pages::hidden_lists,
    pages::shadowed,
    pages::cached_refusals,
    certificates::challenged,
    passkeys::forbidden,
    unjudged::checks,
    unjudged::regexes,
];

/// The rules that weigh one server against the others.
const SITE_RULES: &[fn(&Model) -> Vec<Finding>] = &[
    pages::outdated_includes,
    hosts::unreachable,
    relay::bad_apps,
    relay::bypassed,
    header_names::let_through,
    certificates::without_a_location,
    exposure::tunnels,
    unjudged::scripts,
];

pub fn apply(model: &Model) -> Vec<Finding> {
    let mut findings = Vec::from_iter(exposure::nothing_protected(model));
    findings.extend(SITE_RULES.iter().flat_map(|rule| rule(model)));
    let identities = Identities::new(model);
    for server in model.ours() {
        findings.extend(RULES.iter().flat_map(|rule| rule(model, server)));
        findings.extend(headers::reaching_the_app(&identities, server));
    }
    findings.extend(exposure::side_doors(model, &identities));
    for server in &model.servers {
        findings.extend(exposure::private_routes(server));
        findings.extend(unjudged::destinations(server));
    }
    findings
}
