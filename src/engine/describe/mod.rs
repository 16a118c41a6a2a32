//! Traffic in plain words.

mod control;
mod data;
mod rows;

pub use self::control::{control, short_message, status};
pub use self::data::{both_ends, motion, packet, record, user_data};
pub use self::rows::*;

const SUMMARY_TEXT_CHARS: usize = 80;

/// Text from outside, made safe for one line of a terminal or a table: nothing in it can move the
/// cursor, start an escape sequence or reverse the writing direction.
pub fn printable(text: &str) -> String {
    let reorders = |c: char| matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    let safe = |c: char| match c {
        _ if c.is_whitespace() => ' ',
        _ if c.is_control() || reorders(c) => '?',
        _ => c,
    };
    text.chars().map(safe).collect()
}

pub fn quoted(text: &str) -> String {
    let start: String = text.chars().take(SUMMARY_TEXT_CHARS).collect();
    format!("\"{}{}\"", printable(&start), if start.len() < text.len() { "…" } else { "" })
}

pub fn rounded(value: impl Into<f64>, places: i32) -> f64 {
    (value.into() * 10_f64.powi(places)).round() / 10_f64.powi(places)
}
