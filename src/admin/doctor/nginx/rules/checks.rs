//! A check that is broken, or that does not apply to everything in its location.

use std::collections::HashSet;

use crate::{
    access::TermKind,
    admin::doctor::nginx::{
        block::Block,
        finding::Finding,
        integration::Integration,
        model::{Model, Scope, Server},
        pass::UpstreamPass,
        requirement::Requirement,
        variables::variables,
    },
    domain::term_value,
};

/// Only the id tells every caller from another. A token, and some users, have no address, name or JWT.
const USER_ID: &str = "$upstream_http_x_user_id";

pub fn broken(_: &Model, server: &Server) -> Vec<Finding> {
    let judge = |Scope { block, requirement }: &Scope| {
        let place = &block.check()?.place;
        let integration = block.integration();
        Some(match requirement {
            Requirement::Mistyped => Finding::fail(
                place,
                "this auth_request does not lead to Vestibule's check",
                match server.has_our_include() {
                    true => "write /_vestibule/verify, or /_vestibule/verify/TERMS",
                    false => {
                        "include vestibule/server.conf in the server, and name /_vestibule/verify; a check of your own must proxy to /verify, not /auth/verify"
                    }
                },
            ),
            Requirement::BadTerms(problem) => Finding::fail(
                place,
                format!("nobody passes this {}: {problem}", integration.line()),
                match integration {
                    Integration::Includes => {
                        "write terms as in /_vestibule/verify/role=admin,mfa; docs/access.md lists them"
                    }
                    Integration::Module => {
                        "write terms as in `vestibule role=admin mfa;`; docs/access.md lists them"
                    }
                },
            ),
            _ => return None,
        })
    };
    server.scopes.iter().filter_map(judge).collect()
}

/// A role outside the hierarchy is legal, so only one that differs from a listed role by a letter counts.
pub fn misspelt_roles(model: &Model, server: &Server) -> Vec<Finding> {
    let roles = model.hints.hierarchy.roles();
    let mut findings = Vec::new();
    for Scope { block, requirement } in &server.scopes {
        for role in requirement.roles() {
            let is_near = |listed: &&String| {
                strsim::damerau_levenshtein(&listed.to_lowercase(), &role.to_lowercase()) <= 1
            };
            if !roles.contains(&role)
                && let Some(listed) = roles.iter().find(is_near)
                && let Some(check) = block.check()
            {
                findings.push(Finding::warn(
                    &check.place,
                    format!("the role {role} is not in VESTIBULE_ROLES, so it matches only itself"),
                    format!("write {}, if you meant that", term_value::encode(listed)),
                ));
            }
        }
    }
    findings
}

pub fn unknown_quotas(model: &Model, server: &Server) -> Vec<Finding> {
    let judge = |Scope { block, requirement }: &Scope| {
        let known = model.hints.quotas.as_ref()?;
        let name = requirement.value(TermKind::Limit)?;
        let place = &block.check()?.place;
        (!known.0.contains_key(&name)).then(|| {
            Finding::fail(
                place,
                format!(
                    "nobody passes this {}: the quota {name} is not in VESTIBULE_QUOTAS",
                    block.integration().line()
                ),
                format!("add it there, as in {name}=30/1h, or correct the name"),
            )
        })
    };
    server.scopes.iter().filter_map(judge).collect()
}

/// Pages that call the login's routes with the cookie are likely to call the app with it too.
pub fn unnamed_origins(model: &Model, server: &Server) -> Vec<Finding> {
    let judge = |Scope { block, requirement }: &Scope| {
        let origin = model.hints.site.as_ref()?.cors_origins.first()?;
        let (_, host) = origin.split_once("://")?;
        let place = &block.own_check().and(block.check())?.place;
        (requirement.has(TermKind::Preflight) && !requirement.has(TermKind::Origin)).then(|| {
            Finding::warn(
                place,
                format!("pages of {origin} cannot write to {block} with the user's cookie"),
                format!("add the term origin={host}, unless they only read or send a token"),
            )
        })
    };
    server.scopes.iter().filter_map(judge).collect()
}

pub fn dropped_by_nesting<'a>(_: &Model, server: &Server<'a>) -> Vec<Finding> {
    let judge = |Scope { block, requirement }: &Scope<'a>| {
        // An operator who writes `off` or `optional` means to drop the terms.
        let check = block
            .own_check()
            .filter(|_| requirement.keeps_strangers_out())?;
        let (outer, replaced) = server.replaced_by(block)?;
        let lost = replaced.unmentioned_in(requirement).join(",");
        let line = block.integration().line();
        (!lost.is_empty()).then(|| {
            let finding = Finding::fail(
                &check.place,
                format!("this {line} replaces that of {outer}, so {block} loses {lost}"),
                match outer.is("server") {
                    true => "repeat all the terms; if it is meant, move the server's terms into the locations that they are for",
                    false => "repeat all the terms; if it is meant, move the location out of the other",
                },
            );
            finding.only_warn_if(outer.is("server"))
        })
    };
    server.locations().filter_map(judge).collect()
}

pub fn satisfied_otherwise(model: &Model, server: &Server) -> Vec<Finding> {
    let judge = |Scope { block, .. }: &Scope| {
        let satisfy = block.set_to("satisfy", "any")?;
        let finding = Finding::fail(
            &satisfy.place,
            "with `satisfy any`, whoever passes an `allow` or another check needs no login",
            "remove it, unless those visitors are to come in with no identity",
        );
        Some(finding.only_warn_if(!block.allows_everyone()))
    };
    let mut findings: Vec<_> = server.guarded().filter_map(judge).collect();

    let pages = server.to_vestibule.iter().map(|pass| &pass.block);
    let closed = pages.filter(|pages| !pages.is_internal() && pages.denies_the_rest());
    // The module serves the pages under the server's own rules.
    let has_closed_pages =
        |block: &&Block| block.denies_the_rest() && model.module_pages(server).is_some();
    let own = Some(&server.block).filter(has_closed_pages);
    let around = closed.filter_map(Block::parent).chain(own);
    let satisfy = around.filter_map(|block| block.set_to("satisfy", "any"));
    findings.extend(satisfy.map(|satisfy| {
        Finding::fail(
            &satisfy.place,
            "the login page inherits `deny all`, and answers 403 to those who need it",
            "move satisfy, allow and deny into the app's location",
        )
    }));
    findings
}

pub fn shared_cache(_: &Model, server: &Server) -> Vec<Finding> {
    let mut findings = Vec::new();
    for UpstreamPass { block, family, .. } in server.checked_passes() {
        let key = block.setting(&format!("{family}_cache_key"));
        if let Some(cache) = block.enabled(&format!("{family}_cache"))
            && !key.is_some_and(|key| names_the_user(block, key.arg(0)))
        {
            findings.push(Finding::fail(
                &cache.place,
                format!("{family}_cache serves one user's answer to the next in {block}"),
                format!("add $vestibule_user_id to {family}_cache_key, or write `{family}_cache off;` there"),
            ));
        }
    }
    findings
}

fn names_the_user(block: &Block, key: &str) -> bool {
    let kept = block.effective("auth_request_set").into_iter();
    let personal: Vec<_> = kept
        .filter(|set| set.arg(1) == USER_ID)
        .flat_map(|set| variables(set.arg(0)))
        .collect();
    variables(key).any(|name| personal.contains(&name))
}

pub fn server_side_includes(model: &Model, server: &Server) -> Vec<Finding> {
    let from_an_app = |UpstreamPass { block, .. }: &UpstreamPass| {
        Some(Finding::warn(
            &block.set_to("ssi", "on")?.place,
            format!(
                "nginx does not check the paths that SSI includes, so text that the app repeats in {block} can fetch any location"
            ),
            "write `ssi off;` there, and keep SSI to files that you wrote",
        ))
    };
    let serving = || {
        server
            .destinations()
            .filter(|it| !it.block.serves_nothing())
    };
    let mut known = HashSet::new();
    let kinds = Vec::from_iter(serving().filter(|scope| known.insert(&scope.requirement)));
    let from_files = |Scope { block, requirement }: &Scope| {
        let ssi = block
            .set_to("ssi", "on")
            .filter(|_| UpstreamPass::of(block).is_none())?;
        let (strict, lost) = kinds.iter().find_map(|strict| {
            let lost = model.missing_terms(&strict.requirement, requirement)?;
            Some((&strict.block, lost))
        })?;
        Some(Finding::note(
            &ssi.place,
            format!(
                "with SSI, a page in {block} can include those of {strict} without {lost}, so mind who writes there"
            ),
        ))
    };
    let apps = server.to_apps.iter().filter_map(from_an_app);
    apps.chain(serving().filter_map(from_files)).collect()
}
