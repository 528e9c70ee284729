//! What an action can name inside a model: its parts and its material variants.

use super::{NodeId, Scene, did_you_mean, quoted};

/// How many names a message lists.
const MAX_LISTED: usize = 20;

impl Scene {
    /// The first node with this name, else the one with this id, which is how a nameless glTF node is named.
    pub(crate) fn find_part(&self, name: &str) -> Option<NodeId> {
        let by_name = self.node_ids().find(|&node| self[node].name == name);
        by_name.or_else(|| self.node_ids().find(|&node| self[node].id == name))
    }

    /// The model that a node shows.
    pub(crate) fn model_of(&self, node: NodeId) -> Option<&Scene> {
        self[node].model.map(|model| &*self[model])
    }

    /// A part of the model that an element shows, or why there is none.
    pub(crate) fn part_of(&self, element: NodeId, name: &str) -> Result<NodeId, String> {
        let owner = quoted(self[element].display_name());
        let model = self.model_of(element).ok_or_else(|| format!("{owner} shows no model, and so has no parts"))?;
        model.find_part(name).ok_or_else(|| {
            let known: Vec<&str> = model.nodes.iter().map(|node| node.display_name()).collect();
            format!("the model of {owner} has no part {}{}", quoted(name), suggest(name, &known))
        })
    }

    pub(crate) fn find_variant(&self, name: &str) -> Option<usize> {
        self.variants.iter().position(|variant| variant == name)
    }

    /// The names of the scene's own variants and of its models', each once.
    pub(crate) fn all_variants(&self) -> Vec<&str> {
        let mut names: Vec<&str> = self.variants.iter().map(String::as_str).collect();
        names.extend(self.models.iter().flat_map(|model| model.all_variants()));

        let mut seen = std::collections::HashSet::new();
        names.retain(|name| seen.insert(*name));
        names
    }

    /// Why this variant cannot be chosen, if neither the scene nor any of its models has it.
    pub(crate) fn lacks_variant(&self, name: &str) -> Option<String> {
        let known = self.all_variants();
        (!known.contains(&name)).then(|| format!("there is no variant {}{}", quoted(name), suggest(name, &known)))
    }

    /// Makes the scene's own meshes start in this variant, if it has one of that name.
    pub(crate) fn start_in_variant(&mut self, name: &str) {
        let Some(variant) = self.find_variant(name) else { return };
        for node in self.nodes.iter_mut().filter(|node| node.mesh.is_some()) {
            node.flags_mut().variant = Some(variant);
        }
    }
}

/// The end of a message: the closest name, or else the first few.
fn suggest(name: &str, known: &[&str]) -> String {
    let hint = did_you_mean(name, known.iter().copied());
    if !hint.is_empty() || known.is_empty() {
        return hint;
    }
    let listed: Vec<String> = known.iter().take(MAX_LISTED).map(|name| quoted(name)).collect();
    format!("; known are {}", listed.join(", "))
}
