//! Meshes that show collision shapes.

use std::f32::consts::{FRAC_PI_2, TAU};

use glam::Vec2;

use super::{MaterialId, Primitive, Topology, physics::Shape};

/// Facets around an axis. A multiple of 4, so that a mesh's bounds are its shape's.
const SIDES: u32 = 32;

/// A point on a profile that is revolved about the Z axis. In both vectors, X is radial and Y runs along the axis.
#[derive(Clone, Copy)]
struct Ring {
    point: Vec2,
    normal: Vec2,
}

impl Ring {
    fn new(radius: f32, z: f32, normal: Vec2) -> Self {
        Self { point: Vec2::new(radius, z), normal }
    }
}

impl Shape {
    /// The surface, with normals. A plane is a square 1 wide, and a ray is a line.
    pub(crate) fn primitive(&self, material: MaterialId) -> Primitive {
        match *self {
            Self::Box(size) => Primitive::cuboid(size.as_vec3(), material),
            Self::Sphere(radius) => lathe(&[capsule_profile(radius as f32, 0.0)], material),
            Self::Capsule { radius, length } => lathe(&[capsule_profile(radius as f32, length as f32 / 2.0)], material),
            Self::Cylinder { radius, length } => {
                let radius = radius as f32;
                let half = length as f32 / 2.0;
                let side = vec![Ring::new(radius, -half, Vec2::X), Ring::new(radius, half, Vec2::X)];
                lathe(&[cap_profile(radius, -half), side, cap_profile(radius, half)], material)
            }
            Self::Cone { radius, length } => {
                let radius = radius as f32;
                let half = length as f32 / 2.0;
                let normal = Vec2::new(2.0 * half, radius).normalize_or(Vec2::X);
                let side = vec![Ring::new(radius, -half, normal), Ring::new(0.0, half, normal)];
                lathe(&[cap_profile(radius, -half), side], material)
            }
            Self::Plane => Primitive::plane(1.0, material),
            Self::Ray(length) => Primitive::new(Topology::Lines, material, vec![[0.0; 3], [0.0, 0.0, length as f32]]),
            Self::Mesh { ref vertices, ref triangles } => {
                let mut mesh = Primitive::new(Topology::Triangles, material, Vec::new());
                for [a, b, c] in triangles.iter().map(|triangle| triangle.map(|index| vertices[index as usize])) {
                    mesh.positions.extend([a, b, c].map(|corner| corner.as_vec3().to_array()));
                    mesh.normals.extend([(b - a).cross(c - a).normalize().as_vec3().to_array(); 3]);
                }
                mesh
            }
        }
    }
}

/// The profile of a flat cap at height `z`, facing away from the origin.
fn cap_profile(radius: f32, z: f32) -> Vec<Ring> {
    let normal = Vec2::Y * z.signum();
    let center = Ring::new(0.0, z, normal);
    let rim = Ring::new(radius, z, normal);
    if z > 0.0 { vec![rim, center] } else { vec![center, rim] }
}

/// The profile of two hemispheres whose centres are `half` below and above the origin.
fn capsule_profile(radius: f32, half: f32) -> Vec<Ring> {
    let quarter = SIDES as i32 / 4;
    let ring = |step: i32, z: f32| {
        let normal = Vec2::from_angle(FRAC_PI_2 * step as f32 / quarter as f32);
        let is_pole = step.abs() == quarter;
        let normal = if is_pole { normal.with_x(0.0) } else { normal };
        Ring { point: normal * radius + Vec2::Y * z, normal }
    };

    // A sphere's two halves share their equator.
    let first_upper = if half == 0.0 { 1 } else { 0 };
    let lower = (-quarter..=0).map(|step| ring(step, -half));
    let upper = (first_upper..=quarter).map(|step| ring(step, half));
    lower.chain(upper).collect()
}

/// Revolves profiles about the Z axis. Each is shaded smooth, and has the solid on its left.
fn lathe(profiles: &[Vec<Ring>], material: MaterialId) -> Primitive {
    let mut mesh = Primitive::new(Topology::Triangles, material, Vec::new());
    let mut indices = Vec::new();
    for profile in profiles {
        let first = mesh.positions.len() as u32;
        for Ring { point, normal } in profile {
            for side in 0..SIDES {
                let outward = Vec2::from_angle(TAU * side as f32 / SIDES as f32);
                mesh.positions.push((outward * point.x).extend(point.y).into());
                mesh.normals.push((outward * normal.x).extend(normal.y).into());
            }
        }

        for (row, [below, above]) in (0..).zip(profile.array_windows()) {
            for side in 0..SIDES {
                let [a, b] = [side, (side + 1) % SIDES].map(|side| first + row * SIDES + side);
                if below.point.x > 0.0 {
                    indices.extend([a, b, b + SIDES]);
                }
                if above.point.x > 0.0 {
                    indices.extend([a, b + SIDES, a + SIDES]);
                }
            }
        }
    }
    Primitive { indices: Some(indices), ..mesh }
}

#[cfg(test)]
mod tests {
    use std::f32::consts::PI;

    use glam::Vec3;

    use super::*;

    #[test]
    fn solids_have_their_size_and_face_outward() {
        let (radius, length) = (1.0, 3.0);
        for (shape, volume, height) in [
            (Shape::Box([2.0, 2.0, 5.0].into()), 20.0, 5.0),
            (Shape::Sphere(radius), PI * 4.0 / 3.0, 2.0),
            (Shape::Capsule { radius, length }, PI * (3.0 + 4.0 / 3.0), 5.0),
            (Shape::Cylinder { radius, length }, PI * 3.0, 3.0),
            (Shape::Cone { radius, length }, PI, 3.0),
        ] {
            let mesh = shape.primitive(MaterialId(0));
            let mut enclosed = 0.0;
            for corners in (0..mesh.triangle_count()).map(|number| mesh.triangle(number)) {
                let [a, b, c] = corners.map(|corner| Vec3::from(mesh.positions[corner]));
                let facing = (b - a).cross(c - a).normalize();
                assert!(corners.iter().all(|&corner| facing.dot(mesh.normals[corner].into()) > 0.95), "{shape:?}");
                enclosed += a.dot(b.cross(c)) / 6.0;
            }
            assert!((enclosed / volume - 1.0).abs() < 0.02, "{shape:?} holds {enclosed}");
            assert!(mesh.bounds().unwrap().size().abs_diff_eq(Vec3::new(2.0, 2.0, height), 1e-5), "{shape:?}");
        }
    }
}
