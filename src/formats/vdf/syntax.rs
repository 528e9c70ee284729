//! Parses the tree of tagged items. Comments are dropped, and included files are spliced in.

use std::cell::Cell;

use super::{
    tokens::{Token, Tokens},
    tree::{File, Item, ROOT, Tree, Usage, WordRun, Words},
};
use crate::{
    scene::{Code, Diagnostic, quoted},
    source::{Fetcher, Source, limits, text::Text},
};

/// Parses a world's main file.
pub(super) fn parse(source: &Source, fetcher: &Fetcher) -> Result<Tree, Diagnostic> {
    let mut parser =
        Parser { tree: Tree::default(), fetcher, open_items: Vec::new(), include_stack: Vec::new(), include_count: 0 };
    parser.add_item(b"", 0, 0);
    parser.parse_file(source.clone())?;

    let mut tree = parser.tree;
    tree.items[ROOT].end = tree.items.len() as u32;
    Ok(tree)
}

struct Parser<'a> {
    tree: Tree,
    fetcher: &'a Fetcher,
    /// The items whose closing brace is still to come, from the outermost one below the root.
    open_items: Vec<usize>,
    /// The files that are being parsed, from the main file to the current one.
    include_stack: Vec<usize>,
    /// Skipped ones count too, since the search for a missing file takes longer than reading a small one.
    include_count: usize,
}

impl Parser<'_> {
    /// Adds a file's words and items to the innermost open item.
    fn parse_file(&mut self, source: Source) -> Result<(), Diagnostic> {
        let (text, encoding_warning) = Text::new(source.name.clone(), &source.bytes, None);
        self.tree.report.extend(encoding_warning);
        let content = text.share_all()?;

        let file = self.tree.files.len();
        self.tree.files.push(File { source, text });
        self.include_stack.push(file);
        let outer_depth = self.open_items.len();
        self.parse_text(&content, file)?;

        if let Some(&unclosed) = self.open_items[outer_depth..].last() {
            let tag = quoted(self.tree.tag(unclosed));
            let message = format!("the file is cut off, or lacks a }}: it ends inside this {tag}");
            return Err(self.tree.location(unclosed).error(Code::CutOff, message));
        }
        self.include_stack.pop();
        Ok(())
    }

    fn parse_text(&mut self, text: &[u8], file: usize) -> Result<(), Diagnostic> {
        let outer_depth = self.open_items.len();
        // Where the words since the last brace start, if there are any.
        let mut run_start = None;
        // The last token and its offset, if it is a word. Before an opening brace it is a tag.
        let mut last_word = None;
        // Whether the last brace opened an item.
        let mut is_in_leaf = false;

        let mut tokens = Tokens::new(text, 0);
        while let Some(token) = tokens.next() {
            let offset = tokens.start;
            match token {
                Token::Word(word) => {
                    run_start.get_or_insert(offset);
                    last_word = Some((word, offset));
                }
                Token::String(_) => {
                    run_start.get_or_insert(offset);
                    last_word = None;
                }
                Token::Open => {
                    let (tag, tag_offset) = last_word.take().unwrap_or((&[], offset));
                    self.add_word_run(file, run_start.take(), tag_offset);

                    // A comment that is never closed stays open, and so is reported.
                    let is_skipped = tag.eq_ignore_ascii_case(b"comment") && skip_to_closing_brace(&mut tokens);
                    if !is_skipped {
                        self.open_item(tag, file, tag_offset)?;
                    }
                    is_in_leaf = !is_skipped;
                }
                Token::Close => {
                    let Some(&item) = self.open_items[outer_depth..].last() else {
                        let location = self.tree.files[file].text.location(offset);
                        return Err(location.error(Code::Syntax, "this } closes nothing"));
                    };
                    if is_in_leaf && run_start.is_some() {
                        self.tree.items[item].words = Words::WholeContent;
                    } else {
                        self.add_word_run(file, run_start, offset);
                    }

                    self.close_item(item)?;
                    run_start = None;
                    last_word = None;
                    is_in_leaf = false;
                }
            }
        }

        self.add_word_run(file, run_start, text.len());
        Ok(())
    }

    /// Gives the words between two offsets, if there are any, to the innermost open item.
    #[inline(always)]
    fn add_word_run(&mut self, file: usize, start: Option<usize>, end: usize) {
        if let Some(start) = start
            && start < end
        {
            let item = self.open_items.last().copied().unwrap_or(ROOT);
            self.tree.items[item].words = Words::InRuns;
            self.tree.word_runs.entry(item).or_default().push(WordRun { file, bytes: start..end });
        }
    }

    #[inline(always)]
    fn add_item(&mut self, spelling: &[u8], file: usize, offset: usize) -> usize {
        let tree = &mut self.tree;
        let tag = tree.spellings.intern(spelling);
        if tag as usize == tree.tags.len() {
            tree.tags.push(tree.spellings.name(tag).to_lowercase().into());
        }

        let usage = Cell::new(Usage::Unread);
        tree.items.push(Item { offset: offset as u32, end: 0, tag, file: file as u16, words: Words::None, usage });
        tree.items.len() - 1
    }

    #[inline(always)]
    fn open_item(&mut self, spelling: &[u8], file: usize, offset: usize) -> Result<(), Diagnostic> {
        let item = self.add_item(spelling, file, offset);
        self.open_items.push(item);
        if self.open_items.len() > limits::DOCUMENT_DEPTH {
            let message = format!("braces are nested more than {} deep", limits::DOCUMENT_DEPTH);
            return Err(self.tree.location(item).error(Code::Limit, message));
        }
        Ok(())
    }

    #[inline(always)]
    fn close_item(&mut self, item: usize) -> Result<(), Diagnostic> {
        self.open_items.pop();
        self.tree.items[item].end = self.tree.items.len() as u32;
        if self.tree.tag(item) == "include" { self.include(item) } else { Ok(()) }
    }

    /// Replaces an `include` item, which has just been closed, by the content of the file that it names.
    fn include(&mut self, item: usize) -> Result<(), Diagnostic> {
        self.include_count += 1;
        if self.include_count > limits::INCLUDES {
            return Err(self.include_limit_error(item));
        }

        let source = self.open_included(item)?;
        self.tree.items.truncate(item);
        self.tree.word_runs.split_off(&item);
        source.map_or(Ok(()), |source| self.parse_file(source))
    }

    /// `None`, with a warning, for a file that is skipped.
    fn open_included(&self, item: usize) -> Result<Option<Source>, Diagnostic> {
        let tree = &self.tree;
        let source = match self.fetcher.follow_raw(&tree.file(item).source, &tree.words(item).join(" "), ".vdf") {
            Ok(source) => source,
            Err(error) => {
                tree.warn(item, Code::MissingAsset, error);
                return Ok(None);
            }
        };

        if self.include_stack.iter().any(|&file| tree.files[file].source.location.is_same(&source.location)) {
            let message = format!("{} includes itself, directly or through others; that is skipped", source.name);
            tree.warn(item, Code::Cycle, message);
            return Ok(None);
        }

        // Files that each include the next one twice would double the work with each.
        let earlier_copies = tree.files.iter().filter(|file| file.source.name == source.name);
        let repeated_bytes: usize = earlier_copies.map(|file| file.source.bytes.len()).sum();
        if self.include_stack.len() >= limits::FILE_DEPTH || repeated_bytes > limits::INCLUDED_AGAIN {
            return Err(self.include_limit_error(item));
        }
        Ok(Some(source))
    }

    fn include_limit_error(&self, item: usize) -> Diagnostic {
        self.tree.location(item).error(Code::Limit, "files are included too deeply or too often")
    }
}

/// Consumes tokens up to the brace that closes the current item. Returns false if the text ends first.
#[inline(always)]
fn skip_to_closing_brace(tokens: &mut Tokens) -> bool {
    let mut depth = 1_usize;
    for token in tokens {
        match token {
            Token::Open => depth += 1,
            Token::Close if depth == 1 => return true,
            Token::Close => depth -= 1,
            Token::Word(_) | Token::String(_) => {}
        }
    }
    false
}
