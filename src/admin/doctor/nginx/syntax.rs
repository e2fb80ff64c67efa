//! The text of one file as directives. Words are read as nginx's `ngx_conf_read_token` reads them.

use std::{fmt, rc::Rc, slice, time::Duration};

use smol_str::SmolStr;

use super::{finding::Finding, input::too_large};

/// How deep blocks, includes and regexes may nest.
pub const MAX_DEPTH: usize = 100;
pub const MAX_DIRECTIVES: usize = 2_000_000;
/// nginx reads a file through a buffer of this size, in which each word must fit.
const LONGEST_WORD: usize = 4096;

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Place {
    pub file: Rc<str>,
    pub line: usize,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.line)
    }
}

/// A directive cannot be printed, since its arguments may hold secrets.
pub struct Directive {
    pub name: SmolStr,
    /// The copies of an included directive share these.
    pub args: Rc<[SmolStr]>,
    /// What stands between its braces.
    pub body: Vec<Directive>,
    pub place: Place,
}

impl Directive {
    /// The argument at `index`, or an empty text if there is none.
    pub fn arg(&self, index: usize) -> &str {
        #[cfg(test)]
        super::work::count(1);
        self.args.get(index).map_or("", SmolStr::as_str)
    }

    /// The first argument as a length of time.
    pub fn time(&self) -> Option<Duration> {
        let seconds = self.arg(0).parse().map(Duration::from_secs).ok();
        seconds.or_else(|| humantime::parse_duration(self.arg(0)).ok())
    }

    pub fn has_arg(&self, word: &str) -> bool {
        self.args.iter().any(|arg| arg == word)
    }

    /// Whether this opens one of the blocks that requests go through.
    pub fn opens_block(&self) -> bool {
        matches!(&*self.name, "server" | "location" | "if" | "limit_except")
    }

    /// Whether this is a `set` of the named variable.
    pub fn sets(&self, variable: &str) -> bool {
        self.name == "set" && is_named(self.arg(0), variable)
    }

    /// Whether this is a `return` of a success with a body, which the module holds back until its check.
    pub fn returns_text(&self) -> bool {
        let is_success = matches!(self.arg(0).parse::<u16>(), Ok(200..=203 | 205..=299));
        self.name == "return" && is_success && !self.arg(1).is_empty()
    }

    /// The directives within an `if`, or any other directive itself.
    pub fn steps(&self) -> &[Self] {
        match self.name == "if" {
            true => &self.body,
            false => slice::from_ref(self),
        }
    }
}

pub fn is_named(variable: &str, name: &str) -> bool {
    variable.trim_start_matches('$').eq_ignore_ascii_case(name)
}

/// The finding for malformed text quotes none of it. `count` is of the directives in all files so far.
pub fn parse(file: &str, text: &str, count: &mut usize) -> Result<Vec<Directive>, Finding> {
    let mut parser = Parser {
        rest: text,
        count,
        place: Place {
            file: file.into(),
            line: 1,
        },
    };
    if text.starts_with('\u{feff}') || text.contains('\0') {
        return parser
            .fail("nginx reads neither a byte-order mark nor UTF-16; save it as plain UTF-8");
    }
    parser.body(0)
}

struct Parser<'a> {
    rest: &'a str,
    count: &'a mut usize,
    place: Place,
}

impl Parser<'_> {
    fn body(&mut self, depth: usize) -> Result<Vec<Directive>, Finding> {
        if depth > MAX_DEPTH {
            let problem = format!("blocks nest deeper than the limit of {MAX_DEPTH}");
            return Err(too_large(&self.place, problem));
        }
        let mut directives = Vec::new();
        loop {
            match self.peek_past_blanks() {
                None if depth == 0 => return Ok(directives),
                None => return self.fail("the file ends where \"}\" is expected"),
                Some('}') if depth > 0 => {
                    self.take();
                    directives.shrink_to_fit();
                    return Ok(directives);
                }
                Some(';' | '{' | '}') => return self.fail("a \";\" or a brace has no directive"),
                Some(_) => directives.push(self.directive(depth)?),
            }
        }
    }

    fn directive(&mut self, depth: usize) -> Result<Directive, Finding> {
        *self.count += 1;
        if *self.count > MAX_DIRECTIVES {
            let problem = format!("there are more than the limit of {MAX_DIRECTIVES} directives");
            return Err(too_large(&self.place, problem));
        }
        let (place, name) = (self.place.clone(), self.word()?);
        let (mut args, mut body) = (Vec::new(), Vec::new());
        loop {
            match self.peek_past_blanks() {
                None | Some('}') => return self.fail("a \";\" is missing"),
                Some(';' | '{') => break,
                Some(_) => args.push(self.word()?),
            }
        }
        match self.take() {
            Some('{') if name.ends_with("_by_lua_block") => self.skip_lua()?,
            Some('{') => body = self.body(depth + 1)?,
            _ => {}
        }
        Ok(Directive {
            name,
            args: args.into(),
            body,
            place,
        })
    }

    fn word(&mut self) -> Result<SmolStr, Finding> {
        match self.unquoted_word()? {
            word if word.chars().nth(LONGEST_WORD).is_none() => Ok(word.into()),
            _ => self.fail("a word is longer than nginx's limit of 4 KiB"),
        }
    }

    /// Quotes and `#` are special only where a word begins, and `}` does not end one.
    fn unquoted_word(&mut self) -> Result<String, Finding> {
        let mut word = String::new();
        if let Some(quote @ ('"' | '\'')) = self.peek() {
            self.take();
            self.read_until(&mut word, |next, _| next == quote);
            return match (self.take(), self.peek()) {
                (None, _) => self.fail("a quote is never closed"),
                (_, Some(next)) if !is_blank(next) && !";{)".contains(next) => {
                    self.fail("text follows a closing quote")
                }
                _ => Ok(word),
            };
        }
        self.read_until(&mut word, |next, after_dollar| {
            is_blank(next) || next == ';' || (next == '{' && !after_dollar)
        });
        Ok(word)
    }

    fn read_until(&mut self, word: &mut String, is_end: impl Fn(char, bool) -> bool) {
        let mut after_dollar = false;
        while let Some(next) = self.peek().filter(|&next| !is_end(next, after_dollar)) {
            self.take();
            after_dollar = next == '$' || (next == '{' && after_dollar);
            if next != '\\' {
                word.push(next);
                continue;
            }
            match self.take() {
                Some(plain @ ('"' | '\'' | '\\')) => word.push(plain),
                Some('t') => word.push('\t'),
                Some('r') => word.push('\r'),
                Some('n') => word.push('\n'),
                other => word.extend(['\\'].into_iter().chain(other)),
            }
        }
    }

    /// Skips to the brace that closes the block. Braces in Lua's strings and comments do not count.
    fn skip_lua(&mut self) -> Result<(), Finding> {
        let mut open = 1_usize;
        while open > 0 {
            let comment = self.rest.strip_prefix("--");
            if let Some(end) = long_bracket_end(comment.unwrap_or(self.rest)) {
                self.skip_past(&end);
            } else if comment.is_some() {
                self.skip_past("\n");
            } else {
                match self.take() {
                    None => return self.fail("a Lua block is never closed"),
                    Some('{') => open += 1,
                    Some('}') => open -= 1,
                    Some(quote @ ('"' | '\'')) => {
                        self.read_until(&mut String::new(), |next, _| next == quote);
                        self.take();
                    }
                    Some(_) => {}
                }
            }
        }
        Ok(())
    }

    fn peek_past_blanks(&mut self) -> Option<char> {
        loop {
            match self.peek()? {
                '#' => self.skip_past("\n"),
                next if is_blank(next) => _ = self.take(),
                next => return Some(next),
            }
        }
    }

    fn skip_past(&mut self, end: &str) {
        let rest = self.rest.split_once(end).map_or("", |(_, rest)| rest);
        while self.rest.len() > rest.len() {
            self.take();
        }
    }

    fn peek(&self) -> Option<char> {
        self.rest.chars().next()
    }

    fn take(&mut self) -> Option<char> {
        let mut chars = self.rest.chars();
        let next = chars.next()?;
        self.rest = chars.as_str();
        self.place.line += usize::from(next == '\n');
        Some(next)
    }

    fn fail<T>(&self, problem: &'static str) -> Result<T, Finding> {
        let fix = "correct it, until `nginx -t` is content";
        Err(Finding::fail(&self.place, problem, fix))
    }
}

fn is_blank(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\r' | '\n')
}

/// `]==]`, if the text begins with `[==[`.
fn long_bracket_end(text: &str) -> Option<String> {
    let inner = text.strip_prefix('[')?;
    let after = inner.trim_start_matches('=');
    let level = "=".repeat(inner.len() - after.len());
    after.starts_with('[').then(|| format!("]{level}]"))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn outline(directives: &[Directive]) -> String {
        let one = |d: &Directive| {
            let (line, body) = (d.place.line, outline(&d.body));
            format!("{line}:{}<{}>[{body}]", d.name, d.args.join("|"))
        };
        directives.iter().map(one).collect()
    }

    #[test]
    fn words_end_where_nginx_ends_them() {
        for (text, expected) in [
            ("a b;#c d;\r\ne\tf ;", "1:a<b>[]2:e<f>[]"),
            ("a b#c d}e f\"g;", "1:a<b#c|d}e|f\"g>[]"),
            ("a ${b}c x${d};", "1:a<${b}c|x${d}>[]"),
            (
                r#"a "b;{#\"" '\'\n' \.\;\\ "";"#,
                "1:a<b;{#\"|'\n|\\.\\;\\|>[]",
            ),
            ("if ($a = \"b\"){c;}", "1:if<($a|=|b|)>[1:c<>[]]"),
            (
                "a 'b\nc' # d\n e;\nmap{'' 1;}",
                "1:a<b\nc|e>[]4:map<>[4:<1>[]]",
            ),
            (
                "a_by_lua_block { x = {'}', \"\\\"}\", [=[ ]] } ]=]} -- it's }\n --[[\n}]] #x } b;",
                "1:a_by_lua_block<>[]3:b<>[]",
            ),
        ] {
            assert_eq!(
                outline(&parse("f", text, &mut 0).unwrap()),
                expected,
                "{text}"
            );
        }
    }

    #[test]
    fn what_nginx_rejects_is_malformed() {
        let (deep, long) = ("a {".repeat(100_000), "a".repeat(4097) + ";");
        for text in [
            "a",
            "a {",
            "}",
            ";",
            "a { b }",
            "a 'b;",
            "a 'b'c;",
            "a\\",
            "\u{feff}a;",
            "a\0;\0",
            "a_by_lua_block { '}",
            &deep,
            &long,
        ] {
            assert!(parse("f", text, &mut 0).is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn any_word_comes_back_from_its_quoted_form(word in "[a é\"'\\\\${};#\n]{0,12}") {
            let quoted = word.replace('\\', r"\\").replace('"', "\\\"");
            let directives = parse("f", &format!("a \"{quoted}\";"), &mut 0).unwrap();
            prop_assert_eq!(directives[0].arg(0), word);
        }
    }
}
