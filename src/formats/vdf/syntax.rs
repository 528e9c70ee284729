//! Parses the tree of tagged items. Comments are dropped, and included files are spliced in.

use std::{
    cell::{Cell, RefCell},
    collections::BTreeSet,
    fmt::Display,
};

use super::tokens::{Token, Tokens, unescape};
use crate::{
    formats::report::Report,
    scene::{Code, Diagnostic, SourceLocation, quoted},
    source::{Fetcher, Source, limits, text::Text},
};

/// `tag { words and children }`.
#[derive(Default)]
pub(super) struct Item {
    /// In lower case.
    pub(super) tag: String,
    pub(super) words: Vec<String>,
    pub(super) children: Vec<Item>,
    position: Position,
    /// Whether the reader has asked for this item, and for its words. What it has not gets a warning.
    pub(super) was_read: Cell<bool>,
    pub(super) words_were_read: Cell<bool>,
}

impl Item {
    /// Marks everything in the item as read, so that an item that has had its own warning gets no others.
    pub(super) fn mark_all_read(&self) {
        self.was_read.set(true);
        self.words_were_read.set(true);
        for child in &self.children {
            child.mark_all_read();
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Position {
    /// An index into [`Files::files`].
    file: usize,
    /// In bytes of the decoded text.
    offset: usize,
}

struct File {
    source: Source,
    text: Text,
}

/// The main file of a world and all that it includes, with their warnings.
#[derive(Default)]
pub(super) struct Files {
    files: Vec<File>,
    /// The files that are being parsed, from the main file to the current one.
    include_stack: Vec<usize>,
    pub(super) report: Report,
    /// Tags that the reader asked for and did not find. An unknown tag may be one of them, misspelt.
    pub(super) missed_tags: RefCell<BTreeSet<&'static str>>,
}

impl Files {
    pub(super) fn location(&self, item: &Item) -> SourceLocation {
        self.location_of(item.position)
    }

    fn location_of(&self, position: Position) -> SourceLocation {
        self.files[position.file].text.location(position.offset)
    }

    /// The file that an item is in.
    pub(super) fn source(&self, item: &Item) -> &Source {
        &self.files[item.position.file].source
    }

    pub(super) fn warn(&self, item: &Item, code: Code, message: impl Display) {
        self.report.add(code, || self.location(item).warning(code, message));
    }

    /// Parses the main file. Its top-level items are the children of the result.
    pub(super) fn parse_root(&mut self, source: &Source, fetcher: &Fetcher) -> Result<Item, Diagnostic> {
        let mut root = Item::default();
        self.parse_file(source.clone(), &mut root, fetcher, 0)?;
        Ok(root)
    }

    /// Appends a file's words and items to `root`, which lies inside `outer_depth` pairs of braces.
    fn parse_file(
        &mut self,
        source: Source,
        root: &mut Item,
        fetcher: &Fetcher,
        outer_depth: usize,
    ) -> Result<(), Diagnostic> {
        let (text, encoding_warning) = Text::new(source.name.clone(), &source.bytes, None);
        self.report.extend(encoding_warning);
        let content = text.as_str().to_owned();
        let file = self.files.len();
        self.files.push(File { source, text });
        self.include_stack.push(file);

        let mut open_items: Vec<Item> = Vec::new();
        let mut tokens = Tokens::new(&content).peekable();
        while let Some((offset, token)) = tokens.next() {
            let position = Position { file, offset };
            match token {
                Token::Word(tag) if matches!(tokens.peek(), Some((_, Token::Open))) => {
                    tokens.next();
                    let tag = tag.to_lowercase();
                    // A comment that is never closed stays open, and so is reported below.
                    let is_skipped = tag == "comment" && skip_to_closing_brace(&mut tokens);
                    if !is_skipped {
                        open_items.push(Item { tag, position, ..Item::default() });
                    }
                }
                Token::Word(word) => open_items.last_mut().unwrap_or(root).words.push(word.to_owned()),
                Token::String(string) => open_items.last_mut().unwrap_or(root).words.push(unescape(string)),
                Token::Open => open_items.push(Item { position, ..Item::default() }),
                Token::Close => {
                    let Some(item) = open_items.pop() else {
                        return Err(self.location_of(position).error(Code::Syntax, "this } closes nothing"));
                    };
                    let depth = outer_depth + open_items.len();
                    let parent = open_items.last_mut().unwrap_or(root);
                    if item.tag == "include" {
                        self.include(&item, parent, fetcher, depth)?;
                    } else {
                        parent.children.push(item);
                    }
                }
            }

            if outer_depth + open_items.len() > limits::DOCUMENT_DEPTH {
                let message = format!("braces are nested more than {} deep", limits::DOCUMENT_DEPTH);
                return Err(self.location_of(position).error(Code::Limit, message));
            }
        }

        if let Some(unclosed) = open_items.last() {
            let message = format!("the file is cut off, or lacks a }}: it ends inside this {}", quoted(&unclosed.tag));
            return Err(self.location(unclosed).error(Code::CutOff, message));
        }
        self.include_stack.pop();
        Ok(())
    }

    /// Appends the content of the file that an `include` item names to `parent`.
    fn include(&mut self, item: &Item, parent: &mut Item, fetcher: &Fetcher, depth: usize) -> Result<(), Diagnostic> {
        let source = match fetcher.follow_raw(self.source(item), &item.words.join(" "), ".vdf") {
            Ok(source) => source,
            Err(error) => {
                self.warn(item, Code::MissingAsset, error);
                return Ok(());
            }
        };

        if self.include_stack.iter().any(|&file| self.files[file].source.location.is_same(&source.location)) {
            let message = format!("{} includes itself, directly or through others; that is skipped", source.name);
            self.warn(item, Code::Cycle, message);
            return Ok(());
        }

        // Files that each include the next one twice would double the work with each.
        let earlier_copies = self.files.iter().filter(|file| file.source.name == source.name);
        let repeated_bytes: usize = earlier_copies.map(|file| file.source.bytes.len()).sum();
        if self.include_stack.len() >= limits::FILE_DEPTH
            || self.files.len() >= limits::INCLUDES
            || repeated_bytes > limits::INCLUDED_AGAIN
        {
            return Err(self.location(item).error(Code::Limit, "files are included too deeply or too often"));
        }

        self.parse_file(source, parent, fetcher, depth)
    }
}

/// Consumes tokens up to the brace that closes the current item. Returns false if the text ends first.
fn skip_to_closing_brace<'a>(tokens: impl Iterator<Item = (usize, Token<'a>)>) -> bool {
    let mut depth = 1_usize;
    for (_, token) in tokens {
        match token {
            Token::Open => depth += 1,
            Token::Close if depth == 1 => return true,
            Token::Close => depth -= 1,
            Token::Word(_) | Token::String(_) => {}
        }
    }
    false
}
