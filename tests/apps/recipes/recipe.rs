//! The code blocks of the manual.

const MANUAL: &str = include_str!("../../../docs/apps.md");

/// What stands under one heading, with the names, ports and paths that an operator would change.
#[derive(Clone)]
pub struct Recipe(String);

impl Recipe {
    pub fn under(heading: &str) -> Self {
        let found = MANUAL.split_once(&format!("# {heading}\n"));
        let (_, rest) = found.unwrap_or_else(|| panic!("the manual has no {heading:?}"));
        Self(rest.split("\n## ").next().unwrap().to_owned())
    }

    pub fn change(&self, from: &str, to: impl ToString) -> Self {
        Self(self.0.replace(from, &to.to_string()))
    }

    /// Its `N` blocks in this language.
    #[track_caller]
    pub fn blocks<const N: usize>(&self, language: &str) -> [String; N] {
        let fence = format!("```{language}\n");
        let blocks = self.0.split(&fence).skip(1);
        let code = blocks.map(|block| block.split("```").next().unwrap().to_owned());
        let code: Vec<_> = code.collect();
        code.try_into().expect("the number of blocks")
    }

    /// Its only block in this language.
    #[track_caller]
    pub fn block(&self, language: &str) -> String {
        let [block] = self.blocks(language);
        block
    }
}
