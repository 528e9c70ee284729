//! A record of which files a scene's files referred to, so that `convert` can embed them without reading them again.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap, HashSet},
    sync::Mutex,
};

use bytes::Bytes;

use super::{Fetcher, Location, Source, bundle::Bundle, lock};

#[derive(Default)]
pub(crate) struct References(Mutex<Record>);

#[derive(Default)]
struct Record {
    /// The references that were followed, by the location of the file that holds them.
    followed: HashMap<String, BTreeSet<String>>,
    /// The names of the files that were read as a scene, a model or a rig.
    scenes: HashSet<String>,
}

impl References {
    /// Records a reference that the access rules have allowed.
    pub(crate) fn add(&self, from: &Source, reference: &str) {
        lock(&self.0).followed.entry(from.location.to_string()).or_default().insert(reference.to_owned());
    }

    pub(crate) fn add_scene(&self, scene: &Source) {
        lock(&self.0).scenes.insert(scene.name.clone());
    }

    /// Whether the file has been read as a scene, a model or a rig.
    pub(crate) fn is_scene(&self, source: &Source) -> bool {
        lock(&self.0).scenes.contains(&source.name)
    }
}

impl Fetcher {
    /// The files that reading a model asked for, directly or not, by the paths that they have in a [`Bundle`].
    pub(crate) fn dependencies_of(&self, model: &Source) -> BTreeMap<String, Bytes> {
        let mut files = BTreeMap::new();
        // Each file, with the location that it will have once it is bundled.
        let mut pending = vec![(model.clone(), Bundle::around(model.clone(), BTreeMap::new()).location)];

        while let Some((file, bundled)) = pending.pop() {
            let references = lock(&self.references.0).followed.get(&file.location.to_string()).cloned();
            for reference in references.unwrap_or_default() {
                // A full URL still leads to its file from inside a bundle.
                let Ok(Location::Stored(store, path)) = bundled.join(&reference) else { continue };
                if files.contains_key(&path) {
                    continue;
                }
                let Ok(dependency) = self.follow(&file, &reference) else { continue };
                files.insert(path.clone(), dependency.bytes.clone());
                pending.push((dependency, Location::Stored(store, path)));
            }
        }
        files
    }
}
