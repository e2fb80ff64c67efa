//! Protected answers that a browser or a shared cache may reuse without a check.

use crate::admin::doctor::nginx::{
    block::Block,
    finding::Finding,
    model::{Model, Scope, Server},
    syntax::Directive,
};

const OUR_HEADER: &str = "$vestibule_cache_control";
const OUR_EXPIRY: &str = "$vst_expires";

/// Whether an `add_header` in effect puts one of these words into `Cache-Control`.
fn adds(block: &Block, words: &[&str]) -> bool {
    block.effective("add_header").iter().any(|line| {
        line.arg(0).eq_ignore_ascii_case("Cache-Control")
            && words.iter().any(|word| line.arg(1).contains(word))
    })
}

pub fn own_expiry(model: &Model, server: &Server) -> Vec<Finding> {
    let is_own = |line: &&Directive| line.arg(0) != OUR_EXPIRY;
    let in_http = model.http.own("expires").find(is_own);
    if let Some(line) = in_http.filter(|_| server.has_our_include()) {
        return vec![Finding::fail(
            &line.place,
            "nginx takes one `expires` in http, and today's http.conf has it",
            "move this line into the public locations and the other servers that it is for",
        )];
    }
    let judge = |Scope { block, requirement }: &Scope| {
        let line = block.setting("expires").filter(is_own)?;
        let forbids_reuse = line.arg(0) == "epoch" || line.arg(0).starts_with('-');
        // An operator who writes `private` beside `expires` means browsers to keep these answers.
        if !requirement.asks_vestibule()
            || block.serves_nothing()
            || forbids_reuse
            || (block.has("expires") && adds(block, &["private"]))
        {
            return None;
        }
        let text = match adds(block, &[OUR_HEADER, "no-cache", "no-store"]) {
            false => format!(
                "with this `expires`, caches may reuse the protected answers of {block} without a check"
            ),
            true if block.is("location") && block.has("expires") => format!(
                "this `expires` contradicts the `no-cache` on the protected answers of {block}"
            ),
            true => return None,
        };
        Some(Finding::warn(
            &line.place,
            text,
            "keep `expires` to public locations; for files that are no secret, write it in their location with `add_header Cache-Control private;`",
        ))
    };
    server.destinations().filter_map(judge).collect()
}
