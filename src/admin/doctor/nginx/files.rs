//! The files that includes name. Each is found, read and parsed once, however often it is included.

use std::{
    collections::{BTreeMap, HashMap},
    io,
    io::ErrorKind,
    path::{Path, PathBuf},
    rc::Rc,
};

use glob::{MatchOptions, Pattern};

use super::{
    finding::Finding,
    input::{Input, text, too_large},
    syntax,
    syntax::{Directive, Place},
};
use crate::infra::input::{SizeLimit, read_file};

const USUAL_DIRECTORIES: [&str; 2] = ["/etc/nginx", "/usr/local/etc/nginx"];
const WILDCARDS: [char; 3] = ['*', '?', '['];
const AS_LIBC: MatchOptions = MatchOptions {
    case_sensitive: true,
    require_literal_separator: true,
    require_literal_leading_dot: true,
};

pub struct ConfigFiles<'a> {
    /// Whether the input is only a part of the `http` block.
    pub is_fragment: bool,
    dump: BTreeMap<&'a Path, &'a str>,
    shipped: &'a [(&'a str, String)],
    /// Where a relative path may start, the likeliest first.
    bases: Vec<PathBuf>,
    found: HashMap<String, Rc<[PathBuf]>>,
    parsed: HashMap<PathBuf, Rc<Vec<Directive>>>,
    /// The bytes and the directives of all the files so far.
    size: usize,
    directives: usize,
    gaps: Vec<Finding>,
}

impl<'a> ConfigFiles<'a> {
    /// `shipped` stands in for those of our includes that a lone site file names and that are not there.
    pub fn new(input: &'a Input, shipped: &'a [(&'a str, String)]) -> Result<Self, Finding> {
        let mut directives = 0;
        let top = syntax::parse(&input.path.to_string_lossy(), &input.text, &mut directives)?;
        let is_fragment = !top.iter().any(|d| matches!(&*d.name, "http" | "events"));
        // nginx starts relative paths at nginx.conf, which lies beside or above a site file.
        let mut bases = Vec::from_iter(input.path.parent().map(Path::to_owned));
        if is_fragment {
            let above = std::path::absolute(&input.path).ok();
            bases.extend(above.and_then(|path| Some(path.parent()?.parent()?.to_owned())));
            bases.extend(USUAL_DIRECTORIES.map(PathBuf::from));
        }
        let dump = input.dump.iter().map(|(path, text)| (&**path, &**text));
        Ok(Self {
            is_fragment,
            dump: dump.collect(),
            shipped: if is_fragment { shipped } else { &[] },
            bases,
            found: HashMap::new(),
            parsed: HashMap::from([(input.path.clone(), Rc::new(top))]),
            size: input.text.len(),
            directives,
            gaps: Vec::new(),
        })
    }

    pub fn named_by(&mut self, include: &Directive) -> Rc<[PathBuf]> {
        let name = include.arg(0);
        if let Some(paths) = self.found.get(name) {
            return Rc::clone(paths);
        }
        let paths: Rc<[PathBuf]> = self.find(name).map(Rc::from).unwrap_or_else(|error| {
            let gap = unreadable(&include.place, Path::new(name), &error);
            self.gaps.push(gap);
            Rc::default()
        });
        self.found.insert(name.into(), Rc::clone(&paths));
        paths
    }

    /// The directives of a file that is included `at` that place. One that cannot be read has none.
    pub fn directives(&mut self, path: &Path, at: &Place) -> Result<Rc<Vec<Directive>>, Finding> {
        if let Some(directives) = self.parsed.get(path) {
            return Ok(Rc::clone(directives));
        }
        let text = match self.read(path) {
            Ok(text) => text,
            Err(error) if error.kind() == ErrorKind::FileTooLarge => {
                return Err(too_large(path.display(), error));
            }
            Err(error) => {
                self.gaps.push(unreadable(at, path, &error));
                String::new()
            }
        };
        self.size += text.len();
        SizeLimit::NGINX.check(self.size).map_err(|limit| {
            too_large(path.display(), format!("with the files before it, {limit}"))
        })?;
        let directives = syntax::parse(&path.to_string_lossy(), &text, &mut self.directives)?;
        let directives = Rc::new(directives);
        self.parsed.insert(path.into(), Rc::clone(&directives));
        Ok(directives)
    }

    /// What could not be read, and what was not asked for.
    pub fn gaps(mut self) -> Vec<Finding> {
        let unused = (self.dump.keys()).filter(|&&path| !self.parsed.contains_key(path));
        let text = "the dump holds this file, but no include names it";
        (self.gaps).extend(unused.map(|path| Finding::unjudged(path.display(), text)));
        self.gaps
    }

    /// A pattern may match nothing. A missing plain name is returned, and fails when it is read.
    fn find(&self, name: &str) -> io::Result<Vec<PathBuf>> {
        for base in &self.bases {
            let mut paths = self.matches(base, name)?;
            if !paths.is_empty() {
                paths.sort_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
                return Ok(paths);
            }
        }
        let likeliest = self.bases.first().cloned().unwrap_or_default();
        let is_plain = !name.contains(WILDCARDS);
        Ok(Vec::from_iter(is_plain.then(|| likeliest.join(name))))
    }

    fn matches(&self, base: &Path, name: &str) -> io::Result<Vec<PathBuf>> {
        let pattern = Path::new(&Pattern::escape(&base.to_string_lossy())).join(name);
        let pattern = pattern
            .to_string_lossy()
            .replace("**", "*")
            .replace("[^", "[!");
        if self.dump.is_empty() {
            let found = glob::glob_with(&pattern, AS_LIBC).map_err(io::Error::other)?;
            return found.collect::<Result<_, _>>().map_err(io::Error::other);
        }
        let pattern = Pattern::new(&pattern).map_err(io::Error::other)?;
        let is_plain = |path: &&Path| !path.to_string_lossy().contains(WILDCARDS);
        let start = base.join(Path::new(name).ancestors().find(is_plain).unwrap_or(base));
        let below = (self.dump.range(start.as_path()..).map(|(&path, _)| path))
            .take_while(|path| path.starts_with(&start));
        #[cfg(test)]
        super::work::count(below.clone().count());
        let paths = below.filter(|path| pattern.matches_path_with(path, AS_LIBC));
        Ok(paths.map(Path::to_owned).collect())
    }

    fn read(&mut self, path: &Path) -> io::Result<String> {
        let text = match self.dump.get(path) {
            Some(&text) => Ok(text.to_owned()),
            None if self.dump.is_empty() => read_file(path, SizeLimit::NGINX).map(|it| text(&it)),
            None => Err(io::Error::other("the dump does not hold it")),
        };
        let is_missing = matches!(&text, Err(error) if error.kind() == ErrorKind::NotFound);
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
