//! Puts nodes that name their parents into an order in which a scene can hold them.

use crate::source::limits::NODE_DEPTH;

/// The nodes' numbers with each parent before its children. A link that closes a cycle is undone, and `on_cycle` is
/// told whose it was. The error is the number of a node that lies too deep.
pub(super) fn parents_first(parents: &mut [Option<usize>], on_cycle: impl Fn(usize)) -> Result<Vec<usize>, usize> {
    let (mut order, mut depths, mut on_path) = (Vec::new(), vec![0; parents.len()], vec![false; parents.len()]);
    for first in 0..parents.len() {
        let (mut path, mut next) = (Vec::new(), Some(first));
        while let Some(node) = next.filter(|&node| depths[node] == 0) {
            on_path[node] = true;
            path.push(node);
            if parents[node].take_if(|parent| on_path[*parent]).is_some() {
                on_cycle(node);
            }
            next = parents[node];
        }
        for node in path.into_iter().rev() {
            (depths[node], on_path[node]) = (parents[node].map_or(1, |parent| depths[parent] + 1), false);
            if depths[node] > NODE_DEPTH {
                return Err(node);
            }
            order.push(node);
        }
    }
    Ok(order)
}
