//! The custom events by which a glTF's behaviour graph talks to what is around it.

use serde_json::{Map, Value};

use super::{Scene, did_you_mean, graph::Graph, quoted};

/// A custom event of `KHR_interactivity`, on its way into a graph or out of one.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct CustomEvent {
    /// The id that the graph declares it with.
    pub id: String,
    /// Its values by name. A vector or matrix is an array, and a reference a JSON pointer such as `"/nodes/2"`.
    /// One that is left out on the way in takes its initial value.
    pub values: Map<String, Value>,
}

impl CustomEvent {
    /// An event with no values.
    pub fn new(id: impl Into<String>) -> Self {
        Self { id: id.into(), values: Map::new() }
    }

    /// Adds a value.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.values.insert(name.into(), value.into());
        self
    }
}

impl Scene {
    /// The scene's own graph, and those of its models at any depth.
    pub(crate) fn all_graphs(&self) -> Vec<&Graph> {
        let of_models = self.models.iter().flat_map(|model| model.all_graphs());
        self.graph.as_deref().into_iter().chain(of_models).collect()
    }

    /// Why this id means nothing here, if none of [`Scene::all_graphs`] declares it.
    pub(crate) fn lacks_custom_event(&self, id: &str) -> Option<String> {
        let graphs = self.all_graphs();
        let known = || graphs.iter().flat_map(|graph| graph.event_ids());
        if graphs.is_empty() {
            return Some("there is no behaviour graph".to_owned());
        }
        let message = || format!("no behaviour graph has the custom event {}{}", quoted(id), did_you_mean(id, known()));
        (!known().any(|own| own == id)).then(message)
    }
}
