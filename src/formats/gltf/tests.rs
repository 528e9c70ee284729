use base64::{Engine, prelude::BASE64_STANDARD};
use glam::{Affine3A, DVec3, Mat4, Vec3};
use serde_json::{Value, json};

use super::{material_table, write};
use crate::{
    formats::losses::Losses,
    scene::{
        CameraProjection, ImageSource, Material, MinFilter, Mipmaps, NodeId, Primitive, PropertyTarget, Scene,
        TextureSlot, Topology,
    },
    testing::{self, codes, corpus_files},
};

const CORNERS: [[f32; 3]; 4] = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [1.0, 1.0, 0.0]];

fn buffer(bytes: &[u8]) -> Value {
    json!({ "uri": format!("data:;base64,{}", BASE64_STANDARD.encode(bytes)), "byteLength": bytes.len() })
}

/// Four corners, and after them the index 2 and the point (7, 8, 9).
fn square() -> Value {
    let bytes = [bytemuck::cast_slice(&CORNERS), &[2, 0, 0, 0], bytemuck::cast_slice(&[7.0_f32, 8.0, 9.0])].concat();
    json!({
        "asset": { "version": "2.0" },
        "buffers": [buffer(&bytes)],
        "bufferViews": [{ "buffer": 0, "byteLength": 48 }, { "buffer": 0, "byteOffset": 48, "byteLength": 4 }, { "buffer": 0, "byteOffset": 52, "byteLength": 12 }],
        "accessors": [{ "bufferView": 0, "type": "VEC3", "componentType": 5126, "count": 4 }],
        "meshes": [{ "primitives": [{ "attributes": { "POSITION": 0 }, "mode": 5 }] }],
        "nodes": [{ "mesh": 0 }],
    })
}

fn read(change: impl FnOnce(&mut Value)) -> Scene {
    let mut gltf = square();
    change(&mut gltf);
    testing::read(gltf.to_string()).unwrap()
}

fn primitive(scene: &Scene) -> &Primitive {
    &scene.meshes[0].primitives[0]
}

#[test]
fn every_mode_becomes_a_plain_list() {
    let wanted: [(Topology, &[u32]); 4] = [
        (Topology::Lines, &[0, 1, 1, 2, 2, 3, 3, 0]),
        (Topology::Lines, &[0, 1, 1, 2, 2, 3]),
        (Topology::Triangles, &[0, 1, 2, 2, 1, 3]),
        (Topology::Triangles, &[0, 1, 2, 0, 2, 3]),
    ];
    for (mode, (topology, indices)) in [2, 3, 5, 6].into_iter().zip(wanted) {
        let scene = read(|gltf| gltf["meshes"][0]["primitives"][0]["mode"] = mode.into());
        assert_eq!((primitive(&scene).topology, primitive(&scene).indices.as_deref()), (topology, Some(indices)));
    }
    assert_eq!(read(|gltf| gltf["meshes"][0]["primitives"][0]["mode"] = 0.into()).counts().points, 4);
}

#[test]
fn a_sparse_accessor_replaces_its_elements() {
    let sparse =
        json!({ "count": 1, "indices": { "bufferView": 1, "componentType": 5125 }, "values": { "bufferView": 2 } });
    let scene = read(|gltf| gltf["accessors"][0]["sparse"] = sparse);
    assert_eq!(primitive(&scene).positions[1..3], [CORNERS[1], [7.0, 8.0, 9.0]]);
}

#[test]
fn both_names_of_meshopt_are_decoded() {
    let packed = meshopt::encode_vertex_buffer(&CORNERS).unwrap();
    for name in ["EXT_meshopt_compression", "KHR_meshopt_compression"] {
        let with_stride = |stride: usize| {
            read(|gltf| {
                gltf["buffers"] = json!([{ "byteLength": 48 }, buffer(&packed)]);
                gltf["extensionsRequired"] = json!([name]);
                gltf["bufferViews"][0]["extensions"] = json!({ name: { "buffer": 1, "byteLength": packed.len(), "count": 4, "byteStride": stride, "mode": "ATTRIBUTES" } });
            })
        };
        assert_eq!(primitive(&with_stride(12)).positions, CORNERS);
        assert_eq!(codes(&with_stride(13)), ["bad-compression"]);
    }
}

#[test]
fn a_nodes_extras_become_its_data() {
    let scene = read(|gltf| gltf["nodes"][0]["extras"] = json!({ "z": [1, 2.5, "a\"b"], "a": null }));
    assert_eq!(scene.nodes[0].data.as_deref(), Some(r#"{"z":[1,2.5,"a\"b"],"a":null}"#));
    assert_eq!(read(|_| {}).nodes[0].data, None);
}

#[test]
fn every_material_extension_survives_writing() {
    let mut material = json!({ "emissiveFactor": [1, 0.5, 0] });
    for extension in material_table::EXTENSIONS.iter().filter(|extension| !extension.factors.is_empty()) {
        for property in extension.factors.iter().filter(|_| extension.name != material_table::SPECULAR_GLOSSINESS) {
            let width = Material::default().factor(property.factor).len();
            let value = if width == 1 { json!(0.75) } else { json!(vec![0.75; width]) };
            material["extensions"][extension.name][property.key] = value;
        }
    }
    material["extensions"]["KHR_materials_emissive_strength"] = json!({ "emissiveStrength": 4 });
    let scene = read(|gltf| {
        gltf["materials"] = json!([material]);
        gltf["meshes"][0]["primitives"][0]["material"] = 0.into();
    });
    assert_eq!((scene.materials[0].clearcoat, scene.materials[0].emissive.x), (0.75, 4.0));

    let written = write::whole_scene(&scene, &mut Losses::default()).unwrap();
    assert_eq!(testing::read(written).unwrap().materials, scene.materials);
}

#[test]
fn every_texture_of_a_material_extension_survives_writing() {
    let mut material = json!({});
    let mut images = Vec::new();
    for extension in material_table::EXTENSIONS.iter().filter(|row| row.name != material_table::SPECULAR_GLOSSINESS) {
        for property in extension.factors {
            let width = Material::default().factor(property.factor).len();
            let value = if width == 1 { json!(1) } else { json!(vec![1; width]) };
            material["extensions"][extension.name][property.key] = value;
        }
        for property in extension.textures {
            material["extensions"][extension.name][property.key] = json!({ "index": images.len() });
            images.push((property.slot, testing::meshes::png([images.len() as u8, 0, 0, 255])));
        }
    }
    let scene = read(|gltf| {
        gltf["images"] = images.iter().map(|(_, png)| json!({ "uri": buffer(png)["uri"] })).collect();
        gltf["textures"] = (0..images.len()).map(|source| json!({ "source": source })).collect();
        gltf["materials"] = json!([material]);
        gltf["meshes"][0]["primitives"][0]["material"] = 0.into();
        gltf["meshes"][0]["primitives"][0]["attributes"]["TEXCOORD_0"] = add_floats(gltf, "VEC2", 4, &[0.0; 8]).into();
    });

    let again = written_and_read(&scene);
    assert!(images.len() >= 14);
    for (slot, png) in images {
        let image = &again[again.materials[0].texture(slot).unwrap().image];
        assert!(matches!(&image.source, ImageSource::File { bytes, .. } if *bytes == png), "{slot:?}");
    }
}

#[test]
fn instances_share_their_mesh() {
    let scene = read(|gltf| {
        gltf["nodes"][0]["extensions"] = json!({ "EXT_mesh_gpu_instancing": { "attributes": { "TRANSLATION": 0 } } })
    });
    assert_eq!((scene.counts().triangles, scene.meshes.len()), (8, 1));
    assert_eq!(scene.bounds().unwrap().max.to_array(), [2.0, 2.0, 0.0]);
}

#[test]
fn an_unknown_extension_is_named_and_refused_only_if_required() {
    let used = read(|gltf| gltf["extensionsUsed"] = json!(["ACME_materials_fur"]));
    assert!(used.diagnostics[0].message.contains("ACME_materials_fur"));
    let mut required = square();
    required["extensionsRequired"] = json!(["ACME_magic"]);
    assert!(testing::read(required.to_string()).unwrap_err().message.contains("ACME_magic"));
}

#[test]
fn a_bad_part_costs_only_itself() {
    assert_eq!(codes(&read(|gltf| gltf["accessors"][0]["count"] = 1e12.into())), ["out-of-range"]);
    let looped = read(|gltf| {
        gltf["nodes"][0]["children"] = json!([0]);
        gltf["scenes"] = json!([{ "nodes": [0] }]);
    });
    assert_eq!((codes(&looped), looped.counts().triangles), (vec!["cycle"], 2));
    assert_eq!(testing::read(*b"glTF\x02\0\0\0\xff\0\0\0\xf0\0\0\0JSON{").unwrap_err().code, "cut-off");
}

/// Adds an accessor with a buffer of its own, and returns its index.
fn add_floats(gltf: &mut Value, kind: &str, count: usize, numbers: &[f32]) -> usize {
    let mut push = |list: &str, item: Value| {
        let items = gltf[list].as_array_mut().unwrap();
        items.push(item);
        items.len() - 1
    };
    let buffer = push("buffers", buffer(bytemuck::cast_slice(numbers)));
    let view = push("bufferViews", json!({ "buffer": buffer, "byteLength": numbers.len() * 4 }));
    push("accessors", json!({ "bufferView": view, "type": kind, "componentType": 5126, "count": count }))
}

/// Gives the square this material, and the file one texture with this sampler.
fn add_material(gltf: &mut Value, material: Value, sampler: Value) {
    let png = crate::image::png(&::image::DynamicImage::new_rgba8(1, 1));
    gltf["images"] = json!([{ "uri": buffer(&png)["uri"] }]);
    gltf["samplers"] = json!([sampler]);
    gltf["textures"] = json!([{ "source": 0, "sampler": 0 }]);
    gltf["materials"] = json!([material]);
    gltf["meshes"][0]["primitives"][0]["material"] = 0.into();
}

/// Animates a path of node 0 from one value to another in a second.
fn add_animation(gltf: &mut Value, path: &str, kind: &str, values: &[f32]) {
    let input = add_floats(gltf, "SCALAR", 2, &[0.0, 1.0]);
    let output = add_floats(gltf, kind, 2, values);
    gltf["animations"] = json!([{
        "samplers": [{ "input": input, "output": output }],
        "channels": [{ "sampler": 0, "target": { "node": 0, "path": path } }],
    }]);
}

fn written_and_read(scene: &Scene) -> Scene {
    testing::read(write::whole_scene(scene, &mut Losses::default()).unwrap()).unwrap()
}

#[test]
fn an_unknown_field_warns_at_every_level_but_in_extras() {
    let mut gltf = square();
    let texture = json!({ "index": 0, "extensions": { "KHR_texture_transform": { "rotation": 1 } } });
    let material = json!({
        "pbrMetallicRoughness": { "baseColorTexture": texture },
        "normalTexture": { "index": 0 },
        "extensions": { "KHR_materials_unlit": {}, "KHR_materials_clearcoat": { "clearcoatTexture": { "index": 0 } } },
    });
    add_material(&mut gltf, material, json!({ "wrapS": 10497 }));
    add_animation(&mut gltf, "weights", "SCALAR", &[0.0, 1.0]);
    gltf["accessors"][0]["sparse"] =
        json!({ "count": 1, "indices": { "bufferView": 1, "componentType": 5125 }, "values": { "bufferView": 2 } });
    gltf["meshes"][0]["primitives"][0]["targets"] = json!([{ "POSITION": 0 }]);
    gltf["skins"] = json!([{ "joints": [1] }]);
    gltf["cameras"] = json!([
        { "type": "perspective", "perspective": { "yfov": 1, "znear": 0.1 } },
        { "type": "orthographic", "orthographic": { "xmag": 1, "ymag": 1, "znear": 0, "zfar": 9 } },
    ]);
    gltf["extensions"] = json!({ "KHR_lights_punctual": { "lights": [{ "type": "spot", "spot": {} }] } });
    gltf["nodes"] = json!([
        { "mesh": 0, "skin": 0, "extras": { "mine": 1 } },
        { "camera": 0, "translation": [0, 0, 3], "extensions": { "KHR_lights_punctual": { "light": 0 } } },
        { "camera": 1, "extensions": { "KHR_node_visibility": { "visible": true } } },
        { "mesh": 0, "extensions": { "EXT_mesh_gpu_instancing": { "attributes": { "TRANSLATION": 0 } } } },
    ]);
    gltf["scenes"] = json!([{ "nodes": [0, 1, 2, 3], "extras": { "mine": 1 } }]);
    gltf["extras"] = json!({ "mine": 1 });

    assert_eq!(testing::read(gltf.to_string()).unwrap().diagnostics, []);
    let quiet = testing::objects_that_hide_unknown_fields(&gltf, |json| json.to_string().into());
    assert_eq!(quiet, ["/extras", "/nodes/0/extras", "/scenes/0/extras"]);
}

#[test]
fn an_unknown_chunk_is_named() {
    let mut glb = write::whole_scene(&read(|_| {}), &mut Losses::default()).unwrap();
    glb.extend(b"\x04\0\0\0MINE1234");
    let length = glb.len() as u32;
    glb[8..12].copy_from_slice(&length.to_le_bytes());
    assert!(testing::read(glb).unwrap().diagnostics[0].message.contains("MINE"));
}

#[test]
fn the_minification_filter_is_read_and_written() {
    for (sampler, filter) in [
        (json!({ "minFilter": 9728 }), MinFilter { nearest: true, mipmaps: Mipmaps::None }),
        (json!({ "minFilter": 9985 }), MinFilter { nearest: false, mipmaps: Mipmaps::Nearest }),
        (json!({}), MinFilter::TRILINEAR),
    ] {
        let scene = read(|gltf| add_material(gltf, json!({ "emissiveTexture": { "index": 0 } }), sampler));
        for scene in [written_and_read(&scene), scene] {
            assert_eq!(scene.materials[0].texture(TextureSlot::Emissive).unwrap().min_filter, filter);
        }
    }
}

#[test]
fn the_uv_sets_that_are_used_are_kept_whatever_their_numbers() {
    for sets in [[2, 0], [1, 3], [3, 2], [1, 1]] {
        let scene = read(|gltf| {
            for set in 0..4 {
                let accessor = add_floats(gltf, "VEC2", 4, &[set as f32; 8]);
                gltf["meshes"][0]["primitives"][0]["attributes"][format!("TEXCOORD_{set}")] = accessor.into();
            }
            let [normal, emissive] = sets.map(|set| json!({ "index": 0, "texCoord": set }));
            add_material(gltf, json!({ "normalTexture": normal, "emissiveTexture": emissive }), json!({}));
        });
        let sampled = [TextureSlot::Normal, TextureSlot::Emissive]
            .map(|slot| primitive(&scene).uvs[scene.materials[0].texture(slot).unwrap().uv_set][0][0] as usize);
        assert_eq!((sampled, codes(&scene)), (sets, vec![]));
    }
}

#[test]
fn every_instance_follows_the_morph_animation() {
    let scene = read(|gltf| {
        gltf["nodes"][0]["extensions"] = json!({ "EXT_mesh_gpu_instancing": { "attributes": { "TRANSLATION": 0 } } });
        gltf["meshes"][0]["primitives"][0]["targets"] = json!([{ "POSITION": 0 }]);
        add_animation(gltf, "weights", "SCALAR", &[0.0, 1.0]);
    });
    let targets: Vec<_> = scene.clips[0].channels.iter().map(|channel| channel.path.target).collect();
    assert_eq!(targets, [1, 2, 3, 4].map(|node| PropertyTarget::Node(NodeId(node))));
    assert!(testing::first_view_bounds(&scene).unwrap().max.abs_diff_eq(Vec3::new(3.0, 3.0, 0.0), 1e-3));
}

#[test]
fn a_sheared_matrix_is_drawn_as_written_with_a_warning() {
    for columns in [
        [1., 0., 0., 0., 1., 1., 0., 0., 0., 0., 1., 0., 0., 0., 0., 1.],
        [-2., 0.3, 1., 0., 1., 3., 0.5, 0., 0.2, -1., 1., 0., 4., 5., 6., 1.],
        [1., 0., 0., 0., 1., 0., 0., 0., 0., 0., 1., 0., 0., 0., 0., 1.],
    ] {
        let scene = read(|gltf| gltf["nodes"][0]["matrix"] = json!(columns));
        let world_from_node = scene.world_from_nodes(Affine3A::IDENTITY)[scene.find("0").unwrap().0];
        assert!(Mat4::from(world_from_node).abs_diff_eq(Mat4::from_cols_array(&columns), 1e-5), "{world_from_node}");
        assert_eq!(codes(&scene), ["bad-transform"]);
    }
}

#[test]
fn a_required_extension_that_only_affects_looks_costs_one_warning() {
    let scene = read(|gltf| {
        gltf["extensionsUsed"] = json!(["ACME_materials_flocking"]);
        gltf["extensionsRequired"] = json!(["ACME_materials_flocking"]);
        gltf["extensions"] = json!({ "ACME_materials_flocking": { "variants": [{ "name": "Blue" }] } });
        gltf["meshes"][0]["extensions"] = json!({ "ACME_materials_flocking": { "mappings": 1 } });
    });
    assert_eq!((codes(&scene), scene.counts().triangles), (vec!["unsupported-extension"], 2));
}

#[test]
fn an_empty_default_scene_gives_way_to_the_model() {
    for scenes in [json!([{}, { "nodes": [1] }, { "nodes": [0] }]), json!([{ "nodes": [1] }])] {
        let scene = read(|gltf| {
            gltf["nodes"] = json!([{ "mesh": 0 }, { "name": "Empty" }]);
            gltf["scenes"] = scenes;
        });
        assert_eq!((codes(&scene), scene.counts().triangles), (vec!["empty-view"], 2));
    }
}

fn with_camera(z: f32, camera: Value) -> Scene {
    read(|gltf| {
        gltf["nodes"] = json!([{ "mesh": 0 }, { "camera": 0, "translation": [0, 0, z] }]);
        gltf["cameras"] = json!([camera]);
    })
}

#[test]
fn a_camera_is_read_and_written_as_authored() {
    let perspective =
        json!({ "type": "perspective", "perspective": { "yfov": 0.5, "znear": 2, "zfar": 9, "aspectRatio": 3 } });
    let orthographic =
        json!({ "type": "orthographic", "orthographic": { "xmag": 6, "ymag": 2, "znear": 2, "zfar": 9 } });
    for (camera, projection) in
        [(perspective, CameraProjection::Perspective(0.5)), (orthographic, CameraProjection::Orthographic(4.0))]
    {
        let scene = with_camera(4.0, camera);
        for scene in [written_and_read(&scene), scene] {
            let camera = scene[scene.camera.unwrap()].camera().unwrap();
            assert_eq!(
                (camera.projection, [camera.near, camera.far, camera.aspect]),
                (projection, [2.0, 9.0, 3.0].map(Some))
            );
        }
    }
}

#[test]
fn a_camera_that_would_show_nothing_is_passed_over_with_the_reason() {
    let scene = with_camera(-5.0, json!({ "type": "perspective", "perspective": { "yfov": 0.5, "znear": 0.1 } }));
    assert_eq!((scene.camera, codes(&scene)), (None, vec!["empty-view"]));
    assert!(scene.diagnostics[0].message.contains("faces away"));

    let converted = written_and_read(&scene);
    assert_eq!((converted.camera, converted.counts().cameras, codes(&converted)), (None, 1, vec![]));
}

const EARTH: DVec3 = DVec3::new(3_973_765.77, 4_866_783.32, -1_021_735.46);

/// Asserts that the scene has only small numbers, and that adding its origin gives this box in the file's world.
#[track_caller]
fn assert_recentered(scene: &Scene, min: DVec3, size: Vec3) {
    let bounds = testing::first_view_bounds(scene).unwrap();
    assert!(scene.nodes.iter().all(|node| node.transform.position.length() < 100.0), "{:?}", scene.nodes);
    assert!((scene.origin() + bounds.min.as_dvec3()).abs_diff_eq(min, 1e-4), "{} {bounds:?}", scene.origin());
    assert!(bounds.size().abs_diff_eq(size, 1e-4), "{bounds:?}");
}

#[test]
fn far_translations_keep_their_millimetres_at_any_depth_and_through_writing() {
    let square_at = |position: DVec3| json!({ "mesh": 0, "translation": position.to_array() });
    let squares = [square_at(EARTH), square_at(EARTH + DVec3::X * 0.003)];
    let under_parent = json!([squares[0], squares[1], { "children": [0, 1], "translation": [0, 0, 2] }]);

    for (nodes, min) in [(json!(squares), EARTH), (under_parent, EARTH + DVec3::Z * 2.0)] {
        let scene = read(|gltf| gltf["nodes"] = nodes);
        let first = scene.find("0").unwrap();
        let world_from_first = scene.world_from_nodes(Affine3A::IDENTITY)[first.0];
        assert!(scene.authored_position(first, world_from_first).abs_diff_eq(min, 1e-4));
        assert_recentered(&scene, min, Vec3::new(1.003, 1.0, 0.0));
        assert_recentered(&written_and_read(&scene), min, Vec3::new(1.003, 1.0, 0.0));
    }
    assert_eq!(read(|gltf| gltf["nodes"][0]["translation"] = json!([500, 0, 0])).origin(), DVec3::ZERO);
}

#[test]
fn far_vertices_and_keyframes_are_shifted_too() {
    let far = Vec3::new(4e6, 0.0, -2e6);
    let vertices = read(|gltf| {
        let corners = CORNERS.map(|corner| far + Vec3::from(corner));
        gltf["meshes"][0]["primitives"][0]["attributes"]["POSITION"] =
            add_floats(gltf, "VEC3", 4, bytemuck::cast_slice(&corners)).into();
    });
    assert_recentered(&vertices, far.as_dvec3(), Vec3::new(1.0, 1.0, 0.0));
    assert!(vertices.authored_position(NodeId(0), vertices.nodes[0].transform.matrix()).abs_diff_eq(DVec3::ZERO, 1e-3));

    let keyframes = read(|gltf| {
        gltf["nodes"][0]["translation"] = json!(far.to_array());
        add_animation(gltf, "translation", "VEC3", bytemuck::cast_slice(&[far, far + Vec3::Y * 3.0]));
    });
    assert_recentered(&keyframes, far.as_dvec3(), Vec3::new(1.0, 4.0, 0.0));
}

#[test]
fn a_far_model_lands_where_its_file_puts_it() {
    let mut gltf = square();
    gltf["nodes"][0]["translation"] = json!([1e5, 0, 0]);
    let asset = json!({ "oid": "m", "type": "Model", "uri": buffer(gltf.to_string().as_bytes())["uri"] });
    let element = json!({ "oid": "e", "name": "E", "type": "Model", "asset": "m" });
    let oxf = json!({ "version": "1.0", "scene": { "oid": "s", "assets": [asset], "elements": [element] } });
    assert_eq!(testing::read(oxf.to_string()).unwrap().bounds().unwrap().min.x, 1e5);
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn every_real_file_reads_without_a_warning_and_its_images_decode() {
    let folders = ["gltf", "gltf-extensions"];
    let files = folders.map(|folder| [corpus_files(folder, ".gltf"), corpus_files(folder, ".glb")].concat()).concat();
    assert!(files.len() >= 29);
    for file in files {
        let scene = crate::load(&file, &Default::default()).unwrap();
        assert!(scene.diagnostics.is_empty() && scene.counts().triangles > 0, "{file:?} {:?}", scene.diagnostics);
        for image in &scene.images {
            let ImageSource::File { bytes, .. } = &image.source else { panic!("{file:?}") };
            crate::image::decode(bytes, false).unwrap();
        }
    }
}
