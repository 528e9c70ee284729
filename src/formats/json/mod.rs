//! A JSON or BSON tree that keeps each value's source location, and a lenient way to read it.

mod accounting;
mod binary;
mod field;
mod numbers;
mod outline;
#[cfg(test)]
mod tests;
mod text;
mod tree;

pub(crate) use accounting::FieldRules;
pub(super) use binary::is_bson;
pub(crate) use field::{Field, FieldId};
pub(crate) use tree::Value;
use tree::{Json, Kind, Tree};

use super::report::Report;
use crate::{
    scene::{Diagnostic, SourceLocation},
    source::{Source, content::Content, text::Text},
};

pub(crate) struct Document {
    tree: Tree,
    file: String,
    /// The source text, for line numbers. `None` for binary files.
    text: Option<Text>,
    pub(crate) report: Report,
    /// The text had comments, which the tree does not keep.
    pub(crate) has_comments: bool,
}

impl Document {
    /// Reads JSON. Comments and trailing commas are accepted with a warning.
    pub(crate) fn from_text(source: &Source) -> Result<Self, Diagnostic> {
        let (text, warning) = Text::new(source.name.clone(), &source.bytes, None);
        let report = Report::default();
        report.extend(warning);
        let text::Parsed { tree, has_comments } = text::parse(&text, &report).map_err(|error| *error)?;
        Ok(Self { tree, file: source.name.clone(), text: Some(text), report, has_comments })
    }

    /// Reads BSON. Binary values are parts of the content, and stay on the disk if that is there.
    pub(crate) fn from_bson(name: &str, content: &Content) -> Result<Self, Diagnostic> {
        let report = Report::default();
        let tree = binary::parse(name, content, &report)?;
        Ok(Self { tree, file: name.to_owned(), text: None, report, has_comments: false })
    }

    /// Stops reporting line numbers, for JSON that lies inside a binary file.
    pub(crate) fn without_lines(self) -> Self {
        Self { text: None, ..self }
    }

    /// The decoded source text. It is empty for a binary file.
    pub(crate) fn text(&self) -> &str {
        self.text.as_ref().map_or("", Text::as_str)
    }

    pub(crate) fn root(&self) -> Field<'_> {
        Field::new(self, self.tree.root())
    }

    /// How many objects there are in the lists that glTF and OXF have their nodes in.
    pub(crate) fn node_count(&self) -> usize {
        self.tree.node_count
    }

    fn location(&self, json: &Json) -> SourceLocation {
        let location = match &self.text {
            Some(text) => text.location(json.position()),
            None => SourceLocation::file(&self.file),
        };
        SourceLocation { path: Some(self.pointer_to(json)), ..location }
    }

    /// The JSON pointer of a value. Values keep no link to their parent, so it is found by bisecting from the root.
    fn pointer_to(&self, target: &Json) -> String {
        let mut pointer = String::new();
        let mut current = self.tree.root();
        while current.position() != target.position() {
            let children = self.tree.children(current);
            let up_to_target = children.partition_point(|child| child.position() <= target.position());
            let Some(index) = up_to_target.checked_sub(1) else { break };

            let child = &children[index];
            let step = if current.kind() == Kind::Object { escape(self.tree.key(child)) } else { index.to_string() };
            pointer.push('/');
            pointer.push_str(&step);
            current = child;
        }
        pointer
    }
}

/// A key as one step of a JSON pointer.
fn escape(key: &str) -> String {
    key.replace('~', "~0").replace('/', "~1")
}
