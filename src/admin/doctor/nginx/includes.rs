//! One tree of directives, with each `include` replaced by what it names.

use std::{
    collections::HashSet,
    io,
    path::{Path, PathBuf},
};

use glob::{MatchOptions, Pattern};

use super::{
    finding::Finding,
    input,
    input::Input,
    syntax,
    syntax::{Directive, MAX_DEPTH, Place},
};

/// A file's directives count each time that the file is included.
const MAX_DIRECTIVES: usize = 2_000_000;
const USUAL_DIRECTORIES: [&str; 2] = ["/etc/nginx", "/usr/local/etc/nginx"];
const AS_LIBC: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

pub struct Tree {
    pub http: Directive,
    pub stream: Option<Directive>,
    /// Whether the input was only a part of the `http` block.
    pub is_fragment: bool,
    /// What could not be read.
    pub gaps: Vec<Finding>,
}

/// `shipped` stands in for those of our includes that a lone site file names and that are not there.
pub fn expand(input: &Input, shipped: &[(&str, String)]) -> Result<Tree, Finding> {
    let top = syntax::parse(&input.path.to_string_lossy(), &input.text)?;
    let is_fragment = !top.iter().any(|d| matches!(&*d.name, "http" | "events"));
    // nginx starts relative paths at nginx.conf, which lies beside or above a site file.
    let mut bases = Vec::from_iter(input.path.parent().map(Path::to_owned));
    if is_fragment {
        let above = std::path::absolute(&input.path).ok();
        bases.extend(above.and_then(|path| Some(path.parent()?.parent()?.to_owned())));
        bases.extend(USUAL_DIRECTORIES.map(PathBuf::from));
    }
    let mut expander = Expander {
        dump: &input.dump,
        shipped: if is_fragment { shipped } else { &[] },
        bases,
        open: vec![input.path.clone()],
        seen: HashSet::from([input.path.clone()]),
        directives: 0,
        gaps: Vec::new(),
    };
    let mut body = expander.expand(top, 0)?;
    let mut take = |name| Some(body.remove(body.iter().position(|d| d.name == name)?));
    let stream = take("stream");
    let file = input.path.to_string_lossy().into();
    let http = take("http").unwrap_or_else(|| Directive {
        name: "http".into(),
        args: Vec::new(),
        body,
        place: Place { file, line: 1 },
    });
    let Expander { mut gaps, seen, .. } = expander;
    let unused = input.dump.iter().filter(|(path, _)| !seen.contains(path));
    let text = "the dump holds this file, but no include names it";
    gaps.extend(unused.map(|(path, _)| Finding::unjudged(path.display(), text)));
    Ok(Tree {
        http,
        stream,
        is_fragment,
        gaps,
    })
}

struct Expander<'a> {
    dump: &'a [(PathBuf, String)],
    shipped: &'a [(&'a str, String)],
    /// Where a relative path may start, the likeliest first.
    bases: Vec<PathBuf>,
    /// The files that are being included right now.
    open: Vec<PathBuf>,
    seen: HashSet<PathBuf>,
    directives: usize,
    gaps: Vec<Finding>,
}

impl Expander<'_> {
    fn expand(&mut self, from: Vec<Directive>, depth: usize) -> Result<Vec<Directive>, Finding> {
        let mut expanded = Vec::new();
        for mut directive in from {
            self.directives += 1;
            if depth > MAX_DEPTH || self.directives > MAX_DIRECTIVES {
                return Err(Finding::fail(
                    directive.place,
                    format!(
                        "includes nest over {MAX_DEPTH} deep, or make over {MAX_DIRECTIVES} directives"
                    ),
                    "check one site file at a time",
                ));
            }
            if directive.name == "include" {
                for path in self.find(&directive) {
                    expanded.extend(self.include(path, &directive.place, depth)?);
                }
            } else {
                directive.body = self.expand(directive.body, depth + 1)?;
                expanded.push(directive);
            }
        }
        Ok(expanded)
    }

    fn include(
        &mut self,
        path: PathBuf,
        at: &Place,
        depth: usize,
    ) -> Result<Vec<Directive>, Finding> {
        if self.open.contains(&path) {
            let problem = format!("{} includes itself", path.display());
            return Err(Finding::fail(at, problem, "remove this include"));
        }
        let text = self.read(&path).unwrap_or_else(|error| {
            self.gaps.push(unreadable(at, &path, &error));
            String::new()
        });
        let directives = syntax::parse(&path.to_string_lossy(), &text)?;
        self.seen.insert(path.clone());
        self.open.push(path);
        let expanded = self.expand(directives, depth + 1);
        self.open.pop();
        expanded
    }

    /// A pattern may match nothing. A missing plain name is returned, and fails when it is read.
    fn find(&mut self, include: &Directive) -> Vec<PathBuf> {
        let name = include.arg(0);
        let is_pattern = name.contains(['*', '?', '[']);
        for base in &self.bases {
            match self.matches(base, name) {
                Ok(paths) if paths.is_empty() => {}
                Ok(paths) => return paths,
                Err(error) => {
                    self.gaps
                        .push(unreadable(&include.place, Path::new(name), &error));
                    return Vec::new();
                }
            }
        }
        let likeliest = self.bases.first().cloned().unwrap_or_default();
        Vec::from_iter((!is_pattern).then(|| likeliest.join(name)))
    }

    fn matches(&self, base: &Path, name: &str) -> io::Result<Vec<PathBuf>> {
        let pattern = Path::new(&Pattern::escape(&base.to_string_lossy())).join(name);
        let pattern = pattern
            .to_string_lossy()
            .replace("**", "*")
            .replace("[^", "[!");
        let mut paths: Vec<PathBuf> = if self.dump.is_empty() {
            let found = glob::glob_with(&pattern, AS_LIBC).map_err(io::Error::other)?;
            found.collect::<Result<_, _>>().map_err(io::Error::other)?
        } else {
            let pattern = Pattern::new(&pattern).map_err(io::Error::other)?;
            let paths = self.dump.iter().map(|(path, _)| path.clone());
            paths
                .filter(|path| pattern.matches_path_with(path, AS_LIBC))
                .collect()
        };
        paths.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        Ok(paths)
    }

    fn read(&mut self, path: &Path) -> io::Result<String> {
        let text = match self.dump.iter().find(|(dumped, _)| dumped == path) {
            Some((_, text)) => Ok(text.clone()),
            None if self.dump.is_empty() => {
                crate::infra::input::read_file(path, crate::infra::input::SizeLimit::NGINX)
                    .map(|bytes| input::text(&bytes))
            }
            None => Err(io::Error::other("the dump does not hold it")),
        };
        let is_missing = matches!(&text, Err(error) if error.kind() == io::ErrorKind::NotFound);
        let is_named = |name: &str| is_missing && path.ends_with(Path::new("vestibule").join(name));
        match self.shipped.iter().find(|(name, _)| is_named(name)) {
            Some((name, shipped)) => {
                self.gaps.push(Finding::unjudged(
                    format!("vestibule/{name}"),
                    "your copy was not found, so this version's was read in its place",
                ));
                Ok(shipped.clone())
            }
            None => text,
        }
    }
}

fn unreadable(at: &Place, path: &Path, error: &io::Error) -> Finding {
    let path = path.display();
    Finding::warn(
        at,
        format!("cannot read {path}, so what it holds is not judged: {error}"),
        "correct the path, or run `sudo nginx -T | vestibule doctor --nginx -`",
    )
}
