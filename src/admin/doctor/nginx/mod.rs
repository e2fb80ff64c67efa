//! The operator's nginx configuration, judged by what it does and not by the names of its files.
//!
//! `input`, `files`, `syntax` and `includes` make one tree of it. `block`, `matcher`, `routing`, `pass`,
//! `forwarding`, `headers`, `variables`, `integration` and `model` say what nginx makes of that tree, and the
//! `rules` find its faults. `contents`, `stems` and `apps` are the indexes that spare a rule from trying
//! every pair.

mod address;
mod apps;
mod block;
mod contents;
mod files;
mod finding;
mod forwarding;
mod headers;
mod includes;
mod input;
mod integration;
mod matcher;
mod model;
mod pass;
mod requirement;
mod routing;
mod rules;
mod stems;
mod syntax;
#[cfg(test)]
mod tests;
mod variables;
#[cfg(test)]
mod work;

use std::{collections::HashSet, path::Path};

use finding::Finding;
use input::Input;
use model::{Model, Scope, Server};

use super::{Report, hints::Hints};

/// Without a file, the configuration comes from `nginx -T`.
pub fn check(file: Option<&Path>, hints: &Hints, report: &Report) -> anyhow::Result<()> {
    let with_ports = hints.site.as_ref().is_some_and(|site| site.has_ports());
    let prefix = hints.prefix.clone().unwrap_or_default();
    let shipped = crate::infra::nginx::includes(&prefix, with_ports)?;
    let input = file.map_or_else(Input::from_nginx, Input::from_file);
    let tree = match input.and_then(|input| includes::expand(&input, &shipped)) {
        Ok(tree) => tree,
        Err(finding) => {
            finding.tell(report);
            return Ok(());
        }
    };
    if tree.is_fragment {
        let text = "read as a site file, without the rest of nginx's configuration";
        report.about(&tree.http.place.file).inform(text);
    }
    let model = Model::new(&tree, hints);
    for server in &model.servers {
        describe(&model, server)
            .iter()
            .for_each(|note| note.tell(report));
    }
    // A line that many locations inherit may be found many times.
    let findings = rules::apply(&model);
    let mut told = HashSet::new();
    for finding in tree.gaps.iter().chain(&findings) {
        if told.insert(finding) {
            finding.tell(report);
        }
    }
    Ok(())
}

/// Whether the configuration that begins in this file loads our module.
pub fn loads_module(file: &Path) -> bool {
    let tree = Input::from_file(file).and_then(|input| includes::expand(&input, &[]));
    tree.is_ok_and(|tree| tree.loads_module)
}

/// What the server and each of its locations require.
fn describe(model: &Model, server: &Server) -> Vec<Finding> {
    let block = &server.block;
    if !server.is_ours() {
        return vec![Finding::note(
            block.place(),
            format!("{block}: does not use Vestibule"),
        )];
    }
    let text = format!("{block}: {}", server.requirement(block));
    let mut notes = vec![Finding::note(block.place(), text)];
    let relaying: HashSet<_> = server.relaying().map(|pass| pass.block.id()).collect();
    for Scope { block, requirement } in server.locations() {
        let mut text = match block.always_returns() {
            Some(line) if block.uses_module() && line.returns_text() => {
                format!("{block}: {requirement}")
            }
            Some(line) if !line.arg(0).starts_with(['4', '5']) => {
                format!("{block}: public, since `return` answers before any check")
            }
            _ if block.serves_nothing() => format!("{block}: closed to all"),
            _ if block.set_to("satisfy", "any").is_some() && requirement.asks_vestibule() => {
                format!("{block}: {requirement}, or whatever else `satisfy any` takes")
            }
            _ => format!("{block}: {requirement}"),
        };
        if let Some((outer, replaced)) = server.replaced_by(block)
            && replaced.restricts()
            && let Some(lost) = model.missing_terms(&replaced, requirement)
        {
            text += &format!("; replaces {lost} of {outer}");
        }
        if relaying.contains(&block.id()) {
            text += "; relays its long connections";
        }
        notes.push(Finding::note(block.place(), text));
    }
    notes
}
