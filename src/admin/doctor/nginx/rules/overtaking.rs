//! Requests that end up in another location than the one that was written for them.

use crate::admin::doctor::nginx::{
    block::Block,
    finding::Finding,
    matcher::Matcher,
    model::{Model, Scope, Server},
    pass::UpstreamPass,
};

fn runs_scripts(block: &Block) -> bool {
    UpstreamPass::of(block).is_some_and(|pass| pass.family == "fastcgi")
}

/// A regex for a kind of file marks no area, unless it has a check of its own.
fn is_an_area(location: &Block) -> bool {
    !location.floats() || location.own_check().is_some()
}

pub fn by_another_location<'a>(model: &Model, server: &Server<'a>) -> Vec<Finding> {
    let mut findings = Vec::new();
    for Scope { block, requirement } in server.serving().filter(|scope| is_an_area(&scope.block)) {
        let beginnings = block.beginnings();
        if beginnings.is_empty() && requirement.restricts() && block.regex().is_some() {
            let text = format!(
                "which locations take paths from {block}, since no path was found that it matches"
            );
            findings.push(Finding::unjudged(block.place(), text));
        }
        for lax in server.locations_overlapping(block) {
            if let Some(lost) = model.missing_terms(requirement, &lax.requirement)
                && lax.block.serves_clients()
                && !lax.block.is_within(block)
                && !is_an_exception(&lax.block, block, &beginnings)
                && let Some(path) = contested(&lax.block, block, &beginnings)
                    .into_iter()
                    .find(|path| block.matches(path) && server.block.route(path) == lax.block)
            {
                findings.push(overtaken(block, &lax.block, &path, &lost));
            }
        }
    }
    findings
}

/// Paths that both locations may match. The regex of each is tried below the other's beginnings.
fn contested<'a>(lax: &Block<'a>, strict: &Block<'a>, beginnings: &[String]) -> Vec<String> {
    let below = |block: &Block, areas: &[String]| match block.pattern() {
        Some(pattern) => areas
            .iter()
            .flat_map(|area| pattern.paths_below(area))
            .collect(),
        None => areas.to_vec(),
    };
    let mut paths = below(lax, beginnings);
    // A location that states its check means it for its own paths.
    if own_check(lax, strict).is_none() {
        paths.extend(below(strict, &lax.beginnings()));
    }
    paths
}

/// The location that gives `lax` a check, unless it stands around `strict` too.
fn own_check<'b, 'a>(lax: &'b Block<'a>, strict: &Block<'a>) -> Option<&'b Block<'a>> {
    let mut apart = lax.outwards().take_while(|block| !strict.is_within(block));
    apart.find(|block| block.own_check().is_some())
}

/// Whether a location was written to loosen the check for a part of the site or of that area.
fn is_an_exception<'a>(lax: &Block<'a>, strict: &Block<'a>, areas: &[String]) -> bool {
    own_check(lax, strict).is_some_and(|block| {
        let within = block.beginnings();
        let lies_in = |area: &String| {
            !block.floats()
                && !within.is_empty()
                && within.iter().all(|path| path.starts_with(area))
        };
        lax.pattern().is_none() || areas.iter().any(|area| area == "/" || lies_in(area))
    })
}

fn overtaken(strict: &Block, lax: &Block, path: &str, lost: &str) -> Finding {
    let (strict_at, lax_at) = (strict.place(), lax.place());
    if lax.pattern().is_none() {
        let finding = Finding::fail(
            lax_at,
            format!("{lax} takes {path} from {strict} at {strict_at}, and does not ask for {lost}"),
            format!(
                "repeat that location's {} here; if less is meant, write the one that you mean",
                lax.integration().line()
            ),
        );
        // Files beside a check for the whole site may be for all its users.
        let is_site_wide = strict.floats() || strict.path() == Some("/");
        return finding.only_warn_if(is_site_wide && UpstreamPass::of(lax).is_none());
    }
    Finding::fail(
        strict_at,
        format!("{lax} at {lax_at} takes {path} from {strict}, and does not ask for {lost}"),
        match strict.path() {
            Some(prefix) => {
                format!("write `location ^~ {prefix}`, and nest a copy of the regex location in it")
            }
            None => "move this location above that one, and nest a copy of that one in it".into(),
        },
    )
}

/// A front controller takes `/index.php/admin/` for `/admin/`.
pub fn by_path_info<'a>(model: &Model, server: &Server<'a>) -> Vec<Finding> {
    let judge = |strict: &Scope<'a>| {
        let script = strict.block.fallback().filter(|it| it.ends_with(".php"))?;
        let path = format!("{script}{}", strict.block.beginnings().first()?);
        let lax = server.block.route(&path);
        let lost = model.missing_terms(&strict.requirement, &server.requirement(&lax))?;
        let is_open =
            lax.serves_clients() && (runs_scripts(&lax) || lax.fallback() == Some(script));
        (is_open && strict.block.path() != Some("/")).then(|| {
            Finding::fail(
                strict.block.place(),
                format!("{path} reaches the same script through {lax}, which does not ask for {lost}"),
                "refuse such paths with `location ~* \\.php. { return 404; }`, above the other regex locations",
            )
        })
    };
    let areas = server.serving().filter(|scope| is_an_area(&scope.block));
    areas.filter_map(judge).collect()
}

pub fn php_source<'a>(_: &Model, server: &Server<'a>) -> Vec<Finding> {
    let root = |block: &Block<'a>| block.setting("root").map(|root| root.arg(0));
    let judge = |scope: &Scope<'a>| {
        let Matcher::Prefix {
            path: prefix,
            skips_regexes: true,
        } = scope.block.matcher()?
        else {
            return None;
        };
        let script = format!("{}/x.php", prefix.trim_end_matches('/'));
        let taker = server.block.route(&script);
        let tries_the_file = taker.own("try_files").all(|tried| tried.has_arg("$uri"));
        let sends_the_file = !prefix.starts_with("/.well-known/")
            && taker.is_within(&scope.block)
            && tries_the_file
            && UpstreamPass::of(&taker).is_none()
            && taker.setting("alias").is_none()
            && !taker.serves_nothing();
        let mut others = server.locations_near(&script).map(|other| &other.block);
        let is_around = |outer| scope.block.is_within(outer);
        let php = others.find(|other| {
            sends_the_file
                && runs_scripts(other)
                && other.parent().is_some_and(is_around)
                && root(other) == root(&taker)
                && other.has_regex_for(&script)
        })?;
        let finding = Finding::fail(
            scope.block.place(),
            format!(
                "`^~` keeps {php} out of {prefix}, so nginx sends the source of any script there"
            ),
            "nest a copy of the PHP location in this one, or `location ~ \\.php$ { return 404; }`",
        );
        // A directory of pictures may hold no script.
        Some(finding.only_warn_if(!scope.requirement.restricts()))
    };
    server.serving().filter_map(judge).collect()
}
