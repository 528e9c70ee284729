//! Real files, against what other readers make of them. `scripts/peers/meshes.py` writes the table.

use std::collections::HashMap;

use crate::{
    LoadOptions, UpAxis,
    scene::{Bounds, Severity},
    testing::{corpus, corpus_files},
};

fn peers_results() -> HashMap<std::path::PathBuf, (usize, Bounds)> {
    let mut results = HashMap::new();
    for line in include_str!("../../../tests/fixtures/meshes.tsv").lines() {
        let fields: Vec<&str> = line.split('\t').collect();
        let numbers: Vec<f32> = fields[2..].iter().map(|number| number.parse().unwrap()).collect();
        let mut corners = [&numbers[..3], &numbers[3..]].map(glam::Vec3::from_slice);
        if fields[0].ends_with(".3mf") {
            corners = corners.map(|corner| glam::Vec3::new(corner.x, corner.z, -corner.y));
        }
        results.insert(corpus("meshes").join(fields[0]), (fields[1].parse().unwrap(), Bounds::of(corners).unwrap()));
    }
    results
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn real_files_have_the_triangles_and_bounds_that_assimp_and_lib3mf_give() {
    let options = LoadOptions { up: Some(UpAxis::Y), units: Some(1.0), ..LoadOptions::default() };
    let results = peers_results();
    let mut differences = Vec::new();
    for path in [".obj", ".stl", ".STL", ".ply", ".3mf"].into_iter().flat_map(|ending| corpus_files("meshes", ending)) {
        let scene = crate::load(&path, &options).unwrap();
        assert!(scene.diagnostics.iter().all(|found| found.severity < Severity::Error));
        let Some(&(triangles, wanted)) = results.get(&path) else { continue };

        let bounds = scene.bounds().unwrap();
        let origin = scene.origin().as_vec3();
        let error = (origin + bounds.min).distance(wanted.min).max((origin + bounds.max).distance(wanted.max));
        if scene.counts().triangles != triangles || error > wanted.size().length() * 1e-4 {
            differences
                .push(format!("{path:?}: {} in {bounds:?}, not {triangles} in {wanted:?}", scene.counts().triangles));
        }
    }
    assert!(differences.is_empty(), "{differences:#?}");
}
