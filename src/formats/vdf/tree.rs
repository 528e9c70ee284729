//! The tagged items of a world's files, as one flat list. Their words stay in the text until they are asked for.

use std::{
    cell::{Cell, RefCell},
    collections::{BTreeMap, BTreeSet},
    fmt::Display,
    ops::Range,
};

use super::tokens::{Token, Tokens, unescape};
use crate::{
    formats::{
        interner::{Interner, NameId},
        report::Report,
    },
    scene::{Code, SourceLocation},
    source::{Source, text::Text},
};

/// The index of the item that holds the main file's top-level items.
pub(super) const ROOT: usize = 0;

/// `tag { words and children }`, in 16 bytes. Its descendants follow it in [`Tree::items`].
pub(super) struct Item {
    /// Of its tag, in bytes of the decoded text.
    pub(super) offset: u32,
    /// The index past its last descendant.
    pub(super) end: u32,
    pub(super) tag: NameId,
    /// An index into [`Tree::files`].
    pub(super) file: u16,
    pub(super) words: Words,
    pub(super) usage: Cell<Usage>,
}

/// Where an item's words are.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Words {
    None,
    /// They are all that there is between its braces.
    WholeContent,
    /// They lie among children, comments or includes, and are listed in [`Tree::word_runs`].
    InRuns,
}

/// How much of an item the reader has asked for. The rest gets a warning.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Usage {
    Unread,
    Found,
    WordsRead,
}

/// Words and strings with nothing between them.
pub(super) struct WordRun {
    pub(super) file: usize,
    pub(super) bytes: Range<usize>,
}

pub(super) struct File {
    pub(super) source: Source,
    pub(super) text: Text,
}

/// The main file of a world and all that it includes, with their warnings.
#[derive(Default)]
pub(super) struct Tree {
    pub(super) files: Vec<File>,
    /// In the order of their tags, with included files spliced in.
    pub(super) items: Vec<Item>,
    /// By the index of their item.
    pub(super) word_runs: BTreeMap<usize, Vec<WordRun>>,
    /// The tags as they are written, and each of those in lower case.
    pub(super) spellings: Interner,
    pub(super) tags: Vec<Box<str>>,
    pub(super) report: Report,
    /// Tags that the reader asked for and did not find. An unknown tag may be one of them, misspelt.
    pub(super) missed_tags: RefCell<BTreeSet<&'static str>>,
}

/// Yields the indices of an item's children.
pub(super) struct Children<'a> {
    items: &'a [Item],
    next: usize,
    end: usize,
}

impl Iterator for Children<'_> {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        let child = self.next;
        if child >= self.end {
            return None;
        }
        self.next = self.items[child].end as usize;
        Some(child)
    }
}

impl Tree {
    /// In lower case.
    #[inline(always)]
    pub(super) fn tag(&self, item: usize) -> &str {
        &self.tags[self.items[item].tag as usize]
    }

    #[inline(always)]
    pub(super) fn children(&self, item: usize) -> Children<'_> {
        Children { items: &self.items, next: item + 1, end: self.items[item].end as usize }
    }

    #[inline(always)]
    pub(super) fn is_unread(&self, item: usize) -> bool {
        self.items[item].usage.get() == Usage::Unread
    }

    /// The file that an item is in.
    #[inline(always)]
    pub(super) fn file(&self, item: usize) -> &File {
        &self.files[self.items[item].file as usize]
    }

    pub(super) fn location(&self, item: usize) -> SourceLocation {
        self.file(item).text.location(self.items[item].offset as usize)
    }

    pub(super) fn warn(&self, item: usize, code: Code, message: impl Display) {
        self.report.add(code, || self.location(item).warning(code, message));
    }

    /// Calls `visit` with each word and string of an item, and with whether it is a string, which may have escapes.
    #[inline(always)]
    pub(super) fn for_each_word(&self, item: usize, mut visit: impl FnMut(&[u8], bool)) {
        let Item { offset, tag, words, .. } = self.items[item];
        match words {
            Words::None => {}
            Words::WholeContent => {
                let after_tag = offset as usize + self.spellings.name(tag).len();
                visit_words(self.file(item).text.bytes(), after_tag..usize::MAX, &mut visit);
            }
            Words::InRuns => {
                for run in self.word_runs.get(&item).into_iter().flatten() {
                    visit_words(self.files[run.file].text.bytes(), run.bytes.clone(), &mut visit);
                }
            }
        }
    }

    /// An item's words, and its strings with their escapes resolved.
    pub(super) fn words(&self, item: usize) -> Vec<String> {
        let mut words = Vec::new();
        self.for_each_word(item, |bytes, is_string| {
            let word = String::from_utf8_lossy(bytes);
            words.push(if is_string { unescape(&word) } else { word.into_owned() });
        });
        words
    }
}

/// Visits the words that start in a range, up to the first closing brace.
#[inline(always)]
fn visit_words(text: &[u8], range: Range<usize>, visit: &mut impl FnMut(&[u8], bool)) {
    let mut tokens = Tokens::new(text, range.start);
    while let Some(token) = tokens.next()
        && tokens.start < range.end
    {
        match token {
            Token::Word(word) => visit(word, false),
            Token::String(string) => visit(string, true),
            Token::Open => {}
            Token::Close => return,
        }
    }
}
