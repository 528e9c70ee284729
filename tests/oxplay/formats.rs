//! REX, VDF and glTF's material extensions, by their pixels.

use crate::support::{picture::*, *};

const ASYMMETRIC: &str = include_str!("../fixtures/asymmetric.vdf");

fn draw(folder: &Folder, file: &str, options: &str) -> Picture {
    folder.oxplay(&format!("render {file} -o out.png {options}")).clean();
    folder.picture("out.png")
}

#[test]
fn a_vdf_world_has_the_right_hand_winding_and_order_of_turns() {
    let picture = draw(Folder::new().write("world.txt", ASYMMETRIC), "world.txt", "--size 200x200");
    let [red, green, blue] = [RED, GREEN, BLUE].map(|colour| picture.patch_of(colour).unwrap());
    assert!(red.left > 110 && red.bottom < 60, "{red:?}");
    assert!(green.right < 90 && green.top > 140, "{green:?}");
    assert!(blue.height() > blue.width() && blue.middle()[0].abs_diff(112) < 6, "{blue:?}");
    assert!(picture.patch_of([255, 255, 0]).is_none(), "a back is seen");
    assert_colour(picture.pixel(5, 5), [153, 204, 255], 3);
    assert_colour(picture.pixel(195, 195), [102, 77, 51], 3);
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn the_vdf_drafts_example_shows_its_cubes_from_its_own_camera() {
    let draft = String::from_utf8_lossy(&std::fs::read(corpus("../specs/vdf-1994.txt")).unwrap()).into_owned();
    let folder = Folder::new();
    folder.write("example.vdf", &draft[draft.rfind("comment { Three cubes").unwrap()..]);
    assert_eq!(folder.oxplay("info example.vdf --json").ok().lines()[0]["counts"]["triangles"], 36);
    folder.oxplay("render example.vdf -o out.png --size 400x300").ok();
    let coloured = |[red, green, blue]: [u8; 3]| red.max(green).max(blue) - red.min(green).min(blue) > 60;
    assert!(folder.picture("out.png").patch(coloured).unwrap().count > 100);
}

/// A REX file with one red point.
fn rex_point() -> Vec<u8> {
    let block = [
        bytemuck::cast_slice(&[2 | 1 << 16, 32, 1, 0, 1, 1_u32]),
        bytemuck::cast_slice(&[0.5, 0.5, 0.0, 1.0, 0.0, 0.0_f32]),
    ]
    .concat::<u8>();
    [&b"REX1\x01\0\0\0\0\0\x01\0\x52\0"[..], &[0; 68], &block].concat()
}

#[test]
fn rex_and_vdf_serve_as_models_and_a_point_can_be_seen() {
    let folder = Folder::new();
    folder.write("point.rex", rex_point()).write("world.vdf", ASYMMETRIC);
    let scenes = [Oxf::new([showing("Point", "point.rex")]), Oxf::new([showing("World", "world.vdf").sized(0.25)])];
    let [point, world] = folder.render(scenes, &FRONT.replace("200x200", "600x600"));
    let dot = point.patch_of(RED).unwrap();
    assert!(dot.width() >= 5 && dot.middle()[0].abs_diff(450) < 3 && dot.middle()[1].abs_diff(150) < 3, "{dot:?}");
    assert_colour(world.at(0.3, 0.7), RED, 3);
}

#[test]
fn each_of_a_vdf_materials_maps_shows() {
    let folder = Folder::new();
    folder.write("map.png", png(16, 16, |x, _| if x < 8 { opaque(BLACK) } else { opaque(WHITE) }));
    let corners = [(-1, -1), (-1, 1), (1, 1), (1, -1)].map(|(x, y)| {
        format!("Vertex {{ Point3D {{ {x} {y} 0 }} Texture_point2D {{ {} {} }} }}", (x + 1) / 2, (y + 1) / 2)
    });
    let maps = ["comment", "Texture_map", "Opacity_map", "Bump_map", "Reflection_map"];
    for map in maps {
        let world = format!(
            "Map_list {{ Map {{ \"map.png\" }} }} Material_list {{ Material {{ Diffuse_color {{ .5 0 0 }} {map} {{ 0 }} }} }}
             Shape {{ Vertex_list {{ {} }} Facet_list {{ Facet {{ Vertex_index_list {{ 0 1 2 3 }} }} }} }}",
            corners.join(" ")
        );
        folder.write(&format!("{map}.vdf"), world);
    }
    folder.oxplay(&format!("render {}.vdf -o out/ {FRONT}", maps.join(".vdf "))).clean();
    let [plain, texture, opacity, bump, reflection] = maps.map(|map| folder.picture(&format!("out/{map}.png")));
    assert!(texture.at(-0.5, 0.0)[0] < 40 && texture.at(0.5, 0.0)[1] > 180);
    assert_eq!([opacity.at(-0.5, 0.0), opacity.at(0.5, 0.0)], [BLACK, plain.at(0.5, 0.0)]);
    assert_colour(bump.at(0.5, 0.0), plain.at(0.5, 0.0), 1);
    assert!((-99..100).any(|x| !is_like(bump.at(f64::from(x) / 100.0, 0.0), plain.at(f64::from(x) / 100.0, 0.0), 8)));
    assert!(reflection.at(0.9, 0.0)[1] > 150 && reflection.at(-0.9, 0.0)[1] < 40);
}

#[test]
fn the_material_extensions_change_the_picture_as_they_should() {
    let folder = Folder::new();
    let glass = json!({ "transmissionFactor": 1 });
    let extensions = [
        json!({}),
        json!({ "KHR_materials_emissive_strength": { "emissiveStrength": 10 } }),
        json!({ "KHR_materials_pbrSpecularGlossiness": { "diffuseFactor": [0, 0, 1, 1], "specularFactor": [0, 0, 0] } }),
        json!({ "KHR_materials_specular": { "specularFactor": 0 } }),
        json!({ "KHR_materials_ior": { "ior": 2.5 } }),
        json!({ "KHR_materials_clearcoat": { "clearcoatFactor": 1, "clearcoatRoughnessFactor": 0.2 } }),
        json!({ "KHR_materials_transmission": glass }),
        json!({ "KHR_materials_transmission": glass, "KHR_materials_volume": { "thicknessFactor": 0.1, "attenuationDistance": 0.1, "attenuationColor": [0.1, 1, 1] } }),
    ];
    let scenes = std::array::from_fn::<_, 8, _>(|index| {
        let mut gltf = Gltf::square(if index < 6 { BLACK } else { WHITE });
        gltf.material()["extensions"] = extensions[index].clone();
        gltf.material()["emissiveFactor"] = json!([0, if index < 2 { 0.05 } else { 0.0 }, 0]);
        gltf.material()["pbrMetallicRoughness"]["roughnessFactor"] = json!(if index < 6 { 0.6 } else { 0.0 });
        folder.write(&format!("{index}.gltf"), gltf.text());
        let sun = light("DirectionalLight", json!({ "direction": xyz(if index < 6 { 0.0 } else { 1.0 }, 0.0, 1.0) }));
        Oxf::new([showing("Pane", &format!("{index}.gltf")), card("Behind", "red").at(0.0, 0.0, -1.0), sun])
            .ambient(0.0)
    });
    let [plain, glowing, glossy, matte, dense, coated, clear, tinted] =
        folder.render(scenes, FRONT).map(|picture| picture.at(0.0, 0.0));
    assert!(linear(glowing[1]) - linear(plain[1]) > 0.4, "{glowing:?} {plain:?}");
    assert_colour(glossy, BLUE, 12);
    assert!(
        matte[0] < 8 && plain[0] > 40 && dense[0] > plain[0] + 40 && coated[0] > plain[0] + 40,
        "{matte:?} {plain:?} {dense:?} {coated:?}"
    );
    assert!(clear[0] > 230 && clear[1] < 60 && (60..120).contains(&tinted[0]), "{clear:?} {tinted:?}");
}
