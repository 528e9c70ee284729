//! .babylon files by their pixels. Standard materials add and multiply as sRGB, so a half is 128.

use crate::support::{babylon::*, picture::*, *};

const GREY: [u8; 3] = [128; 3];

#[test]
fn each_kind_of_light_and_its_lists_of_meshes() {
    let lit = |light: Value| world(json!({}), json!({ "lights": [light] }));
    let worlds = [
        json!({ "type": 1, "direction": [0, -0.866, 0.5] }),
        json!({ "type": 0, "position": [0, 0, -2], "range": 4 }),
        json!({ "type": 2, "position": [0, 0, -2], "direction": [0, 0, 1], "angle": 0.3, "exponent": 1 }),
        json!({ "type": 3, "direction": [0, 1, 0], "diffuse": [1, 0, 0], "groundColor": [0, 0, 1] }),
        json!({ "type": 1, "direction": [0, 0, 1], "excludedMeshesIds": ["A"] }),
        json!({ "type": 1, "direction": [0, 0, 1], "includedOnlyMeshesIds": ["Other"] }),
    ];
    let [sun, point, spot, hemisphere, excluded, not_included] = Folder::new().render_babylon(worlds.map(lit), FRONT);
    for (picture, wanted) in [
        (&sun, GREY),
        (&point, GREY),
        (&spot, WHITE),
        (&hemisphere, [128, 0, 128]),
        (&excluded, BLACK),
        (&not_included, BLACK),
    ] {
        assert_colour(picture.at(0.0, 0.0), wanted, 3);
    }
    assert_eq!(spot.at(0.4, 0.0), BLACK);
}

#[test]
fn a_standard_materials_terms_and_maps() {
    let folder = Folder::new();
    let corner = png(2, 2, |x, y| opaque(if (x, y) == (0, 0) { RED } else { BLUE }));
    folder
        .write("corner.png", &corner)
        .write("grey.png", png(1, 1, |_, _| opaque(GREY)))
        .write("tilt.png", png(1, 1, |_, _| [238, 128, 191, 255]));
    let (grey, dark) = (json!({ "name": "grey.png", "getAlphaFromRGB": true }), json!([0, 0, 0]));
    let materials = [
        json!({ "diffuseTexture": { "name": "gone.png", "base64String": gltf::data_uri(&corner), "samplingMode": 1 } }),
        json!({ "diffuseTexture": { "name": "corner.png", "samplingMode": 1, "vOffset": 0.5 } }),
        json!({ "wireframe": true }),
        json!({ "ambientTexture": grey }),
        json!({ "opacityTexture": { "name": "grey.png", "level": 0.5 }, "diffuse": [1, 1, 1] }),
        json!({ "emissiveTexture": grey, "diffuse": dark }),
        json!({ "lightmapTexture": grey, "useLightmapAsShadowmap": true }),
        json!({ "specularTexture": grey, "diffuse": dark }),
        json!({ "bumpTexture": { "name": "tilt.png" } }),
        json!({ "reflectionTexture": { "name": "grey.png", "coordinatesMode": 1 }, "diffuse": dark }),
        json!({ "refractionTexture": { "name": "grey.png", "coordinatesMode": 1 }, "diffuse": dark }),
        json!({ "diffuseFresnelParameters": { "isEnabled": true, "leftColor": [1, 0, 0], "rightColor": [0.5, 0.5, 0.5], "bias": 0, "power": 1 } }),
    ];
    let [inline, moved, wires, halves @ ..] =
        folder.render_babylon(materials.map(|material| world(material, json!({}))), FRONT);
    assert_eq!([inline.at(-0.25, 0.25), inline.at(-0.25, -0.25), moved.at(-0.25, -0.25)], [RED, BLUE, RED]);
    assert!(wires.at(0.25, -0.25) == BLACK && wires.patch(|colour| colour != BLACK).unwrap().width() > 95);
    for (index, picture) in halves.iter().enumerate() {
        assert!(is_like(picture.at(0.0, 0.0), GREY, 4), "{index}: {:?}", picture.at(0.0, 0.0));
    }
}

#[test]
fn fog_ambient_and_clear_colours_shadows_and_sides() {
    let (sun, caster) = (
        json!({ "id": "L", "type": 1, "direction": [1, 0, 1] }),
        square("B", json!({ "position": [-1, 0, -1], "scaling": [0.3, 0.3, 1] })),
    );
    let shadowed = |receives: bool| json!({ "lights": [sun], "meshes": [square("A", json!({ "receiveShadows": receives })), caster], "shadowGenerators": [{ "lightId": "L", "renderList": ["B"] }] });
    let worlds = [
        world(
            json!({}),
            json!({ "fogMode": 3, "fogStart": 0, "fogEnd": 10, "fogColor": [1, 0, 0], "clearColor": [0, 1, 0] }),
        ),
        world(json!({ "diffuse": [0, 0, 0], "ambient": [1, 0.5, 0] }), json!({ "ambientColor": [0.5, 1, 1] })),
        world(json!({}), shadowed(true)),
        world(json!({}), shadowed(false)),
        world(json!({}), json!({ "clearColor": [0, 0, 1], "meshes": [square("A", json!({ "sideOrientation": 0 }))] })),
        world(json!({}), json!({ "meshes": [square("A", json!({ "colors": ([1.0, 0.5, 0.0].repeat(4)) }))] })),
    ];
    let [fog, ambient, shadow, no_shadow, reversed, coloured] =
        Folder::new().render_babylon(worlds, &FRONT.replace("--background black", ""));
    for (picture, wanted) in [
        (&fog, [255, 128, 128]),
        (&ambient, [128, 128, 0]),
        (&shadow, BLACK),
        (&no_shadow, [180; 3]),
        (&reversed, BLUE),
        (&coloured, [255, 128, 0]),
    ] {
        assert_colour(picture.at(0.0, 0.0), wanted, 3);
    }
    assert_colour(shadow.at(0.4, 0.4), [180; 3], 3);
    assert_eq!(fog.at(0.9, 0.9), GREEN);
}

#[test]
fn cubes_probes_and_mirrors_show_what_is_behind_the_viewer() {
    let folder = Folder::new();
    for (face, colour) in ["px", "nx", "py", "ny", "pz", "nz"].into_iter().zip([BLACK, BLACK, BLACK, BLACK, GREEN, RED])
    {
        folder.write(&format!("sky_{face}.jpg"), png(8, 8, |_, _| opaque(colour)));
    }
    let reflecting =
        |texture: Value| json!({ "diffuse": [0, 0, 0], "backFaceCulling": false, "reflectionTexture": texture });
    let behind = square("Behind", json!({ "materialId": "Blue", "position": [0, 0, -6], "scaling": [9, 9, 1] }));
    let live = |texture: Value| {
        let mut world = world(reflecting(texture), json!({ "meshes": [square("A", json!({})), behind] }));
        world["materials"]
            .as_array_mut()
            .unwrap()
            .push(json!({ "id": "Blue", "emissive": [0, 0, 1], "disableLighting": true, "backFaceCulling": false }));
        world
    };
    let cube =
        |mode: u8| world(reflecting(json!({ "name": "sky", "isCube": true, "coordinatesMode": mode })), json!({}));
    let probe = json!({ "name": "P", "isRenderTarget": true, "isReflectionProbe": true, "renderList": ["Behind"], "renderTargetSize": 32 });
    let mirror = json!({ "mirrorPlane": [0, 0, 1, 0], "renderList": ["Behind"], "renderTargetSize": 32 });
    let pictures = folder.render_babylon([cube(3), cube(5), live(probe), live(mirror)], FRONT);
    assert_eq!(pictures.map(|picture| picture.at(0.1, 0.1)), [RED, GREEN, BLUE, BLUE]);
}

#[test]
fn materials_lights_morphs_and_bones_are_animated() {
    let folder = Folder::new();
    folder.write("map.png", png(2, 1, |x, _| opaque(if x == 0 { RED } else { BLUE })));
    let auto = |animations: Value| json!({ "animations": animations, "autoAnimate": true });
    let sliding = json!({ "diffuseTexture": { "name": "map.png", "samplingMode": 1, "animations": animation("uOffset", [&[0.0], &[1.0]]) } });
    let lowered = square("A", json!({ "position": [0, -0.5, 0] }))["positions"]
        .as_array()
        .unwrap()
        .iter()
        .map(|part| part.as_f64().unwrap() * 3.0)
        .collect::<Vec<_>>();
    let worlds = [
        world(sliding, json!({ "meshes": [square("A", auto(json!([])))] })),
        world(
            json!({}),
            json!({ "lights": [merged(json!({ "type": 1, "direction": [0, 0, 1] }), auto(animation("intensity", [&[0.0], &[1.0]])))] }),
        ),
        world(json!({}), json!({ "meshes": [square("A", auto(animation("material.alpha", [&[1.0], &[0.0]])))] })),
        world(
            json!({}),
            json!({ "meshes": [square("A", json!({ "morphTargetManagerId": 0 }))], "morphTargetManagers": [{ "id": 0, "targets": [{ "positions": lowered, "animations": animation("influence", [&[0.0], &[1.0]]) }] }] }),
        ),
        world(
            json!({}),
            json!({ "meshes": [square("A", json!({ "skeletonId": 0, "matricesIndices": [0, 0, 0, 0], "matricesWeights": ([1, 0, 0, 0].repeat(4)) }))], "skeletons": [{ "id": 0, "bones": [{ "animations": animation("position", [&[0.0; 3], &[0.8, 0.0, 0.0]]) }] }] }),
        ),
    ];
    let [slid, dimmed, faded, morphed, bent] = folder.render_babylon(worlds, &format!("{FRONT} --time 0.5"));
    assert_eq!([slid.at(-0.25, 0.0), slid.at(0.25, 0.0)], [BLUE, RED]);
    assert_colour(dimmed.at(0.0, 0.0), GREY, 3);
    assert!((120..195).contains(&faded.at(0.0, 0.0)[0]), "{:?}", faded.at(0.0, 0.0));
    assert!(
        morphed.patch_of(WHITE).unwrap().width() > 195 && bent.patch_of(WHITE).unwrap().middle()[0].abs_diff(140) < 2
    );
}

#[test]
fn particles_rise_the_same_way_each_time_and_flares_cross_the_middle() {
    let folder = Folder::new();
    folder.write("dot.png", png(1, 1, |_, _| opaque(WHITE)));
    let system = json!({ "emitter": [0, -0.5, 0], "textureName": "dot.png", "emitRate": 50, "updateSpeed": 0.0167, "minSize": 0.1, "maxSize": 0.1, "minLifeTime": 5, "maxLifeTime": 5,
        "minEmitBox": [-0.3, 0, 0], "maxEmitBox": [0.3, 0, 0], "color1": [1, 0, 0], "color2": [1, 0, 0], "colorDead": [1, 0, 0] });
    let flares = json!({ "lights": [{ "id": "L", "position": [0.5, 0.5, 0] }], "lensFlareSystems": [{ "emitterId": "L", "borderLimit": 10, "flares": [{ "position": -1, "size": 0.2, "color": [0, 1, 0], "textureName": "dot.png" }] }] });
    let particles = json!({ "particleSystems": [system] });
    let [first, second, flare] =
        folder.render_babylon([particles.clone(), particles, flares], &format!("{FRONT} --time 1"));
    let (cloud, spot) = (first.patch_of(RED).unwrap(), flare.patch_of(GREEN).unwrap());
    assert!(
        first == second
            && cloud.top.abs_diff(47) < 5
            && cloud.bottom.abs_diff(154) < 5
            && (55..=72).contains(&cloud.width()),
        "{cloud:?}"
    );
    assert!(
        spot.middle()[0].abs_diff(50) < 2 && spot.middle()[1].abs_diff(150) < 2 && spot.width().abs_diff(20) < 2,
        "{spot:?}"
    );
}

#[test]
fn as_a_model_it_takes_its_hosts_light() {
    let folder = Folder::new();
    folder.write("m.babylon", world(json!({ "diffuse": [1, 0.5, 0] }), json!({ "lights": [] })).to_string());
    let [picture] = folder.render([Oxf::new([showing("Model", "m.babylon")])], FRONT);
    assert_colour(picture.at(0.0, 0.0), [255, 128, 0], 3);
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn spacedek_shows_its_particles_and_the_rabbit_moves() {
    let folder = Folder::new();
    for file in
        ["spacedek/SpaceDek", "rabbit/Rabbit"].map(|name| corpus(&format!("babylon/babylonjs-2013/{name}.babylon")))
    {
        let [first, later] = ["0", "0.6"].map(|time| {
            let _busy = busy();
            Ran::from(
                folder.command(&format!("render -o out.png --size 480x300 --time {time}")).arg(&file).output().unwrap(),
            )
            .ok();
            folder.picture("out.png")
        });
        assert!(first.differences(&later) > 200, "{file}");
    }
}
