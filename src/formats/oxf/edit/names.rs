//! Makes oids and names that a document does not have yet.

use std::collections::{HashMap, HashSet};

use super::elements::Elements;
use crate::formats::json::Value;

/// The keys of oids and of references to them. A new oid must not catch a dangling reference either.
const OID_KEYS: &[&str] = &["oid", "element", "asset", "actionGroup", "map"];

pub(super) struct UniqueNames {
    taken: HashSet<String>,
    /// What stands between a name and its number.
    separator: char,
    /// The last number given to each stem, so that many copies need no long search.
    last_numbers: HashMap<String, u64>,
}

impl UniqueNames {
    /// For oids of any kind: `star`, `star-2`, `star-3`.
    pub(super) fn oids(elements: &Elements) -> Self {
        let mut taken = HashSet::new();
        let mut pending = vec![elements.root];
        while let Some(field) = pending.pop() {
            if field.is_object() {
                taken.extend(OID_KEYS.iter().filter_map(|key| field.get(key).text()));
                pending.extend(field.members().map(|(_, member)| member));
            } else if let Some(Value::Array(_)) = field.value() {
                pending.extend(field.items());
            }
        }
        Self { taken, separator: '-', last_numbers: HashMap::new() }
    }

    /// For the names of elements: `Star`, `Star 2`, `Star 3`.
    pub(super) fn element_names(elements: &Elements) -> Self {
        let taken = elements.iter().filter_map(|element| element.field.get("name").text()).collect();
        Self { taken, separator: ' ', last_numbers: HashMap::new() }
    }

    /// `wanted` if it is free, else with a number that is. A number that it ends in is counted up.
    pub(super) fn fresh(&mut self, wanted: &str) -> String {
        if self.taken.insert(wanted.to_owned()) {
            return wanted.to_owned();
        }

        let numbered = wanted.rsplit_once(self.separator);
        let numbered = numbered.and_then(|(stem, digits)| Some((stem, digits.parse::<u32>().ok()?)));
        let (stem, own_number) = numbered.unwrap_or((wanted, 1));
        let number = self.last_numbers.entry(stem.to_owned()).or_default();
        *number = u64::from(own_number).max(*number);
        loop {
            *number += 1;
            let name = format!("{stem}{}{number}", self.separator);
            if self.taken.insert(name.clone()) {
                return name;
            }
        }
    }
}
