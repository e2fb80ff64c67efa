//! The work grows no faster than the configuration, and stops at the limits.

use std::path::Path;

use super::{Finding, Input, Model, describe, includes, includes::Tree, rules, work::steps_of};
use crate::{admin::doctor::hints::Hints, infra::config::Prefix};

/// Reads a dump of these files. The first is the `http` block, and our includes lie beside it.
fn tree(files: &[(String, String)]) -> Result<Tree, Finding> {
    let shipped = crate::infra::nginx::includes(&Prefix::default(), true).unwrap();
    let shipped = shipped
        .into_iter()
        .map(|(name, text)| (name.to_owned(), text));
    let all = files.iter().cloned().chain(shipped);
    let dump: Vec<_> = all
        .map(|(name, text)| (Path::new("/n").join(name), text))
        .collect();
    let (path, text) = dump[0].clone();
    includes::expand(&Input { path, text, dump }, &[])
}

/// `shape` has what is repeated in `http`, then `|||`, and what is repeated in one protected server. Each
/// repetition has its number for `#`, and its own file with a location for `include part#`.
fn steps(shape: &str, times: usize) -> usize {
    let shape = shape
        .replace("ASK", "auth_request /_vestibule/verify")
        .replace("PASS", "proxy_pass http://127.0.0.1:3000");
    let numbers = || (1000..1000 + times).map(|number| number.to_string());
    let repeated = |text: &str| String::from_iter(numbers().map(|it| text.replace('#', &it)));
    let (in_http, in_server) = shape.split_once("|||").unwrap();
    let site = format!(
        "include http.conf; upstream vestibule {{ server 127.0.0.1:8000; }} {}
        server {{ include server.conf; location / {{ proxy_pass http://127.0.0.1:3000; }} {} }}",
        repeated(in_http),
        repeated(in_server)
    );
    let mut files = vec![("site.conf".to_owned(), site)];
    files.extend(numbers().map(|it| (format!("part{it}"), format!("location /{it}/ {{}}"))));
    steps_of(|| {
        let (tree, hints) = (tree(&files).unwrap(), Hints::default());
        let model = Model::new(&tree, &hints);
        assert!(model.ours().flat_map(|it| describe(&model, it)).count() > 1);
        assert!(model.http.walk().len() > times);
        rules::apply(&model);
    })
}

#[test]
fn twice_the_configuration_takes_twice_the_steps() {
    let shapes = [
        "||| location /a#/ { PASS; } location /b#/ { ASK/group=g#; PASS; }",
        "||| location = /a# { auth_request off; PASS; } location ^~ /b#/ { ssi on; }",
        "||| location /a#/ { ASK/mfa; PASS/a#/; } location /b#/ { PASS/b#/; }",
        "||| location /a#/ { ASK/group=g#; PASS$uri$is_args$args; }",
        "||| location /a#/ { ASK/mfa; rewrite ^/a#/(.*) /x#/$1 break; PASS; }",
        r"||| location ~* ^/a#(?:[^\w-]|$) { ASK/role=admin; PASS; } location /b#/ { PASS; }",
        r"||| location ~ ^/v\d+/(one|two)#/ { ASK/group=g#; PASS; }",
        "||| location /a#/ { ASK/mfa; location ~ [.]css$ { auth_request off; } }",
        "||| location /a#/ { try_files $uri @a#; } location @a# { ASK/on=project; PASS; }",
        "||| location /a#/ { set $vestibule_app app#:80; include relay.conf; }",
        "||| location /a#/ { proxy_pass http://vestibule/health; } deny 10.0.0.#; set $v# 1;",
        "||| include part#;",
        "upstream u# { server u#:1; } map $host $m# { a $b; } |||
            location /a#/ { ASK/group=g#; proxy_set_header A $m#$vestibule_user_id; proxy_pass http://u#/; }",
        "server { server_name a#; include protect.conf; location / { PASS; } }
            server { server_name b#; location / { proxy_set_header Host $host; PASS; } } |||",
        "server { server_name a#; vestibule on; location / { PASS; } location /b/ { vestibule mfa; PASS; } } |||",
        "||| location /a#/ { vestibule group=g#; location /a#/b/ { vestibule mfa; PASS; } }",
    ];
    let grows_faster = |shape| {
        let [few, more, most] = [10, 20, 40].map(|times| steps(shape, times));
        // One step for each pair would put the second increase 600 above twice the first.
        let (first, second) = (more - few, most - more);
        (second > 2 * first + 200).then_some((shape, first, second))
    };
    assert_eq!(
        Vec::from_iter(shapes.into_iter().filter_map(grows_faster)),
        []
    );
}

#[test]
fn includes_that_multiply_or_nest_stop_at_a_limit() {
    let refusal = |levels: usize, text: &str, last: &str| {
        let level = |n: usize| (n.to_string(), text.replace('#', &(n + 1).to_string()));
        let last = (levels.to_string(), last.to_owned());
        let files: Vec<_> = (0..levels).map(level).chain([last]).collect();
        format!("{:?}", tree(&files).err())
    };
    assert_eq!(refusal(100, "include #;", "a;"), "None");
    assert!(refusal(101, "include #;", "a;").contains("deeper than the limit of 100"));
    let twice = "include #; include #;";
    assert!(refusal(18, twice, "").contains("limit of 200000 blocks and includes"));
    assert!(refusal(11, twice, &"a;".repeat(1000)).contains("limit of 2000000 directives"));
}
