//! No two modules of one parent depend on each other, directly or through others.
//!
//! A dependency is a path that begins with `crate` or `super`, in a `use` or elsewhere, followed
//! through re-exports. Unit tests, macro arguments and method calls are not looked at.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::Path,
};

use syn::{UseTree, visit::Visit};

/// A module or an item, named from the crate's root.
type Name = Vec<String>;

#[derive(Default)]
struct Crate {
    modules: BTreeSet<Name>,
    /// Each module with a path that it mentions.
    mentions: Vec<(Name, Name)>,
    /// What each name that a `use` brings in stands for.
    imports: BTreeMap<Name, Name>,
    current: Name,
}

impl Crate {
    fn read(&mut self, directory: &Path, parent: &[String]) {
        for entry in fs::read_dir(directory).unwrap() {
            let path = entry.unwrap().path();
            let stem = path.file_stem().unwrap().to_str().unwrap();
            let child = [parent, &[stem.to_owned()]].concat();
            if path.is_dir() {
                self.read(&path, &child);
            } else if path.extension().is_some_and(|ending| ending == "rs") {
                let is_parent = ["mod", "lib", "main"].contains(&stem);
                let module = if is_parent { parent.to_vec() } else { child };
                self.add(module, &fs::read_to_string(&path).unwrap());
            }
        }
    }

    fn add(&mut self, module: Name, source: &str) {
        self.modules.insert(module.clone());
        self.current = module;
        self.visit_file(&syn::parse_file(source).unwrap());
    }

    fn mention(&mut self, path: impl IntoIterator<Item = String>) -> Name {
        let mut name = self.current.clone();
        for segment in path {
            match segment.as_str() {
                "crate" => name.clear(),
                "super" => drop(name.pop()),
                "self" => {}
                _ => name.push(segment),
            }
        }
        self.mentions.push((self.current.clone(), name.clone()));
        name
    }

    fn import(&mut self, prefix: &[String], tree: &UseTree) {
        let with = |last: &syn::Ident| [prefix, &[last.to_string()]].concat();
        let (path, alias) = match tree {
            UseTree::Path(path) => return self.import(&with(&path.ident), &path.tree),
            UseTree::Group(group) => {
                return group
                    .items
                    .iter()
                    .for_each(|tree| self.import(prefix, tree));
            }
            UseTree::Glob(_) => return drop(self.mention(prefix.to_vec())),
            UseTree::Name(name) => (with(&name.ident), &name.ident),
            UseTree::Rename(rename) => (with(&rename.ident), &rename.rename),
        };
        let target = self.mention(path);
        let alias = [&self.current[..], &[alias.to_string()]].concat();
        self.imports.insert(alias, target);
    }

    /// From each module to the siblings that it, or any module inside it, depends on.
    fn dependencies(&self) -> BTreeMap<Name, BTreeSet<Name>> {
        let mut graph = BTreeMap::<_, BTreeSet<_>>::new();
        for (from, name) in &self.mentions {
            let imported = (1..=name.len()).find_map(|length| self.imports.get(&name[..length]));
            for to in [name].into_iter().chain(imported) {
                let shared = from.iter().zip(to).take_while(|(a, b)| a == b).count();
                if let (Some(from), Some(to)) = (from.get(..=shared), to.get(..=shared))
                    && self.modules.contains(to)
                {
                    graph.entry(from.to_vec()).or_default().insert(to.to_vec());
                }
            }
        }
        graph
    }

    /// The dependencies that are part of a cycle.
    fn cycles(&self) -> Vec<String> {
        let graph = self.dependencies();
        let reaches = |start: &Name, goal: &Name| {
            let (mut seen, mut open) = (BTreeSet::new(), vec![start]);
            while let Some(module) = open.pop() {
                open.extend(
                    graph
                        .get(module)
                        .into_iter()
                        .flatten()
                        .filter(|next| seen.insert(*next)),
                );
            }
            seen.contains(goal)
        };
        graph
            .iter()
            .flat_map(|(from, targets)| targets.iter().map(move |to| (from, to)))
            .filter(|(from, to)| reaches(to, from))
            .map(|(from, to)| format!("{} uses {}", from.join("::"), to.join("::")))
            .collect()
    }
}

impl Visit<'_> for Crate {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.import(&[], &item.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        self.mention(
            path.segments
                .iter()
                .map(|segment| segment.ident.to_string()),
        );
        syn::visit::visit_path(self, path);
    }

    /// The only inline modules are unit tests.
    fn visit_item_mod(&mut self, _: &syn::ItemMod) {}
}

#[test]
fn no_modules_import_each_other() {
    let mut vestibule = Crate::default();
    vestibule.read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), &[]);

    assert!(vestibule.dependencies()[&vec!["web".to_owned()]].contains(&vec!["login".to_owned()]));
    let cycles = vestibule.cycles();
    assert!(cycles.is_empty(), "{cycles:#?}");
}

#[test]
fn a_cycle_is_found_through_a_re_export_and_a_path_in_a_signature() {
    let mut example = Crate::default();
    for (module, source) in [
        ("web", "pub use page::Page;"),
        ("web::page", "use super::problem::Problem;"),
        ("web::problem", "fn explain(page: &crate::web::Page) {}"),
        ("web::form", "use super::{Page, problem::Problem};"),
    ] {
        example.add(module.split("::").map(String::from).collect(), source);
    }
    assert_eq!(
        example.cycles(),
        ["web::page uses web::problem", "web::problem uses web::page"]
    );
}
