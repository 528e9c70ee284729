use crate::{
    scene::{TextureSlot, Topology},
    testing::{codes, meshes::*, read},
};

const XYZ: &str = "property float x\nproperty float y\nproperty float z\n";
const FACES: &str = "property list uchar int vertex_indices\n";
const POSITIONS: [[f32; 3]; 4] = [[0.0, 0.0, 0.0], [2.0, 1.0, 0.0], [4.5, 0.0, 0.0], [2.0, 3.0, 0.0]];

fn header(format: &str) -> String {
    let colors = "property uchar red\nproperty uchar green\nproperty uchar blue\nproperty double quality\n";
    format!(
        "ply\nformat {format} 1.0\ncomment An arrowhead\nelement vertex 4\n{XYZ}{colors}element face 1\n{FACES}end_header\n"
    )
}

fn text() -> String {
    let rows = POSITIONS.map(|[x, y, z]| format!("{x} {y} {z} 255 0 0 0.5\n")).concat();
    format!("{}{rows}4 0 1 2 3\n", header("ascii"))
}

fn binary(format: &str, to_bytes: fn(u32) -> [u8; 4]) -> Vec<u8> {
    let mut bytes = header(format).into_bytes();
    for position in POSITIONS {
        bytes.extend(position.map(|number| to_bytes(number.to_bits())).as_flattened());
        bytes.extend([255, 0, 0].into_iter().chain([0; 8]));
    }
    bytes.push(4);
    bytes.extend([0, 1, 2, 3].map(to_bytes).as_flattened());
    bytes
}

fn with_three_vertices(declarations: &str, rows: &str) -> String {
    format!("ply\nformat ascii 1.0\nelement vertex 3\n{XYZ}{declarations}end_header\n0 0 0\n1 0 0\n0 1 0\n{rows}")
}

#[test]
fn text_and_both_byte_orders_give_the_same_mesh() {
    let scene = read(text()).unwrap();
    let mesh = primitives(&scene)[0];
    assert_eq!((scene.format, mesh.indices.as_deref()), ("ply", Some(&[1, 2, 3, 1, 3, 0][..])));
    assert_eq!((mesh.normals[0], mesh.colors[0]), ([0.0, 0.0, 1.0], [1.0, 0.0, 0.0, 1.0]));

    let binaries = [binary("binary_little_endian", u32::to_le_bytes), binary("binary_big_endian", u32::to_be_bytes)];
    for bytes in saved_again(&text()).into_iter().chain(binaries) {
        let other = read(bytes).unwrap();
        assert_eq!((geometry(&other), codes(&other)), (geometry(&scene), vec![]));
    }

    let with_commas = read(text().replace('.', ",")).unwrap();
    assert_eq!((geometry(&with_commas), codes(&with_commas)), (geometry(&scene), vec!["lenient-value"]));
}

#[test]
fn a_file_without_faces_is_a_point_cloud_without_its_missing_points() {
    let colors = "property float r\nproperty float g\nproperty float b\n";
    let rows = "1 2 3 0 1 0\n".repeat(39_999) + "nan 0 0 0 0 0\n";
    let scene =
        read(format!("ply\nformat ascii 1.0\nelement vertex 40000\n{XYZ}{colors}element face 0\nend_header\n{rows}"))
            .unwrap();
    assert_eq!((scene.counts().points, primitives(&scene)[0].point_colors[39_998]), (39_999, [0, 255, 0, 255]));
}

#[test]
fn faces_have_their_own_colors_and_textures() {
    let colors = "property uchar red\nproperty uchar green\nproperty uchar blue\n";
    let scene =
        read(with_three_vertices(&format!("element face 2\n{FACES}{colors}"), "3 0 1 2 0 0 255\n3 0 1 2 0 255 0"))
            .unwrap();
    assert_eq!(primitives(&scene)[0].colors[2..4], [[0.0, 0.0, 1.0, 1.0], [0.0, 1.0, 0.0, 1.0]]);

    let declarations = format!(
        "comment TextureFile a.png\ncomment TextureFile My B.png\nelement face 2\n{FACES}\
         property list uchar float texcoord\nproperty int texnumber\n"
    );
    let model = with_three_vertices(&declarations, "3 0 1 2 6 0 0 1 0 0 1 1\n3 0 1 2 6 0 0 0 0 0 0 0");
    let scene = load_files(&[("a.ply", model.as_bytes()), ("a.png", &png([1; 4])), ("My B.png", &png([2; 4]))]);
    let second = primitives(&scene)[1];
    let image = &scene[scene[second.material].texture(TextureSlot::Color).unwrap().image];
    assert!(image.source.file_name().unwrap().ends_with("My B.png"));
    assert_eq!(second.uvs[0], [[0.0, 1.0], [1.0, 1.0], [0.0, 0.0]]);
}

#[test]
fn strips_and_edges_are_read() {
    let declarations = "element tristrips 1\nproperty list int int vertex_indices\nelement edge 1\nproperty int vertex1\nproperty int vertex2\n";
    let scene = read(with_three_vertices(declarations, "7 0 1 2 -1 2 0 1\n0 2")).unwrap();
    let found: Vec<_> =
        primitives(&scene).iter().map(|primitive| (primitive.topology, primitive.index_count())).collect();
    assert_eq!(found, [(Topology::Lines, 2), (Topology::Triangles, 6)]);
}

#[test]
fn what_is_broken_is_named_and_a_count_allocates_nothing() {
    let scene =
        read(with_three_vertices(&format!("element face 4000000000000\n{FACES}"), "3 0 1 2\n3 0 1 3\n4000000000 1\n"))
            .unwrap();
    assert_eq!((scene.counts().triangles, codes(&scene)), (1, vec!["bad-reference", "syntax", "cut-off"]));
    assert_eq!(scene.diagnostics[0].position(), Some((14, 1)));

    let error = read(header("binary_little_endian").replace("vertex 4", "vertex 4000000000")).unwrap_err();
    assert!(error.code == "cut-off" && error.message.contains("0 of its 4000000000"), "{error}");
    let error = read(text().replace("float y", "real y")).unwrap_err();
    assert_eq!((error.position(), &*error.message), (Some((6, 1)), "\"real\" is not a type of PLY"));
}

#[test]
fn mutated_files_are_survived() {
    assert_survives_mutation(text().as_bytes(), |bytes| bytes);
    assert_survives_mutation(&binary("binary_little_endian", u32::to_le_bytes), |bytes| bytes);
}
