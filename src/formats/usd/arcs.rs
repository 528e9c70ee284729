//! Counts the composition arcs of each prim before openusd follows them.
//!
//! Prims that each refer to the next two have exponentially many, and the library sets no limit.

use std::collections::BTreeMap;

use openusd::sdf::{AbstractData, FieldKey, Path, Value};

use super::layers::identifier_of;
use crate::source::limits;

/// How many arcs the library follows one after another.
const MAX_DEPTH: usize = 100;

/// A prim in a layer. An empty path stands for the layer's default prim.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Site {
    layer: String,
    path: String,
}

/// The references, payloads, inherits and specializes of all layers so far.
#[derive(Default)]
pub(super) struct Arcs(BTreeMap<Site, Vec<Site>>);

impl Arcs {
    pub(super) fn add_layer(&mut self, identifier: &str, data: &dyn AbstractData) {
        let site = |asset: &str, path: &str| {
            let layer = if asset.is_empty() { identifier.to_owned() } else { identifier_of(asset, identifier) };
            Site { layer, path: path.to_owned() }
        };
        let field = |path: &Path, key: FieldKey| Some(data.try_field(path, key.as_str()).ok()??.into_owned());

        if let Some(name) = field(&Path::abs_root(), FieldKey::DefaultPrim).and_then(super::values::to_text) {
            self.0.insert(site("", ""), vec![site("", &format!("/{}", name.trim_start_matches('/')))]);
        }

        for path in data.spec_paths().into_iter().filter(|path| !path.is_empty() && !path.is_property_path()) {
            let mut targets = Vec::new();
            for key in [FieldKey::References, FieldKey::Payload, FieldKey::InheritPaths, FieldKey::Specializes] {
                match field(&path, key) {
                    Some(Value::ReferenceListOp(list)) => {
                        targets.extend(list.iter().map(|arc| site(&arc.asset_path, arc.prim_path.as_str())));
                    }
                    Some(Value::PayloadListOp(list)) => {
                        targets.extend(list.iter().map(|arc| site(&arc.asset_path, arc.prim_path.as_str())));
                    }
                    Some(Value::Payload(arc)) => targets.push(site(&arc.asset_path, arc.prim_path.as_str())),
                    Some(Value::PathListOp(list)) => targets.extend(list.iter().map(|arc| site("", arc.as_str()))),
                    _ => {}
                }
            }
            if !targets.is_empty() {
                self.0.insert(site("", path.as_str()), targets);
            }
        }
    }

    /// The path of a prim that has more than [`limits::USD_ARCS`], directly or through others.
    pub(super) fn first_beyond_limit(&self) -> Option<&str> {
        let is_beyond = |site: &&Site| !site.path.is_empty() && self.count(site, &mut Vec::new(), 0) > limits::USD_ARCS;
        self.0.keys().find(is_beyond).map(|site| &*site.path)
    }

    /// Adds a site's arcs to a total, but stops once that is beyond the limit.
    fn count<'a>(&'a self, site: &'a Site, ancestors: &mut Vec<&'a Site>, mut total: usize) -> usize {
        let Some(targets) = self.0.get(site) else { return total };
        if ancestors.len() >= MAX_DEPTH || ancestors.contains(&site) {
            return total;
        }

        ancestors.push(site);
        for target in targets {
            if total > limits::USD_ARCS {
                break;
            }
            total = self.count(target, ancestors, total + 1);
        }
        ancestors.pop();
        total
    }
}
