//! `return` and `rewrite`, which nginx runs before any check.

use std::collections::BTreeSet;

use crate::admin::doctor::nginx::{
    block::Block,
    finding::Finding,
    matcher::Pattern,
    model::{Model, Scope, Server},
    syntax::Directive,
    variables::{Through, variables},
};

/// nginx's variables that are the same for the check as for the request. `*` stands for any end.
const SHARED: [&str; 18] = [
    "binary_remote_addr",
    "content_type",
    "cookie_*",
    "document_root",
    "geoip*",
    "host",
    "http_*",
    "https",
    "invalid_referer",
    "proxy_protocol_*",
    "realip_*",
    "remote_*",
    "request",
    "request_method",
    "request_uri",
    "scheme",
    "server_*",
    "ssl_*",
];

/// What a `return` or a `rewrite` does.
enum RewriteStep<'a> {
    Succeed { body: &'a str },
    Refuse { status: &'a str },
    Redirect { to: &'a str },
    Rewrite { to: &'a str },
}

impl<'a> RewriteStep<'a> {
    fn of(directive: &'a Directive) -> Option<Self> {
        let (first, second) = (directive.arg(0), directive.arg(1));
        let is_url = ["http://", "https://", "$scheme"]
            .iter()
            .any(|start| second.starts_with(start));
        Some(match (directive.name.as_str(), first.parse::<u16>()) {
            ("return", Ok(200..300)) => Self::Succeed { body: second },
            ("return", Ok(300..400)) => Self::Redirect { to: second },
            ("return", Ok(_)) => Self::Refuse { status: first },
            ("return", Err(_)) => Self::Redirect { to: first },
            ("rewrite", _) if is_url || matches!(directive.arg(2), "redirect" | "permanent") => {
                Self::Redirect { to: second }
            }
            ("rewrite", _) => Self::Rewrite { to: second },
            _ => return None,
        })
    }
}

/// The server's own steps run for the check too, until `server.conf` stops them with a `break`.
fn run_for_the_check<'a>(server: &Server<'a>) -> impl Iterator<Item = &'a Directive> {
    let is_guard = |d: &Directive| {
        d.name == "if" && d.arg(2).contains("verify") && d.body.iter().any(|d| d.name == "break")
    };
    server
        .block
        .lines()
        .iter()
        .take_while(move |d| !is_guard(d))
}

fn paths_of_checks<'a>(server: &Server<'a>) -> BTreeSet<&'a str> {
    let blocks = server.scopes.iter().map(|scope| &scope.block);
    let checks = blocks.filter_map(|block| block.enabled("auth_request"));
    checks.map(|check| check.arg(0)).collect()
}

pub fn above_the_include(_: &Model, server: &Server) -> Vec<Finding> {
    let (checks, mut findings) = (paths_of_checks(server), Vec::new());
    for line in run_for_the_check(server) {
        let singles_out_check = line.name != "if" || !is_alike_for_the_check(&server.block, line);
        for line in line.steps() {
            let may_pass_for_yes = match RewriteStep::of(line) {
                Some(RewriteStep::Rewrite { .. }) => catches_a_check(&checks, line),
                Some(RewriteStep::Refuse { status }) if !may_turn_into_success(server, status) => {
                    continue;
                }
                Some(RewriteStep::Succeed { .. }) if singles_out_check => true,
                Some(_) if singles_out_check => false,
                _ => continue,
            };
            // A site that was written by hand has no include to stand below.
            if may_pass_for_yes || server.has_our_include() {
                let Directive { name, place, .. } = line;
                let finding = Finding::fail(
                    place,
                    format!("this {name} runs for the check too, where any 200 counts as a yes"),
                    "move it below the include of server.conf or protect.conf, or into a location",
                );
                findings.push(finding.only_warn_if(!may_pass_for_yes));
            }
        }
    }
    findings
}

/// Whether a condition is as true for the request as for its check. If so, the request is answered first.
fn is_alike_for_the_check(server: &Block, condition: &Directive) -> bool {
    let is_shared = |name: &str| {
        SHARED.iter().any(|shared| match shared.strip_suffix('*') {
            Some(start) => name.starts_with(start),
            None => name == *shared,
        })
    };
    // The `$` that ends a regex names nothing, and a `$1` is a part of what is judged already.
    let is_derived =
        |name: &str| name.bytes().all(|byte| byte.is_ascii_digit()) || server.defines(name);
    let names = server.ingredients(&condition.args.join(" "), Through::Choices);
    names.iter().all(|name| is_shared(name) || is_derived(name))
}

fn catches_a_check(checks: &BTreeSet<&str>, rewrite: &Directive) -> bool {
    let regex = Pattern::of_rewrite(rewrite).compile();
    regex.is_none_or(|regex| checks.iter().any(|check| regex.is_match(check)))
}

/// A refusal is no yes, unless an `error_page` of the site's own gives it another status.
fn may_turn_into_success(server: &Server, status: &str) -> bool {
    server.block.effective("error_page").iter().any(|page| {
        let is_ours = page
            .args
            .last()
            .is_some_and(|to| to.starts_with("@vestibule_"));
        let sets_status = page
            .args
            .iter()
            .any(|arg| arg == "=" || arg.starts_with("=2"));
        page.has_arg(status) && sets_status && !is_ours
    })
}

/// A refusal of all paths but some also hits the path of the check.
pub fn refuses_the_check(_: &Model, server: &Server) -> Vec<Finding> {
    let checks = paths_of_checks(server);
    let judge = |condition: &Directive| {
        let refuses =
            |line: &&Directive| matches!(RewriteStep::of(line), Some(RewriteStep::Refuse { .. }));
        let refusal = condition
            .body
            .iter()
            .find(refuses)
            .filter(|_| condition.name == "if")?;
        let text = condition.args.join(" ");
        let test = text.strip_prefix('(')?.strip_suffix(')')?.trim();
        let (operator, text) = test.strip_prefix("$uri ")?.split_once(' ')?;
        let ignores_case = operator.ends_with('*');
        let regex = Pattern { text, ignores_case }
            .compile()
            .filter(|_| operator.contains('~'))?;
        let is_hit = |check: &&&str| regex.is_match(check) != operator.starts_with('!');
        Some(Finding::warn(
            &refusal.place,
            format!(
                "this return also refuses the check at {}, so nobody passes that",
                checks.iter().find(is_hit)?.split('?').next()?
            ),
            "move it below the include of server.conf or protect.conf, or test $request_uri",
        ))
    };
    run_for_the_check(server).filter_map(judge).collect()
}

/// The blocks that a stranger can ask for, and that are meant to refuse them.
fn guarded<'s, 'a>(server: &'s Server<'a>) -> impl Iterator<Item = &'s Scope<'a>> {
    server.guarded().filter(|scope| !scope.block.is_internal())
}

pub fn answers(_: &Model, server: &Server) -> Vec<Finding> {
    let mut findings = Vec::new();
    for Scope { block, .. } in guarded(server) {
        for line in block.lines() {
            let is_checked = block.uses_module() && block.holder().is("location");
            let what = match RewriteStep::of(line) {
                _ if is_checked && line.returns_text() => continue,
                Some(RewriteStep::Succeed { body }) if !body.is_empty() => "text",
                Some(RewriteStep::Redirect { to }) if may_reveal_a_secret(to) => "redirect",
                _ => continue,
            };
            findings.push(Finding::warn(
                &line.place,
                format!("strangers get this {what}: {} answers before the check of {block}", line.name),
                format!("serve it from a file or the app; if it is for everyone, put it in a location with {}", block.integration().off()),
            ));
        }
    }
    findings
}

/// Whether a redirect's target depends on the user, or has a fixed parameter that could be a key.
fn may_reveal_a_secret(target: &str) -> bool {
    let query = target.split_once('?').map_or("", |(_, query)| query);
    let mut values = query.split('&').filter_map(|pair| pair.split_once('='));
    variables(target)
        .any(|name| name.starts_with("vestibule_user") || name == "vestibule_access_token")
        || values.any(|(_, value)| !value.is_empty() && !value.contains('$'))
}

/// After a rewrite nginx looks for a location anew, and only that one's check runs.
pub fn rewrites(model: &Model, server: &Server) -> Vec<Finding> {
    let mut findings = Vec::new();
    for Scope { block, requirement } in
        guarded(server).filter(|scope| scope.block.holder().is("location"))
    {
        for line in block.own("rewrite").filter(|line| !block.keeps_after(line)) {
            let Some(RewriteStep::Rewrite { to }) = RewriteStep::of(line) else {
                continue;
            };
            let known = to.split(['?', '$']).next().unwrap_or_default();
            if known.is_empty() {
                let text =
                    "where this rewrite leads, and so which check runs, depends on a variable";
                findings.push(Finding::unjudged(&line.place, text));
                continue;
            }
            let target = server.block.route(known);
            if let Some(lost) = model.missing_terms(requirement, &server.requirement(&target))
                && !target.serves_nothing()
                && !server.is_plumbing(&target)
            {
                let finding = Finding::fail(
                    &line.place,
                    format!(
                        "this rewrite leaves {block} before its check, for {target}, which does not ask for {lost}"
                    ),
                    "end it with `break`, or use try_files, which runs after the check",
                );
                findings.push(finding.only_warn_if(!requirement.restricts()));
            }
        }
    }
    findings
}
