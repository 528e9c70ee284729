//! Follows the composition arcs of each prim before openusd does.
//!
//! The library sets no limit to prims that each refer to the next two, and overflows its stack on classes that inherit
//! from themselves.

use std::collections::{BTreeMap, HashMap};

use openusd::sdf::{AbstractData, FieldKey, Path, Value};

use super::{layers::identifier_of, values::to_text};
use crate::{scene::Code, source::limits};

/// How many arcs the library follows one after another.
const MAX_DEPTH: usize = 100;

#[derive(Debug, thiserror::Error)]
pub(super) enum ArcError {
    #[error("the prim is composed of more than {} others", limits::USD_ARCS)]
    TooMany,
    #[error("the prim inherits from itself or from its own child, directly or through others")]
    Cycle,
}

impl ArcError {
    pub(super) fn code(&self) -> Code {
        match self {
            Self::TooMany => Code::Limit,
            Self::Cycle => Code::Cycle,
        }
    }
}

/// A prim in a layer and its sublayers. An empty path stands for the default prim.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Site {
    stack: usize,
    path: String,
}

impl Site {
    fn is_within(&self, other: &Self) -> bool {
        let rest = self.path.strip_prefix(&other.path);
        self.stack == other.stack && rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
    }
}

struct Target {
    site: Site,
    /// It is inherited or specialized, and not referenced.
    is_class: bool,
}

/// The references, payloads, inherits and specializes of all layers so far.
#[derive(Default)]
pub(super) struct Arcs {
    targets: BTreeMap<Site, Vec<Target>>,
    /// By the identifiers of layers. A sublayer has the number of the layer that names it.
    stacks: HashMap<String, usize>,
}

impl Arcs {
    fn stack_of(&mut self, identifier: String) -> usize {
        let next = self.stacks.len();
        *self.stacks.entry(identifier).or_insert(next)
    }

    pub(super) fn add_layer(&mut self, identifier: &str, data: &dyn AbstractData) {
        let field = |path: &Path, key: FieldKey| Some(data.try_field(path, key.as_str()).ok()??.into_owned());
        let stack = self.stack_of(identifier.to_owned());

        if let Some(Value::StringVec(sublayers)) = field(&Path::abs_root(), FieldKey::SubLayers) {
            for sublayer in sublayers {
                self.stacks.entry(identifier_of(&sublayer, identifier)).or_insert(stack);
            }
        }
        if let Some(name) = field(&Path::abs_root(), FieldKey::DefaultPrim).and_then(to_text) {
            let site = Site { stack, path: format!("/{}", name.trim_start_matches('/')) };
            self.targets.entry(Site { stack, path: String::new() }).or_insert(vec![Target { site, is_class: false }]);
        }

        for path in data.spec_paths().into_iter().filter(|path| !path.is_empty() && !path.is_property_path()) {
            for key in [FieldKey::References, FieldKey::Payload, FieldKey::InheritPaths, FieldKey::Specializes] {
                let mut refer = |asset: &str, prim: &Path| {
                    let other = if asset.is_empty() { stack } else { self.stack_of(identifier_of(asset, identifier)) };
                    self.add(stack, &path, Site { stack: other, path: prim.as_str().to_owned() }, false);
                };
                match field(&path, key) {
                    Some(Value::ReferenceListOp(list)) => {
                        list.iter().for_each(|to| refer(&to.asset_path, &to.prim_path))
                    }
                    Some(Value::PayloadListOp(list)) => list.iter().for_each(|to| refer(&to.asset_path, &to.prim_path)),
                    Some(Value::Payload(to)) => refer(&to.asset_path, &to.prim_path),
                    // Any variant may be the one that closes a cycle.
                    Some(Value::PathListOp(list)) => {
                        let prim = path.strip_all_variant_selections();
                        for class in list.iter().map(|class| prim.make_absolute(class).strip_all_variant_selections()) {
                            self.add(stack, &prim, Site { stack, path: class.as_str().to_owned() }, true);
                        }
                    }
                    _ => {}
                }
            }
        }
    }

    fn add(&mut self, stack: usize, path: &Path, site: Site, is_class: bool) {
        self.targets.entry(Site { stack, path: path.as_str().to_owned() }).or_default().push(Target { site, is_class });
    }

    /// Fails with the path of the first prim that the library could not compose.
    pub(super) fn check(&self) -> Result<(), (&str, ArcError)> {
        for (site, targets) in self.targets.iter().filter(|(site, _)| !site.path.is_empty()) {
            let mut walk = Walk { arcs: self, chain: vec![site.clone()], is_class: false, steps: 0 };
            for target in targets {
                walk.is_class = target.is_class;
                walk.visit(target.site.clone()).map_err(|error| (&*site.path, error))?;
            }
        }
        Ok(())
    }

    /// The sites that a prim's own arcs lead to, and its counterparts beneath those that its ancestors' lead to.
    fn sources(&self, site: &Site) -> Vec<Site> {
        let ancestor_ends = site.path.match_indices('/').map(|(end, _)| end).filter(|&end| end > 0);
        let mut sources = Vec::new();
        for end in ancestor_ends.chain([site.path.len()]) {
            let (ancestor, rest) = site.path.split_at(end);
            let targets = self.targets.get(&Site { stack: site.stack, path: ancestor.to_owned() });
            for Target { site: target, .. } in targets.into_iter().flatten() {
                let default = self.targets.get(target).filter(|_| target.path.is_empty()).and_then(|list| list.first());
                let target = default.map_or(target, |default| &default.site);
                sources.push(Site { stack: target.stack, path: format!("{}{rest}", target.path) });
            }
        }
        sources
    }
}

/// A visit to all that one prim is composed of.
struct Walk<'a> {
    arcs: &'a Arcs,
    /// The prim, and the sites that have led from it to the current one.
    chain: Vec<Site>,
    /// Whether the chain starts with an arc to a class.
    is_class: bool,
    steps: usize,
}

impl Walk<'_> {
    fn visit(&mut self, site: Site) -> Result<(), ArcError> {
        self.steps += 1;
        if self.steps > limits::USD_ARCS {
            return Err(ArcError::TooMany);
        }
        if self.is_class && site.is_within(&self.chain[0]) {
            return Err(ArcError::Cycle);
        }
        // The library reports any other cycle itself.
        let is_cycle = |earlier: &Site| !earlier.path.is_empty() && site.is_within(earlier);
        if self.chain.len() > MAX_DEPTH || self.chain.iter().any(is_cycle) {
            return Ok(());
        }

        let sources = self.arcs.sources(&site);
        self.chain.push(site);
        for source in sources {
            self.visit(source)?;
        }
        self.chain.pop();
        Ok(())
    }
}
