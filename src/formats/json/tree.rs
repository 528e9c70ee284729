//! How a document is stored: one list of 16-byte values, in which the children of each container lie side by side.

use std::{
    ops::Range,
    sync::atomic::{AtomicU32, Ordering::Relaxed},
};

use bytes::Bytes;

use crate::{
    formats::interner::{Interner, NO_NAME, NameId},
    source::{
        content::Content,
        limits::{DOCUMENT_VALUES, PARTS},
    },
};

/// A longer string is copied out of the source, where it would be validated as UTF-8 each time that it is read.
const MAX_SHARED_STRING: usize = 256;
/// The keys of the lists in which glTF and OXF have their nodes.
const NODE_LISTS: [&str; 3] = ["nodes", "elements", "children"];

/// A value as a reader sees it.
#[derive(Clone, Copy)]
pub(crate) enum Value<'a> {
    Null,
    Bool(bool),
    Integer(i64),
    Float(f64),
    String(&'a str),
    Binary(&'a Content),
    Array(&'a [Json]),
    /// The text between the brackets of a long list of numbers, which [`Field::numbers`](super::Field::numbers) reads.
    Numbers(&'a [u8]),
    Object(&'a [Json]),
}

impl Value<'_> {
    /// The type's name with its article, for messages.
    pub(super) fn type_name(self) -> &'static str {
        match self {
            Self::Null => "null",
            Self::Bool(_) => "true or false",
            Self::Integer(_) | Self::Float(_) => "a number",
            Self::String(_) => "a string",
            Self::Binary(_) => "binary data",
            Self::Array(_) | Self::Numbers(_) => "a list",
            Self::Object(_) => "an object",
        }
    }
}

/// What a stored value's payload holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Null,
    Bool,
    Integer,
    Float,
    /// A range of [`Tree::source`].
    SharedString,
    /// A range of [`Tree::strings`].
    CopiedString,
    /// An index into [`Tree::binaries`].
    Binary,
    /// A range of [`Tree::values`].
    Array,
    /// A range of [`Tree::source`].
    Numbers,
    /// A range of [`Tree::values`].
    Object,
}

impl Kind {
    /// In the order of their discriminants.
    const ALL: [Self; 10] = [
        Self::Null,
        Self::Bool,
        Self::Integer,
        Self::Float,
        Self::SharedString,
        Self::CopiedString,
        Self::Binary,
        Self::Array,
        Self::Numbers,
        Self::Object,
    ];
}

/// What readers have done with a value.
#[derive(Clone, Copy)]
#[repr(u32)]
pub(super) enum Mark {
    /// It was asked for, or looked into.
    Read = 1 << 31,
    /// It needs no warning, and nor does anything inside it.
    Skipped = 1 << 30,
}

const KEY_BITS: u32 = 26;
const _: () = assert!(DOCUMENT_VALUES * 101 / 100 < 1 << KEY_BITS, "every value may have a key of its own");

/// A stored value. [`Tree::value`] reads it.
pub(crate) struct Json {
    position: u32,
    /// From the top: two bits of marks, four of the kind, and the id of its key.
    state: AtomicU32,
    payload: u64,
}

impl Json {
    /// Unique, and rising in document order. In text it is the offset of the value's first byte.
    #[inline]
    pub(super) fn position(&self) -> usize {
        self.position as usize
    }

    #[inline(always)]
    pub(super) fn kind(&self) -> Kind {
        Kind::ALL[(self.state.load(Relaxed) >> KEY_BITS & 0xf) as usize]
    }

    #[inline(always)]
    pub(super) fn has(&self, mark: Mark) -> bool {
        self.state.load(Relaxed) & mark as u32 != 0
    }

    #[inline(always)]
    pub(super) fn set(&self, mark: Mark) {
        // Most values are marked many times, and from several threads. Only the first has to write.
        if !self.has(mark) {
            self.state.fetch_or(mark as u32, Relaxed);
        }
    }

    pub(super) fn clear_marks(&self) {
        self.state.fetch_and(!(Mark::Read as u32 | Mark::Skipped as u32), Relaxed);
    }

    #[inline(always)]
    fn range(&self) -> Range<usize> {
        self.payload as u32 as usize..(self.payload >> 32) as usize
    }
}

pub(super) struct Tree {
    /// The root is the last.
    pub(super) values: Vec<Json>,
    keys: Vec<Box<str>>,
    source: Bytes,
    strings: String,
    binaries: Vec<Content>,
    /// How many objects the [`NODE_LISTS`] hold.
    pub(super) node_count: usize,
}

impl Tree {
    pub(super) fn root(&self) -> &Json {
        &self.values[self.values.len() - 1]
    }

    /// The key of an object's member.
    #[inline(always)]
    pub(super) fn key(&self, json: &Json) -> &str {
        &self.keys[(json.state.load(Relaxed) & ((1 << KEY_BITS) - 1)) as usize]
    }

    /// The items of a list or the members of an object. Any other value has none.
    #[inline(always)]
    pub(super) fn children(&self, json: &Json) -> &[Json] {
        if matches!(json.kind(), Kind::Array | Kind::Object) { &self.values[json.range()] } else { &[] }
    }

    #[inline]
    pub(super) fn value(&self, json: &Json) -> Value<'_> {
        match json.kind() {
            Kind::Null => Value::Null,
            Kind::Bool => Value::Bool(json.payload != 0),
            Kind::Integer => Value::Integer(json.payload.cast_signed()),
            Kind::Float => Value::Float(f64::from_bits(json.payload)),
            Kind::SharedString => Value::String(str::from_utf8(&self.source[json.range()]).unwrap_or("")),
            Kind::CopiedString => Value::String(&self.strings[json.range()]),
            Kind::Binary => Value::Binary(&self.binaries[json.payload as usize]),
            Kind::Array => Value::Array(&self.values[json.range()]),
            Kind::Numbers => Value::Numbers(&self.source[json.range()]),
            Kind::Object => Value::Object(&self.values[json.range()]),
        }
    }

    pub(super) fn to_serde(&self, json: &Json) -> serde_json::Value {
        match self.value(json) {
            Value::Null | Value::Binary(_) => serde_json::Value::Null,
            Value::Bool(value) => value.into(),
            Value::Integer(number) => number.into(),
            Value::Float(number) => number.into(),
            Value::String(text) => text.into(),
            Value::Array(items) => items.iter().map(|item| self.to_serde(item)).collect(),
            Value::Numbers(text) => {
                let numbers = text.split(|&byte| byte == b',');
                numbers.map(|number| serde_json::from_slice(number).unwrap_or(serde_json::Value::Null)).collect()
            }
            Value::Object(members) => members.iter().map(|member| (self.key(member), self.to_serde(member))).collect(),
        }
    }
}

/// A value that has no position and no key yet.
#[derive(Clone, Copy)]
pub(super) struct Packed {
    kind: Kind,
    payload: u64,
}

impl Packed {
    pub(super) const NULL: Self = Self { kind: Kind::Null, payload: 0 };

    pub(super) fn bool(value: bool) -> Self {
        Self { kind: Kind::Bool, payload: value.into() }
    }

    pub(super) fn integer(number: i64) -> Self {
        Self { kind: Kind::Integer, payload: number.cast_unsigned() }
    }

    pub(super) fn float(number: f64) -> Self {
        Self { kind: Kind::Float, payload: number.to_bits() }
    }

    #[inline(always)]
    fn range(kind: Kind, start: usize, length: usize) -> Self {
        Self { kind, payload: start as u64 | ((start + length) as u64) << 32 }
    }
}

/// A limit that a document has passed. Parsing stops there, before the rest has cost any time or memory.
#[derive(Debug, thiserror::Error)]
pub(super) enum TooMany {
    #[error("the file has more than {PARTS} nodes")]
    Nodes,
    #[error("the file has more than {DOCUMENT_VALUES} values")]
    Values,
}

/// A list or an object whose children are being added.
#[derive(Clone, Copy)]
pub(super) struct Container {
    kind: Kind,
    /// Where its children start in [`Builder::pending`].
    first_child: usize,
    holds_nodes: bool,
}

impl Container {
    pub(super) fn is_list(self) -> bool {
        self.kind == Kind::Array
    }
}

/// Makes a tree of values that come in document order, each container after its children.
pub(super) struct Builder {
    tree: Tree,
    pub(super) keys: Interner,
    /// The children of the containers that are open.
    pending: Vec<Json>,
}

impl Builder {
    /// The source is shorter than 4 GiB.
    pub(super) fn new(source: Bytes) -> Self {
        let tree = Tree {
            values: Vec::new(),
            keys: Vec::new(),
            source,
            strings: String::new(),
            binaries: Vec::new(),
            node_count: 0,
        };
        Self { tree, keys: Interner::default(), pending: Vec::new() }
    }

    /// Where a slice starts in the source. For one that lies elsewhere, this is beyond the source's end.
    #[inline(always)]
    fn offset_of(&self, text: &str) -> usize {
        text.as_ptr().addr().wrapping_sub(self.tree.source.as_ptr().addr())
    }

    #[inline]
    pub(super) fn string(&mut self, text: &str) -> Packed {
        let offset = self.offset_of(text);
        if offset < self.tree.source.len() && text.len() <= MAX_SHARED_STRING {
            return Packed::range(Kind::SharedString, offset, text.len());
        }

        let start = self.tree.strings.len();
        self.tree.strings.push_str(text);
        Packed::range(Kind::CopiedString, start, text.len())
    }

    /// `list` is a part of the source.
    pub(super) fn numbers(&self, list: &str) -> Packed {
        Packed::range(Kind::Numbers, self.offset_of(list), list.len())
    }

    pub(super) fn binary(&mut self, content: Content) -> Packed {
        let index = self.tree.binaries.len();
        self.tree.binaries.push(content);
        Packed { kind: Kind::Binary, payload: index as u64 }
    }

    pub(super) fn open_list(&self, key: NameId) -> Container {
        let holds_nodes = NODE_LISTS.contains(&self.keys.name(key));
        Container { kind: Kind::Array, first_child: self.pending.len(), holds_nodes }
    }

    #[inline]
    pub(super) fn open_object(&self) -> Container {
        Container { kind: Kind::Object, first_child: self.pending.len(), holds_nodes: false }
    }

    /// Adds a child to the innermost open container.
    #[inline]
    pub(super) fn add(
        &mut self,
        parent: Container,
        position: usize,
        key: NameId,
        value: Packed,
    ) -> Result<(), TooMany> {
        if parent.holds_nodes && value.kind == Kind::Object {
            self.tree.node_count += 1;
            if self.tree.node_count > PARTS {
                return Err(TooMany::Nodes);
            }
        }
        if self.tree.values.len() + self.pending.len() >= DOCUMENT_VALUES {
            return Err(TooMany::Values);
        }

        self.pending.push(stored(position, key, value));
        Ok(())
    }

    #[inline]
    pub(super) fn close(&mut self, container: Container) -> Packed {
        let start = self.tree.values.len();
        self.tree.values.extend(self.pending.drain(container.first_child..));
        Packed::range(container.kind, start, self.tree.values.len() - start)
    }

    pub(super) fn finish(mut self, position: usize, root: Packed) -> Tree {
        self.tree.values.push(stored(position, NO_NAME, root));
        Tree { keys: self.keys.names, ..self.tree }
    }
}

#[inline(always)]
fn stored(position: usize, key: NameId, Packed { kind, payload }: Packed) -> Json {
    Json { position: position as u32, state: AtomicU32::new((kind as u32) << KEY_BITS | key), payload }
}
