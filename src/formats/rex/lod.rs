//! Finds the meshes that are coarser levels of detail (LODs) of another. REX does not link them, so names must.

use std::collections::HashMap;

use super::blocks::{Block, BlockData, MeshBlock};

/// Orders by level first, so that the least of a set is its finest mesh, and the first of those in the file.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Level {
    lod: u16,
    block_index: usize,
}

/// Maps the index of each mesh block that has a finer version to the index of the finest.
pub(super) fn finest_versions(blocks: &[Block]) -> HashMap<usize, usize> {
    let mut meshes: Vec<(&MeshBlock, Level)> = Vec::new();
    for (block_index, block) in blocks.iter().enumerate() {
        if let BlockData::Mesh(mesh) = &block.data {
            meshes.push((mesh, Level { lod: mesh.lod, block_index }));
        }
    }

    let mut finest_by_name: HashMap<String, Level> = HashMap::new();
    for &(mesh, level) in &meshes {
        for name in [base_name(&mesh.name), mesh.name.clone()] {
            let finest = finest_by_name.entry(name).or_insert(level);
            *finest = level.min(*finest);
        }
    }

    let mut versions = HashMap::new();
    for (mesh, level) in meshes {
        let candidates = [finest_by_name[&mesh.name], finest_by_name[&base_name(&mesh.name)]];
        if let Some(finer) = candidates.into_iter().find(|candidate| candidate.lod < level.lod) {
            versions.insert(level.block_index, finer.block_index);
        }
    }
    versions
}

/// A name in lower case, without a suffix such as `_LOD1`.
fn base_name(name: &str) -> String {
    let is_not_letter = |character: char| !character.is_alphabetic();
    let name = name.to_lowercase();
    let without_number = name.trim_end_matches(is_not_letter);
    without_number.trim_end_matches("lod").trim_end_matches(is_not_letter).to_owned()
}
