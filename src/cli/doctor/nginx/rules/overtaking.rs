//! Requests that end up in another location than the one that was written for them.

use crate::cli::doctor::nginx::{
    block::Block,
    finding::Finding,
    model::{Model, Scope, Server},
    pass::Pass,
    routing::Matcher,
};

/// How many of the paths that a regex location stands for are tried.
const MAX_BEGINNINGS: usize = 8;

/// The locations from which a client can get something.
fn serving<'s, 'a>(server: &'s Server<'a>) -> impl Iterator<Item = &'s Scope<'a>> {
    let locations = server.locations();
    locations.filter(|scope| !scope.block.serves_nothing() && !scope.block.is_internal())
}

/// How the paths begin that a location is for: its prefix, or what a regex with `^` matches.
fn beginnings(location: &Block) -> Vec<String> {
    match Matcher::of(location) {
        Some(Matcher::Prefix { path, .. }) => vec![path.to_owned()],
        Some(Matcher::Regex(pattern)) if pattern.text.starts_with('^') => {
            let paths = pattern.paths_below("/").into_iter();
            paths.take(MAX_BEGINNINGS).collect()
        }
        _ => Vec::new(),
    }
}

fn runs_scripts(block: &Block) -> bool {
    Pass::of(block).is_some_and(|pass| pass.family == "fastcgi")
}

pub fn by_a_regex<'a>(model: &Model, server: &Server<'a>) -> Vec<Finding> {
    let judge = |strict: &Scope<'a>, lax: &Scope<'a>| {
        let (block, pattern) = (&lax.block, lax.block.pattern()?);
        let lost = strict
            .requirement
            .beyond(&lax.requirement, &model.hints.ladder);
        if lost.is_empty() || block.is_within(&strict.block) {
            return None;
        }
        let beginnings = beginnings(&strict.block);
        if beginnings
            .iter()
            .any(|beginning| is_an_exception(block, beginning))
        {
            return None;
        }
        let regex = strict.block.pattern().and_then(|own| own.compile());
        let path = beginnings
            .iter()
            .flat_map(|beginning| pattern.paths_below(beginning))
            .filter(|path| regex.as_ref().is_none_or(|regex| regex.is_match(path)))
            .find(|path| server.block.route(path) == *block)?;
        let (place, lost) = (block.place(), lost.join(","));
        Some(Finding::fail(
            strict.block.place(),
            format!(
                "{block} at {place} takes {path} from {}, and does not ask for {lost}",
                strict.block
            ),
            match strict.block.path() {
                Some(prefix) => format!(
                    "write `location ^~ {prefix}`, and nest a copy of the regex location in it"
                ),
                None => {
                    "move this location above that one, and nest a copy of that one in it".into()
                }
            },
        ))
    };
    let regexes: Vec<_> = serving(server)
        .filter(|scope| scope.block.pattern().is_some())
        .collect();
    let pairs = serving(server).flat_map(|strict| regexes.iter().map(move |lax| (strict, lax)));
    pairs
        .filter_map(|(strict, lax)| judge(strict, lax))
        .collect()
}

/// Whether a regex location was written to loosen the check for a part of the site or of that area.
fn is_an_exception(lax: &Block, area: &str) -> bool {
    let says_so = lax
        .outwards()
        .filter(|block| block.is("location") && block.has("auth_request"));
    says_so.take(1).any(|block| {
        let within = beginnings(block);
        area == "/" || (!within.is_empty() && within.iter().all(|path| path.starts_with(area)))
    })
}

/// A front controller takes `/index.php/admin/` for `/admin/`.
pub fn by_path_info<'a>(model: &Model, server: &Server<'a>) -> Vec<Finding> {
    let judge = |strict: &Scope<'a>| {
        let script = front_controller(&strict.block)?;
        let path = format!("{script}{}", beginnings(&strict.block).first()?);
        let lax = server.block.route(&path);
        let lost = strict
            .requirement
            .beyond(&server.requirement(&lax), &model.hints.ladder)
            .join(",");
        let is_open = (runs_scripts(&lax) || front_controller(&lax) == Some(script))
            && !lax.is_internal()
            && !lax.serves_nothing();
        (is_open && !lost.is_empty() && strict.block.path() != Some("/")).then(|| {
            Finding::fail(
                strict.block.place(),
                format!("{path} reaches the same script through {lax}, which does not ask for {lost}"),
                "refuse such paths with `location ~* \\.php. { return 404; }`, above the other regex locations",
            )
        })
    };
    serving(server).filter_map(judge).collect()
}

fn front_controller<'a>(location: &Block<'a>) -> Option<&'a str> {
    let fallback = location.own("try_files").next()?.args.last()?;
    fallback
        .split(['?', '$'])
        .next()
        .filter(|script| script.ends_with(".php"))
}

pub fn php_source<'a>(_: &Model, server: &Server<'a>) -> Vec<Finding> {
    let root = |block: &Block<'a>| block.setting("root").map(|root| root.arg(0));
    let judge = |scope: &Scope<'a>| {
        let Matcher::Prefix {
            path: prefix,
            bars_regexes: true,
        } = Matcher::of(&scope.block)?
        else {
            return None;
        };
        let script = format!("{}/x.php", prefix.trim_end_matches('/'));
        let taker = server.block.route(&script);
        let tries_the_file = taker.own("try_files").all(|tried| tried.has_arg("$uri"));
        let sends_the_file = !prefix.starts_with("/.well-known/")
            && taker.is_within(&scope.block)
            && tries_the_file
            && Pass::of(&taker).is_none()
            && taker.setting("alias").is_none()
            && !taker.serves_nothing();
        let mut others = server
            .locations()
            .map(|other| &other.block)
            .filter(|_| sends_the_file);
        let php = others.find(|other| {
            let regex = other.pattern().and_then(|pattern| pattern.compile());
            runs_scripts(other)
                && other
                    .parent()
                    .is_some_and(|outer| scope.block.is_within(outer))
                && root(other) == root(&taker)
                && regex.is_some_and(|regex| regex.is_match(&script))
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
    serving(server).filter_map(judge).collect()
}
