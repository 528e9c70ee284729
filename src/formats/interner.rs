//! Numbers the keys or tags of a document, so that each spelling is stored once however often it occurs.

use std::collections::HashMap;

/// An index into [`Interner::names`].
pub(super) type NameId = u32;

/// The id of the empty name.
pub(super) const NO_NAME: NameId = 0;

pub(super) struct Interner {
    pub(super) names: Vec<Box<str>>,
    ids: HashMap<Box<[u8]>, NameId>,
    /// A direct-mapped cache. A document has few names, so nearly all are found here and never fully hashed.
    recent: [NameId; 256],
}

impl Default for Interner {
    fn default() -> Self {
        Self { names: vec![Box::default()], ids: HashMap::new(), recent: [NO_NAME; 256] }
    }
}

impl Interner {
    /// The id of a name, which is UTF-8. A new name gets the next one.
    #[inline]
    pub(super) fn intern(&mut self, name: &[u8]) -> NameId {
        let length = name.len();
        if length == 0 {
            return NO_NAME;
        }

        let sample = u32::from_le_bytes([name[0], name[length / 2], name[length - 1], length as u8]);
        let slot = (sample.wrapping_mul(0x9e37_79b1) >> 24) as usize;
        if self.name(self.recent[slot]).as_bytes() != name {
            self.recent[slot] = self.find_or_add(name);
        }
        self.recent[slot]
    }

    #[inline]
    pub(super) fn name(&self, id: NameId) -> &str {
        &self.names[id as usize]
    }

    fn find_or_add(&mut self, name: &[u8]) -> NameId {
        if let Some(&id) = self.ids.get(name) {
            return id;
        }
        let id = self.names.len() as NameId;
        self.names.push(String::from_utf8_lossy(name).into());
        self.ids.insert(name.into(), id);
        id
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_that_share_a_slot_of_the_cache_keep_their_own_ids() {
        let mut interner = Interner::default();
        let ids = ["a1b2c", "a2b1c", "a1b2c", "", "a2b1c"].map(|name| interner.intern(name.as_bytes()));
        assert_eq!((ids, interner.name(2)), ([1, 2, 1, NO_NAME, 2], "a2b1c"));
    }
}
