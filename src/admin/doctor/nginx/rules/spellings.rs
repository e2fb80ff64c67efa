//! Paths that miss a restricted location in nginx, and that many apps route to the same place.

use crate::admin::doctor::nginx::{
    block::Block,
    finding::Finding,
    model::{Model, Scope, Server},
    pass::UpstreamPass,
};

pub fn missing_the_location<'a>(model: &Model, server: &Server<'a>) -> Vec<Finding> {
    let judge = |Scope { block, requirement }: &Scope<'a>| {
        block.beginnings().iter().find_map(|path| {
            let (spelling, lax, lost) = spellings(path).into_iter().find_map(|spelling| {
                let lax = server.block.route(&spelling);
                let lost = model.missing_terms(requirement, &server.requirement(&lax))?;
                (lax.serves_clients() && share_an_app(block, &lax)).then_some((spelling, lax, lost))
            })?;
            Some(Finding::warn(
                block.place(),
                format!(
                    "many apps take {spelling} for {path}, and it reaches the app of {block} through {lax}, which does not ask for {lost}"
                ),
                match block.path() {
                    Some(path) => format!(
                        "write `location ~* {}`, above the other regex locations",
                        regex_for(path)
                    ),
                    None => "match with `~*`, and let each segment be followed by `;`, as docs/nginx.md shows".into(),
                },
            ))
        })
    };
    let areas = server.serving().filter(|scope| !scope.block.floats());
    let restricted = areas.filter(|scope| scope.requirement.restricts());
    restricted.filter_map(judge).collect()
}

/// The path in another case, and with a parameter after each of its segments.
fn spellings(path: &str) -> Vec<String> {
    let ends = path.match_indices('/').skip(1).map(|(at, _)| at);
    let ends = ends.chain((!path.ends_with('/')).then_some(path.len()));
    let halves = ends.filter_map(|at| path.split_at_checked(at));
    let mut all = vec![path.to_ascii_uppercase(), path.to_ascii_lowercase()];
    all.extend(halves.map(|(head, tail)| format!("{head};a{tail}")));
    all.retain(|spelling| spelling != path);
    all
}

fn share_an_app<'a>(strict: &Block<'a>, lax: &Block<'a>) -> bool {
    let handler = strict
        .fallback()
        .filter(|it| it.starts_with('@') || it.ends_with(".php"));
    match UpstreamPass::of(strict).zip(UpstreamPass::of(lax)) {
        Some((strict, lax)) => strict.shares_app_with(&lax),
        None => handler.is_some() && lax.fallback() == handler,
    }
}

fn regex_for(path: &str) -> String {
    let segments = path.trim_matches('/').split('/');
    let segments: Vec<_> = segments.map(|it| it.replace('.', r"\.")).collect();
    let regex = format!(r"^/{}(?:[^\w-]|$)", segments.join("(?:;[^/]*)?/"));
    match regex.contains(';') {
        true => format!("\"{regex}\""),
        false => regex,
    }
}
