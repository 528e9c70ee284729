//! Collects changes to JSON text that leave the text around them alone.

use std::ops::Range;

use serde_json::Value;

use super::{
    container::{BLANKS, Container, Entry, LINE_BREAKS, has_line_break, indent_at, scalar_range},
    style::{Style, entries, scalar},
};
use crate::{formats::json::Field, source::text::Splice};

/// Changes to one version of a document. Each object or list may have entries added or removed by one call only.
pub(super) struct Patch<'a> {
    text: &'a str,
    /// The offset of the root object.
    root: usize,
    splices: Vec<Splice>,
}

/// An item of a list that is to be copied.
pub(super) struct ItemCopy<'a> {
    pub(super) item: Field<'a>,
    /// Scalars inside the item, with the strings that the copy has instead.
    pub(super) replacements: Vec<(Field<'a>, String)>,
}

impl<'a> Patch<'a> {
    pub(super) fn new(text: &'a str, root: Field) -> Self {
        Self { text, root: root.offset(), splices: Vec::new() }
    }

    /// The changes in the order of the text.
    pub(super) fn into_splices(mut self) -> Vec<Splice> {
        // The sort is stable, so insertions at one offset stay in the order in which they were made.
        self.splices.sort_by_key(|splice| (splice.range.start, splice.range.end));
        self.splices
    }

    fn splice(&mut self, range: Range<usize>, text: String) {
        if self.text[range.clone()] != text {
            self.splices.push(Splice { range, text });
        }
    }

    /// Replaces a string, a number or a keyword by another.
    pub(super) fn replace_scalar(&mut self, field: Field, value: &Value) {
        self.splice(scalar_range(self.text, field.offset()), scalar(value));
    }

    /// Merges members into an object. Objects are merged in turn, lists are appended to, and the rest is replaced.
    pub(super) fn merge(&mut self, object: Field, changes: &Value) {
        self.merge_at(object.offset(), changes);
    }

    fn merge_at(&mut self, start: usize, changes: &Value) {
        let container = Container::at(self.text, start);
        let mut additions = Vec::new();
        for (key, value) in entries(changes) {
            match key.and_then(|key| container.member(key)) {
                Some(member) if self.is_example_for(member, value) => self.merge_at(member.value.start, value),
                Some(member) => self.replace(&container, member, value),
                None => additions.push((key, value)),
            }
        }

        if !additions.is_empty() {
            self.append(&container, &additions);
        }
    }

    /// Whether an entry is a container of the same type as a value, and more than a pair of brackets on one line.
    fn is_example_for(&self, entry: &Entry, value: &Value) -> bool {
        let written = &self.text[entry.value.clone()];
        let inside = match value {
            Value::Object(_) => written.strip_prefix('{'),
            Value::Array(_) => written.strip_prefix('['),
            Value::Null | Value::Bool(_) | Value::Number(_) | Value::String(_) => None,
        };
        inside.is_some_and(|inside| !inside.trim_start_matches(BLANKS).starts_with(['}', ']']))
    }

    /// Whether a new value in a container is spread over lines: as its last neighbour of the same type is, if any.
    fn spreads(&self, container: &Container, value: &Value, style: &Style) -> bool {
        match container.entries.iter().rfind(|entry| self.is_example_for(entry, value)) {
            Some(neighbour) => has_line_break(&self.text[neighbour.value.clone()]),
            None => has_line_break(&self.text[container.range.clone()]) && style.spreads(value),
        }
    }

    fn replace(&mut self, container: &Container, member: &Entry, value: &Value) {
        if entries(value).is_empty() {
            return self.splice(member.value.clone(), scalar(value));
        }
        let style = Style::of(self.text, container.range.start, self.root);
        let indent = self.spreads(container, value, &style).then(|| indent_at(self.text, member.start));
        self.splice(member.value.clone(), style.entry(None, value, indent));
    }

    fn append(&mut self, container: &Container, additions: &[(Option<&str>, &Value)]) {
        let style = Style::of(self.text, container.range.start, self.root);
        let indent = match container.entries.last() {
            Some(last) => indent_at(self.text, last.start).to_owned(),
            None => style.deeper(indent_at(self.text, container.range.start)),
        };
        let write = |&(key, value): &(Option<&str>, &Value)| {
            style.entry(key, value, self.spreads(container, value, &style).then_some(&indent))
        };
        let written: Vec<String> = additions.iter().map(write).collect();

        if let Some(last) = container.entries.last() {
            return self.insert_after(last, &written, &style);
        }
        let is_spread = has_line_break(&self.text[container.range.clone()]);
        let lead = if is_spread { style.new_line(&indent) } else { style.after_comma().to_owned() };
        let end = container.content_end;
        let first_lead = if container.inside().is_empty() { "" } else { &lead };
        self.splice(end..end, format!("{first_lead}{}", written.join(&format!(",{lead}"))));
    }

    /// Inserts entries after another: on lines of their own if that has one, and with a trailing comma if that has one.
    fn insert_after(&mut self, entry: &Entry, written: &[String], style: &Style) {
        let (offset, lead) = if entry.starts_line {
            (entry.end, style.new_line(indent_at(self.text, entry.start)))
        } else {
            (entry.end_without_comments(), style.after_comma().to_owned())
        };

        let mut text = format!("{lead}{}", written.join(&format!(",{lead}")));
        match entry.comma {
            Some(_) => text.push(','),
            None => self.splice(entry.value.end..entry.value.end, ",".into()),
        }
        self.splice(offset..offset, text);
    }

    /// Puts each copy after its original in a list.
    pub(super) fn copy_items(&mut self, list: Field, copies: Vec<ItemCopy>) {
        if copies.is_empty() {
            return;
        }
        let container = Container::at(self.text, list.offset());
        let style = Style::of(self.text, list.offset(), self.root);

        for ItemCopy { item, replacements } in copies {
            let Some(entry) = container.entry_at(item.offset()) else { continue };
            let mut changes = Self { splices: Vec::new(), ..*self };
            for (field, text) in replacements {
                changes.replace_scalar(field, &text.into());
            }
            let copy = Splice::apply_all(&changes.into_splices(), self.text, entry.value.clone());
            self.insert_after(entry, &[copy], &style);
        }
    }

    /// Removes items from a list or members from an object, each with the comments that finish its line.
    pub(super) fn remove(&mut self, parent: Field, values: &[Field]) {
        if values.is_empty() {
            return;
        }
        let container = Container::at(self.text, parent.offset());
        let mut offsets: Vec<usize> = values.iter().map(|value| value.offset()).collect();
        offsets.sort_unstable();
        let is_removed = |entry: &&Entry| offsets.binary_search(&entry.value.start).is_ok();
        let last_kept = container.entries.iter().rfind(|entry| !is_removed(entry));

        let has_trailing_comma = container.entries.last().is_some_and(|last| last.comma.is_some());
        let mut ranges: Vec<Range<usize>> = Vec::new();
        if let Some(comma) = last_kept.and_then(|entry| entry.comma).filter(|_| !has_trailing_comma) {
            ranges.push(comma..comma + 1);
        }
        for entry in container.entries.iter().filter(is_removed) {
            let has_successor = last_kept.is_some_and(|kept| kept.start > entry.start);
            ranges.push(self.removal_range(entry, has_successor));
        }

        // Two neighbours may both claim the white space between them.
        ranges.sort_by_key(|range| range.start);
        let mut removals: Vec<Splice> = Vec::new();
        for range in ranges {
            match removals.last_mut() {
                Some(previous) if range.start <= previous.range.end => {
                    previous.range.end = previous.range.end.max(range.end)
                }
                _ => removals.push(Splice { range, text: String::new() }),
            }
        }

        let remainder = Splice::apply_all(&removals, self.text, container.inside());
        if remainder.trim().is_empty() {
            self.splice(container.inside(), String::new());
        } else {
            self.splices.extend(removals);
        }
    }

    /// An entry with its comma and the white space that would be left over. `has_successor` if a later entry stays.
    fn removal_range(&self, entry: &Entry, has_successor: bool) -> Range<usize> {
        let before = self.text[..entry.start].trim_end_matches(BLANKS);
        let ends_line = self.text[entry.end..].trim_start_matches(BLANKS).starts_with(LINE_BREAKS);
        let earlier_lines = before.strip_suffix("\r\n").or(before.strip_suffix(LINE_BREAKS));
        if let Some(earlier_lines) = earlier_lines.filter(|_| ends_line) {
            return earlier_lines.len()..entry.end;
        }

        let end = entry.end_without_comments();
        if has_successor && !ends_line {
            let after = self.text[end..].trim_start_matches(BLANKS);
            entry.start..self.text.len() - after.len()
        } else {
            before.len()..end
        }
    }
}
