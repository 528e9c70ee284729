//! The reader on worlds that are written here. `tests/oxplay/formats.rs` has those that must be seen.

use glam::{Affine3A, Vec3};
use proptest::{prelude::*, test_runner::RngSeed};

use crate::{
    scene::{AlphaMode, CameraProjection, LightKind, Primitive, Scene, Topology, color::to_linear},
    testing::{self, codes},
};

const ASYMMETRIC: &str = include_str!("../../../tests/fixtures/asymmetric.vdf");
const SQUARE: &str = "Vertex_list { Vertex { Point3D { 0 0 0 } } Vertex { Point3d { 0, 1, 0 } } Vertex { Point3D { 1 1 0 } } Vertex { Point3D { 1 0 .5 } } }";

fn with_facets(before: &str, facets: &[&str]) -> Scene {
    let facets: String = facets.iter().map(|facet| format!("\nFacet {{ {facet} }}")).collect();
    testing::read(format!("{before} Shape {{ {SQUARE} Facet_list {{ {facets} }} }}")).unwrap()
}

fn primitives(scene: &Scene) -> &[Primitive] {
    &scene.meshes[0].primitives
}

fn in_folder(files: &[(&str, &str)]) -> Result<Scene, crate::Diagnostic> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    crate::load(folder.path().join(files[0].0), &Default::default())
}

#[test]
fn rotations_pivots_and_attachments_put_each_tip_in_its_place() {
    let scene = testing::read(ASYMMETRIC).unwrap();
    let tip = |name: &str| {
        scene.world_from_nodes(Affine3A::IDENTITY)[scene.find(name).unwrap().0]
            .transform_point3(Vec3::new(2.0, 1.0, 0.0))
    };
    for (name, wanted) in
        [("Red", [3.0, 3.0, 0.0]), ("Arm", [-1.0, -3.0, -1.0]), ("Green", [-1.0, -2.0, 0.0]), ("Blue", [0.0, 1.0, 0.0])]
    {
        assert!(tip(name).abs_diff_eq(wanted.into(), 1e-4), "{name}: {}", tip(name));
    }
    assert_eq!(
        (codes(&scene), scene[scene.camera.unwrap()].camera().unwrap().projection),
        (vec![], CameraProjection::PerspectiveHorizontal(0.9273))
    );
}

#[test]
fn a_facet_is_a_point_a_line_or_a_polygon_by_its_corners() {
    let scene =
        with_facets("", &["Vertex_index_list { 3 }", "Vertex_index_list { 0 1 }", "Vertex_index_list { 0 1 2 3 0 }"]);
    let found: Vec<_> =
        primitives(&scene).iter().map(|primitive| (primitive.topology, primitive.index_count())).collect();
    assert_eq!(found, [(Topology::Points, 1), (Topology::Lines, 2), (Topology::Triangles, 6)]);
    assert_eq!(primitives(&scene)[0].positions, [[1.0, 0.0, -0.5]]);
}

#[test]
fn each_rendering_mode_and_a_decal_get_their_own_primitive() {
    let modes = [
        "Rendering_mode { WIREFRAME }",
        "Rendering_mode { unlit }",
        "Rendering_mode { FLAT } Transparency_color { .5 .5 .5 }",
        "",
    ];
    let list = format!("Material_list {{ {} }}", modes.map(|mode| format!("Material {{ {mode} }}")).concat());
    let facets = ["0 }", "1 }", "2 }", "3 }", "3 } Base_facet { 7 }"]
        .map(|end| format!("Vertex_index_list {{ 0 1 2 }} Front_material {{ {end}"));
    let scene = with_facets(&list, &facets.each_ref().map(String::as_str));
    let look = |primitive: &Primitive| {
        (
            primitive.index_count(),
            scene[primitive.material].unlit,
            primitive.normals.is_empty(),
            scene[primitive.material].alpha == AlphaMode::Blend,
            scene[primitive.material].decal,
        )
    };
    let wanted = [
        (6, true, true, false, false),
        (3, true, true, false, false),
        (3, false, true, true, false),
        (3, false, false, false, false),
        (3, false, false, false, true),
    ];
    assert_eq!(primitives(&scene).iter().map(look).collect::<Vec<_>>(), wanted);
    assert_eq!(primitives(&scene)[3].normals[0], [0.0, 0.0, 1.0]);
}

#[test]
fn comments_and_unknown_tags_hide_whatever_is_in_them() {
    let noise = r#"COMMENT { it's 3" {wide} Object { } } comment { "}" } Teleporter { Name { "\"} \\" } Object { } }"#
        .replace("} comment", "}\ncomment");
    let scene = testing::read(format!("{noise}\nOBJECT {{ name {{ \"a \\\"{{b\\\"\" }} }}")).unwrap();
    assert_eq!((codes(&scene), scene.nodes.len(), &*scene.nodes[0].name), (vec!["unknown-field"], 1, "a \"{b\""));
}

#[test]
fn an_include_stands_in_its_place_at_any_depth() {
    let world = "Object { include { \"PLACE.VDF\" } } include { other.vdf } include { \"lost.vdf\" }";
    let scene = in_folder(&[
        ("world.vdf", world),
        ("place.vdf", "Location { 1 2 3 }"),
        ("other.vdf", "Object { }\ninclude { \"world.vdf\" }"),
    ])
    .unwrap();
    assert_eq!(
        (scene.nodes.len(), scene.nodes[0].transform.position, codes(&scene)),
        (2, Vec3::new(1.0, 2.0, -3.0), vec!["missing-asset", "cycle"])
    );
    assert!(scene.diagnostics[1].file().ends_with("other.vdf") && scene.diagnostics[1].position() == Some((2, 1)));
}

#[test]
fn words_are_gathered_from_around_comments_children_and_includes() {
    let world = "Object { Location { 1 comment { 9 } \"2\"\u{3000}include { comment { } z.vdf Lost { 7 { } } } }
        Name { é, include { z.vdf } \"b\\\\\" Surprise { } c } }";
    let scene = in_folder(&[("world.vdf", world), ("z.vdf", "3")]).unwrap();
    assert_eq!((scene.nodes[0].transform.position, &*scene.nodes[0].name), (Vec3::new(1.0, 2.0, -3.0), "é 3 b\\ c"));
    assert_eq!(codes(&scene), ["unknown-field"]);
}

#[test]
fn includes_that_multiply_are_refused() {
    let files: Vec<(String, String)> = (0..12)
        .map(|level| (format!("{level}.vdf"), format!("include {{ \"{}.vdf\" }}", level + 1).repeat(9)))
        .collect();
    let files: Vec<(&str, &str)> = files.iter().map(|(name, text)| (&**name, &**text)).collect();
    assert_eq!(in_folder(&files).unwrap_err().code, "limit");
}

#[test]
fn bad_counts_indices_and_attachments_are_reported_with_their_line() {
    let scene = with_facets(
        "",
        &[
            "Vertex_index_list { 0 1 4 }",
            "Vertex_count { 4000000000 } Vertex_index_list { 0 1 2 } Front_material { 9 }",
        ],
    );
    let reported: Vec<_> =
        scene.diagnostics.iter().map(|warning| (warning.code, warning.position().unwrap().0)).collect();
    assert_eq!(
        (reported, scene.counts().triangles),
        (vec![("out-of-range", 2), ("bad-reference", 3), ("count", 3)], 1)
    );

    let scene = testing::read("Object { Identifier { 1 } Attached_to { 2 } }\nObject { Identifier { 2 } Attached_to { 0x1 } Location { 0,5 1 2 } }").unwrap();
    assert_eq!((codes(&scene), scene.nodes[1].parent.is_some()), (vec!["cycle", "wrong-type"], true));
    assert!(
        scene.diagnostics[0].position() == Some((2, 27))
            && scene.diagnostics[1].message.contains("decimals with a point")
    );
    assert_eq!(testing::read("Shape {\n Vertex_list {").unwrap_err().position(), Some((2, 2)));
    assert_eq!(testing::read("Shape {".repeat(100_000)).unwrap_err().code, "limit");
}

#[test]
fn lights_and_the_worlds_attributes_are_read() {
    let text = "Light { Is_spot { TRUE } Hotspot { .5 } Falloff { 1 } Color { 1 0 0 } Casts_shadows { TRUE } } Light { Is_on { FALSE } }
        Global_attributes { Gravity_vector { 0 -1 2 } Ambient_light { 0 1 0 } Fog { 1 1 1 } Ground_color { 1 0 0 } Has_horizon { FALSE } }";
    let scene = testing::read(text).unwrap();
    assert_eq!(
        (scene.nodes[0].light().unwrap().kind, scene.nodes[1].visible, scene.shadows.enabled),
        (LightKind::Spot { inner: 0.25, outer: 0.5 }, false, true)
    );
    let environment = &scene.environment;
    assert_eq!(
        (scene.gravity, environment.ambient, environment.ground, environment.fog.is_some()),
        (Some(Vec3::new(0.0, -1.0, -2.0)), Vec3::Y, None, true)
    );
}

#[test]
fn the_other_formats_of_this_name_are_named() {
    for (text, name) in [
        ("// A world\nWorld_information { Title { \"x\" } }", "VDF 1.0"),
        ("Material { Identifier { 1 } } Shape { }", "VDF 1.0"),
        ("\"libraryfolders\"\n{\n\t\"0\"\n\t{\n\t}\n}", "Valve"),
        ("// Steam\nAppBuild { \"AppID\" \"1\" }", "Valve"),
        ("\0shortcuts\0\0", "Valve"),
    ] {
        let error = testing::read(text).unwrap_err();
        assert!(error.message.contains(name), "{error}");
    }
}

#[test]
fn line_ends_slashes_and_unknown_sections_do_not_stop_the_reader() {
    for (text, warnings) in [
        (include_str!("../../../tests/fixtures/vdf/two-line-string.vdf"), vec![]),
        (include_str!("../../../tests/fixtures/vdf/slashes.vdf"), vec![]),
        (include_str!("../../../tests/fixtures/vdf/unknown-tag.vdf"), vec!["unknown-field"]),
        (&format!("Material {{ }} {ASYMMETRIC}"), vec!["unknown-field"]),
        (&format!("comment {{ a lone \" mark }}\n{ASYMMETRIC}"), vec![]),
        (&format!("// Flags\n{ASYMMETRIC}"), vec!["unknown-field"]),
    ] {
        let scene = testing::read(text).unwrap();
        assert_eq!(codes(&scene), warnings, "{text}");
        assert!(scene.counts().triangles >= 2, "{text}");
    }

    let scene = testing::read("Object { Name { \"two\nlines // }\" } }").unwrap();
    assert_eq!(scene.nodes[0].name, "two\nlines // }");
}

#[test]
fn ambient_light_shows_a_materials_ambient_colour() {
    let scene = testing::read(include_str!("../../../tests/fixtures/vdf/ambient-color.vdf")).unwrap();
    let emitted: Vec<Vec3> = scene.materials.iter().map(|material| material.emissive).collect();
    assert!(emitted[0].abs_diff_eq(Vec3::X * to_linear(0.8), 1e-6) && emitted[1] == Vec3::ZERO, "{emitted:?}");
    assert_eq!((codes(&scene), scene.environment.ambient, scene.environment.studio), (vec![], Vec3::ZERO, false));
}

#[test]
fn a_camera_keeps_its_aspect_ratio() {
    let scene = testing::read(include_str!("../../../tests/fixtures/vdf/aspect.vdf")).unwrap();
    assert_eq!((codes(&scene), scene[scene.camera.unwrap()].camera().unwrap().aspect), (vec![], Some(0.5)));
}

#[test]
fn colours_and_normals_that_only_some_vertices_have_apply() {
    let text = include_str!("../../../tests/fixtures/vdf/some-colors.vdf");
    let scene = testing::read(text).unwrap();
    let reds = primitives(&scene)[0].colors.iter().filter(|&&color| color == [1.0, 0.0, 0.0, 1.0]).count();
    assert_eq!((reds, primitives(&scene)[0].colors[0]), (3, [1.0; 4]));

    let scene = testing::read(text.replace("} Color {", "} Normal3D {")).unwrap();
    assert_eq!(primitives(&scene)[0].normals[..2], [[0.0, 0.0, 1.0], [1.0, 0.0, 0.0]]);
}

#[test]
fn an_unknown_tag_is_reported_at_every_level() {
    let world = include_str!("../../../tests/fixtures/vdf/every-tag.vdf");
    assert_eq!(codes(&testing::read(world).unwrap()), ["missing-asset"; 2]);

    for (offset, _) in world.match_indices('{') {
        let (before, after) = world.split_at(offset + 1);
        let scene = testing::read(format!("{before} Surprise {{ 1 }} {after}")).unwrap();
        let naming_it = scene.diagnostics.iter().filter(|warning| warning.message.contains("\"surprise\""));
        assert_eq!((naming_it.count(), scene.diagnostics.len()), (1, 3), "{before}");
    }
}

#[test]
fn misspelt_and_repeated_tags_and_stray_words_are_reported() {
    let scene =
        testing::read("Object { Locaton { 1 2 3 }\nPivot { 1 1 1 } Pivot { 0 0 0 } }\nObject { 1 2 3 }").unwrap();
    assert_eq!(codes(&scene), ["unknown-field", "duplicate-field", "unknown-field"]);
    assert!(scene.diagnostics[0].message.contains("location"), "{}", scene.diagnostics[0]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 1000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_damaged_file_finds_no_bug(changes: Vec<(prop::sample::Index, prop::sample::Index)>) {
        let mut words: Vec<&str> = ASYMMETRIC.split(' ').collect();
        for (at, word) in changes.into_iter().take(4) {
            *at.get_mut(&mut words) = *word.get(&["", "0", "9", "0x20", "-1e17", "\"", "\"\\", "é", "{ }", "4294967295"]);
        }
        prop_assert!(testing::read(words.join(" ")).err().is_none_or(|error| error.code != "internal"));
    }
}
