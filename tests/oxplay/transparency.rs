//! Blended surfaces and glass, on pixels.

use serde_json::json;

use crate::support::{
    Folder,
    gltf::Gltf,
    picture::{FRONT, Picture, linear},
};

/// An unlit, blended mesh of quads, each with its own colour and with the depths of its left and right edge.
fn panes(panes: &[([f32; 4], [f32; 2])]) -> Gltf {
    let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, -1.0], [1.0, 1.0], [-1.0, 1.0_f32]];
    let mut positions = Vec::new();
    let mut colors = Vec::new();
    for (color, depths) in panes {
        positions.extend(corners.iter().flat_map(|&[x, y]| [x * 0.7, y * 0.7, depths[usize::from(x > 0.0)]]));
        colors.extend(color.repeat(6));
    }

    let mut gltf = Gltf::square([255; 3]);
    gltf.primitive()["attributes"] =
        json!({ "POSITION": gltf.floats("VEC3", &positions), "COLOR_0": gltf.floats("VEC4", &colors) });
    *gltf.material() = json!({ "alphaMode": "BLEND", "extensions": { "KHR_materials_unlit": {} } });
    gltf
}

#[track_caller]
fn assert_light(picture: &Picture, x: f64, wanted: [f64; 3]) {
    let found = picture.at(x, 0.1).map(linear);
    assert!(found.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 0.01), "{found:?} is not {wanted:?}");
}

#[test]
fn blending_follows_depth_and_not_the_order_in_a_mesh_even_where_triangles_cross() {
    let red = ([1.0, 0.0, 0.0, 0.5], [0.3, -0.3]);
    let blue = ([0.0, 0.0, 1.0, 0.5], [-0.3, 0.3]);
    let deep: Vec<_> = (0..16).map(|layer| ([0.0, 1.0, 0.0, 0.1], [-0.01 * layer as f32; 2])).collect();
    let coplanar = [([1.0, 0.0, 0.0, 0.9], [0.2, -0.1]), ([0.0, 1.0, 0.0, 1.0], [0.2, -0.1])];
    let models = [panes(&[red, blue]), panes(&[blue, red]), panes(&deep), panes(&coplanar)];

    let [first, second, deep, coplanar] = Folder::new().render_models(models, &format!("{FRONT} --no-ground-shadow"));
    for picture in [&first, &second] {
        assert_light(picture, -0.4, [0.5, 0.0, 0.25]);
        assert_light(picture, 0.4, [0.25, 0.0, 0.5]);
    }
    assert_eq!(first.differences(&second), 0);
    assert_light(&deep, 0.0, [0.0, 1.0 - 0.9_f64.powi(16), 0.0]);
    assert!(coplanar.patch(|[red, ..]| red > 10).is_none());

    // The slanting top edge is anti-aliased.
    assert!(coplanar.patch(|[_, green, _]| (100..230).contains(&green)).unwrap().count > 100);
}

#[test]
fn more_blended_layers_than_can_be_sorted_get_a_warning() {
    let folder = Folder::new();
    folder.write("deep.gltf", panes(&[([0.0, 1.0, 0.0, 0.1], [0.0; 2]); 24]).text());
    let ran = folder
        .oxplay("render deep.gltf -o deep.png --no-ground-shadow --size 256x256 --camera 0,0,1 --look-at 0,0,0")
        .ok();
    assert!(ran.err.lines().count() == 1 && ran.err.contains("may overlap in the wrong order"), "{}", ran.err);
}

#[test]
fn a_blended_surface_of_full_alpha_is_solid_and_glass_shows_what_is_behind_it() {
    let files = [
        "gltf/blend-opaque.glb",
        "gltf/blend-opaque-control.glb",
        "gltf/label-behind-glass.glb",
        "gltf/label-behind-glass-control.glb",
        "gltf/glass-behind-glass.glb",
        "gltf/glass-behind-glass-control.glb",
    ];
    let (pictures, warnings) = Folder::new().render_fixtures(files, "--size 200x150 --no-ambient-occlusion");
    assert_eq!(warnings, "");
    for ([case, control], [name, _]) in pictures.as_chunks::<2>().0.iter().zip(files.as_chunks::<2>().0) {
        assert!(case.differences(control) < 60, "{name}: {}", case.differences(control));
    }
}
