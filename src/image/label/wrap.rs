//! Breaks a label's text into lines of at most so many characters.

use unicode_linebreak::linebreaks;
use unicode_segmentation::UnicodeSegmentation;

/// Breaks lines between words, or wherever else their script allows, so that none has more than `limit` graphemes.
/// A longer word keeps a line to itself. A limit of 0 is none.
pub(super) fn wrap(text: &str, limit: usize) -> String {
    let text = normalise_white_space(text);
    if limit == 0 {
        return text;
    }
    let lines: Vec<&str> = text.split('\n').flat_map(|paragraph| wrap_paragraph(paragraph, limit)).collect();
    lines.join("\n")
}

/// Makes every line end `\n` and every tab four spaces, and removes other control characters.
fn normalise_white_space(text: &str) -> String {
    let mut text = text.replace("\r\n", "\n").replace('\r', "\n").replace('\t', "    ");
    text.retain(|c| c == '\n' || !c.is_control());
    text
}

fn wrap_paragraph(paragraph: &str, limit: usize) -> Vec<&str> {
    let mut lines = Vec::new();
    let mut line_start = 0;
    let mut line_length = 0;
    let mut word_start = 0;
    for (word_end, _) in linebreaks(paragraph) {
        let word = &paragraph[word_start..word_end];
        if line_length > 0 && line_length + grapheme_count(word.trim_end()) > limit {
            lines.push(paragraph[line_start..word_start].trim_end());
            line_start = word_start;
            line_length = 0;
        }
        line_length += grapheme_count(word);
        word_start = word_end;
    }
    lines.push(&paragraph[line_start..]);
    lines
}

fn grapheme_count(text: &str) -> usize {
    text.graphemes(true).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_break_at_words() {
        assert_eq!(wrap("one two three four", 7), "one two\nthree\nfour");
        assert_eq!(wrap("one two three four", 0), "one two three four");
        assert_eq!(wrap("a marvellous day\r\n\nend", 5), "a\nmarvellous\nday\n\nend");
    }

    #[test]
    fn characters_are_counted_as_a_reader_sees_them() {
        assert_eq!(wrap("e\u{301}te\u{301} été", 7), "e\u{301}te\u{301} été");
        assert_eq!(wrap("東京都庁舎", 2), "東京\n都庁\n舎");
    }
}
