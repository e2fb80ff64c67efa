//! One tree of directives, with each `include` replaced by what it names.

use std::{
    path::{Path, PathBuf},
    rc::Rc,
};

use super::{
    files::ConfigFiles,
    finding::Finding,
    input::{Input, too_large},
    syntax::{Directive, MAX_DEPTH, MAX_DIRECTIVES, Place},
};

/// The most blocks and included files. Each of these costs far more than a directive.
const MAX_PARTS: usize = 200_000;

pub struct Tree {
    pub http: Directive,
    pub stream: Option<Directive>,
    /// Whether the input was only a part of the `http` block.
    pub is_fragment: bool,
    /// Whether a `load_module` names our module.
    pub loads_module: bool,
    /// Whether nginx has accepted the configuration, as a dump shows.
    pub is_accepted: bool,
    /// What could not be read.
    pub gaps: Vec<Finding>,
}

pub fn expand(input: &Input, shipped: &[(&str, String)]) -> Result<Tree, Finding> {
    let mut expander = Expander {
        files: ConfigFiles::new(input, shipped)?,
        open: Vec::new(),
        directives: 0,
        parts: 0,
    };
    let file = input.path.to_string_lossy().into();
    let (place, mut body) = (Place { file, line: 1 }, Vec::new());
    expander.include(&input.path, &place, 0, &mut body)?;
    let names_ours = |line: &Directive| line.arg(0).contains("vestibule");
    let loads_module = (body.iter()).any(|line| line.name == "load_module" && names_ours(line));
    let mut take = |name| Some(body.remove(body.iter().position(|d| d.name == name)?));
    let stream = take("stream");
    let http = take("http").unwrap_or_else(|| Directive {
        name: "http".into(),
        args: Rc::default(),
        body,
        place,
    });
    Ok(Tree {
        http,
        stream,
        is_fragment: expander.files.is_fragment,
        loads_module,
        is_accepted: !input.dump.is_empty(),
        gaps: expander.files.gaps(),
    })
}

struct Expander<'a> {
    files: ConfigFiles<'a>,
    /// The files that are being included right now.
    open: Vec<PathBuf>,
    /// What a file holds counts each time that it is included.
    directives: usize,
    parts: usize,
}

impl Expander<'_> {
    fn expand(
        &mut self,
        from: &[Directive],
        depth: usize,
        into: &mut Vec<Directive>,
    ) -> Result<(), Finding> {
        for directive in from {
            self.directives += 1;
            self.parts += usize::from(directive.opens_block());
            self.check_limits(&directive.place, depth)?;
            if directive.name == "include" {
                for path in self.files.named_by(directive).iter() {
                    self.include(path, &directive.place, depth + 1, into)?;
                }
                continue;
            }
            let mut body = Vec::new();
            self.expand(&directive.body, depth + 1, &mut body)?;
            body.shrink_to_fit();
            into.push(Directive {
                name: directive.name.clone(),
                args: Rc::clone(&directive.args),
                body,
                place: directive.place.clone(),
            });
        }
        Ok(())
    }

    fn include(
        &mut self,
        path: &Path,
        at: &Place,
        depth: usize,
        into: &mut Vec<Directive>,
    ) -> Result<(), Finding> {
        self.parts += 1;
        self.check_limits(at, depth)?;
        if self.open.iter().any(|open| open == path) {
            let problem = format!("{} includes itself", path.display());
            return Err(Finding::fail(at, problem, "remove this include"));
        }
        let directives = self.files.directives(path, at)?;
        self.open.push(path.into());
        self.expand(&directives, depth, into)?;
        self.open.pop();
        Ok(())
    }

    fn check_limits(&self, at: &Place, depth: usize) -> Result<(), Finding> {
        let problem = if depth > MAX_DEPTH {
            format!("blocks and includes nest deeper than the limit of {MAX_DEPTH}")
        } else if self.directives > MAX_DIRECTIVES {
            format!("the includes make more than the limit of {MAX_DIRECTIVES} directives")
        } else if self.parts > MAX_PARTS {
            format!("there are more than the limit of {MAX_PARTS} blocks and includes")
        } else {
            return Ok(());
        };
        Err(too_large(at, problem))
    }
}
