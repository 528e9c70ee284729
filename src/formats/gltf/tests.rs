use base64::{Engine, prelude::BASE64_STANDARD};
use serde_json::{Value, json};

use super::{material_table, write};
use crate::{
    formats::losses::Losses,
    scene::{ImageSource, Material, Primitive, Scene, Topology},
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
fn instances_share_their_mesh() {
    let scene = read(|gltf| {
        gltf["nodes"][0]["extensions"] = json!({ "EXT_mesh_gpu_instancing": { "attributes": { "TRANSLATION": 0 } } })
    });
    assert_eq!((scene.counts().triangles, scene.meshes.len()), (8, 1));
    assert_eq!(scene.bounds().unwrap().max.to_array(), [2.0, 2.0, 0.0]);
}

#[test]
fn an_unknown_extension_is_named_and_refused_only_if_required() {
    let used = read(|gltf| gltf["extensionsUsed"] = json!(["KHR_materials_sheen"]));
    assert!(used.diagnostics[0].message.contains("KHR_materials_sheen"));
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

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn every_real_file_reads_without_a_warning_and_its_images_decode() {
    let files = [corpus_files("gltf", ".gltf"), corpus_files("gltf", ".glb")].concat();
    assert!(files.len() >= 17);
    for file in files {
        let scene = crate::load(&file, &Default::default()).unwrap();
        assert!(scene.diagnostics.is_empty() && scene.counts().triangles > 0, "{file:?} {:?}", scene.diagnostics);
        for image in &scene.images {
            let ImageSource::File { bytes, .. } = &image.source else { panic!("{file:?}") };
            crate::image::decode(bytes, false).unwrap();
        }
    }
}
