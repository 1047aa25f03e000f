//! Names and numbers, as people read them.

use std::fmt::Write;
use std::path::{Path, is_separator};

/// A name that is safe to print: controls, backslashes and bytes that are not UTF-8 become escapes.
pub(crate) fn escape(name: &[u8]) -> String {
    let mut text = String::new();
    for chunk in name.utf8_chunks() {
        for c in chunk.valid().chars() {
            // These reorder or break the text around them, or are not allowed in XML.
            let invisible = matches!(c, '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}' | '\u{FFFE}' | '\u{FFFF}');
            if c.is_control() || invisible || c == '\\' && !is_separator(c) {
                text.extend(c.escape_default())
            } else {
                text.push(c)
            }
        }
        for byte in chunk.invalid() {
            let _ = write!(text, "\\x{byte:02x}");
        }
    }
    text
}

/// [`escape`] for a path.
pub(crate) fn show(path: &Path) -> String {
    escape(path.as_os_str().as_encoded_bytes())
}

/// The message for a directory that cannot be walked. The error's own would not escape the name.
pub(crate) fn walk_error(error: &walkdir::Error) -> String {
    let cause = error
        .io_error()
        .map_or_else(|| "it is part of a loop".to_owned(), ToString::to_string);
    format!("{}: {cause}", error.path().map(show).unwrap_or_default())
}

/// A name for JSON: itself if it is UTF-8, and else escaped.
pub(crate) fn json_name(name: &[u8]) -> String {
    str::from_utf8(name).map_or_else(|_| escape(name), str::to_owned)
}

/// [`json_name`] for a path.
pub(crate) fn json_path(path: &Path) -> serde_json::Value {
    json_name(path.as_os_str().as_encoded_bytes()).into()
}

/// JSON text in which no control character stands bare. The serializer leaves those from DEL up.
pub(crate) fn json(value: &serde_json::Value) -> String {
    let mut text = String::new();
    for c in format!("{value:#}").chars() {
        let _ = if c.is_control() && c != '\n' {
            write!(text, "\\u{:04x}", u32::from(c))
        } else {
            text.write_char(c)
        };
    }
    text
}

/// How many times larger `size` is than `packed`.
pub(crate) fn ratio(size: u64, packed: u64) -> f64 {
    size as f64 / packed.max(1) as f64
}

/// A number with commas between the thousands.
pub(crate) fn grouped(number: u64) -> String {
    indicatif::HumanCount(number).to_string()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_harmless_text_stays_bare() {
        assert_eq!(escape("né 'a'".as_bytes()), "né 'a'");
        assert_eq!(escape(b"a\n\x1b[2J\xff\xc2\x9b"), r"a\n\u{1b}[2J\xff\u{9b}");
        assert_eq!(json(&"\u{9b}\n".into()), r#""\u009b\n""#);
    }
}
