//! The rules of the source's layout. A failure names each module that breaks one.
//!
//! The rules see the paths that a module writes: in a `use`, in code, in a macro, in an attribute or
//! in one of its templates. They skip unit tests.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
    sync::LazyLock,
};

use regex_lite::Regex;
use syn::{Item, Type, UseTree, visit, visit::Visit};

/// Lowest first. A layer may use only those before it.
const LAYERS: [&str; 7] = ["domain", "infra", "auth", "access", "web", "admin", "cli"];

/// Layers, and the beginnings of the paths that they must not use.
const BANNED: [(&[&str], &[&str]); 2] = [
    (&["domain", "infra", "auth", "access"], &["actix"]),
    (&["domain"], &["tokio", "reqwest", "std::fs"]),
];

/// A module or an item, as the segments of its path.
type Name = Vec<String>;
type Graph = BTreeMap<Name, BTreeSet<Name>>;

static PATH: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\w+( ?:: ?\w+)+").unwrap());

static VESTIBULE: LazyLock<Crate> = LazyLock::new(|| {
    let mut source = Crate::default();
    source.read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[]);
    assert!(source.modules.contains(&name("cli::serve")));
    source
});

#[derive(Default)]
struct Crate {
    modules: BTreeSet<Name>,
    /// Each module with a path that it mentions: as written, and from the crate's root.
    mentions: Vec<(Name, String, Name)>,
    /// What each name that a `use` brings in stands for.
    imports: BTreeMap<Name, Name>,
    /// Each type's name, with the modules that define it.
    types: BTreeMap<String, Vec<Name>>,
    /// Each `impl`: its module, the type, and the names in its trait if it has one.
    impls: Vec<(Name, String, Vec<String>)>,
    /// The modules that take code from another file, by `#[path]` or `include!`.
    splicers: Vec<Name>,
    current: Name,
}

impl Crate {
    fn example(modules: &[(&str, &str)]) -> Self {
        let mut example = Self::default();
        for (module, source) in modules {
            match module.strip_suffix(".html") {
                Some(module) => example.add_template(name(module), source),
                None => example.add(name(module), source),
            }
        }
        example
    }

    fn read(&mut self, directory: &Path, parent: &[String]) {
        for entry in fs::read_dir(directory).unwrap() {
            let path = entry.unwrap().path();
            let stem = path.file_stem().unwrap().to_str().unwrap();
            let is_parent = ["mod", "lib", "main"].contains(&stem);
            let module = [parent, &if is_parent { vec![] } else { name(stem) }].concat();
            let text = || fs::read_to_string(&path).unwrap();
            match path.extension().map(|ending| ending.to_str().unwrap()) {
                _ if stem == "tests" => {}
                None if stem == "templates" => self.read(&path, parent),
                None => self.read(&path, &module),
                Some("rs") => self.add(module, &text()),
                Some(_) => self.add_template(parent.to_vec(), &text()),
            }
        }
    }

    /// askama compiles a template's expressions into the module that holds its directory.
    fn add_template(&mut self, module: Name, source: &str) {
        self.current = module;
        self.mention_all_in(source);
    }

    fn add(&mut self, module: Name, source: &str) {
        self.modules.insert(module.clone());
        self.current = module;
        self.visit_file(&syn::parse_file(source).unwrap());
    }

    fn mention(&mut self, path: &[String]) -> Name {
        let mut target = self.current.clone();
        for segment in path {
            match segment.as_str() {
                "crate" => target.clear(),
                "super" => drop(target.pop()),
                "self" => {}
                _ => target.push(segment.clone()),
            }
        }
        let mention = (self.current.clone(), path.join("::"), target.clone());
        self.mentions.push(mention);
        target
    }

    /// Finds the paths in text that need not parse as Rust.
    fn mention_all_in(&mut self, text: &str) {
        for path in PATH.find_iter(text) {
            self.mention(&name(&path.as_str().replace(' ', "")));
        }
    }

    fn import(&mut self, prefix: &[String], tree: &UseTree) {
        let with = |last: &syn::Ident| [prefix, &[last.to_string()]].concat();
        let (path, alias) = match tree {
            UseTree::Path(path) => return self.import(&with(&path.ident), &path.tree),
            UseTree::Group(all) => return all.items.iter().for_each(|it| self.import(prefix, it)),
            UseTree::Glob(_) => return drop(self.mention(prefix)),
            UseTree::Name(name) if name.ident == "self" => {
                (prefix.into(), prefix.last().unwrap().clone())
            }
            UseTree::Name(name) => (with(&name.ident), name.ident.to_string()),
            UseTree::Rename(rename) => (with(&rename.ident), rename.rename.to_string()),
        };
        let target = self.mention(&path);
        let alias = [&self.current[..], &[alias]].concat();
        self.imports.insert(alias, target);
    }

    /// From each module to the modules that it uses, also through an import or a re-export.
    fn uses(&self) -> Graph {
        let mut graph = Graph::new();
        for (from, _, target) in &self.mentions {
            let imported = beginnings(target).find_map(|start| {
                Some([self.imports.get(start)?, &target[start.len()..]].concat())
            });
            for path in [target].into_iter().chain(&imported) {
                // A path that is in no module is in the crate's root.
                let module = beginnings(path).rfind(|start| self.modules.contains(*start));
                let used = graph.entry(from.clone()).or_default();
                used.insert(module.unwrap_or_default().into());
            }
        }
        graph
    }
}

impl Visit<'_> for Crate {
    fn visit_item(&mut self, item: &Item) {
        let defined = match item {
            Item::Mod(item) if item.attrs.iter().any(is_cfg_test) => return,
            Item::Mod(item) if item.content.is_some() => {
                self.current.push(item.ident.to_string());
                self.modules.insert(self.current.clone());
                visit::visit_item_mod(self, item);
                return drop(self.current.pop());
            }
            Item::ExternCrate(item) if item.ident == "self" => {
                return drop(self.mention(&name("crate")));
            }
            Item::Use(item) => return self.import(&[], &item.tree),
            Item::Struct(item) => Some(&item.ident),
            Item::Enum(item) => Some(&item.ident),
            Item::Trait(item) => Some(&item.ident),
            Item::Type(item) if item.ident != "Result" => Some(&item.ident),
            _ => None,
        };
        if let Some(ident) = defined {
            let modules = self.types.entry(ident.to_string()).or_default();
            modules.push(self.current.clone());
        }
        visit::visit_item(self, item);
    }

    fn visit_item_impl(&mut self, item: &syn::ItemImpl) {
        if let Type::Path(own) = &*item.self_ty {
            let ident = &own.path.segments.last().unwrap().ident;
            let mut names = Idents::default();
            item.trait_
                .iter()
                .for_each(|(_, path, _)| names.visit_path(path));
            self.impls
                .push((self.current.clone(), ident.to_string(), names.0));
        }
        visit::visit_item_impl(self, item);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        let segments: Name = (path.segments.iter().map(|it| it.ident.to_string())).collect();
        // A single word is a local name, or one that a `use` has brought in.
        if segments.len() > 1 {
            self.mention(&segments);
        }
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        if call.path.is_ident("include") {
            self.splicers.push(self.current.clone());
        }
        self.mention_all_in(&call.tokens.to_string());
        visit::visit_macro(self, call);
    }

    fn visit_meta(&mut self, attribute: &syn::Meta) {
        if attribute.path().is_ident("path") {
            self.splicers.push(self.current.clone());
        }
        if let syn::Meta::List(list) = attribute {
            self.mention_all_in(&list.tokens.to_string());
        }
    }
}

#[derive(Default)]
struct Idents(Vec<String>);

impl Visit<'_> for Idents {
    fn visit_ident(&mut self, ident: &syn::Ident) {
        self.0.push(ident.to_string());
    }
}

fn is_cfg_test(attribute: &syn::Attribute) -> bool {
    let list = attribute.meta.require_list();
    list.is_ok_and(|list| list.path.is_ident("cfg") && list.tokens.to_string() == "test")
}

fn name(path: &str) -> Name {
    path.split("::").map(String::from).collect()
}

fn beginnings(path: &[String]) -> impl DoubleEndedIterator<Item = &[String]> {
    (1..=path.len()).map(|length| &path[..length])
}

/// The crate's root is above every layer, since it reaches them all.
fn layer(module: &Name) -> Option<usize> {
    match module.first() {
        Some(first) => LAYERS.iter().position(|layer| layer == first),
        None => Some(LAYERS.len()),
    }
}

fn edges(graph: &Graph) -> impl Iterator<Item = (&Name, &Name)> {
    (graph.iter()).flat_map(|(from, targets)| targets.iter().map(move |to| (from, to)))
}

fn reachable<'a>(graph: &'a Graph, start: &'a Name) -> BTreeSet<&'a Name> {
    let (mut seen, mut open) = (BTreeSet::from([start]), vec![start]);
    while let Some(module) = open.pop() {
        let next = graph.get(module).into_iter().flatten();
        open.extend(next.filter(|next| seen.insert(*next)));
    }
    seen
}

fn describe((from, to): (&Name, &Name)) -> String {
    let to = if to.is_empty() { &name("crate") } else { to };
    format!("{} uses {}", from.join("::"), to.join("::"))
}

/// Asserts that a rule finds exactly these faults in an example, and none in `src/`.
fn enforce(
    advice: &str,
    example: &[(&str, &str)],
    faults: &[&str],
    rule: impl Fn(&Crate) -> Vec<String>,
) {
    assert_eq!(rule(&Crate::example(example)), faults);
    let found = rule(&VESTIBULE);
    assert!(found.is_empty(), "{advice}:\n{}", found.join("\n"));
}

#[test]
fn src_holds_only_the_layers() {
    let example = [("web", ""), ("util", "")];
    enforce("move these into a layer", &example, &["util"], |source| {
        let strays = (source.modules.iter()).filter(|it| it.len() == 1 && layer(it).is_none());
        strays.map(|module| module.join("::")).collect()
    });
}

#[test]
fn a_layer_uses_only_those_below_it() {
    let advice = format!("move what is used down, or pass it in; the order is {LAYERS:?}");
    let example = [
        ("infra::alias", "use crate as root;"),
        (
            "infra::attribute",
            r#"#[serde(with = "crate::web::form")] struct S;"#,
        ),
        ("infra::db", "fn f() { dbg!(crate::web::page()); }"),
        ("infra::glob", "use crate::*; fn f() { web::page(); }"),
        (
            "infra::inline",
            "mod inner { use super::super::super::web; }",
        ),
        (
            "infra::json",
            r#"fn f() { json!({ "a": crate::web::page() }); }"#,
        ),
        ("infra::root", "fn f() { crate::helper(); }"),
        ("infra::template.html", "<p>{{ crate::web::page() }}</p>"),
        (
            "infra::tested",
            "#[cfg(test)] mod tests { use crate::web; }",
        ),
        ("web", "use crate::infra::db;"),
        ("infra", ""),
    ];
    let faults = [
        "infra::alias uses crate",
        "infra::attribute uses web",
        "infra::db uses web",
        "infra::glob uses crate",
        "infra::inline::inner uses web",
        "infra::json uses web",
        "infra::root uses crate",
        "infra::template uses web",
    ];
    enforce(&advice, &example, &faults, |source| {
        let graph = source.uses();
        let upwards = edges(&graph).filter(|(from, to)| layer(from) < layer(to));
        upwards.map(describe).collect()
    });
}

#[test]
fn a_file_is_compiled_only_where_it_lies() {
    let advice = "the other rules go by a file's place, so use a plain `mod`";
    let example = [
        ("web::a", r#"#[path = "../admin/db.rs"] mod db;"#),
        ("web::b", r#"include!("../admin/db.rs");"#),
    ];
    enforce(advice, &example, &["web::a", "web::b"], |source| {
        source.splicers.iter().map(|it| it.join("::")).collect()
    });
}

#[test]
fn serve_reaches_no_admin_module() {
    let advice = "`serve` runs these modules, so move their admin's part elsewhere";
    let example = [
        ("cli::serve", "use super::shared::connect;"),
        ("cli::shared", "use crate::admin::AdminDb;"),
        ("cli::purge", "use crate::admin::AdminDb;"),
        ("admin", ""),
    ];
    enforce(advice, &example, &["cli::shared uses admin"], |source| {
        let (graph, serve) = (source.uses(), name("cli::serve"));
        let reached = reachable(&graph, &serve);
        let is_admin = |module: &Name| module.starts_with(&name("admin"));
        let enters = |from: &Name, to: &Name| !is_admin(from) && is_admin(to);
        let entries = edges(&graph).filter(|(from, to)| reached.contains(from) && enters(from, to));
        entries.map(describe).collect()
    });
}

#[test]
fn admin_adds_no_method_to_a_type_that_serve_holds() {
    let advice = "a method needs no import, so put it on a type of the admin's, such as AdminDb";
    let example = [
        ("infra", "struct Db; struct Pool; struct Outage;"),
        (
            "admin",
            "struct AdminDb; impl AdminDb {} impl Db {} impl Default for Pool {}",
        ),
        (
            "admin::own",
            "trait Listed {} impl Listed for Db {} impl From<AdminDb> for Outage {}",
        ),
    ];
    enforce(
        advice,
        &example,
        &["admin uses Db", "admin uses Pool"],
        |source| {
            let is_admins = |module: &Name| layer(module) >= layer(&name("admin"));
            let made_by_admin = |own: &String| Some(source.types.get(own)?.iter().any(is_admins));
            // Only those who can name an admin's trait, or a type in it, can call its methods.
            let added = source.impls.iter().filter(|(from, own, in_trait)| {
                is_admins(from)
                    && made_by_admin(own) == Some(false)
                    && !in_trait.iter().any(|it| made_by_admin(it) == Some(true))
            });
            added
                .map(|(from, own, _)| describe((from, &name(own))))
                .collect()
        },
    );
}

#[test]
fn the_lower_layers_use_no_web_framework_and_domain_does_no_io() {
    let advice = "pass in plain values, or move the code to a higher layer";
    let example = [
        ("auth", "use {actix_web::HttpRequest, tokio::spawn};"),
        (
            "domain",
            "use std::{fmt, fs}; fn f(_: tokio_postgres::Row) {}",
        ),
    ];
    let faults = [
        "auth uses actix_web::HttpRequest",
        "domain uses std::fs",
        "domain uses tokio_postgres::Row",
    ];
    enforce(advice, &example, &faults, |source| {
        let banned = source.mentions.iter().filter(|(from, path, _)| {
            BANNED.iter().any(|(layers, starts)| {
                from.first()
                    .is_some_and(|own| layers.contains(&own.as_str()))
                    && starts.iter().any(|start| path.starts_with(start))
            })
        });
        banned
            .map(|(from, path, _)| describe((from, &name(path))))
            .collect()
    });
}

#[test]
fn no_modules_of_one_parent_import_each_other() {
    let advice = "move what these modules share into a module of its own";
    let example = [
        ("web", "pub use page::Page;"),
        ("web::page", "use super::problem::Problem;"),
        ("web::problem", "fn explain(page: &crate::web::Page) {}"),
        ("web::form", "use super::{Page, problem::Problem};"),
    ];
    let faults = ["web::page uses web::problem", "web::problem uses web::page"];
    enforce(advice, &example, &faults, |source| {
        let mut siblings = Graph::new();
        for (from, to) in edges(&source.uses()) {
            let shared = from.iter().zip(to).take_while(|(a, b)| a == b).count();
            if let (Some(from), Some(to)) = (from.get(..=shared), to.get(..=shared)) {
                siblings.entry(from.into()).or_default().insert(to.into());
            }
        }
        let cyclic = edges(&siblings).filter(|(from, to)| reachable(&siblings, to).contains(from));
        cyclic.map(describe).collect()
    });
}

#[test]
fn no_two_types_share_a_name() {
    let advice = "give each of these types a name of its own";
    let example = [
        ("auth", "struct Pass; type Result = ();"),
        ("web", "enum Pass {} type Result = ();"),
    ];
    enforce(advice, &example, &["Pass in auth, web"], |source| {
        let shared = source.types.iter().filter(|(_, modules)| modules.len() > 1);
        let lines = shared.map(|(name, modules)| {
            let modules: Vec<_> = modules.iter().map(|module| module.join("::")).collect();
            format!("{name} in {}", modules.join(", "))
        });
        lines.collect()
    });
}
