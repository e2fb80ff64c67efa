//! A location that changes paths may hand an app one that another location guards.

use std::collections::HashSet;

use crate::admin::doctor::nginx::{
    apps::ByApp,
    finding::Finding,
    model::{Model, Server},
    pass::UpstreamPass,
    requirement::Requirement,
    stems::StemIndex,
};

/// A pass that clients can ask for.
struct Entrance<'a> {
    pass: &'a UpstreamPass<'a>,
    requirement: Requirement,
    changes_paths: bool,
}

/// All those of one app.
struct Entrances<'a> {
    /// Their positions, by the paths that the app gets.
    by_stem: StemIndex,
    requirements: HashSet<&'a Requirement>,
    change_paths: bool,
}

impl<'a> Entrances<'a> {
    fn new(all: Vec<(usize, &'a Entrance<'a>)>) -> Self {
        Self {
            by_stem: StemIndex::new(all.iter().map(|(at, it)| (*at, it.pass.delivered_stems()))),
            requirements: all.iter().map(|&(_, it)| &it.requirement).collect(),
            change_paths: all.iter().any(|(_, it)| it.changes_paths),
        }
    }
}

pub fn to_a_stricter_path(model: &Model, server: &Server) -> Vec<Finding> {
    let open = server.to_apps.iter().filter(|it| it.block.serves_clients());
    let all = Vec::from_iter(open.map(|pass| Entrance {
        pass,
        requirement: server.requirement(&pass.block),
        changes_paths: pass.changes_paths(),
    }));
    let numbered = all.iter().enumerate().map(|(at, it)| (it.pass, (at, it)));
    let apps = ByApp::new(numbered, Entrances::new);

    let judge = |lax: &Entrance| {
        let lost = |needed| model.missing_terms(needed, &lax.requirement);
        let mut stricter = apps.behind(lax.pass);
        stricter.retain(|app| {
            (lax.changes_paths || app.change_paths)
                && app
                    .requirements
                    .iter()
                    .any(|&needed| lost(needed).is_some())
        });
        let (block, place) = (&lax.pass.block, lax.pass.place);
        let stems = lax.pass.delivered_stems();
        let near = stricter
            .iter()
            .flat_map(|app| app.by_stem.overlapping(&stems));
        let mut near = near.filter_map(|at| all.get(at));
        let found = near.find_map(|strict| {
            let lost = lost(&strict.requirement).filter(|_| lax.changes_paths || strict.changes_paths)?;
            let (detour, guarded) = detour(server, lax.pass, strict.pass)?;
            Some(Finding::fail(
                place,
                format!("{detour} reaches the app as {guarded} does, but {block} does not ask for {lost}"),
                format!("ask for {lost} here too, or hand the app only the paths that this location is for"),
            ))
        });
        let is_unknown = !stricter.is_empty() && lax.pass.computes_paths();
        found.or(is_unknown.then(|| {
            let text = format!(
                "which path {block} hands the app, which has stricter ones, depends on the request"
            );
            Finding::unjudged(place, text)
        }))
    };
    all.iter().filter_map(judge).collect()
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
        .any(|block| block.is("location") && block.own_check().is_some());
    whole_area.or_else(|| (!states_check).then(|| twins(lax, strict))?)
}
