use std::{fs, path::Path};

use glam::{Vec2, Vec3};

use crate::{
    Scene,
    formats::{gltf, losses::Losses},
    scene::{AlphaMode, Bounds, TextureSlot},
    testing::{codes, corpus, corpus_files, meshes::*, read},
};

const FLAG: &str = include_str!("../../../tests/fixtures/flag.fbx");
/// A triangle as Assimp 5.2 exports it: binary, and without the records that end each list.
const TRIANGLE: &[u8] = include_bytes!("../../../tests/fixtures/triangle-assimp.fbx");

#[test]
fn pivots_axes_and_units_place_the_mesh() {
    let scene = read(FLAG).unwrap();
    assert_eq!((scene.format, scene.counts().triangles, codes(&scene)), ("fbx", 2, vec![]));
    assert_bounds(&scene, [2.0, 0.0, 0.0], [4.0, 1.0, 0.0]);

    // Before they are rotated, lights shine along the file's -Y and cameras look along its +X.
    let forward = |name: &str| scene[scene.find(name).unwrap()].transform.rotation * Vec3::NEG_Z;
    assert!(forward("Lamp").abs_diff_eq(Vec3::Z, 1e-5) && forward("Eye").abs_diff_eq(Vec3::X, 1e-5));
    assert_eq!((scene[scene.find("Lamp").unwrap()].light().unwrap().intensity, scene.counts().cameras), (0.5, 1));
}

#[test]
fn a_texture_is_embedded_or_found_nearby() {
    let scene = read(FLAG).unwrap();
    let material = first_material(&scene);
    assert_eq!((material.color.to_array(), material.alpha), ([1.0, 1.0, 1.0, 0.5], AlphaMode::Blend));
    let texture = material.texture(TextureSlot::Color).unwrap();
    assert_eq!(texture.image_from_uv.transform_point2(Vec2::ONE), Vec2::new(2.0, 1.0));

    let linked = FLAG.replace("Content:", "; Content:");
    let scene = load_files(&[("flag.fbx", linked.as_bytes()), ("flag.fbm/Stripes.png", &png([9; 4]))]);
    assert_eq!((scene.images.len(), codes(&scene)), (1, vec!["relocated"]));
}

#[test]
fn a_blend_shape_is_animated() {
    let scene = read(FLAG).unwrap();
    assert_eq!(
        (scene.nodes[0].weights(), &*scene.clips[0].name, scene.clips[0].duration()),
        (&[0.25][..], "Wave", 2.0)
    );
    let top = Bounds::of(posed_positions(&scene, "", 1.0)).unwrap().max.y;
    assert!((top - 1.25).abs() < 1e-5, "{top}");
}

#[test]
fn text_in_another_encoding_and_a_binary_file_without_end_records_are_read() {
    let as_utf16: Vec<u8> = FLAG.replace('\n', "\r").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(geometry(&read(as_utf16).unwrap()), geometry(&read(FLAG).unwrap()));

    assert_bounds(&read(TRIANGLE).unwrap(), [0.0; 3], [1.0, 2.0, 0.0]);
    assert!(read(&TRIANGLE[..TRIANGLE.len() / 2]).unwrap_err().message.contains("cut off"));
}

#[test]
fn a_damaged_file_is_named_as_such() {
    assert!(read(&FLAG[..FLAG.len() / 2]).unwrap_err().message.contains("cut off"));
    assert!(
        read(&b"Kaydara FBX Binary  \0\x1a\0\xe8\x1c\0\0\xff\xff\0\0"[..]).unwrap_err().message.contains("cut off")
    );
}

#[test]
fn mutated_files_are_survived() {
    assert_survives_mutation(FLAG.as_bytes(), |bytes| bytes);
    assert_survives_mutation(TRIANGLE, |bytes| bytes);
}

/// The triangles and the bounds that ufbx gives by itself, with no helper nodes and with its own skinning.
fn measure_with_ufbx(path: &Path) -> (usize, Bounds) {
    let options = ufbx::LoadOpts {
        target_axes: ufbx::CoordinateAxes::right_handed_y_up(),
        target_unit_meters: 1.0,
        evaluate_skinning: true,
        ..Default::default()
    };
    let scene = ufbx::load_memory(&fs::read(path).unwrap(), options).unwrap();

    let mut triangles = 0;
    let mut points = Vec::new();
    for (node, mesh) in scene.nodes.iter().filter_map(|node| Some((node, node.mesh.as_ref()?))) {
        triangles += mesh.num_triangles;
        let positions = if mesh.skin_deformers.is_empty() { &mesh.vertices } else { &mesh.skinned_position.values };
        let is_local = mesh.skin_deformers.is_empty() || mesh.skinned_is_local;
        let to_world = |point| if is_local { ufbx::transform_position(&node.geometry_to_world, point) } else { point };
        points.extend(positions.iter().map(|&point| super::vec3(to_world(point))));
    }
    for surface in &scene.nurbs_surfaces {
        let mesh = ufbx::tessellate_nurbs_surface(surface, Default::default()).unwrap();
        for node in &surface.element.instances {
            triangles += mesh.num_triangles;
            points.extend(
                mesh.vertices
                    .iter()
                    .map(|&point| super::vec3(ufbx::transform_position(&node.geometry_to_world, point))),
            );
        }
    }
    (triangles, Bounds::of(points).unwrap())
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn real_files_have_the_triangles_and_bounds_that_ufbx_gives() {
    let mut differences = Vec::new();
    for path in corpus_files("meshes", ".fbx") {
        let scene = crate::load(&path, &Default::default()).unwrap();
        let (triangles, wanted) = measure_with_ufbx(&path);
        let bounds = scene.bounds().unwrap();
        assert!(scene.nodes.iter().any(|node| node.mesh.is_some() && node.visible), "{path:?}");

        let is_dual_quaternion = scene.diagnostics.iter().any(|found| found.message.contains("dual quaternion"));
        let tolerance = wanted.size().length() * if is_dual_quaternion { 0.2 } else { 1e-4 };
        if scene.counts().triangles != triangles
            || bounds.min.distance(wanted.min).max(bounds.max.distance(wanted.max)) > tolerance
        {
            differences
                .push(format!("{path:?}: {} in {bounds:?}, not {triangles} in {wanted:?}", scene.counts().triangles));
        }
    }
    assert!(differences.is_empty(), "{differences:#?}");
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn skinned_files_take_the_poses_that_were_exported_also_as_glb() {
    let folder = corpus("meshes/ufbx-animated");
    for line in fs::read_to_string(folder.join("poses.tsv")).unwrap().lines().skip(1) {
        let [file, clip, time, pose] = line.split('\t').collect::<Vec<_>>()[..] else { panic!("{line}") };
        let (frame, frame_rate) = time.split_once('/').unwrap();
        let seconds = frame.parse::<f32>().unwrap() / frame_rate.parse::<f32>().unwrap();

        let options = crate::LoadOptions { units: file.starts_with("maya").then_some(0.01), ..Default::default() };
        let wanted = posed_positions(&crate::load(folder.join(pose), &options).unwrap(), "", 0.0);
        let size = Bounds::of(wanted.iter().copied()).unwrap().size().length();

        let scene: Scene = crate::load(folder.join(file), &Default::default()).unwrap();
        let as_glb = read(gltf::write::whole_scene(&scene, &mut Losses::default()).unwrap()).unwrap();
        for scene in [scene, as_glb] {
            let found = posed_positions(&scene, clip, seconds);
            let gap = |point: &Vec3, others: &[Vec3]| {
                others.iter().map(|other| other.distance(*point)).fold(f32::MAX, f32::min)
            };
            let gaps =
                found.iter().map(|point| gap(point, &wanted)).chain(wanted.iter().map(|point| gap(point, &found)));
            let worst = gaps.fold(0.0, f32::max) / size;
            assert!(worst < 1e-3, "{line}: {worst}");
        }
    }
}
