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
mod module;
mod overtaking;
mod pages;
mod passkeys;
mod relay;
mod resources;
mod spellings;
mod unjudged;
mod websockets;

use super::{
    finding::Finding,
    headers::Identities,
    integration::Integration,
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
    resources::never_named,
    hosts::named_by_the_client,
    console::beside_an_app,
    early::answers,
    early::rewrites,
    overtaking::by_another_location,
    detours::to_a_stricter_path,
    spellings::missing_the_location,
    overtaking::by_path_info,
    overtaking::php_source,
    pages::shadowed,
    certificates::challenged,
    passkeys::forbidden,
    unjudged::checks,
    unjudged::regexes,
];

/// The traps that the module removes.
const INCLUDES_RULES: &[Rule] = &[
    checks::shared_cache,
    caches::own_expiry,
    checks::server_side_includes,
    relay::skipped_lines,
    relay::idle_variables,
    relay::blamed_instances,
    early::above_the_include,
    early::refuses_the_check,
    pages::hidden_lists,
    pages::cached_refusals,
];

const MODULE_RULES: &[Rule] = &[module::beside_the_includes, websockets::not_carried];

/// The rules that weigh one server against the others.
const SITE_RULES: &[fn(&Model) -> Vec<Finding>] = &[
    module::prerequisites,
    pages::outdated_includes,
    hosts::unreachable,
    relay::bad_apps,
    relay::bypassed,
    certificates::without_a_location,
    exposure::tunnels,
    unjudged::scripts,
];

pub fn apply(model: &Model) -> Vec<Finding> {
    let mut findings = Vec::from_iter(exposure::nothing_protected(model));
    findings.extend(SITE_RULES.iter().flat_map(|rule| rule(model)));
    let identities = Identities::new(model);
    findings.extend(header_names::let_through(model, &identities));
    for server in model.ours() {
        let own = match server.block.integration() {
            Integration::Includes => INCLUDES_RULES,
            Integration::Module => MODULE_RULES,
        };
        let rules = RULES.iter().chain(own);
        findings.extend(rules.flat_map(|rule| rule(model, server)));
        findings.extend(headers::reaching_the_app(&identities, server));
    }
    findings.extend(exposure::side_doors(model, &identities));
    for server in &model.servers {
        findings.extend(exposure::private_routes(server));
        findings.extend(unjudged::destinations(server));
    }
    findings
}
