//! Finds the meshes that are coarser levels of detail (LODs) of another.
//!
//! REX does not link the levels of one object. They are taken to have the same name, and to occupy the same space.

use std::collections::HashMap;

use super::blocks::{Block, BlockData, MeshBlock};
use crate::scene::Bounds;

/// The meshes that have the finest level among those with one name.
struct FinestLevel {
    lod: u16,
    /// Of the first of them.
    block_index: usize,
    /// Around all of them.
    bounds: Bounds,
}

/// Maps the index of each mesh block that has a finer version to the index of the finest.
pub(super) fn finest_versions(blocks: &[Block]) -> HashMap<usize, usize> {
    let mut meshes: Vec<(usize, &MeshBlock)> = Vec::new();
    for (block_index, block) in blocks.iter().enumerate() {
        if let BlockData::Mesh(mesh) = &block.data {
            meshes.push((block_index, mesh));
        }
    }
    if meshes.iter().all(|(_, mesh)| mesh.lod == 0) {
        return HashMap::new();
    }

    // Finest first, and otherwise in the file's order.
    meshes.sort_by_key(|(_, mesh)| mesh.lod);
    let mut finest_by_name: HashMap<String, FinestLevel> = HashMap::new();
    let mut versions = HashMap::new();
    for (block_index, mesh) in meshes {
        let Some(bounds) = mesh.primitive.bounds() else { continue };
        for name in [mesh.name.to_lowercase(), name_without_level(mesh)] {
            let finest = finest_by_name.entry(name).or_insert(FinestLevel { lod: mesh.lod, block_index, bounds });
            if finest.lod == mesh.lod {
                finest.bounds = finest.bounds.union(bounds);
            } else if contains_roughly(finest.bounds, bounds) || contains_roughly(bounds, finest.bounds) {
                versions.entry(block_index).or_insert(finest.block_index);
            }
        }
    }
    versions
}

/// Whether the centre of `inner` lies in `outer`, give or take a tenth of its diagonal.
fn contains_roughly(outer: Bounds, inner: Bounds) -> bool {
    let center = inner.center();
    center.clamp(outer.min, outer.max).distance(center) <= outer.size().length() * 0.1
}

/// A mesh's name in lower case, without a suffix that gives its level: `_LOD1`, or a bare number that equals the level.
fn name_without_level(mesh: &MeshBlock) -> String {
    let is_separator = |character: char| !character.is_alphanumeric();
    let name = mesh.name.to_lowercase();
    let trimmed = name.trim_end_matches(is_separator);
    let before_number = trimmed.trim_end_matches(|character: char| character.is_ascii_digit());
    let number = trimmed[before_number.len()..].parse::<u16>();

    let stem = before_number.trim_end_matches(is_separator);
    match stem.strip_suffix("lod") {
        Some(stem) => stem.trim_end_matches(is_separator).to_owned(),
        None if number == Ok(mesh.lod) => stem.to_owned(),
        None => name,
    }
}
