//! The running animations or interpolations: at most one for each target, in the order in which they began.

/// A map from small indices that can be changed while it is walked by position. Every operation on an entry takes
/// constant time.
pub(super) struct ActiveList<T> {
    /// A removed entry keeps its place until [`ActiveList::compact`], and is reused if its key comes back.
    entries: Vec<(usize, Option<T>)>,
    /// By key.
    positions: Vec<Option<usize>>,
}

impl<T> Default for ActiveList<T> {
    fn default() -> Self {
        Self::new(0)
    }
}

impl<T> ActiveList<T> {
    /// A list for the keys below `key_count`.
    pub(super) fn new(key_count: usize) -> Self {
        Self { entries: Vec::new(), positions: vec![None; key_count] }
    }

    pub(super) fn insert(&mut self, key: usize, value: T) {
        match self.positions[key] {
            Some(position) => self.entries[position].1 = Some(value),
            None => {
                self.positions[key] = Some(self.entries.len());
                self.entries.push((key, Some(value)));
            }
        }
    }

    #[inline]
    pub(super) fn remove(&mut self, key: usize) {
        if let Some(position) = self.positions[key] {
            self.entries[position].1 = None;
        }
    }

    pub(super) fn get_mut(&mut self, key: usize) -> Option<&mut T> {
        self.entries[self.positions[key]?].1.as_mut()
    }

    /// The number of positions, some of which may be vacant.
    pub(super) fn position_count(&self) -> usize {
        self.entries.len()
    }

    /// The key and the value at a position.
    pub(super) fn at(&self, position: usize) -> Option<(usize, &T)> {
        let (key, value) = &self.entries[position];
        Some((*key, value.as_ref()?))
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = usize> {
        self.entries.iter().filter(|(_, value)| value.is_some()).map(|(key, _)| *key)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.keys().next().is_none()
    }

    /// Closes the gaps that removed entries have left.
    pub(super) fn compact(&mut self) {
        let mut kept = 0;
        self.entries.retain(|(key, value)| {
            self.positions[*key] = value.is_some().then_some(kept);
            kept += usize::from(value.is_some());
            value.is_some()
        });
    }
}
