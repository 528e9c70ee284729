//! Fields of real files that change the picture, each against a control or a known colour.

use crate::support::{picture::*, *};

const VIEW: &str = "--size 320x180 --background black --time 1.5";

fn is_red([red, green, _]: [u8; 3]) -> bool {
    red > 40 && red / 2 > green
}

fn is_green([red, green, _]: [u8; 3]) -> bool {
    green > 40 && green / 2 > red
}

#[test]
fn each_gltf_field_looks_as_its_control_does() {
    let files = [
        "gltf/atlas-no-mipmaps.glb",
        "gltf/atlas-no-mipmaps-control.glb",
        "gltf/third-uv.glb",
        "gltf/third-uv-control.glb",
        "gltf/instanced-morph.glb",
        "gltf/instanced-morph-control.glb",
        "gltf/sheared-matrix.glb",
        "gltf/sheared-matrix-control.glb",
    ];
    let (pictures, _) = Folder::new().render_fixtures(files, VIEW);
    for (pair, names) in pictures.chunks(2).zip(files.chunks(2)) {
        assert!(pair[0].patch(|colour| colour != BLACK).is_some(), "{}", names[0]);
        assert!(pair[0].differences(&pair[1]) < 100, "{}: {}", names[0], pair[0].differences(&pair[1]));
    }
}

#[test]
fn points_are_lit_if_they_have_normals() {
    let mut cloud = Gltf::square(WHITE);
    let position = cloud.floats("VEC3", &[-0.5, 0.0, 0.0, 0.5, 0.0, 0.0]);
    let normal = cloud.floats("VEC3", &[0.0, 0.0, 1.0, 0.98, 0.0, 0.2]);
    let folder = Folder::new();
    *cloud.primitive() = json!({ "mode": 0, "material": 0, "attributes": { "POSITION": position } });
    folder.write("plain.gltf", cloud.text());
    cloud.primitive()["attributes"]["NORMAL"] = normal.into();
    folder.write("lit.gltf", cloud.text());

    let lamp = light("PointLight", json!({ "position": xyz(0.0, 0.0, 2.0), "intensity": 4 }));
    let scenes = ["plain.gltf", "lit.gltf"].map(|file| Oxf::new([showing("A", file), lamp.clone()]).ambient(0.0));
    let [plain, lit] = folder.render(scenes, &FRONT.replace("200x200", "800x800"));
    assert_eq!([plain.at(-0.5, 0.0), plain.at(0.5, 0.0)], [WHITE; 2]);
    assert!(lit.light(-0.5, 0.0) > 0.1 && lit.light(0.5, 0.0) < 0.03, "{:?}", [lit.at(-0.5, 0.0), lit.at(0.5, 0.0)]);
}

#[test]
fn a_level_of_detail_is_chosen_by_distance() {
    let folder = Folder::new();
    let ([near], _) = folder.render_fixtures(["babylon/lod.babylon"], VIEW);
    let ([far], _) = folder.render_fixtures(["babylon/lod.babylon"], &format!("{VIEW} --camera 0,0,150 --fov 3"));
    assert!(near.patch(is_green).is_some() && near.patch(is_red).is_none());
    assert!(far.patch(is_red).is_some() && far.patch(is_green).is_none());
}

#[test]
fn exposure_and_contrast_change_a_babylon_material() {
    let grey = |settings: Value| {
        babylon::world(json!({ "diffuse": [0.4, 0.4, 0.4], "_imageProcessingConfiguration": settings }), json!({}))
    };
    let worlds =
        [json!({}), json!({ "_exposure": 3 }), json!({ "_contrast": 0.5 }), json!({ "_contrast": 2 })].map(grey);
    let pictures = Folder::new().render_babylon(worlds, FRONT);
    // 0.4; times 3 to the power of 1/2.2; halfway to 0.5; and through smoothstep.
    for (picture, wanted) in pictures.iter().zip([102, 168, 115, 90]) {
        assert_colour(picture.at(0.0, 0.0), [wanted; 3], 2);
    }
}

#[test]
fn instances_skeletons_and_layer_masks_are_drawn_as_babylon_draws_them() {
    let files = ["babylon/thin-instances.babylon", "babylon/two-skeletons.babylon", "babylon/layer-mask.babylon"];
    let ([posts, arms, masked], _) = Folder::new().render_fixtures(files, VIEW);
    let row = posts.patch(is_red).unwrap();
    assert!(row.width() > row.height() * 2, "{row:?}");
    assert!(arms.patch(is_green).unwrap().right < arms.patch(is_red).unwrap().left);
    assert!(masked.patch(is_green).is_some() && masked.patch(is_red).is_none());
}

#[test]
fn an_animated_material_factor_reaches_the_picture() {
    let with_metallic = |metallic: f64, animations: Value| {
        let material = json!({ "customType": "BABYLON.PBRMaterial", "albedo": [0, 0.5, 0], "metallic": metallic, "roughness": 0.3 });
        let mut world = babylon::world(material, json!({}));
        world["materials"][0].as_object_mut().unwrap().remove("specular");
        world["lights"][0]["direction"] = json!([1, 0, 1]);
        world.with("meshes", [babylon::square("A", json!({ "animations": animations, "autoAnimate": true }))])
    };
    let rising = babylon::animation("material.metallic", [&[0.0], &[1.0]]);
    let worlds = [with_metallic(0.0, rising), with_metallic(0.75, json!([])), with_metallic(0.0, json!([]))];
    let [animated, set, unchanged] = Folder::new().render_babylon(worlds, &format!("{FRONT} --time 0.75"));
    assert_colour(animated.at(0.0, 0.0), set.at(0.0, 0.0), 2);
    assert!(animated.light(0.0, 0.0) < unchanged.light(0.0, 0.0) * 0.6);
}
