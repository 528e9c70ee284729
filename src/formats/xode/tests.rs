//! The reader against the corpus's expected values, and against files that are wrong.

use glam::{DMat3, DQuat, DVec3};
use proptest::{prelude::*, test_runner::RngSeed};

use crate::{
    LoadOptions, XodeDialect,
    scene::physics::{Physics, Shape},
    testing::{self, codes, corpus_files, doubles},
};

fn wrap(objects: &str) -> String {
    format!("<xode version='1.0r23'><world><space>\n{objects}\n</space></world></xode>")
}

fn rig(text: &str) -> Physics {
    testing::read(text).unwrap().physics.unwrap()
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn every_real_file_starts_as_expected() {
    let references = corpus_files("xode", ".initial.json");
    assert!(references.len() > 30);
    for reference in references {
        let (wanted, file) = (testing::json(&reference), reference.to_str().unwrap().replace(".initial.json", ".xode"));
        let physics =
            crate::load(&file, &Default::default()).unwrap_or_else(|error| panic!("{error}")).physics.unwrap();
        let assert_near = |found: DVec3, wanted: &serde_json::Value| {
            assert!(found.distance(DVec3::from_slice(&doubles(wanted))) < 1e-3, "{file}: {found} is not {wanted}")
        };
        let assert_rotation = |found: DQuat, wanted: &serde_json::Value| {
            assert!(
                found.angle_between(DQuat::from_slice(&doubles(wanted)).normalize()) < 1e-3,
                "{file}: {found} is not {wanted}"
            )
        };
        let name = |index: usize| {
            Some(physics.bodies[index].name.clone()).filter(|name| !name.is_empty()).unwrap_or(format!("#body{index}"))
        };
        let counts = [
            wanted["bodies"].as_object().unwrap().len(),
            wanted["joints"].as_array().unwrap().len(),
            wanted["geoms"].as_array().unwrap().len(),
        ];
        assert_eq!([physics.bodies.len(), physics.joints.len(), physics.geoms.len()], counts, "{file}");
        for (index, body) in physics.bodies.iter().enumerate() {
            let wanted = &wanted["bodies"][name(index)];
            assert_near(body.pose.position, &wanted["position"]);
            assert_rotation(body.pose.rotation, &wanted["rotation"]);
            assert_near(body.mass.center, &wanted["center_of_mass"]);
            let inertia = DMat3::from_cols_slice(&doubles(&wanted["inertia"]));
            assert!((body.mass.total / wanted["mass"].as_f64().unwrap() - 1.0).abs() < 1e-3, "{file}: {}", body.name);
            assert!(
                body.mass.inertia.abs_diff_eq(inertia, inertia.diagonal().min_element() * 1e-3),
                "{file}: {}",
                body.name
            );
        }
        for (joint, wanted) in physics.joints.iter().zip(wanted["joints"].as_array().unwrap()) {
            assert_eq!(
                serde_json::json!(joint.ends.map(|end| end.map(|body| name(body.0)))),
                wanted["bodies"],
                "{file}"
            );
            if !wanted["anchor"].is_null() {
                assert_near(joint.anchor, &wanted["anchor"]);
            }
            assert_eq!(joint.axes.len(), wanted["axes"].as_array().unwrap().len(), "{file}");
            joint.axes.iter().enumerate().for_each(|(index, axis)| assert_near(axis.direction, &wanted["axes"][index]));
        }
        for (geom, wanted) in
            physics.geoms.iter().zip(wanted["geoms"].as_array().unwrap()).filter(|(geom, _)| geom.shape != Shape::Plane)
        {
            let body_pose = geom.body.map(|body| physics.bodies[body.0].pose).unwrap_or_default();
            assert_near(body_pose.position + body_pose.rotation * geom.pose.position, &wanted["position"]);
            assert_rotation(body_pose.rotation * geom.pose.rotation, &wanted["rotation"]);
        }
    }
}

#[test]
fn what_would_upset_the_simulation_is_refused_with_its_line_and_column() {
    let triangle = "<vertices><v x='0' y='0' z='0'/><v x='1' y='0' z='0'/><v x='0' y='1' z='0'/></vertices>";
    let sheared = "m00='1' m01='0.5' m02='0' m03='0' m10='0' m11='1' m12='0' m13='0' m20='0' m21='0' m22='1' m23='0' m30='0' m31='0' m32='0' m33='1'";
    for (objects, marked, words) in [
        (
            "<body name='door'/><joint><link1 body='dor'/><ball/></joint>".to_owned(),
            "body='dor'",
            "did you mean \"door\"",
        ),
        ("<body><mass><adjust total='0'/></mass></body>".into(), "total", "above 0"),
        (
            "<body><mass><mass_shape density='-2'><sphere radius='1'/></mass_shape></mass></body>".into(),
            "density",
            "above 0",
        ),
        ("<body><joint><hinge><axis x='0' y='0' z='0'/></hinge></joint></body>".into(), "<axis", "no length"),
        (
            format!("<geom><trimesh>{triangle}<triangles><t ia='0' ib='1' ic='7'/></triangles></trimesh></geom>"),
            "ic=",
            "7",
        ),
        (format!("<body><transform><matrix4f {sheared}/></transform></body>"), "<matrix4f", "shear"),
        ("<geom><sphere radius='0,5'/></geom>".into(), "radius", "comma"),
        ("<geom><sphere radius='NaN'/></geom>".into(), "radius", "NaN"),
    ] {
        let error = testing::read(wrap(&objects)).unwrap_err();
        assert!(
            error.message.contains(words) && error.position() == Some((2, objects.find(marked).unwrap() + 1)),
            "{error}"
        );
    }
}

#[test]
fn the_dialect_decides_the_sign_of_angles_and_can_be_forced() {
    let standard =
        wrap("<body><transform><rotation><euler x='0' y='30' z='0' aformat='degrees'/></rotation></transform></body>");
    let angle = |physics: Physics| physics.bodies[0].pose.rotation.to_scaled_axis().y.to_degrees().round();
    assert_eq!([angle(rig(&standard)), angle(rig(&standard.replace("version='1.0r23'", "")))], [30.0, -30.0]);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, standard).unwrap();
    let forced = crate::load(&file, &LoadOptions { xode_dialect: Some(XodeDialect::Pyode), ..Default::default() });
    assert_eq!(angle(forced.unwrap().physics.unwrap()), -30.0);
}

#[test]
fn a_geom_in_a_group_a_link_ahead_and_an_extension_are_all_kept() {
    let group = "<group><transform><position x='2'/></transform><geom><sphere radius='1'/></geom></group>";
    let physics = rig(&wrap(&format!(
        "<joint><link1 body='a'/><ball/></joint><body name='a'>{group}<ext ename='mine'><x/></ext></body>"
    )));
    assert_eq!((physics.geoms[0].body, physics.geoms[0].pose.position.x), (physics.joints[0].ends[0], 2.0));
    assert_eq!((&*physics.extensions[0].name, &*physics.extensions[0].xml), ("mine", "<ext ename='mine'><x/></ext>"));
}

#[test]
fn a_parameter_that_rapier_lacks_is_named() {
    let scene = testing::read(wrap("<body><joint><hinge><axis x='1' y='0' z='0' Bounce='0.5' stopCFM='0.1' FudgeFactor='1'/></hinge></joint></body>")).unwrap();
    assert_eq!(codes(&scene), ["unsupported"; 2]);
    assert!(scene.diagnostics[0].message.starts_with("Bounce") && scene.diagnostics[1].message.starts_with("StopCFM"));
}

#[test]
fn a_declared_encoding_and_a_byte_order_mark_are_followed() {
    let text = wrap("<body name='tür'/>");
    let latin: Vec<u8> =
        format!("<?xml version='1.0' encoding='iso-8859-1'?>{text}").chars().map(|c| c as u8).collect();
    for bytes in [latin, format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()] {
        let scene = testing::read(bytes).unwrap();
        assert_eq!((codes(&scene), &*scene.physics.unwrap().bodies[0].name), (vec![], "tür"));
    }
}

#[test]
fn endless_nesting_and_expanding_entities_are_refused() {
    let entities: String = (0..30).map(|level| format!("<!ENTITY e{} '&e{level};&e{level};'>", level + 1)).collect();
    for text in [
        wrap(&("<group>".repeat(100_000) + &"</group>".repeat(100_000))),
        format!("<!DOCTYPE xode [<!ENTITY e0 'x'>{entities}]><xode name='&e30;'/>"),
    ] {
        let error = testing::read(text).unwrap_err();
        assert!(["limit", "syntax"].contains(&error.code), "{error}");
    }
}

#[test]
fn an_unknown_attribute_or_element_warns_at_every_level() {
    let text = wrap(
        "<group><transform><matrix4f m00='1' m11='1' m22='1' m33='1'/></transform>
            <body name='a'>
                <transform><position x='1'/><rotation><euler x='1'/></rotation><scale x='1'/></transform>
                <linearVel x='1'/><finiteRotation mode='0'/>
                <mass><mass_shape density='1'><sphere radius='1'/></mass_shape><adjust total='1'/>
                    <mass><mass_struct total='1'><centerGravity x='0'/><imatrix m00='1' m11='1' m22='1'/></mass_struct></mass>
                </mass>
                <geom><box sizex='1' sizey='1' sizez='1'><ext ename='material'><params friction='1'/></ext></box></geom>
            </body>
        </group>
        <geom><trimesh>
            <vertices><v x='0'/><v x='1'/><v y='1'/></vertices><triangles><t ia='0' ib='1' ic='2'/></triangles>
        </trimesh></geom>
        <joint><link1 body='a'/><hinge><anchor x='1'/><axis x='1'/></hinge></joint>",
    );
    assert_eq!(testing::read(&*text).unwrap().diagnostics, []);

    let document = roxmltree::Document::parse(&text).unwrap();
    for node in document.descendants().filter(|node| node.is_element()) {
        let tag = node.tag_name().name();
        let name_end = node.range().start + 1 + tag.len();
        let with_attribute = format!("{} surprise='7'{}", &text[..name_end], &text[name_end..]);

        let tag_end = name_end + text[name_end..].find('>').unwrap();
        let with_child = match text[..tag_end].strip_suffix('/') {
            Some(open) => format!("{open}><surprise/></{tag}{}", &text[tag_end..]),
            None => format!("{}><surprise/{}", &text[..tag_end], &text[tag_end..]),
        };

        for changed in [with_attribute, with_child] {
            let warnings = testing::read(changed).unwrap().diagnostics;
            assert!(warnings.len() == 1 && warnings[0].message.contains("surprise"), "<{tag}>: {warnings:?}");
        }
    }
}

#[test]
fn text_warns_and_another_programs_extension_does_not() {
    let scene = testing::read(wrap("<body><mass>5</mass><ext ename='mine' a='1'><b>c</b></ext></body>")).unwrap();
    assert_eq!(codes(&scene), ["no-effect"]);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_numbers_are_read_or_refused_without_a_bug(text in testing::rigs_with_extreme_numbers()) {
        if let Err(error) = testing::read(text) {
            prop_assert_ne!(error.code, "internal");
        }
    }
}
