//! Breaks a label's text into lines of at most so many characters, or of at most some width.

use icu_segmenter::LineSegmenter;
use unicode_segmentation::UnicodeSegmentation;

/// Invisible, unless a line ends there.
const SOFT_HYPHEN: char = '\u{ad}';

/// Breaks lines between words, or wherever else their script allows, so that none has more than `limit` graphemes.
/// A longer word is broken where the line is full. A limit of 0 is none.
pub(super) fn wrap(text: &str, limit: usize) -> String {
    let text = normalise_white_space(text);
    if limit == 0 {
        return text;
    }
    wrap_to_width(&text, limit as f32, &mut |piece| grapheme_count(piece) as f32)
}

/// As [`wrap`], with the width of a piece of text given by `measure`.
pub(super) fn wrap_to_width(text: &str, limit: f32, measure: &mut dyn FnMut(&str) -> f32) -> String {
    let mut wrapper = Wrapper { limit, measure };
    let lines: Vec<String> = text.split('\n').flat_map(|paragraph| wrapper.wrap_paragraph(paragraph)).collect();
    lines.join("\n")
}

/// Makes every line end `\n` and every tab four spaces, and removes other control characters.
fn normalise_white_space(text: &str) -> String {
    let mut text = text.replace("\r\n", "\n").replace('\r', "\n").replace('\t', "    ");
    text.retain(|c| c == '\n' || !c.is_control());
    text
}

struct Wrapper<'a> {
    limit: f32,
    measure: &'a mut dyn FnMut(&str) -> f32,
}

impl Wrapper<'_> {
    fn wrap_paragraph(&mut self, paragraph: &str) -> Vec<String> {
        let pieces: Vec<&str> = words(paragraph).into_iter().flat_map(|word| self.split_long_word(word)).collect();

        let mut lines = Vec::new();
        let mut line = String::new();
        let mut line_width = 0.0;
        for piece in pieces {
            if line_width > 0.0 && line_width + (self.measure)(&end_line(piece)) > self.limit {
                lines.push(end_line(&line));
                line.clear();
                line_width = 0.0;
            }
            line.push_str(piece);
            line_width += (self.measure)(piece);
        }
        lines.push(line);
        lines
    }

    /// Cuts a word into pieces that each fit a line. Its trailing spaces stay with the last piece.
    fn split_long_word<'w>(&mut self, word: &'w str) -> Vec<&'w str> {
        let letters = word.trim_end().trim_end_matches(SOFT_HYPHEN);
        if (self.measure)(letters) <= self.limit {
            return vec![word];
        }

        let mut pieces = Vec::new();
        let mut start = 0;
        let mut piece_width = 0.0;
        for (offset, grapheme) in letters.grapheme_indices(true) {
            let width = (self.measure)(grapheme);
            if offset > start && piece_width + width > self.limit {
                pieces.push(&word[start..offset]);
                start = offset;
                piece_width = 0.0;
            }
            piece_width += width;
        }
        pieces.push(&word[start..]);
        pieces
    }
}

/// The pieces between a paragraph's line break opportunities, each with its trailing spaces.
fn words(paragraph: &str) -> Vec<&str> {
    // Thai, Lao, Khmer and Burmese have no spaces between words, so finding those takes a dictionary.
    let segmenter = LineSegmenter::new_dictionary(Default::default());
    let breaks: Vec<usize> = segmenter.segment_str(paragraph).collect();
    breaks.windows(2).map(|pair| &paragraph[pair[0]..pair[1]]).collect()
}

/// The number of graphemes that take up room inside a line.
fn grapheme_count(text: &str) -> usize {
    text.graphemes(true).filter(|grapheme| !grapheme.starts_with([SOFT_HYPHEN, '\u{200b}'])).count()
}

fn end_line(line: &str) -> String {
    match line.strip_suffix(SOFT_HYPHEN) {
        Some(before_hyphen) => format!("{before_hyphen}-"),
        None => line.trim_end().to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_break_at_words() {
        assert_eq!(wrap("one two three four", 7), "one two\nthree\nfour");
        assert_eq!(wrap("one two three four", 0), "one two three four");
        assert_eq!(wrap("a fine day\r\n\nend", 5), "a\nfine\nday\n\nend");
    }

    #[test]
    fn a_word_longer_than_a_line_is_broken() {
        assert_eq!(wrap("a marvellous day", 5), "a\nmarve\nllous\nday");
        assert_eq!(wrap("wonderful a", 6), "wonder\nful a");
    }

    #[test]
    fn a_soft_hyphen_shows_only_at_the_end_of_a_line() {
        assert_eq!(wrap("a hy\u{ad}phen", 5), "a hy-\nphen");
        assert_eq!(wrap("hy\u{ad}phen", 6), "hy\u{ad}phen");
    }

    #[test]
    fn thai_breaks_between_its_words_though_it_has_no_spaces() {
        assert_eq!(wrap("สวัสดีครับยินดี", 5), "สวัสดี\nครับ\nยินดี");
    }

    #[test]
    fn characters_are_counted_as_a_reader_sees_them() {
        assert_eq!(wrap("e\u{301}te\u{301} été", 7), "e\u{301}te\u{301} été");
        assert_eq!(wrap("東京都庁舎", 2), "東京\n都庁\n舎");
    }
}
