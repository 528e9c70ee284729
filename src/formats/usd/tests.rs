use glam::Vec3;

use crate::{
    Scene,
    scene::{TextureSlot, Wrap},
    testing::{codes, meshes::*, read},
};

const TEXT: &[u8] = include_bytes!("../../../tests/fixtures/stand.usda");
const BINARY: &[u8] = include_bytes!("../../../tests/fixtures/stand.usdc");

fn packages() -> [Scene; 2] {
    [("stand.usda", TEXT), ("stand.usdc", BINARY)]
        .map(|layer| read(zipped(&[layer, ("0/grain.png", &png([9; 4]))])).unwrap())
}

fn layer(prims: &str) -> String {
    format!("#usda 1.0 \n(\n metersPerUnit = 1\n defaultPrim = \"A\"\n)\n{prims}\n")
}

#[test]
fn meshes_and_preview_surfaces_are_read_from_text_and_binary() {
    for scene in packages() {
        assert_eq!((scene.format, scene.counts().triangles, codes(&scene)), ("usdz", 4, vec![]));
        assert_bounds(&scene, [0.0; 3], [2.0, 1.5, 0.0]);

        let [wood, brass, _] = primitives(&scene)[..] else { panic!() };
        assert_eq!(
            (wood.uvs[0][0], scene[brass.material].color.y, scene[brass.material].metallic),
            ([1.0, 0.75], 0.5, 1.0)
        );
        let wood = &scene[wood.material];
        assert_eq!(wood.texture(TextureSlot::Color).unwrap().wrap, [Wrap::Mirror, Wrap::Repeat]);
        assert_eq!(wood.texture(TextureSlot::MetallicRoughness).unwrap().channels, [4, 1]);
    }
}

#[test]
fn transforms_joints_and_blend_shapes_are_animated() {
    for scene in packages() {
        assert_eq!(scene.clips[0].duration(), 2.0);
        let positions = posed_positions(&scene, "", 1.0);
        let [_, sign_corner, .., wide, bent] = positions[..] else { panic!() };
        assert!(sign_corner.abs_diff_eq(Vec3::NEG_X, 1e-5), "{sign_corner}");
        assert!(wide.abs_diff_eq(Vec3::X, 1e-5) && bent.abs_diff_eq(Vec3::new(0.5, 0.5, 0.0), 1e-5), "{wide} {bent}");
    }
}

#[test]
fn references_and_instances_share_one_mesh() {
    let instance = |name: &str, x: u8| {
        format!(
            "def \"{name}\" (\n instanceable = true\n references = @parts/a.usda@\n) {{\n\
             double3 xformOp:translate = ({x}, 0, 0)\n uniform token[] xformOpOrder = [\"xformOp:translate\"]\n}}\n"
        )
    };
    let root = layer(&(instance("One", 0) + &instance("Two", 5)));
    let part = layer("def Xform \"A\" {\n def \"B\" (references = @./b.usd@) {}\n}");
    let cube = layer("def Cube \"A\" {}");

    let scene =
        load_files(&[("s.usda", root.as_bytes()), ("parts/a.usda", part.as_bytes()), ("parts/b.usd", cube.as_bytes())]);
    assert_eq!((scene.format, scene.counts().triangles, scene.meshes.len(), codes(&scene)), ("usd", 24, 1, vec![]));
    assert_bounds(&scene, [-1.0; 3], [6.0, 1.0, 1.0]);
}

#[test]
fn a_point_instancer_places_its_prototypes() {
    let scene = read(layer(
        "def PointInstancer \"A\" {\n rel prototypes = [</A/Box>]\n int[] protoIndices = [0, 0]\n\
         point3f[] positions = [(0, 0, 0), (0, 4, 0)]\n def Cube \"Box\" {}\n}",
    ));
    assert_bounds(&scene.unwrap(), [-1.0; 3], [1.0, 5.0, 1.0]);
}

#[test]
fn a_package_reaches_no_layer_on_disk() {
    let folder = tempfile::tempdir().unwrap();
    write_files(folder.path(), &[("a.usda", layer("def Cube \"A\" {}").as_bytes())]);
    let root = layer(&format!("def \"A\" (references = @{}@) {{}}", folder.path().join("a.usda").display()));

    let scene = read(zipped(&[("s.usda", root.as_bytes())])).unwrap();
    assert_eq!((scene.counts().triangles, codes(&scene)[0]), (0, "missing-asset"));
}

#[test]
fn what_is_broken_or_not_supported_is_named() {
    let scene = read(layer("def DomeLight \"A\" {}")).unwrap();
    assert_eq!((codes(&scene), scene.diagnostics[0].path()), (vec!["unsupported"], Some("/A")));
    assert_eq!(read(layer("def Cube \"A\" {\n double size = = 1\n}")).unwrap_err().position().unwrap().0, 7);
    assert_eq!(read(layer(&"def \"A\" { # }\n".repeat(100_000))).unwrap_err().code, "limit");
    assert_eq!(read(&BINARY[..BINARY.len() / 2]).unwrap_err().code, "cut-off");
}

#[test]
fn prims_that_each_refer_to_two_more_are_refused_at_once() {
    for arc in ["references", "payload", "inherits"] {
        let prim = |level: usize| format!("def \"P{level}\" ({arc} = [</P{}>, </P{}>]) {{}}\n", level + 1, level + 2);
        let error = read(layer(&String::from_iter((0..40).map(prim)))).unwrap_err();
        assert_eq!((error.code, error.path()), ("limit", Some("/P0")));
    }
}

#[test]
fn a_class_that_inherits_from_itself_is_refused() {
    let cycles = [
        "def \"A\" (inherits = </B>) {}\ndef \"B\" (specializes = </A>) {}\ndef \"C\" (inherits = </A>) {}",
        "def \"A\" (references = </B>) {}\ndef \"B\" {\n def \"C\" (inherits = </A/C>) {}\n}",
    ];
    for prims in cycles {
        assert_eq!(read(layer(prims)).unwrap_err().code, "cycle");
    }

    let sound =
        "class \"C\" {\n def Cube \"A\" {}\n}\ndef \"A\" (inherits = </C>) {\n def \"B\" (inherits = </A/A>) {}\n}";
    assert_eq!(read(layer(sound)).unwrap().counts().triangles, 24);
}

#[test]
fn a_stray_brace_in_a_path_or_a_name_is_no_hang() {
    for prims in ["def \"A}\" {}", "def \"A\" (references = </B}/C>) {}", "def Cube \"A\" {\n rel a = </B}>\n}"] {
        assert!(read(layer(prims)).unwrap_err().message.contains("not a valid path"), "{prims}");
    }
    let scene = read(layer("def Cube \"A\" {\n uniform token[] xformOpOrder = [\"xform}Op:scale\"]\n}"));
    assert_eq!(scene.unwrap().counts().triangles, 12);
}

#[test]
fn no_count_in_a_binary_layer_decides_an_allocation() {
    // Eight bytes that hold a small number may be a count. 2⁴⁰ of anything would end the program.
    let is_count = |window: &[u8]| window[0] > 0 && window[2..] == [0; 6];
    let mut refused = 0;
    for (offset, _) in BINARY.windows(8).enumerate().filter(|(_, window)| is_count(window)) {
        let mut bytes = BINARY.to_vec();
        bytes[offset + 5] = 1;
        refused += usize::from(read(bytes).is_err());
    }
    assert!(refused > 50, "{refused}");
}

#[test]
fn mutated_files_are_survived() {
    assert_survives_mutation(TEXT, |bytes| bytes);
    assert_survives_mutation(BINARY, |bytes| bytes);
}
