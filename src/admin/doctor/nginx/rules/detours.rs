//! A location that changes paths may hand an app one that another location guards.

use crate::admin::doctor::nginx::{
    finding::Finding,
    model::{Model, Server},
    pass::UpstreamPass,
};

pub fn to_a_stricter_path<'a>(model: &Model, server: &Server<'a>) -> Vec<Finding> {
    let open = server.to_apps.iter();
    let open = open.filter(|pass| pass.block.serves_clients());
    let passes: Vec<_> = open
        .map(|pass| (pass, server.requirement(&pass.block), pass.changes_paths()))
        .collect();
    let mut findings = Vec::new();
    for (lax, held, lax_changes) in &passes {
        let others = passes.iter().filter(|(strict, _, changes)| {
            (*lax_changes || *changes) && strict.shares_app_with(lax)
        });
        let stricter: Vec<_> = others
            .filter_map(|(strict, needed, _)| Some((strict, model.missing_terms(needed, held)?)))
            .collect();
        let (block, place) = (&lax.block, lax.place);
        let found = stricter.iter().find_map(|(strict, lost)| {
            let (detour, guarded) = detour(server, lax, strict)?;
            Some(Finding::fail(
                place,
                format!("{detour} reaches the app as {guarded} does, but {block} does not ask for {lost}"),
                format!("ask for {lost} here too, or hand the app only the paths that this location is for"),
            ))
        });
        let is_unknown = !stricter.is_empty() && lax.computes_paths();
        findings.extend(found.or(is_unknown.then(|| {
            let text = format!(
                "which path {block} hands the app, which has stricter ones, depends on the request"
            );
            Finding::unjudged(place, text)
        })));
    }
    findings
}

/// A path through `lax` and one through `strict` that are the same to the app.
fn detour<'a>(
    server: &Server<'a>,
    lax: &UpstreamPass<'a>,
    strict: &UpstreamPass<'a>,
) -> Option<(String, String)> {
    let takes =
        |pass: &UpstreamPass<'a>, path: &str| server.block.route(path) == *pass.block.holder();
    let twins = |from: &UpstreamPass<'a>, to: &UpstreamPass<'a>| {
        let samples = from.block.holder().beginnings().into_iter();
        let samples = samples.flat_map(|path| [format!("{path}x"), path]);
        samples.filter(|path| takes(from, path)).find_map(|path| {
            let delivered = from.delivers(&path)?;
            let twin = to.paths_to(&delivered).find(|twin| takes(to, twin))?;
            Some((path, twin))
        })
    };
    let whole_area = twins(strict, lax).map(|(guarded, detour)| (detour, guarded));
    // A location with a check of its own may open a part of the area on purpose.
    let states_check = lax
        .block
        .outwards()
        .any(|block| block.is("location") && block.has("auth_request"));
    whole_area.or_else(|| (!states_check).then(|| twins(lax, strict))?)
}
