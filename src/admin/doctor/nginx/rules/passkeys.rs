//! A site's `Permissions-Policy` also goes on our pages, where it can turn off passkeys and security keys.

use super::pages::prefix;
use crate::admin::doctor::nginx::{
    finding::Finding,
    model::{Model, Server},
    syntax::Directive,
};

const FEATURES: [&str; 2] = ["publickey-credentials-get", "publickey-credentials-create"];

pub fn forbidden(model: &Model, server: &Server) -> Vec<Finding> {
    let pages = prefix(model, server).and_then(|prefix| match server.block.uses_module() {
        true => Some(server.block.clone()),
        false => Some(server.block.route(&format!("{prefix}/login")))
            .filter(|pages| server.pass_to_vestibule(pages).is_some()),
    });
    let origin = model.hints.site.as_ref().map(|site| site.origin.as_str());
    let judge = |line: &Directive| {
        let is_policy = line.arg(0).eq_ignore_ascii_case("Permissions-Policy");
        let feature = turned_off(line.arg(1), origin).filter(|_| is_policy)?;
        let text = format!(
            "this policy turns off {feature} on Vestibule's pages, so no passkey or security key works"
        );
        match model.hints.uses_webauthn {
            Some(true) => Some(Finding::warn(
                &line.place,
                text,
                format!("write {feature}=(self)"),
            )),
            Some(false) => None,
            None => Some(Finding::note(&line.place, text)),
        }
    };
    let lines = pages.iter().flat_map(|it| it.effective("add_header"));
    lines.filter_map(judge).collect()
}

/// The first of our features that the policy keeps from the page's own origin.
fn turned_off<'a>(policy: &'a str, origin: Option<&str>) -> Option<&'a str> {
    let is_own = |entry: &str| matches!(entry, "self" | "*") || Some(entry) == origin;
    let mut rules = policy.split(',').filter_map(|it| it.trim().split_once('='));
    let found = rules.find(|(feature, allowed)| {
        FEATURES.contains(feature) && !allowed.split(['(', ')', ' ', '"', ';']).any(is_own)
    });
    found.map(|(feature, _)| feature)
}
