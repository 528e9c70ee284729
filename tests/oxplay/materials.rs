//! glTF's material layers, on pixels.

use serde_json::{Value, json};

use crate::support::{
    Build, Folder,
    gltf::Gltf,
    picture::{FRONT, Picture, linear, png},
};

const PLAIN: &str = "--tone-mapping none --no-ground-shadow --no-ambient-occlusion";

fn material(color: [f64; 3], metallic: f64, roughness: f64, extensions: Value) -> Value {
    let [red, green, blue] = color;
    let base =
        json!({ "baseColorFactor": [red, green, blue, 1], "metallicFactor": metallic, "roughnessFactor": roughness });
    let named =
        extensions.as_object().unwrap().iter().map(|(name, value)| (format!("KHR_materials_{name}"), value.clone()));
    json!({ "pbrMetallicRoughness": base, "extensions": named.collect::<Value>() })
}

fn draw<const N: usize>(folder: &Folder, models: [Gltf; N], options: &str) -> [Picture; N] {
    folder.render_models(models, &format!("{FRONT} {PLAIN} {options}"))
}

/// Spheres in a row for each layer and metalness, in a column for each roughness.
#[test]
fn in_a_white_furnace_every_layer_keeps_all_light() {
    const SIDE: usize = 18;
    let layers = [
        json!({}),
        json!({ "sheen": { "sheenColorFactor": [1, 1, 1], "sheenRoughnessFactor": 0.5 } }),
        json!({ "iridescence": { "iridescenceFactor": 1 } }),
        json!({ "anisotropy": { "anisotropyStrength": 1 } }),
        json!({ "diffuse_transmission": { "diffuseTransmissionFactor": 0.6 } }),
        json!({ "clearcoat": { "clearcoatFactor": 1, "clearcoatRoughnessFactor": 0.3 } }),
        json!({ "transmission": { "transmissionFactor": 1 } }),
        json!({ "transmission": { "transmissionFactor": 1 }, "volume": { "thicknessFactor": 1 }, "dispersion": { "dispersion": 5 } }),
        json!({ "specular": { "specularFactor": 0.3 } }),
    ];
    let mut gltf = Gltf::sphere(json!({}));
    let mesh = gltf.0["meshes"][0].clone();
    gltf.0["nodes"] = json!([]);
    for index in 0..SIDE * 6 {
        let (row, column) = (index / 6, index % 6);
        let mut mesh = mesh.clone();
        let white = material([1.0; 3], (row % 2) as f64, column as f64 / 5.0, layers[row / 2].clone());
        mesh["primitives"][0]["material"] = gltf.add("materials", white).into();
        let mesh = gltf.add("meshes", mesh);
        let place = [(column as f64 - 2.5) * 0.11, (row as f64 - 8.5) * 0.11, 0.0];
        gltf.add("nodes", json!({ "mesh": mesh, "translation": place, "scale": [0.05, 0.05, 0.05] }));
    }

    let folder = Folder::new();
    folder.write("grey.png", png(16, 8, |_, _| [188, 188, 188, 255]));
    let view = "--size 200x540 --camera 0,0,5 --look-at 0,0,0 --fov 22.62";
    let [furnace] = folder.render_models([gltf.clone()], &format!("{view} {PLAIN} --environment grey.png"));
    for (x, y, pixel) in furnace.0.enumerate_pixels() {
        for &channel in &pixel.0[..3] {
            assert!((linear(channel) / linear(188) - 1.0).abs() < 0.03, "{pixel:?} at {x}, {y}");
        }
    }

    // The spheres are there: one stop more shows them.
    let [brighter] = folder.render_models([gltf], &format!("{view} {PLAIN} --environment grey.png --exposure 1"));
    assert!(brighter.differences(&furnace) > 40_000);
}

#[test]
fn sheen_lights_the_rim_in_its_colour_and_follows_its_texture() {
    let sheen = json!({ "sheenColorFactor": [1, 0, 0], "sheenRoughnessFactor": 0.4 });
    let velvet = Gltf::sphere(material([0.0; 3], 0.0, 1.0, json!({ "sheen": sheen })));
    let mut masked = velvet.clone();
    let black = masked.texture(&png(1, 1, |_, _| [0, 0, 0, 255]));
    masked.material()["extensions"]["KHR_materials_sheen"]["sheenColorTexture"] = black;

    let [velvet, masked] = draw(&Folder::new(), [velvet, masked], "");
    let redness = |picture: &Picture, x| linear(picture.at(x, 0.0)[0]) - picture.light(x, 0.0);
    assert!(redness(&velvet, 0.95) > 0.08 && redness(&velvet, 0.95) > 3.0 * redness(&velvet, 0.0));
    assert!(redness(&masked, 0.95).abs() < 0.005);
}

/// A film reflects most where twice its optical thickness is half a wavelength more than a whole number of them.
#[test]
fn a_thin_film_has_the_colour_that_its_thickness_gives() {
    let film = |nanometres: u32| {
        let film = json!({ "iridescenceFactor": 1, "iridescenceIor": 2, "iridescenceThicknessMaximum": nanometres });
        Gltf::sphere(material([0.0; 3], 0.0, 0.3, json!({ "iridescence": film })))
    };
    let [blue, green, red] =
        draw(&Folder::new(), [film(165), film(200), film(240)], "").map(|picture| picture.at(0.0, 0.0));
    assert!(blue[2] > blue[0] + 30, "{blue:?}");
    assert!(green[1] > green[2] + 15, "{green:?}");
    assert!(red[0] > red[2] + 30, "{red:?}");
}

#[test]
fn anisotropy_stretches_a_highlight_along_its_direction() {
    let brushed = |rotation: f64| {
        let anisotropy = json!({ "anisotropyStrength": 0.6, "anisotropyRotation": rotation });
        Gltf::sphere(material([1.0; 3], 1.0, 0.3, json!({ "anisotropy": anisotropy }))).with_sun([0.0, 0.0, 0.0, 1.0])
    };
    let folder = Folder::new();
    folder.write("black.png", png(16, 8, |_, _| [0, 0, 0, 255]));
    let pictures = draw(&folder, [brushed(0.0), brushed(std::f64::consts::FRAC_PI_2)], "--environment black.png");
    let [wide, tall] = pictures.map(|picture| picture.patch(|[_, green, _]| green > 150).unwrap());
    assert!(2 * wide.width() > 3 * wide.height() && 2 * tall.height() > 3 * tall.width(), "{wide:?} {tall:?}");
}

#[test]
fn diffuse_transmission_shows_a_light_from_behind_in_its_colour() {
    let leaf = |factor: f64| {
        let mut gltf = Gltf::square([255; 3]).with_sun([0.0, 1.0, 0.0, 0.0]);
        let layer = json!({ "diffuseTransmissionFactor": factor, "diffuseTransmissionColorFactor": [0.5, 1, 0] });
        *gltf.material() = material([1.0; 3], 0.0, 1.0, json!({ "diffuse_transmission": layer }));
        gltf
    };
    let folder = Folder::new();
    folder.write("black.png", png(16, 8, |_, _| [0, 0, 0, 255]));
    let [solid, half] = draw(&folder, [leaf(0.0), leaf(0.5)], "--environment black.png");
    assert_eq!(solid.at(0.0, 0.0), [0, 0, 0]);
    let passed = half.at(0.0, 0.0).map(linear);
    assert!((passed[0] - 0.25).abs() < 0.01 && (passed[1] - 0.5).abs() < 0.01 && passed[2] == 0.0, "{passed:?}");
}

#[test]
fn dispersion_fringes_an_edge_behind_glass_and_roughness_blurs_it() {
    let lens = |dispersion: f64, roughness: f64| {
        let glass = json!({ "transmission": { "transmissionFactor": 1 }, "volume": { "thicknessFactor": 1 }, "dispersion": { "dispersion": dispersion } });
        let mut gltf = Gltf::sphere(material([1.0; 3], 0.0, roughness, glass));
        let white = gltf.add("materials", material([1.0; 3], 0.0, 1.0, json!({ "unlit": {} })));
        gltf.add_quad([[0.4, -3.0, -2.0], [3.0, -3.0, -2.0], [3.0, 3.0, -2.0], [0.4, 3.0, -2.0]], white);
        gltf
    };
    let [clear, prism, frosted] = draw(&Folder::new(), [lens(0.0, 0.0), lens(20.0, 0.0), lens(0.0, 0.5)], "");
    let count = |picture: &Picture, is_wanted: fn([u8; 3]) -> bool| {
        (100..185).filter(|&x| is_wanted(picture.pixel(x, 110))).count()
    };
    let is_coloured = |[red, _, blue]: [u8; 3]| red.abs_diff(blue) > 80;
    let is_grey = |[_, green, _]: [u8; 3]| (100..220).contains(&green);
    assert!(count(&clear, is_coloured) == 0 && count(&prism, is_coloured) > 2);
    assert!(count(&frosted, is_grey) > count(&clear, is_grey) + 10);
}

#[test]
fn slots_share_an_image_and_the_least_visible_beyond_the_limit_are_named() {
    let textured = |images: u8| {
        let mut gltf = Gltf::square([255; 3]);
        let textures: Vec<Value> =
            (0..images).map(|index| gltf.texture(&png(1, 1, |_, _| [128, 128, 255, 255 - index]))).collect();
        let mut next = textures.into_iter().cycle();
        let mut layer = |factor: &str, slots: &[&str]| {
            slots.iter().fold(json!({ factor: 1 }), |layer, slot| layer.with(&format!("{slot}Texture"), next.next()))
        };
        let extensions = json!({
            "clearcoat": layer("clearcoatFactor", &["clearcoat", "clearcoatRoughness", "clearcoatNormal"]),
            "iridescence": layer("iridescenceFactor", &["iridescence", "iridescenceThickness"]),
            "anisotropy": layer("anisotropyStrength", &["anisotropy"]),
            "specular": layer("specularFactor", &["specular", "specularColor"]),
            "diffuse_transmission": layer("diffuseTransmissionFactor", &["diffuseTransmission", "diffuseTransmissionColor"]),
        });
        *gltf.material() = material([1.0; 3], 0.0, 0.5, extensions);
        gltf.text()
    };
    let folder = Folder::new();
    folder.write("few.gltf", textured(2)).write("many.gltf", textured(10));
    let warnings = folder.oxplay("render few.gltf many.gltf -o out --size 16x16").ok().err;
    assert!(
        warnings.lines().count() == 1 && warnings.trim().ends_with("clearcoat normal, clearcoat roughness"),
        "{warnings}"
    );
}
