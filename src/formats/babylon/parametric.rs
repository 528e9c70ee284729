//! The parametric geometries of older files, in Babylon's own space and winding.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3};

use super::lenient::Lenient;
use crate::{
    formats::json::Field,
    scene::{MaterialId, Primitive, Topology},
};

/// The lists in `geometries`.
pub(super) const KINDS: [&str; 7] = ["boxes", "planes", "spheres", "cylinders", "toruses", "grounds", "torusKnots"];
const MOST_STEPS: f32 = 512.0;

/// Adds a grid of quads. `surface` gives the position and the normal for each place from (0, 0) to (1, 1).
fn sheet(shape: &mut Primitive, [columns, rows]: [u32; 2], surface: impl Fn(Vec2) -> (Vec3, Vec3)) {
    let first = shape.positions.len() as u32;
    for uv in (0..=rows).flat_map(|row| {
        (0..=columns).map(move |column| Vec2::new(column as f32 / columns as f32, row as f32 / rows as f32))
    }) {
        let (position, normal) = surface(uv);
        shape.positions.push(position.into());
        shape.normals.push(normal.normalize_or_zero().into());
        shape.uvs[0].push(uv.into());
    }
    for a in (0..rows).flat_map(|row| (0..columns).map(move |column| first + row * (columns + 1) + column)) {
        let [b, c, d] = [a + 1, a + columns + 2, a + columns + 1];
        let at = |vertex: u32| Vec3::from(shape.positions[vertex as usize]);
        // In Babylon's space, the corners' cross product points against the normal.
        let is_right = (at(c) - at(a)).cross(at(d) - at(b)).dot(shape.normals[a as usize].into()) < 0.0;
        shape.indices.get_or_insert_default().extend(if is_right { [a, b, c, a, c, d] } else { [a, c, b, a, d, c] });
    }
}

pub(super) fn build(kind: &str, field: Field) -> Primitive {
    let number = |key: &str, usual: f32| field.get(key).number().unwrap_or(usual).clamp(-1e12, 1e12);
    let steps =
        |key: &str, usual: f32, least: f32| field.get(key).within(0.0..=MOST_STEPS).unwrap_or(usual).max(least) as u32;
    let around = |share: f32| Vec3::new((share * TAU).cos(), 0.0, (share * TAU).sin());
    let mut shape = Primitive::new(Topology::Triangles, MaterialId(0), Vec::new());
    match kind {
        "boxes" | "planes" => {
            let (size, x, y, z) = (number("size", 1.0), Vec3::X, Vec3::Y, Vec3::Z);
            let (faces, depth) = if kind == "boxes" { (6, 0.5) } else { (1, 0.0) };
            for (normal, up) in [(-z, y), (z, y), (x, y), (-x, y), (y, z), (-y, -z)].into_iter().take(faces) {
                sheet(&mut shape, [1, 1], |uv| {
                    ((normal * depth + normal.cross(up) * (uv.x - 0.5) + up * (uv.y - 0.5)) * size, normal)
                });
            }
        }
        "grounds" => {
            let size = Vec3::new(number("width", 1.0), 0.0, number("height", 1.0));
            sheet(&mut shape, [steps("subdivisions", 1.0, 1.0); 2], |uv| {
                (Vec3::new(uv.x - 0.5, 0.0, uv.y - 0.5) * size, Vec3::Y)
            });
        }
        "spheres" => {
            let (rings, radius) = (steps("segments", 32.0, 1.0) + 2, number("diameter", 1.0) / 2.0);
            sheet(&mut shape, [rings * 2, rings], |uv| {
                let normal = around(-uv.x) * (uv.y * PI).sin() + Vec3::Y * (uv.y * PI).cos();
                (normal * radius, normal)
            });
        }
        "cylinders" => {
            let (height, sides) = (number("height", 2.0), steps("tessellation", 24.0, 3.0));
            let [top, bottom] = ["diameterTop", "diameterBottom"].map(|key| number(key, 1.0) / 2.0);
            sheet(&mut shape, [sides, steps("subdivisions", 1.0, 1.0)], |uv| {
                (
                    around(-uv.x) * (bottom + (top - bottom) * uv.y) + Vec3::Y * (uv.y - 0.5) * height,
                    around(-uv.x) * height + Vec3::Y * (bottom - top),
                )
            });
            for (radius, normal) in
                [(top, Vec3::Y), (bottom, Vec3::NEG_Y)].into_iter().filter(|(radius, _)| *radius != 0.0)
            {
                let first = shape.positions.len();
                sheet(&mut shape, [sides, 1], |uv| (around(uv.x) * uv.y * radius + normal * height / 2.0, normal));
                shape.uvs[0]
                    .iter_mut()
                    .zip(&shape.positions)
                    .skip(first)
                    .for_each(|(uv, [x, _, z])| *uv = [x, z].map(|part| 0.5 + part / radius / 2.0));
            }
        }
        "toruses" => {
            let (radius, tube) = (number("diameter", 1.0) / 2.0, number("thickness", 0.5) / 2.0);
            sheet(&mut shape, [steps("tessellation", 16.0, 3.0); 2], |uv| {
                let normal = around(uv.x) * around(uv.y).x + Vec3::Y * around(uv.y).z;
                (around(uv.x) * radius + normal * tube, normal)
            });
        }
        _ => {
            let (radius, tube, p, q) =
                (number("radius", 2.0), number("tube", 0.5), number("p", 2.0).max(1.0), number("q", 3.0));
            let curve = |share: f32| {
                (Vec2::from_angle(share * p * TAU) * (2.0 + (share * q * TAU).cos())).extend((share * q * TAU).sin())
                    * radius
                    / 2.0
            };
            sheet(&mut shape, [steps("radialSegments", 32.0, 3.0), steps("tubularSegments", 32.0, 3.0)], |uv| {
                let (middle, along) = (curve(uv.x), (curve(uv.x + 1e-3) - curve(uv.x)).normalize_or_zero());
                let across = along.cross(middle).normalize_or_zero();
                let normal = across.cross(along) * around(uv.y).x + across * around(uv.y).z;
                (middle + normal * tube, normal)
            });
        }
    }
    shape
}
