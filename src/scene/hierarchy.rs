//! Each node's children. A node stores only its parent, so this index is built on demand.

use super::{NodeId, Scene};

#[derive(Debug)]
pub(crate) struct Hierarchy {
    roots: Vec<NodeId>,
    children: Vec<Vec<NodeId>>,
}

impl Hierarchy {
    /// The nodes without a parent, in the scene's order.
    pub(crate) fn roots(&self) -> &[NodeId] {
        &self.roots
    }

    pub(crate) fn children(&self, node: NodeId) -> &[NodeId] {
        &self.children[node.0]
    }
}

impl Scene {
    /// The index is built once, so this is for a scene that has been read whole, and not for readers.
    pub(crate) fn hierarchy(&self) -> &Hierarchy {
        self.hierarchy.get_or_init(|| {
            let mut hierarchy = Hierarchy { roots: Vec::new(), children: vec![Vec::new(); self.nodes.len()] };
            for node in self.node_ids() {
                match self[node].parent {
                    Some(parent) => hierarchy.children[parent.0].push(node),
                    None => hierarchy.roots.push(node),
                }
            }
            hierarchy
        })
    }
}
