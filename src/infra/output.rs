//! Printing users' text safely to a terminal.

use std::io::Write;

/// Prints a line about work under way. The work goes on even if a reader such as `head` has closed the
/// pipe.
pub fn progress(mut stream: impl Write, line: &str) {
    let _ = writeln!(stream, "{}", escaped(line));
}

/// Escapes, as JSON does, whatever in users' text a terminal would act on or would reorder the line
/// for.
pub fn escaped(text: &str) -> String {
    let is_unsafe = |c: char| {
        c.is_control()
            || matches!(c, '\u{061C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
    };
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unsafe(c) {
            safe += &format!("\\u{:04x}", u32::from(c));
        } else {
            safe.push(c);
        }
    }
    safe
}
