use crate::{
    Scene,
    scene::TextureSlot,
    testing::{codes, meshes::*, read},
};

const RELATIONSHIPS: &str = r#"<Relationships><Relationship Target="/3D/My%20part.model"
    Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/></Relationships>"#;

fn model(resources: &str, items: &str) -> String {
    format!(
        r#"<model unit="centimeter" xmlns:m="urn:m" xmlns:p="urn:p">
        <resources>{resources}</resources><build>{items}</build></model>"#
    )
}

/// An object whose triangles have these attributes beside their vertices.
fn object(attributes: &str, triangles: &[&str]) -> String {
    let triangles =
        String::from_iter(triangles.iter().map(|more| format!(r#"<triangle v1="0" v2="1" v3="2" {more}/>"#)));
    format!(
        r#"<object {attributes}><mesh><vertices><vertex x="0" y="0" z="0"/><vertex x="1" y="0" z="0"/>
        <vertex x="0" y="2" z="3"/></vertices><triangles>{triangles}</triangles></mesh></object>"#
    )
}

fn package(root: &[u8], others: &[(&str, &[u8])]) -> Vec<u8> {
    let files =
        [("[Content_Types].xml", &b""[..]), ("_rels/.rels", RELATIONSHIPS.as_bytes()), ("3D/My part.model", root)];
    zipped(&[&files, others].concat())
}

fn read_object(resources: &str, others: &[(&str, &[u8])]) -> Scene {
    read(package(model(resources, r#"<item objectid="1"/>"#).as_bytes(), others)).unwrap()
}

const PROPERTIES: &str = r##"
    <basematerials id="2" displaypropertiesid="7"><base displaycolor="#FF0000"/><base displaycolor="#0000FF"/></basematerials>
    <m:colorgroup id="3"><m:color color="#00FF00"/><m:color color="#FFFFFF"/></m:colorgroup>
    <m:texture2d id="4" path="/3D/Logo.png" tilestyleu="mirror"/>
    <m:texture2dgroup id="5" texid="4"><m:tex2coord u="0.25" v="1"/></m:texture2dgroup>
    <m:multiproperties id="6" pids="2 5"><m:multi pindices="1 0"/></m:multiproperties>
    <m:pbmetallicdisplayproperties id="7"><m:pbmetallic metallicness="1" roughness="0"/></m:pbmetallicdisplayproperties>"##;

#[test]
fn components_in_other_parts_are_placed_in_metres_with_y_up() {
    let assembly = r#"<object id="1" name="Pair"><components><component objectid="1" p:path="/3D/Objects/a.model"/>
        <component objectid="1" p:path="/3D/objects/A.model" transform="1 0 0 1 1 0 0 0 1 10 0 0"/></components></object>"#;
    let root = model(assembly, r#"<item objectid="1" transform="1 0 0 0 1 0 0 0 1 0 0 5"/>"#);
    let other = model(&object(r#"id="1""#, &[""]), "");

    let scene = read(package(root.as_bytes(), &[("3D/Objects/a.model", other.as_bytes())])).unwrap();
    assert_eq!((scene.format, scene.counts().triangles, scene.meshes.len(), codes(&scene)), ("3mf", 2, 1, vec![]));
    assert_eq!(scene.nodes[0].name, "Pair");
    assert_bounds(&scene, [0.0, 0.05, -0.02], [0.12, 0.08, 0.0]);
}

#[test]
fn materials_colors_and_layered_textures_are_drawn() {
    let triangles = ["", r#"pid="3" p1="0" p2="1" p3="0""#, r#"pid="6" p1="0""#];
    let resources = PROPERTIES.to_owned() + &object(r#"id="1" pid="2" pindex="0""#, &triangles);
    let scene = read_object(&resources, &[("3D/Logo.png", &png([255, 0, 0, 51]))]);
    let [metal, colored, textured] = primitives(&scene)[..] else { panic!("{:?}", scene.diagnostics) };

    assert_eq!((metal.colors[0], scene[metal.material].metallic), ([1.0, 0.0, 0.0, 1.0], 1.0));
    assert_eq!(colored.colors[..2], [[0.0, 1.0, 0.0, 1.0], [1.0; 4]]);
    assert_eq!((textured.uvs[0][0], textured.colors[0]), ([0.25, 0.0], [1.0; 4]));
    let image = &scene[scene[textured.material].texture(TextureSlot::Color).unwrap().image];
    assert_eq!(crate::image::decode_files(&image.source).unwrap().unwrap().as_bytes(), [51, 0, 204, 255]);
}

#[test]
fn what_is_broken_or_not_supported_is_named() {
    let resources = object(r#"id="1""#, &[r#"pid="9" p1="0""#, r#"paint_color="8""#, "x:a='1'"]).replacen(
        r#"v3="2" x"#,
        r#"v3="3" x"#,
        1,
    );
    let scene = read_object(&resources, &[]);
    assert_eq!(
        (scene.counts().triangles, codes(&scene)),
        (2, vec!["bad-reference", "unsupported", "bad-reference", "syntax"])
    );
    assert_eq!(scene.diagnostics[0].file(), "test/3D/My part.model");

    let error = read(package(b"<model><resources>", &[])).unwrap_err();
    assert!(error.message.contains("cut off"), "{error}");
}

#[test]
fn components_that_never_end_are_stopped() {
    let link = |id: usize, to: usize| {
        format!(
            r#"<object id="{id}"><components>{}</components></object>"#,
            format!(r#"<component objectid="{to}"/>"#).repeat(2)
        )
    };
    let scene = read_object(&(link(1, 1) + &object(r#"id="2""#, &[""])), &[]);
    assert_eq!(codes(&scene), ["cycle"; 2]);

    let chain = String::from_iter((1..300).map(|id| link(id, id + 1)));
    assert_eq!(read(package(model(&chain, r#"<item objectid="1"/>"#).as_bytes(), &[])).unwrap_err().code, "limit");
}

#[test]
fn mutated_files_are_survived() {
    let resources = PROPERTIES.to_owned() + &object(r#"id="1" pid="2" pindex="0""#, &["", r#"pid="6" p1="0""#]);
    let root = model(&resources, r#"<item objectid="1" transform="1 0 0 0 1 0 0 0 1 0 0 5"/>"#);
    assert_survives_mutation(root.as_bytes(), |bytes| package(&bytes, &[("3D/Logo.png", &png([9; 4]))]));
}
