use crate::{
    formats::recognise,
    testing::{codes, meshes::*, read},
};

const FACET: &str =
    "facet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 10.5 0 0\nvertex 0 20 30\nendloop\nendfacet\n";

fn text() -> String {
    format!("solid Left wing\n{FACET}endsolid Left wing\nsolid empty\nendsolid\nsolid\n{FACET}{FACET}endsolid\n")
}

fn binary(header: &[u8], count: u32, attributes: &[u16]) -> Vec<u8> {
    let mut bytes = header.to_vec();
    bytes.resize(80, b' ');
    bytes.extend(count.to_le_bytes());
    for attribute in attributes {
        let numbers: [f32; 12] = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 10.5, 0.0, 0.0, 0.0, 20.0, 30.0];
        bytes.extend(numbers.into_iter().flat_map(f32::to_le_bytes).chain(attribute.to_le_bytes()));
    }
    bytes
}

#[test]
fn text_and_binary_are_millimetres_with_z_up() {
    for bytes in [text().into(), binary(b"solid facet normal endsolid", 3, &[0; 3])] {
        let scene = read(bytes).unwrap();
        assert_eq!((scene.format, scene.counts().triangles, codes(&scene)), ("stl", 3, vec![]));
        assert_bounds(&scene, [0.0, 0.0, -0.02], [0.0105, 0.03, 0.0]);
        assert_eq!(scene.metadata["assumed"].to_string(), r#"{"up":"z","units":"mm"}"#);
    }
    assert_eq!(read(text()).unwrap().nodes[0].name, "Left wing");
}

#[test]
fn a_file_that_is_saved_again_gives_the_same_scene() {
    let original = geometry(&read(text()).unwrap());
    for bytes in saved_again(&text()) {
        let scene = read(bytes).unwrap();
        assert_eq!((geometry(&scene), codes(&scene)), (original.clone(), vec![]));
    }

    let with_commas = read(text().replace('.', ",")).unwrap();
    assert_eq!((geometry(&with_commas), codes(&with_commas)), (original, vec!["lenient-value"]));
    assert_eq!(read(text().replace('\n', " ")).unwrap().counts().triangles, 3);
}

#[test]
fn no_facet_is_lost_between_chunks() {
    let scene = read(format!("solid\n{}endsolid", FACET.repeat(30_000))).unwrap();
    assert_eq!((scene.counts().triangles, codes(&scene)), (30_000, vec![]));
}

#[test]
fn both_ways_to_store_colors_are_read() {
    let colors =
        |bytes: Vec<u8>| Vec::from_iter(primitives(&read(bytes).unwrap())[0].colors.iter().step_by(3).copied());
    let [red, green, blue] = [[1.0, 0.0, 0.0, 1.0], [0.0, 1.0, 0.0, 1.0], [0.0, 0.0, 1.0, 1.0]];
    assert_eq!(colors(binary(b"", 2, &[0x801f, 0xfc00])), [blue, red]);
    assert_eq!(colors(binary(b"COLOR=\0\xff\0\xff", 2, &[0x001f, 0x8000])), [red, green]);
    assert_eq!(colors(binary(b"", 2, &[0x2020, 0])), [red; 0]);
}

#[test]
fn the_facets_that_are_there_count_and_not_the_header() {
    for (count, code) in [(100_000_000, "cut-off"), (0, "count")] {
        let scene = read(binary(b"solid", count, &[0; 2])).unwrap();
        assert_eq!((scene.counts().triangles, codes(&scene)), (2, vec![code]));
    }
    assert_eq!(recognise(&binary(b"", 9000, &[0; 100])).unwrap().name, "stl");
    assert!(read(binary(b"", 0, &[])).unwrap_err().message.contains("no geometry"));

    let scene = read(format!("solid\n{FACET}{}", &FACET[..50])).unwrap();
    assert_eq!((scene.counts().triangles, codes(&scene)), (1, vec!["syntax", "cut-off"]));
}

#[test]
fn mutated_files_are_survived() {
    assert_survives_mutation(text().as_bytes(), |bytes| bytes);
    assert_survives_mutation(&binary(b"COLOR=abcd", 3, &[0, 0x8000, 7]), |bytes| bytes);
}
