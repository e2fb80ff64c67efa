//! The methods that a request names besides its own.

use percent_encoding::percent_decode;

use super::RequestHeaders;

impl<'a> RequestHeaders<'a> {
    /// Those in the headers, and those in the query of `uri`.
    pub fn overrides(&self, uri: &'a [u8]) -> impl Iterator<Item = &'a [u8]> {
        (self.method_overrides.iter().copied().chain(in_query(uri)))
            .filter(|method| !method.is_empty())
    }
}

/// The value of each `_method` in the query, not decoded.
fn in_query(uri: &[u8]) -> impl Iterator<Item = &[u8]> {
    let query = uri.splitn(2, |&byte| byte == b'?').nth(1);
    let fields = query.unwrap_or_default().split(|byte| b"&;".contains(byte));
    fields.filter_map(|field| {
        let mut parts = field.splitn(2, |&byte| byte == b'=');
        parts.next().filter(|name| names_method(name))?;
        parts.next()
    })
}

/// PHP reads `.method` and `_method%00` as `_method`, and other parsers `[_method]` and `_method[]`.
fn names_method(name: &[u8]) -> bool {
    let is_lead = |byte: &u8| b"_.[] +".contains(byte);
    let mut letters = percent_decode(name);
    let has_lead = letters.next().as_ref().is_some_and(is_lead);
    let mut rest = letters.skip_while(is_lead);
    has_lead
        && b"method"
            .iter()
            .all(|&letter| rest.next().map(|it| it.to_ascii_lowercase()) == Some(letter))
        && matches!(rest.next(), None | Some(b'[' | b']' | 0))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_field_counts_in_every_spelling_that_a_framework_takes() {
        let found = |query: &str| in_query(format!("/a?{query}=PUT").as_bytes()).eq([b"PUT"]);
        let taken = "_method _METHOD %5F%6Dethod .method +_method [_method] _method[0] _method%00x a=1;_method a&_method";
        for name in taken.split(' ') {
            assert!(found(name), "{name}");
        }
        for name in [
            "method",
            "pay_method",
            "_methods",
            "_method_id",
            "a=_method",
        ] {
            assert!(!found(name), "{name}");
        }
    }
}
