//! Tells the code which nginx it is built for, and compiles its one C file.

use std::env;

fn main() {
    println!("cargo::rustc-check-cfg=cfg(has_cache, links_headers)");
    let fact = |name: &str| {
        println!("cargo::rerun-if-env-changed={name}");
        env::var(name).unwrap_or_default()
    };
    if fact("DEP_NGINX_FEATURES")
        .split(',')
        .any(|it| it.trim() == "http_cache")
    {
        println!("cargo::rustc-cfg=has_cache");
    }
    // Since 1.23, headers of one name form a linked list instead of an array.
    if fact("DEP_NGINX_VERSION_NUMBER")
        .parse()
        .is_ok_and(|version: u32| version >= 1_023_000)
    {
        println!("cargo::rustc-cfg=links_headers");
    }

    println!("cargo::rerun-if-changed=src/sys/flags.c");
    let mut build = cc::Build::new();
    for definition in fact("DEP_NGINX_CFLAGS").split_whitespace() {
        build.flag(definition);
    }
    build
        .includes(env::split_paths(&fact("DEP_NGINX_INCLUDE")))
        .file("src/sys/flags.c")
        .warnings(false)
        .compile("flags");
}
