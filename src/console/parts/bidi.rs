//! Puts right-to-left words in their order. egui shapes each such word rightly, but then sets the
//! words from left to right, so they are handed to it as they should stand on the screen.

use std::borrow::Cow;

use unicode_bidi::{BidiClass, Level, ParagraphBidiInfo, bidi_class};

const MIRRORED: [[char; 2]; 5] = [['(', ')'], ['[', ']'], ['{', '}'], ['<', '>'], ['«', '»']];

/// Whether it is drawn in a font of such a script, and so shaped together with its neighbours.
fn is_of_the_script(c: char) -> bool {
    matches!(c, '\u{0590}'..='\u{08FF}' | '\u{200C}' | '\u{200D}')
        || matches!(bidi_class(c), BidiClass::R | BidiClass::AL | BidiClass::NSM)
}

pub fn has_right_to_left(text: &str) -> bool {
    !text.is_ascii() && text.chars().any(|c| matches!(bidi_class(c), BidiClass::R | BidiClass::AL))
}

/// Whether its first letter is of such a script.
pub fn reads_leftwards(text: &str) -> bool {
    unicode_bidi::get_base_direction(text) == unicode_bidi::Direction::Rtl
}

/// One line, of a paragraph that may read `leftwards`.
pub fn visual(line: &str, leftwards: bool) -> Cow<'_, str> {
    if line.is_empty() || !(leftwards || has_right_to_left(line)) {
        return Cow::Borrowed(line);
    }
    let level = if leftwards { Level::rtl() } else { Level::ltr() };
    let (levels, runs) = ParagraphBidiInfo::new(line, Some(level)).visual_runs(0..line.len());
    let mut shown = String::new();
    for run in runs {
        let characters: Vec<char> = line[run.clone()].chars().collect();
        let pieces = characters.chunk_by(|&a, &b| is_of_the_script(a) && is_of_the_script(b));
        if levels[run.start].is_rtl() {
            shown.extend(pieces.rev().flatten().map(|&c| mirrored(c)));
        } else {
            // Arabic figures read rightwards, but are shaped like the letters.
            shown.extend(pieces.flat_map(|piece| piece.iter().rev()));
        }
    }
    Cow::Owned(shown)
}

fn mirrored(c: char) -> char {
    let pair = MIRRORED.into_iter().find(|pair| pair.contains(&c));
    pair.map_or(c, |[open, close]| if c == open { close } else { open })
}

/// As much of its beginning as `fits` on one line, in the order in which it stands on the screen.
pub fn line(text: &str, fits: impl Fn(&str) -> bool) -> String {
    let shown = |text: &str| visual(text, reads_leftwards(text)).into_owned();
    if fits(&shown(text)) {
        return shown(text);
    }
    let cut = |end: usize| shown(&format!("{}…", &text[..end]));
    let ends: Vec<usize> = text.char_indices().map(|(end, _)| end).collect();
    let fitting = ends.partition_point(|&end| fits(&cut(end)));
    cut(ends[..fitting].last().copied().unwrap_or_default())
}

/// Paragraphs broken into lines that `fit`, each in the order in which it stands on the screen.
pub fn lines(text: &str, fits: impl Fn(&str) -> bool) -> String {
    let mut lines = Vec::new();
    for paragraph in text.split('\n') {
        let (leftwards, mut line) = (reads_leftwards(paragraph), String::new());
        for word in paragraph.split(' ') {
            let longer = if line.is_empty() { word.to_owned() } else { format!("{line} {word}") };
            if line.is_empty() || fits(&longer) {
                line = longer;
            } else {
                lines.push(
                    visual(&std::mem::replace(&mut line, word.to_owned()), leftwards).into_owned(),
                );
            }
        }
        lines.push(visual(&line, leftwards).into_owned());
    }
    lines.join("\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    const ONE: &str = "אחת";
    const TWO: &str = "שתיים";
    const THREE: &str = "ثلاثة";

    #[test]
    fn words_change_places_and_their_letters_do_not() {
        assert_eq!(
            visual(&format!("Text {ONE} {TWO} end"), false),
            format!("Text {TWO} {ONE} end")
        );
        assert_eq!(
            visual(&format!("{ONE} ABC 123 ({THREE})!"), true),
            format!("!({THREE}) ABC 123 {ONE}")
        );
        assert_eq!(visual("Plain (words)", false), "Plain (words)");
    }

    #[test]
    fn a_line_that_is_cut_short_loses_its_end() {
        let cut = line(&format!("{ONE} {TWO} {THREE}"), |line| line.chars().count() <= 10);
        assert_eq!(cut, format!("…{TWO} {ONE}"));
    }

    #[test]
    fn a_paragraph_begins_on_its_first_line() {
        let wrapped = lines(&format!("{ONE} {TWO} {THREE}"), |line| line.split(' ').count() <= 2);
        assert_eq!(wrapped, format!("{TWO} {ONE}\n{THREE}"));
    }
}
