//! The shapes of geoms and of masses.

use std::collections::HashSet;

use glam::{DQuat, DVec3};

use super::{XodeDialect, element::Element};
use crate::{
    scene::{
        Code, Diagnostic,
        physics::{Isometry, Shape},
    },
    source::limits,
};

pub(super) const SHAPES: &[&str] = &["box", "sphere", "cappedCylinder", "cylinder", "cone", "plane", "ray", "trimesh"];

/// Reads an element whose tag is one of [`SHAPES`].
pub(super) fn read(element: Element, dialect: XodeDialect) -> Result<Shape, Diagnostic> {
    let size = |key: &str| match element.required(key)? {
        size if size >= limits::RIG_SMALLEST_SIZE => Ok(size),
        size => {
            let message = format_args!("{key} is {size:?}, but a size is at least {:e}", limits::RIG_SMALLEST_SIZE);
            Err(element.error(key, Code::BadSize, message))
        }
    };
    if element.tag() == "trimesh" {
        return mesh(element, dialect);
    }
    element.only(&[]);
    Ok(match element.tag() {
        "box" => Shape::Box(DVec3::new(size("sizex")?, size("sizey")?, size("sizez")?)),
        "sphere" => Shape::Sphere(size("radius")?),
        "cappedCylinder" => {
            let length = if element.required("length")? == 0.0 { 0.0 } else { size("length")? };
            Shape::Capsule { radius: size("radius")?, length }
        }
        "cylinder" => Shape::Cylinder { radius: size("radius")?, length: size("length")? },
        "cone" => Shape::Cone { radius: size("radius")?, length: size("length")? },
        "ray" => Shape::Ray(size("length")?),
        _ => Shape::Plane,
    })
}

/// The frame in the world whose z = 0 is this plane.
pub(super) fn plane_frame(plane: Element) -> Result<Isometry, Diagnostic> {
    let [a, b, c, d] = plane.numbers(["a", "b", "c", "d"])?;
    let (normal, length) = DVec3::new(a, b, c).normalize_and_length();
    if length == 0.0 || (d / length).abs() > limits::RIG_NUMBER {
        return Err(plane.error("", Code::ZeroAxis, "the plane's normal (a, b, c) has no length"));
    }
    Ok(Isometry { position: normal * d / length, rotation: DQuat::from_rotation_arc(DVec3::Z, normal) })
}

fn mesh(mesh: Element, dialect: XodeDialect) -> Result<Shape, Diagnostic> {
    const CORNERS: [&str; 3] = ["ia", "ib", "ic"];
    mesh.only(&[&["vertices", "triangles"]]);
    let items =
        |list, tag| mesh.child(list).inspect(|list| list.only(&[&[tag]])).into_iter().flat_map(move |l| l.all(tag));
    let vertices = items("vertices", "v").map(Element::vector).collect::<Result<Vec<_>, _>>()?;
    let mut written = Vec::new();
    for triangle in items("triangles", "t") {
        let [a, b, c] = CORNERS.map(|key| triangle.required(key));
        written.push((triangle, [a?, b?, c?]));
    }
    let count = vertices.len() as f64;
    let uses = |index: f64| written.iter().any(|(_, indices)| indices.contains(&index));
    let first = if !uses(0.0) && (uses(count) || dialect == XodeDialect::Pyode) { 1.0 } else { 0.0 };

    let (mut triangles, mut seen) = (Vec::new(), HashSet::new());
    for (triangle, indices) in written {
        let is_bad = |index: f64| index.fract() != 0.0 || !(first..first + count).contains(&index);
        if let Some((key, index)) = CORNERS.into_iter().zip(indices).find(|&(_, index)| is_bad(index)) {
            let message = format_args!("there is no vertex {index}; the mesh has {count}, counted from {first}");
            return Err(triangle.error(key, Code::BadIndex, message));
        }
        let indices = indices.map(|index| (index - first) as u32);
        let [a, b, c] = indices.map(|index| vertices[index as usize]);
        let mut sorted = indices;
        sorted.sort_unstable();
        if (b - a).cross(c - a).length() >= limits::RIG_SMALLEST_SIZE.powi(2) && seen.insert(sorted) {
            triangles.push(indices);
        }
    }
    if triangles.is_empty() {
        return Err(mesh.error("", Code::BadSize, "the mesh has no triangle with an area"));
    }
    Ok(Shape::Mesh { vertices, triangles })
}
