use glam::Vec3;

use crate::{
    Scene,
    scene::{MeshId, TextureSlot},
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

/// Each node that has a mesh: its name, whether it is visible, and the colour of each triangle.
fn volumes(scene: &Scene) -> Vec<(&str, bool, Vec<Vec3>)> {
    let colors = |mesh: MeshId| {
        let parts = scene[mesh].primitives.iter();
        parts.flat_map(|part| vec![scene[part.material].color.truncate(); part.triangle_count()]).collect()
    };
    scene.nodes.iter().filter_map(|node| Some((&*node.name, node.visible, colors(node.mesh?)))).collect()
}

fn setting(key: &str, value: &str) -> String {
    format!(r#"<metadata key="{key}" value="{value}"/>"#)
}

const RED: Vec3 = Vec3::X;
const GREEN: Vec3 = Vec3::Y;
const BLUE: Vec3 = Vec3::Z;
const BAMBU_COLORS: (&str, &[u8]) =
    ("Metadata/project_settings.config", br##"{ "filament_colour": ["#FF0000", "#00FF00FF", "#0000FF"], "a": 1 }"##);

#[test]
fn prusaslicers_volumes_have_their_filaments_and_modifiers_are_hidden() {
    let volume = |first: u8, last: u8, name: &str, more: String| {
        format!(r#"<volume firstid="{first}" lastid="{last}">{}{more}</volume>"#, setting("name", name))
    };
    let listed = [
        volume(0, 1, "Walls", setting("extruder", "0")),
        volume(2, 2, "Roof", setting("extruder", "1")),
        volume(3, 3, "Dense", setting("modifier", "1")),
        volume(4, 4, "Hole", setting("volume_type", "NegativeVolume")),
    ];
    let read_with = |listed: &[String]| {
        let own = setting("name", "House") + &setting("extruder", "2");
        let settings = format!(r#"<config><object id="1">{own}{}</object></config>"#, listed.concat());
        let colors = b"; extruder_colour = #FF0000;\"\"\n; filament_colour = #111111;#00FF00\n";
        let files = [("Metadata/Slic3r_PE_model.config", settings.as_bytes()), ("Metadata/Slic3r_PE.config", colors)];
        read_object(&object(r#"id="1""#, &[""; 5]), &files)
    };

    let scene = read_with(&listed);
    assert_eq!((&*scene.nodes[0].name, codes(&scene)), ("House", vec!["no-effect", "unsupported"]));
    let hidden = |name| (name, false, vec![GREEN]);
    assert_eq!(
        volumes(&scene),
        [("Walls", true, vec![GREEN; 2]), ("Roof", true, vec![RED]), hidden("Dense"), hidden("Hole")]
    );

    let scene = read_with(&listed[1..]);
    assert_eq!((volumes(&scene), codes(&scene)), (vec![("House", true, vec![GREEN; 5])], vec!["count"]));
}

#[test]
fn bambu_studios_parts_may_share_a_mesh_and_differ_in_filament() {
    let components = r#"<component objectid="1" p:path="/3D/a.model"/>"#.repeat(3);
    let part = |kind: &str, name: &str, more: &str| {
        format!(r#"<part id="1" subtype="{kind}">{}{more}</part>"#, setting("name", name))
    };
    let parts = [
        part("normal_part", "A", ""),
        part("normal_part", "B", &setting("extruder", "3")),
        part("support_blocker", "C", ""),
    ];
    let settings = format!(r#"<config><object id="1">{}</object></config>"#, parts.concat());
    let other = model(&object(r#"id="1""#, &["", r#"paint_color="8""#]), "");
    let files = [
        ("3D/a.model", other.as_bytes()),
        ("Metadata/model_settings.config", settings.as_bytes()),
        ("Metadata/custom_gcode_per_layer.xml", br#"<a><plate><layer top_z="2" type="2"/></plate></a>"#),
        BAMBU_COLORS,
    ];

    let scene = read_object(&format!(r#"<object id="1"><components>{components}</components></object>"#), &files);
    assert_eq!(
        volumes(&scene),
        [("A", true, vec![RED, GREEN]), ("B", true, vec![BLUE, GREEN]), ("C", false, vec![RED, GREEN])]
    );
    assert_eq!((scene.meshes.len(), codes(&scene)), (2, vec!["no-effect", "unsupported"]));
}

#[test]
fn paint_splits_a_triangle() {
    let painted =
        |paint: &str| read_object(&object(r#"id="1""#, &[&format!("paint_color='{paint}'")]), &[BAMBU_COLORS]);

    // Three sides are halved. The middle is green, and the piece at the first corner is blue.
    let scene = painted("0C0083");
    let [green, _, blue] = primitives(&scene)[..] else { panic!() };
    assert_eq!(volumes(&scene)[0].2, [GREEN, RED, RED, BLUE]);
    assert_eq!(green.positions, [[0.5, 0.0, 0.0], [0.5, 1.0, 1.5], [0.0, 1.0, 1.5]]);
    assert_eq!(blue.positions, [[0.5, 0.0, 0.0], [0.0, 1.0, 1.5], [0.0; 3]]);

    assert_eq!(painted("0000216").counts().triangles, 1);
    assert_eq!(painted("000000216").counts().triangles, 6);
    assert_eq!(codes(&painted("83")), ["syntax"]);
}

#[test]
fn damaged_settings_cost_only_themselves() {
    let files: [(&str, &[u8]); 2] = [("Metadata/model_settings.config", b"<config>"), (BAMBU_COLORS.0, b"{")];
    let scene = read_object(&object(r#"id="1""#, &[""]), &files);
    assert_eq!((scene.counts().triangles, codes(&scene)), (1, vec!["syntax"; 2]));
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
