//! The extensions for layout and looks, on pixels.

use crate::support::{picture::*, *};

#[test]
fn labels_with_one_font_size_have_letters_of_one_size() {
    let sized =
        |text: &str, params: Value| Oxf::new([label("L", params.with("text", text).with("backgroundColor", "blue"))]);
    let [short, long, wrapped] = Folder::new().render(
        [
            sized("H", json!({ "fontSize": 0.2 })),
            sized("HHHHHHHH", json!({ "fontSize": 0.2 })),
            sized("HHH HHH HHH", json!({ "fontSize": 0.2, "width": 1.4 })),
        ],
        FRONT,
    );

    // A capital of Liberation Sans is 0.688 em high, and a line with its padding 2.25 em.
    for picture in [&short, &long] {
        assert!(picture.patch_of(WHITE).unwrap().height().abs_diff(14) <= 1);
        assert!(picture.patch_of(BLUE).unwrap().height().abs_diff(45) <= 1);
    }
    assert!(long.patch_of(BLUE).unwrap().width().abs_diff(136) <= 1);
    let plane = wrapped.patch_of(BLUE).unwrap();
    assert!(plane.width().abs_diff(140) <= 1 && plane.height().abs_diff(70) <= 1, "{plane:?}");
}

#[test]
fn colours_variants_and_opacity_reach_only_what_they_name() {
    let folder = Folder::new();
    folder.write("c.gltf", Gltf::cabinet().text()).write("w.png", png(2, 2, |_, _| opaque(WHITE)));
    let pair = |actions: Vec<Value>| {
        Oxf::new([showing("Top", "c.gltf").at(0.0, 0.5, 0.0), showing("Bottom", "c.gltf").at(0.0, -0.5, 0.0)])
            .on("load", "", actions)
    };
    let paint = |element: &str, color: &str| act("setColor", element).with("color", color);
    let variant = |name: &str| act("setVariant", "Top").with("variant", name);
    let cards = [
        card("A", "red").at(-0.5, 0.5, 0.0),
        showing("B", "w.png").at(0.5, 0.5, 0.0),
        card("C", "white").at(-0.5, -0.5, 0.0),
    ];

    let pictures = folder.render(
        [
            pair(vec![variant("Ruby")]),
            pair(vec![variant("Ruby"), variant("Ocean").with("node", "Right")]),
            pair(vec![variant("Ruby"), variant("")]),
            pair(vec![paint("Top", "lime").with("node", "Left"), paint("Bottom", "blue")]),
            pair(vec![act("setOpacity", "Top").with("opacity", 0).with("node", "Right")]),
            Oxf::new(cards).on("load", "", [paint("A", "lime"), paint("B", "blue"), paint("C", "transparent")]),
        ],
        FRONT,
    );
    let wanted = [
        [RED, RED, WHITE, WHITE],
        [RED, BLUE, WHITE, WHITE],
        [WHITE; 4],
        [GREEN, WHITE, BLUE, BLUE],
        [WHITE, BLACK, WHITE, WHITE],
        [GREEN, BLUE, BLACK, BLACK],
    ];
    let corners =
        |picture: Picture| [(-0.5, 0.5), (0.5, 0.5), (-0.5, -0.5), (0.5, -0.5)].map(|(x, y)| picture.at(x, y));
    assert_eq!(pictures.map(corners), wanted);
}

#[test]
fn the_flag_chooses_a_variant_also_after_converting() {
    let folder = Folder::new();
    folder.write("c.gltf", Gltf::cabinet().text()).write("s.oxf", Oxf::new([showing("C", "c.gltf")]).text());
    folder.oxplay("convert c.gltf again.glb").clean();
    folder.oxplay(&format!("render c.gltf s.oxf again.glb -o out --variant Ocean {FRONT}")).clean();
    for name in ["c", "s", "again"] {
        assert_eq!(folder.picture(&format!("out/{name}.png")).at(0.5, 0.0), BLUE, "{name}");
    }

    let misspelled = folder.oxplay("run s.oxf --variant Ocaen").ok().err;
    assert!(
        misspelled.contains("warning[unknown-variant]") && misspelled.contains("did you mean \"Ocean\""),
        "{misspelled}"
    );
}

#[test]
fn the_studio_lights_a_model_as_when_it_is_opened_alone() {
    let folder = Folder::new();
    folder.write("rocket.glb", include_bytes!("../../assets/demo/rocket.glb"));
    let scene = Oxf::new([showing("Rocket", "rocket.glb")]);
    folder
        .write("flat.oxf", scene.text())
        .write("studio.oxf", scene.with("environment", json!({ "studio": true })).text());
    folder
        .oxplay("render rocket.glb flat.oxf studio.oxf -o out --size 200x200 --camera 1,1,1.5 --look-at 0,0.4,0 --tone-mapping neutral --no-ground-shadow --no-ambient-occlusion")
        .clean();

    let [alone, flat, studio] = ["rocket", "flat", "studio"].map(|name| folder.picture(&format!("out/{name}.png")));
    assert_eq!(studio.differences(&alone), 0);
    assert!(flat.differences(&alone) > 100);
}

#[test]
fn a_camera_gives_the_view_and_a_light_takes_a_colour() {
    let folder = Folder::new();
    let camera = |name: &str, x: f64| element("Camera", name).at(x, 0.0, 1.0).with("params", json!({ "fov": 90 }));
    let elements = [
        showing("Wall", "w.gltf"),
        light("DirectionalLight", json!({ "direction": xyz(0.0, 0.0, 1.0) })),
        camera("A", 0.0),
        camera("B", 0.5),
    ];
    let scene = Oxf::new(elements).ambient(0.0);
    let moved =
        scene.clone().on("load", "", [act("setCamera", "B"), act("setColor", "DirectionalLight").with("color", "red")]);
    let [first, second] =
        folder.write("w.gltf", Gltf::square(WHITE).text()).render([scene, moved], "--size 200x200 --background black");

    let edges = |patch: Option<Patch>| patch.map(|patch| [patch.left, patch.right]);
    assert_eq!(edges(first.patch_of(WHITE)), Some([50, 149]));
    assert_eq!(edges(second.patch_of(RED)), Some([0, 99]));
}
