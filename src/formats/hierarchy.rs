//! Orders nodes that name their parents, so that each parent comes before its children as a scene requires.

use crate::source::limits::NODE_DEPTH;

/// A node that is nested more than [`NODE_DEPTH`] levels deep.
pub(super) struct TooDeep {
    pub(super) node: usize,
}

/// Returns the nodes' indices with each parent before its children.
///
/// A link that closes a cycle is removed from `parents`, and `on_cycle` is called with the node that had it.
pub(super) fn parents_first(parents: &mut [Option<usize>], on_cycle: impl Fn(usize)) -> Result<Vec<usize>, TooDeep> {
    let mut order = Vec::new();
    // A root has depth 1, and a node that is not yet in `order` has 0.
    let mut depths = vec![0; parents.len()];
    let mut is_on_path = vec![false; parents.len()];

    for start in 0..parents.len() {
        // Climb to a root, or to an ancestor that is already in order.
        let mut path = Vec::new();
        let mut next = Some(start);
        while let Some(node) = next.filter(|&node| depths[node] == 0) {
            is_on_path[node] = true;
            path.push(node);
            if parents[node].is_some_and(|parent| is_on_path[parent]) {
                parents[node] = None;
                on_cycle(node);
            }
            next = parents[node];
        }

        for node in path.into_iter().rev() {
            is_on_path[node] = false;
            depths[node] = parents[node].map_or(1, |parent| depths[parent] + 1);
            if depths[node] > NODE_DEPTH {
                return Err(TooDeep { node });
            }
            order.push(node);
        }
    }
    Ok(order)
}
