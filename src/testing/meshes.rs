//! What the tests of the mesh formats share.

use std::{fs, io::Cursor, io::Write, path::Path};

use ::image::{DynamicImage, RgbaImage};
use glam::{Affine3A, Vec3};
use proptest::{
    prelude::*,
    sample::Index,
    test_runner::{RngSeed, TestRunner},
};
use zip::{ZipWriter, write::SimpleFileOptions};

use crate::{
    Scene, fuzzing, image,
    scene::{Material, NodePose, Primitive, PropertyTarget},
};

pub(crate) fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

/// Changes a few bytes of a file in many ways, and asserts that reading it never runs into a bug.
///
/// `pack` turns the changed bytes into the file that is read.
pub(crate) fn assert_survives_mutation(sample: &[u8], pack: impl Fn(Vec<u8>) -> Vec<u8>) {
    let byte = prop_oneof![any::<u8>(), prop::sample::select(&b"0199-/ .e\n\0\xff\x7f"[..])];
    let changes = prop::collection::vec((any::<Index>(), byte), 1..5);
    let mutations = (changes, prop::option::weighted(0.2, any::<Index>()));

    let result = TestRunner::new(seeded(300)).run(&mutations, |(changes, cut)| {
        let mut bytes = sample.to_vec();
        for (position, byte) in changes {
            *position.get_mut(&mut bytes) = byte;
        }
        bytes.truncate(cut.map_or(bytes.len(), |cut| cut.index(bytes.len())));

        let file = pack(bytes);
        fuzzing::on_readers_thread(|| fuzzing::scene(&file));
        Ok(())
    });
    result.unwrap();
}

/// A text as other programs and systems would save it.
pub(crate) fn saved_again(text: &str) -> Vec<Vec<u8>> {
    vec![
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        text.replace('\n', " \n\n\t").replace(' ', " \t").into(),
        text.trim_end().into(),
        text.to_uppercase().into(),
        format!("\u{feff}\n{text}\u{1a}").into(),
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
        text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ]
}

pub(crate) fn primitives(scene: &Scene) -> Vec<&Primitive> {
    scene.meshes.iter().flat_map(|mesh| &mesh.primitives).collect()
}

/// All of a scene's geometry, to compare with another's.
pub(crate) fn geometry(scene: &Scene) -> String {
    format!("{:?}", scene.meshes)
}

pub(crate) fn first_material(scene: &Scene) -> &Material {
    &scene[primitives(scene)[0].material]
}

#[track_caller]
pub(crate) fn assert_bounds(scene: &Scene, min: [f32; 3], max: [f32; 3]) {
    let bounds = scene.bounds().unwrap();
    let tolerance = Vec3::from(min).distance(max.into()) * 1e-4;
    assert!(
        bounds.min.abs_diff_eq(min.into(), tolerance) && bounds.max.abs_diff_eq(max.into(), tolerance),
        "{bounds:?}"
    );
}

/// A PNG file of one pixel.
pub(crate) fn png(color: [u8; 4]) -> Vec<u8> {
    image::png(&DynamicImage::from(RgbaImage::from_pixel(1, 1, color.into())))
}

pub(crate) fn write_files(folder: &Path, files: &[(&str, &[u8])]) {
    for (name, bytes) in files {
        let path = folder.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
}

/// Loads the first of some files from a temporary folder.
pub(crate) fn load_files(files: &[(&str, &[u8])]) -> Scene {
    let folder = tempfile::tempdir().unwrap();
    write_files(folder.path(), files);
    crate::load(folder.path().join(files[0].0), &Default::default()).unwrap()
}

pub(crate) fn zipped(files: &[(&str, &[u8])]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in files {
        writer.start_file(*name, SimpleFileOptions::default()).unwrap();
        writer.write_all(bytes).unwrap();
    }
    writer.finish().unwrap().into_inner()
}

/// Where all vertices are at a moment of the first clip whose name ends like this.
pub(crate) fn posed_positions(scene: &Scene, clip: &str, seconds: f32) -> Vec<Vec3> {
    let mut poses: Vec<NodePose> = scene.nodes.iter().map(NodePose::at_rest).collect();
    if let Some(clip) = scene.clips.iter().find(|other| other.name.ends_with(clip)) {
        for channel in &clip.channels {
            let PropertyTarget::Node(node) = channel.path.target else { panic!("{channel:?}") };
            poses[node.0].apply(channel, seconds, clip.duration());
        }
    }

    let mut matrices: Vec<Affine3A> = Vec::new();
    for (node, pose) in scene.nodes.iter().zip(&poses) {
        matrices.push(node.parent.map_or(Affine3A::IDENTITY, |parent| matrices[parent.0]) * pose.transform.matrix());
    }

    let mut positions = Vec::new();
    for (index, node) in scene.nodes.iter().enumerate() {
        let joints = scene.world_from_joints(node, |joint| matrices[joint.0]);
        for primitive in node.mesh.iter().flat_map(|&mesh| &scene[mesh].primitives) {
            positions.extend(primitive.deformed_positions(matrices[index], &joints, &poses[index].weights));
        }
    }
    positions
}
