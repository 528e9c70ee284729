//! The parametric geometries of older files, built in Babylon's own space and winding.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3};

use super::lenient::Lenient;
use crate::{
    formats::json::Field,
    scene::{MaterialId, Primitive, Topology},
};

const MAX_SEGMENTS: f32 = 512.0;

/// The lists in `geometries`, and the shape of each one's entries.
pub(super) const PARAMETRIC_LISTS: [(&str, ParametricShape); 7] = [
    ("boxes", ParametricShape::Box),
    ("planes", ParametricShape::Plane),
    ("spheres", ParametricShape::Sphere),
    ("cylinders", ParametricShape::Cylinder),
    ("toruses", ParametricShape::Torus),
    ("grounds", ParametricShape::Ground),
    ("torusKnots", ParametricShape::TorusKnot),
];

#[derive(Clone, Copy)]
pub(super) enum ParametricShape {
    Box,
    Plane,
    Sphere,
    Cylinder,
    Torus,
    Ground,
    TorusKnot,
}

impl ParametricShape {
    pub(super) fn build(self, field: Field) -> Primitive {
        let mut mesh = Primitive::new(Topology::Triangles, MaterialId(0), Vec::new());
        match self {
            Self::Box => add_box(&mut mesh, field),
            Self::Plane => add_square(&mut mesh, parameter(field, "size", 1.0), Vec3::NEG_Z, Vec3::Y, 0.0),
            Self::Sphere => add_sphere(&mut mesh, field),
            Self::Cylinder => add_cylinder(&mut mesh, field),
            Self::Torus => add_torus(&mut mesh, field),
            Self::Ground => add_ground(&mut mesh, field),
            Self::TorusKnot => add_torus_knot(&mut mesh, field),
        }
        mesh
    }
}

fn parameter(field: Field, key: &str, default: f32) -> f32 {
    field.number_or(key, default).clamp(-1e12, 1e12)
}

fn segment_count(field: Field, key: &str, default: u32, minimum: u32) -> u32 {
    let count = field.get(key).within(0.0..=MAX_SEGMENTS).map_or(default, |count| count as u32);
    count.max(minimum)
}

/// The point on the unit circle in the XZ plane, after this fraction of a revolution.
fn circle(fraction: f32) -> Vec3 {
    let (sin, cos) = (fraction * TAU).sin_cos();
    Vec3::new(cos, 0.0, sin)
}

/// Adds a grid of quads. `surface` gives the position and the normal for each UV from (0, 0) to (1, 1).
fn add_grid(mesh: &mut Primitive, columns: u32, rows: u32, surface: impl Fn(Vec2) -> (Vec3, Vec3)) {
    let first_vertex = mesh.positions.len() as u32;
    for row in 0..=rows {
        for column in 0..=columns {
            let uv = Vec2::new(column as f32 / columns as f32, row as f32 / rows as f32);
            let (position, normal) = surface(uv);
            mesh.positions.push(position.into());
            mesh.normals.push(normal.normalize_or_zero().into());
            mesh.uvs[0].push(uv.into());
        }
    }

    for row in 0..rows {
        for column in 0..columns {
            let corner = first_vertex + row * (columns + 1) + column;
            add_quad(mesh, [corner, corner + 1, corner + columns + 2, corner + columns + 1]);
        }
    }
}

/// Adds two triangles, wound so that their cross product points against the normal, as Babylon's front faces do.
fn add_quad(mesh: &mut Primitive, [a, b, c, d]: [u32; 4]) {
    let position = |vertex: u32| Vec3::from(mesh.positions[vertex as usize]);
    let cross_product = (position(c) - position(a)).cross(position(d) - position(b));
    let is_wound_right = cross_product.dot(mesh.normals[a as usize].into()) < 0.0;

    let triangles = if is_wound_right { [a, b, c, a, c, d] } else { [a, c, b, a, d, c] };
    mesh.indices.get_or_insert_default().extend(triangles);
}

/// Adds a square that is `offset` times its size from the origin, along its normal.
fn add_square(mesh: &mut Primitive, size: f32, normal: Vec3, up: Vec3, offset: f32) {
    add_grid(mesh, 1, 1, |uv| {
        let unit_position = normal * offset + normal.cross(up) * (uv.x - 0.5) + up * (uv.y - 0.5);
        (unit_position * size, normal)
    });
}

fn add_box(mesh: &mut Primitive, field: Field) {
    let size = parameter(field, "size", 1.0);
    for normal in [Vec3::NEG_Z, Vec3::Z, Vec3::X, Vec3::NEG_X] {
        add_square(mesh, size, normal, Vec3::Y, 0.5);
    }
    add_square(mesh, size, Vec3::Y, Vec3::Z, 0.5);
    add_square(mesh, size, Vec3::NEG_Y, Vec3::NEG_Z, 0.5);
}

fn add_ground(mesh: &mut Primitive, field: Field) {
    let size = Vec3::new(parameter(field, "width", 1.0), 0.0, parameter(field, "height", 1.0));
    let subdivisions = segment_count(field, "subdivisions", 1, 1);
    add_grid(mesh, subdivisions, subdivisions, |uv| (Vec3::new(uv.x - 0.5, 0.0, uv.y - 0.5) * size, Vec3::Y));
}

fn add_sphere(mesh: &mut Primitive, field: Field) {
    let rings = segment_count(field, "segments", 32, 1) + 2;
    let radius = parameter(field, "diameter", 1.0) / 2.0;
    add_grid(mesh, rings * 2, rings, |uv| {
        let polar_angle = uv.y * PI;
        let normal = circle(-uv.x) * polar_angle.sin() + Vec3::Y * polar_angle.cos();
        (normal * radius, normal)
    });
}

fn add_cylinder(mesh: &mut Primitive, field: Field) {
    let height = parameter(field, "height", 2.0);
    let top_radius = parameter(field, "diameterTop", 1.0) / 2.0;
    let bottom_radius = parameter(field, "diameterBottom", 1.0) / 2.0;
    let sides = segment_count(field, "tessellation", 24, 3);
    let rows = segment_count(field, "subdivisions", 1, 1);

    add_grid(mesh, sides, rows, |uv| {
        let outwards = circle(-uv.x);
        let radius = bottom_radius + (top_radius - bottom_radius) * uv.y;
        let position = outwards * radius + Vec3::Y * (uv.y - 0.5) * height;
        let normal = outwards * height + Vec3::Y * (bottom_radius - top_radius);
        (position, normal)
    });

    for (radius, normal) in [(top_radius, Vec3::Y), (bottom_radius, Vec3::NEG_Y)] {
        if radius == 0.0 {
            continue;
        }
        let first_vertex = mesh.positions.len();
        add_grid(mesh, sides, 1, |uv| (circle(uv.x) * uv.y * radius + normal * height / 2.0, normal));

        // A cap is textured by projection from above.
        for (uv, &[x, _, z]) in mesh.uvs[0].iter_mut().zip(&mesh.positions).skip(first_vertex) {
            *uv = [0.5 + x / radius / 2.0, 0.5 + z / radius / 2.0];
        }
    }
}

fn add_torus(mesh: &mut Primitive, field: Field) {
    let radius = parameter(field, "diameter", 1.0) / 2.0;
    let tube_radius = parameter(field, "thickness", 0.5) / 2.0;
    let segments = segment_count(field, "tessellation", 16, 3);

    add_grid(mesh, segments, segments, |uv| {
        let outwards = circle(uv.x);
        let around_tube = circle(uv.y);
        let normal = outwards * around_tube.x + Vec3::Y * around_tube.z;
        (outwards * radius + normal * tube_radius, normal)
    });
}

/// A tube that winds `p` times around the axis and `q` times through the hole.
fn add_torus_knot(mesh: &mut Primitive, field: Field) {
    let radius = parameter(field, "radius", 2.0);
    let tube_radius = parameter(field, "tube", 0.5);
    let p = parameter(field, "p", 2.0).max(1.0);
    let q = parameter(field, "q", 3.0);
    let columns = segment_count(field, "radialSegments", 32, 3);
    let rows = segment_count(field, "tubularSegments", 32, 3);

    let centerline = |fraction: f32| {
        let (sin, cos) = (fraction * q * TAU).sin_cos();
        let in_plane = Vec2::from_angle(fraction * p * TAU) * (2.0 + cos);
        in_plane.extend(sin) * radius / 2.0
    };
    add_grid(mesh, columns, rows, |uv| {
        let center = centerline(uv.x);
        let tangent = (centerline(uv.x + 1e-3) - center).normalize_or_zero();
        let binormal = tangent.cross(center).normalize_or_zero();
        let around_tube = circle(uv.y);
        let normal = binormal.cross(tangent) * around_tube.x + binormal * around_tube.z;
        (center + normal * tube_radius, normal)
    });
}
