//! Warns of the fields that no reader asked for, so that nothing in a file is dropped in silence.
//!
//! [`Field::get`] marks each member that it returns. [`Document::finish`] then walks the objects that a reader has
//! looked into, and reports their unmarked members. An entry of a list that no reader looked into, such as a material
//! that nothing uses, cannot affect the scene and is not reported.

use std::collections::{BTreeMap, HashMap};

use super::{
    Document, Field,
    tree::{Json, Kind, Mark, Tree, Value},
};
use crate::scene::{Code, Diagnostic, quoted};

/// How many occurrences of one field get a warning of their own. The last of those counts the rest.
const LISTED_PER_FIELD: usize = 5;

/// The unread fields of a format that need no warning. Nor does any field that is `null`, an empty list,
/// or an object whose members all need none.
///
/// A pattern is a key, which matches at any depth, or `parent/key`, where `parent` is the key of the enclosing object
/// or list. The root's key is empty, and the key `*` matches all members of its parent.
pub(crate) struct FieldRules<'a> {
    /// Patterns of the fields that cannot change what is seen or heard. Their content is free-form.
    pub(crate) harmless: &'a [&'a str],
    /// Patterns of unsupported fields, each with the JSON text of a value at which it has no effect.
    pub(crate) defaults: &'a [(&'a str, &'a str)],
}

impl Document {
    /// Warns of the unread fields, and returns all of the document's diagnostics.
    pub(crate) fn finish(&self, rules: &FieldRules) -> Vec<Diagnostic> {
        self.warn_unread(rules);
        self.report.finish(&self.file)
    }

    /// Adds a warning to the report for each unread field.
    pub(crate) fn warn_unread(&self, rules: &FieldRules) {
        let mut walker =
            Walker { document: self, rules: index_rules(rules), unread: Vec::new(), groups: HashMap::new() };
        walker.visit("", self.tree.root());

        for group in walker.unread {
            let unlisted = group.count - group.listed.len();
            for (index, &json) in group.listed.iter().enumerate() {
                let is_last = index + 1 == group.listed.len();
                let more =
                    if is_last && unlisted > 0 { format!(", nor in {unlisted} more places") } else { String::new() };
                let message = format_args!("the field {} has no effect here{more}", quoted(group.key));
                Field::new(self, json).warn(Code::UnknownField, message);
            }
        }
    }

    /// Forgets which of the root's members were asked for while the format was being recognised.
    pub(in crate::formats) fn clear_root_marks(&self) {
        for member in self.tree.children(self.tree.root()) {
            member.clear_marks();
        }
    }
}

struct Rule<'a> {
    parent: Option<&'a str>,
    /// `None` allows any value.
    value: Option<serde_json::Value>,
}

/// The rules by the last key of their patterns.
fn index_rules<'a>(rules: &FieldRules<'a>) -> BTreeMap<&'a str, Vec<Rule<'a>>> {
    let harmless = rules.harmless.iter().map(|&pattern| (pattern, None));
    let defaults = rules.defaults.iter().map(|&(pattern, text)| {
        let value = serde_json::from_str(text);
        debug_assert!(value.is_ok(), "the default of {pattern} is not JSON");
        (pattern, Some(value.unwrap_or_default()))
    });

    let mut index: BTreeMap<_, Vec<_>> = BTreeMap::new();
    for (pattern, value) in harmless.chain(defaults) {
        let (parent, key) = pattern.split_once('/').map_or((None, pattern), |(parent, key)| (Some(parent), key));
        index.entry(key).or_default().push(Rule { parent, value });
    }
    index
}

/// The occurrences of one key under one parent key.
struct UnreadField<'a> {
    key: &'a str,
    listed: Vec<&'a Json>,
    count: usize,
}

struct Walker<'a> {
    document: &'a Document,
    rules: BTreeMap<&'a str, Vec<Rule<'a>>>,
    /// In document order.
    unread: Vec<UnreadField<'a>>,
    /// Indices into `unread`, by parent key and key.
    groups: HashMap<(&'a str, &'a str), usize>,
}

impl<'a> Walker<'a> {
    /// Visits a value that has been read. `key` is its own, or that of the list that it is in.
    fn visit(&mut self, key: &'a str, json: &'a Json) {
        if json.has(Mark::Skipped) {
            return;
        }
        let children = self.document.tree.children(json);
        if json.kind() == Kind::Object {
            return self.visit_members(key, children);
        }
        for item in children {
            if item.has(Mark::Read) {
                self.visit(key, item);
            }
        }
    }

    fn visit_members(&mut self, parent: &'a str, members: &'a [Json]) {
        let tree = &self.document.tree;
        // Built only for an object that has something to report.
        let mut read_members: Option<HashMap<&str, &Json>> = None;

        for member in members {
            let key = tree.key(member);
            if member.has(Mark::Read) || member.has(Mark::Skipped) {
                if may_hold_unread(tree, member) && !self.is_allowed(parent, key, None) {
                    self.visit(key, member);
                }
                continue;
            }
            if self.needs_no_warning(parent, member) {
                continue;
            }

            let read_members = read_members.get_or_insert_with(|| {
                members.iter().filter(|json| json.has(Mark::Read)).map(|json| (tree.key(json), json)).collect()
            });
            match read_members.get(key) {
                Some(winner) => {
                    let message = format!("{} is given twice; the last one counts", quoted(key));
                    Field::new(self.document, winner).warn(Code::DuplicateField, message);
                }
                None => self.record(parent, key, member),
            }
        }
    }

    fn needs_no_warning(&self, parent: &str, member: &Json) -> bool {
        let key = self.document.tree.key(member);
        match self.document.tree.value(member) {
            _ if self.is_allowed(parent, key, Some(member)) => true,
            Value::Null => true,
            Value::Array(items) => items.is_empty(),
            Value::Object(members) if !members.is_empty() => {
                members.iter().all(|inner| self.needs_no_warning(key, inner))
            }
            _ => false,
        }
    }

    /// Whether a field is harmless, or has the given value and that is its default.
    fn is_allowed(&self, parent: &str, key: &str, value: Option<&Json>) -> bool {
        let mut rules = [key, "*"].into_iter().filter_map(|key| self.rules.get(key)).flatten();
        rules.any(|rule| {
            let has_value = |default| value.is_some_and(|value| equals(&self.document.tree, value, default));
            rule.parent.is_none_or(|wanted| wanted == parent) && rule.value.as_ref().is_none_or(has_value)
        })
    }

    fn record(&mut self, parent: &'a str, key: &'a str, json: &'a Json) {
        let index = *self.groups.entry((parent, key)).or_insert(self.unread.len());
        if index == self.unread.len() {
            self.unread.push(UnreadField { key, listed: Vec::new(), count: 0 });
        }

        let group = &mut self.unread[index];
        group.count += 1;
        if group.listed.len() < LISTED_PER_FIELD {
            group.listed.push(json);
        }
    }
}

/// Whether a value that has been read may hold anything to report. This spares most values a search of the rules.
#[inline]
fn may_hold_unread(tree: &Tree, json: &Json) -> bool {
    let is_object = json.kind() == Kind::Object;
    for child in tree.children(json) {
        if matches!(child.kind(), Kind::Object | Kind::Array) || (is_object && !child.has(Mark::Read)) {
            return true;
        }
    }
    false
}

/// Compares a value with a default. Numbers may differ by an exporter's rounding.
fn equals(tree: &Tree, json: &Json, default: &serde_json::Value) -> bool {
    let is_close = |number: f64| default.as_f64().is_some_and(|wanted| (number - wanted).abs() <= wanted.abs() * 1e-4);
    match tree.value(json) {
        Value::Null => default.is_null(),
        Value::Bool(flag) => default.as_bool() == Some(flag),
        Value::Integer(number) => is_close(number as f64),
        Value::Float(number) => is_close(number),
        Value::String(text) => default.as_str() == Some(text),
        Value::Array(items) => default.as_array().is_some_and(|wanted| {
            items.len() == wanted.len() && items.iter().zip(wanted).all(|(item, wanted)| equals(tree, item, wanted))
        }),
        Value::Object(members) => {
            default.is_object() && members.iter().all(|member| equals(tree, member, &default[tree.key(member)]))
        }
        Value::Binary(_) | Value::Numbers(_) => false,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    const RULES: FieldRules = FieldRules {
        harmless: &["note", "lights/tag", "bag/*"],
        defaults: &[("gain", "1"), ("lights/tint", "[0.2, 0.2]")],
    };

    /// The pointer and message of each warning, after a reader has done its work.
    fn warnings(text: &str, read: impl Fn(Field)) -> Vec<(String, String)> {
        let document = Document::from_text(&testing::source(text)).unwrap();
        read(document.root());
        document.finish(&RULES).into_iter().map(|found| (found.path().unwrap().to_owned(), found.message)).collect()
    }

    fn read_lights(root: Field) {
        for light in root.get("lights").items() {
            light.get("type");
        }
    }

    #[test]
    fn a_field_warns_unless_it_is_read_harmless_or_at_its_default() {
        let text = r#"{ "note": 1, "tag": 1, "gain": 1.0, "none": null, "list": [], "bag": { "any": 1 },
            "lights": [{ "type": 1, "tag": 1, "tint": [0.2, 0.200001] }, { "gain": 2, "tint": [0.2, 0.3] }] }"#;
        let found = warnings(text, |root| {
            read_lights(root);
            root.get("bag");
        });
        let pointers: Vec<&str> = found.iter().map(|(pointer, _)| pointer.as_str()).collect();
        assert_eq!(pointers, ["/tag", "/lights/1/gain", "/lights/1/tint"]);
    }

    #[test]
    fn what_is_skipped_or_never_entered_is_quiet_and_peeking_is_not_reading() {
        let text = r#"{ "used": [{ "a": 1, "b": 2 }, { "a": 1 }], "broken": { "a": 1 }, "peeked": 1 }"#;
        let found = warnings(text, |root| {
            root.get("used").items().next().unwrap().get("a");
            root.get("broken").skip();
            root.peek("peeked");
        });
        assert_eq!([&found[0].0, &found[1].0], ["/used/0/b", "/peeked"]);
        assert_eq!(found.len(), 2);
    }

    #[test]
    fn a_repeated_field_is_counted_and_a_duplicate_is_named() {
        let found = warnings(&format!(r#"{{ "lights": [{}] }}"#, [r#"{ "x": 1 }"#; 1000].join(",")), read_lights);
        assert_eq!(found.len(), LISTED_PER_FIELD);
        assert!(found[LISTED_PER_FIELD - 1].1.ends_with("nor in 995 more places"));

        let found = warnings(r#"{ "lights": [{ "type": 1, "type": 2 }] }"#, read_lights);
        assert_eq!(found, [("/lights/0/type".into(), "\"type\" is given twice; the last one counts".into())]);
    }
}
