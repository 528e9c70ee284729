//! What is read back from a conversion moves as its source does, and has the same first view.

use std::{
    fs,
    path::{Path, PathBuf},
};

use glam::Vec3;
use serde_json::{Value, json};

use super::{ConvertOptions, convert};
use crate::{
    LoadOptions, Scene, XodeDialect, load,
    scene::physics::{Geom, Physics, Shape},
    testing::{self, corpus_files},
};

/// A tilted body on a floor. The two dialects tilt it opposite ways.
const RIG: &str = "<xode version='1.0r23'><world><space>
    <geom><plane a='0' b='1' c='0' d='0'/></geom>
    <body name='Arm'>
        <transform><position y='2'/><rotation><euler z='0.5'/></rotation></transform>
        <geom><box sizex='2' sizey='0.2' sizez='0.2'/></geom>
        <joint><hinge><anchor x='1'/><axis z='1'/></hinge></joint>
    </body>
</space></world></xode>";

struct RoundTrip {
    source: Scene,
    output: Scene,
    losses: String,
}

impl RoundTrip {
    /// Converts with these options, and reads the output with none.
    fn new(input: &Path, extension: &str, options: &LoadOptions) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let output = folder.path().join("out").with_extension(extension);
        let convert_options = ConvertOptions { load: options.clone(), skip_missing: true, ..ConvertOptions::default() };
        let conversion = convert(input, &output, &convert_options).unwrap();
        Self {
            source: load(input, options).unwrap(),
            output: load(&output, &LoadOptions::default()).unwrap(),
            losses: conversion.losses.iter().map(|loss| format!("{}\n", loss.message)).collect(),
        }
    }

    #[track_caller]
    fn assert_same_rig(&self, input: &Path) {
        let Some(source) = &self.source.physics else { return };
        let Some(output) = &self.output.physics else { return assert!(self.losses.contains("physics"), "{input:?}") };
        assert_eq!(self.output.gravity, self.source.gravity, "{input:?}");

        let [before, after] = [source, output].map(describe_rig);
        assert_eq!(after.len(), before.len(), "{input:?}");
        for (before, after) in before.iter().zip(&after) {
            let numbers = before.parse::<f64>().ok().zip(after.parse::<f64>().ok());
            let is_close = numbers.is_some_and(|(a, b)| (a - b).abs() <= 1e-6 * a.abs().max(1.0));
            assert!(before == after || is_close, "{input:?}: {before} became {after}");
        }
    }

    #[track_caller]
    fn assert_same_first_view(&self, input: &Path) {
        let settings = |scene: &Scene| [scene.is_viewed_as_model(), scene.has_no_front, scene.camera.is_some()];
        if !self.losses.contains("the first view") {
            assert_eq!(settings(&self.output), settings(&self.source), "{input:?}");
        }
        // What the target cannot animate or hold has been named, and may change the bounds.
        if ["anim", "loops", "skin"].iter().any(|loss| self.losses.contains(loss)) {
            return;
        }

        let [before, after] = [&self.source, &self.output].map(testing::first_view_bounds);
        let Some((before, after)) = before.zip(after) else { return assert_eq!(after, before, "{input:?}") };
        let tolerance = before.size().max_element() * 0.02;
        let is_close = after.min.abs_diff_eq(before.min, tolerance) && after.max.abs_diff_eq(before.max, tolerance);
        assert!(is_close, "{input:?}: {before:?} became {after:?}");
    }
}

/// The words and numbers of all that decides how a rig moves.
fn describe_rig(physics: &Physics) -> Vec<String> {
    let mut text = format!("{:?} {:?} {}", physics.joints, physics.pass_sets, physics.jointed_collide);
    for body in &physics.bodies {
        let motion = [body.linear_velocity, body.angular_velocity, body.force, body.torque];
        let flags = [body.awake, body.has_gravity, body.affixed, body.node.is_some()];
        text += &format!("{:?} {:?} {motion:?} {flags:?}", body.pose, body.mass);
    }

    // The writer puts each geom inside its body.
    let mut geoms: Vec<&Geom> = physics.geoms.iter().collect();
    geoms.sort_by_key(|geom| geom.body);
    for Geom { body, pose, shape, convex, friction, restitution, .. } in geoms {
        let is_hull = *convex && matches!(shape, Shape::Mesh { .. });
        text += &format!("{body:?} {pose:?} {shape:?} {is_hull} {friction:?} {restitution:?}");
    }
    text.split(|letter: char| " ,()[]{}".contains(letter)).map(str::to_owned).collect()
}

fn write(folder: &tempfile::TempDir, name: &str, text: impl ToString) -> PathBuf {
    let path = folder.path().join(name);
    fs::write(&path, text.to_string()).unwrap();
    path
}

fn babylon() -> Value {
    serde_json::from_str(include_str!("../../tests/fixtures/everything.babylon")).unwrap()
}

#[test]
fn friction_bounce_and_hulls_survive() {
    let mut scene = babylon();
    let tetrahedron = json!({
        "id": "Rock", "name": "Rock", "position": [0, 9, 0],
        "positions": [0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1], "indices": [0, 1, 2, 0, 3, 1, 0, 2, 3, 1, 3, 2],
        "physicsImpostor": 4, "physicsMass": 2, "physicsFriction": 0.25, "physicsRestitution": 0.75,
    });
    scene["meshes"].as_array_mut().unwrap().push(tetrahedron);
    let folder = tempfile::tempdir().unwrap();
    let input = write(&folder, "in.babylon", scene);

    let trip = RoundTrip::new(&input, "oxb", &LoadOptions::default());
    trip.assert_same_rig(&input);
    let rock = trip.output.physics.unwrap().geoms.into_iter().find(|geom| geom.name == "Rock").unwrap();
    assert_eq!((rock.friction, rock.restitution, rock.convex), (Some(0.25), Some(0.75), true));
}

#[test]
fn the_chosen_dialect_and_gravity_survive_however_the_rig_came() {
    let folder = tempfile::tempdir().unwrap();
    let rig = write(&folder, "rig.xode", RIG);
    let arm = json!({ "oid": "a", "name": "Arm", "type": "Group" });
    let scene = json!({ "oid": "s", "elements": [arm], "data": { "xode": { "uri": "rig.xode" } } });
    let oxf = write(&folder, "in.oxf", json!({ "version": "1.0", "scene": scene }));
    let gltf = write(&folder, "in.gltf", json!({ "asset": { "version": "2.0" }, "nodes": [{ "name": "Arm" }] }));

    for (input, physics) in [(&rig, None), (&oxf, None), (&gltf, Some(rig.clone()))] {
        let options = LoadOptions {
            physics,
            xode_dialect: Some(XodeDialect::Pyode),
            gravity: Some(Vec3::X),
            ..Default::default()
        };
        for extension in ["oxb", "oxf"] {
            let trip = RoundTrip::new(input, extension, &options);
            trip.assert_same_rig(input);
            assert!(trip.output.physics.unwrap().bodies[0].pose.rotation.z < 0.0, "{input:?}");
        }
    }
}

#[test]
fn floor_planes_and_skyboxes_stay_out_of_the_first_view() {
    let sky = json!({ "id": "Sky", "infiniteDistance": true, "positions": [-900, 0, 0, 900, 0, 0, 0, 900, 0], "indices": [0, 1, 2] });
    let model = json!({ "id": "Model", "positions": [0, 0, 0, 1, 0, 0, 0, 1, 0], "indices": [0, 1, 2] });
    let folder = tempfile::tempdir().unwrap();

    for input in [write(&folder, "rig.xode", RIG), write(&folder, "sky.babylon", json!({ "meshes": [sky, model] }))] {
        for extension in ["glb", "oxb"] {
            let trip = RoundTrip::new(&input, extension, &LoadOptions::default());
            trip.assert_same_first_view(&input);
            assert!(testing::first_view_bounds(&trip.output).unwrap().size().length() < 3.0, "{input:?}");
        }
    }
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn every_real_rig_survives_in_each_dialect() {
    let files = corpus_files("xode", ".xode");
    assert!(files.len() > 30);
    for file in &files {
        for xode_dialect in [None, Some(XodeDialect::Standard), Some(XodeDialect::Pyode)] {
            let options = LoadOptions { xode_dialect, ..LoadOptions::default() };
            // A mesh's indices may fit only one dialect.
            if load(file, &options).is_ok() {
                RoundTrip::new(file, "oxb", &options).assert_same_rig(file);
            }
        }
    }
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn every_real_file_keeps_its_rig_and_its_first_view_or_is_told_why_not() {
    let kinds = [
        ("xode", ".xode"),
        ("babylon", ".babylon"),
        ("rex", ".rex"),
        ("gltf", ".glb"),
        ("gltf", ".gltf"),
        ("oxf", ".oxf"),
    ];
    for file in kinds.into_iter().flat_map(|(folder, ending)| corpus_files(folder, ending)) {
        if load(&file, &LoadOptions::default()).is_err() {
            continue;
        }
        for extension in ["oxb", "glb"] {
            let trip = RoundTrip::new(&file, extension, &LoadOptions::default());
            trip.assert_same_rig(&file);
            trip.assert_same_first_view(&file);
        }
    }
}
