//! Empties the compute shaders of Bevy's features that the player does not use.
//!
//! Bevy compiles their pipelines at every start, whether or not any camera asks for them, and has no switch for that.

use std::collections::BTreeSet;

use bevy::{prelude::*, shader::Source};

pub(super) fn plugin(app: &mut App) {
    app.add_systems(Last, empty_unused_shaders);
}

/// A part of the path of each. Before using a feature, take it off this list and that of `unused_systems`, or it will
/// silently do nothing.
const UNUSED: [&str; 5] = [
    "bevy_pbr/atmosphere/",
    // Clustering lights on the GPU.
    "bevy_pbr/cluster/",
    // Generating environment maps.
    "bevy_pbr/light_probe/",
    "bevy_pbr/ssao/",
    // Generating mipmaps, and occlusion culling.
    "mip_generation/experimental/",
];
/// The whole path of the shaders that Bevy makes for generating mipmaps.
const MIPMAP_SHADER: &str = "downsample.wgsl";

fn empty_unused_shaders(mut events: MessageReader<AssetEvent<Shader>>, mut shaders: ResMut<Assets<Shader>>) {
    for event in events.read() {
        let &AssetEvent::Added { id } = event else { continue };
        let Some(shader) = shaders.get_mut_untracked(id) else { continue };
        let is_unused = shader.path == MIPMAP_SHADER || UNUSED.iter().any(|part| shader.path.contains(part));
        if is_unused && let Some(source) = empty_entry_points(shader.source.as_str()) {
            shader.source = Source::Wgsl(source.into());
            shader.imports.clear();
        }
    }
}

/// A shader with the same compute entry points, which do nothing. None if it has none.
fn empty_entry_points(source: &str) -> Option<String> {
    let name_after = |text: &'_ str| Some(text.split_once("fn ")?.1.split_once('(')?.0.to_owned());
    let names: BTreeSet<String> = source.split("\n@compute").skip(1).filter_map(name_after).collect();
    let functions = names.iter().map(|name| format!("@compute @workgroup_size(1) fn {name}() {{}}\n"));
    (!names.is_empty()).then(|| functions.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_compute_entry_points_are_kept_and_each_once() {
        let source = "fn helper() {}\n@compute\n@workgroup_size(8)\nfn main(id: u32) { helper(); }\n";
        assert_eq!(empty_entry_points(&source.repeat(2)).unwrap(), "@compute @workgroup_size(1) fn main() {}\n");
        assert_eq!(empty_entry_points("#define_import_path a\nfn helper() {}"), None);
    }
}
