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
    if element.tag() == "trimesh" {
        return read_trimesh(element, dialect);
    }

    let size = |key: &str| read_size(element, key);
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

fn read_size(element: Element, key: &str) -> Result<f64, Diagnostic> {
    let size = element.required(key)?;
    if size < limits::RIG_SMALLEST_SIZE {
        let message = format!("{key} is {size:?}, but a size is at least {:e}", limits::RIG_SMALLEST_SIZE);
        return Err(element.error_at(key, Code::BadSize, message));
    }
    Ok(size)
}

/// The world pose that takes the plane z = 0 to the plane ax + by + cz = d.
pub(super) fn plane_pose(plane: Element) -> Result<Isometry, Diagnostic> {
    let [a, b, c, d] = plane.numbers(["a", "b", "c", "d"])?;
    let (normal, length) = DVec3::new(a, b, c).normalize_and_length();
    if length == 0.0 || (d / length).abs() > limits::RIG_NUMBER {
        return Err(plane.error(Code::ZeroAxis, "the plane's normal (a, b, c) has no length"));
    }
    Ok(Isometry { position: normal * d / length, rotation: DQuat::from_rotation_arc(DVec3::Z, normal) })
}

const INDEX_KEYS: [&str; 3] = ["ia", "ib", "ic"];

/// A `t` element, with its indices as they are written.
struct Triangle<'a> {
    element: Element<'a>,
    indices: [f64; 3],
}

fn read_trimesh(mesh: Element, dialect: XodeDialect) -> Result<Shape, Diagnostic> {
    mesh.only(&[&["vertices", "triangles"]]);
    let vertices = list_items(mesh, "vertices", "v").map(Element::vector).collect::<Result<Vec<_>, _>>()?;
    let mut written = Vec::new();
    for element in list_items(mesh, "triangles", "t") {
        let [a, b, c] = INDEX_KEYS.map(|key| element.required(key));
        written.push(Triangle { element, indices: [a?, b?, c?] });
    }

    // Files count their vertices from 0 or from 1, and only the indices that they use can tell which.
    let count = vertices.len() as f64;
    let is_used = |index: f64| written.iter().any(|triangle| triangle.indices.contains(&index));
    let is_one_based = !is_used(0.0) && (is_used(count) || dialect == XodeDialect::Pyode);
    let first = if is_one_based { 1.0 } else { 0.0 };

    let mut triangles = Vec::new();
    let mut seen = HashSet::new();
    for triangle in &written {
        let indices = triangle.zero_based(first, count)?;
        let [a, b, c] = indices.map(|index| vertices[index as usize]);
        let has_area = (b - a).cross(c - a).length() >= limits::RIG_SMALLEST_SIZE.powi(2);

        let mut sorted = indices;
        sorted.sort_unstable();
        if has_area && seen.insert(sorted) {
            triangles.push(indices);
        }
    }

    if triangles.is_empty() {
        return Err(mesh.error(Code::BadSize, "the mesh has no triangle with an area"));
    }
    Ok(Shape::Mesh { vertices, triangles })
}

/// The `item` elements inside the child `list`.
fn list_items<'a>(parent: Element<'a>, list: &str, item: &'a str) -> impl Iterator<Item = Element<'a>> {
    let list = parent.child(list);
    if let Some(list) = list {
        list.only(&[&[item]]);
    }
    list.into_iter().flat_map(move |list| list.all(item))
}

impl Triangle<'_> {
    /// The indices, checked against `count` vertices that are numbered from `first`.
    fn zero_based(&self, first: f64, count: f64) -> Result<[u32; 3], Diagnostic> {
        for (key, index) in INDEX_KEYS.into_iter().zip(self.indices) {
            if index.fract() != 0.0 || !(first..first + count).contains(&index) {
                let message = format!("there is no vertex {index}; the mesh has {count}, counted from {first}");
                return Err(self.element.error_at(key, Code::BadIndex, message));
            }
        }
        Ok(self.indices.map(|index| (index - first) as u32))
    }
}
