//! Each node's children. A node stores only its parent, so this index is built on demand.

use super::{Node, NodeId, Scene};

#[derive(Debug)]
pub(crate) struct Hierarchy {
    /// All nodes in groups of siblings: the roots, then the first node's children, and so on.
    nodes: Vec<NodeId>,
    /// Where each group ends in `nodes`.
    group_ends: Vec<usize>,
}

impl Hierarchy {
    /// A counting sort, which keeps siblings in the scene's order.
    fn new(all: &[Node]) -> Self {
        let group_of = |node: &Node| node.parent.map_or(0, |parent| parent.0 + 1);

        // Each group's size becomes the place of its next node, and so at last its end.
        let mut places = vec![0; all.len() + 1];
        for node in all {
            places[group_of(node)] += 1;
        }
        let mut total = 0;
        for place in &mut places {
            total += std::mem::replace(place, total);
        }

        let mut nodes = vec![NodeId(0); all.len()];
        for (index, node) in all.iter().enumerate() {
            let place = &mut places[group_of(node)];
            nodes[*place] = NodeId(index);
            *place += 1;
        }
        Self { nodes, group_ends: places }
    }

    /// The nodes without a parent, in the scene's order.
    pub(crate) fn roots(&self) -> &[NodeId] {
        &self.nodes[..self.group_ends[0]]
    }

    pub(crate) fn children(&self, node: NodeId) -> &[NodeId] {
        &self.nodes[self.group_ends[node.0]..self.group_ends[node.0 + 1]]
    }
}

impl Scene {
    /// The index is built once, so this is for a scene that has been read whole, and not for readers.
    pub(crate) fn hierarchy(&self) -> &Hierarchy {
        self.hierarchy.get_or_init(|| Hierarchy::new(&self.nodes))
    }
}
