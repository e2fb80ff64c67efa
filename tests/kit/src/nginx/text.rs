//! Changes single directives in nginx's configuration.

/// Replaces each directive for whose name and value `change` gives a text. The others, and all
/// blocks and comments, stay as they are.
pub(super) fn rewrite(text: &str, mut change: impl FnMut(&str, &str) -> Option<String>) -> String {
    let mut result = String::new();
    let mut rest = text;
    while !rest.is_empty() {
        let (part, after) = rest.split_at(length_of_first_part(rest));
        let directive = part.strip_suffix(';').filter(|_| !part.starts_with('#'));
        let changed = directive
            .and_then(|directive| directive.split_once(char::is_whitespace))
            .and_then(|(name, value)| change(name, value.trim()));
        result += changed.as_deref().unwrap_or(part);
        rest = after;
    }
    result
}

/// A part is a space, a comment, a directive, the head of a block, or its closing brace.
fn length_of_first_part(text: &str) -> usize {
    let bytes = text.as_bytes();
    match bytes[0] {
        b'#' => return text.find('\n').unwrap_or(text.len()),
        first if first == b'}' || first.is_ascii_whitespace() => return 1,
        _ => {}
    }
    let (mut quote, mut previous) = (None, b' ');
    for (index, &byte) in bytes.iter().enumerate() {
        let is_escaped = previous == b'\\';
        match (quote, byte) {
            _ if is_escaped => {}
            (Some(open), _) if byte == open => quote = None,
            (None, b'"' | b'\'') if previous.is_ascii_whitespace() => quote = Some(byte),
            (None, b';') => return index + 1,
            (None, b'{') if previous != b'$' => return index + 1,
            _ => {}
        }
        previous = if is_escaped { b'_' } else { byte };
    }
    text.len()
}
