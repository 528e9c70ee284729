//! The `mass` element.

use std::f64::consts::PI;

use glam::{DMat3, DVec3};

use super::{
    XodeDialect,
    element::Element,
    shape,
    transform::{Space, matrix3},
};
use crate::{
    scene::{
        Code, Diagnostic,
        physics::{Mass, Shape},
    },
    source::limits::RIG_MASS,
};

const SOLIDS: &[&str] = &["box", "sphere", "cappedCylinder", "cylinder"];
const SOURCES: &[&str] = &["mass_struct", "mass_shape"];
/// What ODE gives a new body.
const UNIT: Mass = Mass { total: 1.0, center: DVec3::ZERO, inertia: DMat3::IDENTITY };

pub(super) fn of_body(body: Element, dialect: XodeDialect) -> Result<Mass, Diagnostic> {
    let Some(element) = body.child("mass") else { return Ok(UNIT) };
    let mass = read(element, dialect)?;
    if !RIG_MASS.contains(&mass.total) {
        let (least, most) = (RIG_MASS.start(), RIG_MASS.end());
        let message = format_args!("the mass comes to {:e}, outside {least:e} to {most:e}", mass.total);
        return Err(element.error("", Code::BadMass, message));
    }
    Ok(mass)
}

fn read(element: Element, dialect: XodeDialect) -> Result<Mass, Diagnostic> {
    element.only(&[SOURCES, &["transform", "adjust", "mass"]]);
    let mut parts = element.all("mass").map(|part| read(part, dialect));
    let mut own = match element.one_of(SOURCES) {
        Some(source) if source.tag() == "mass_struct" => explicit(source)?,
        Some(source) => uniform(source, dialect)?,
        None => match (parts.next(), dialect) {
            (Some(first), _) => {
                for idle in element.all("transform").chain(element.all("adjust")) {
                    idle.warn("", Code::NoEffect, "this does not apply to the masses inside, and there is no other");
                }
                return parts.try_fold(first?, |sum, part| Ok(sum.combined(part?)));
            }
            (None, XodeDialect::Standard) => UNIT,
            (None, XodeDialect::Pyode) => solid(&Shape::Sphere(1.0)),
        },
    };
    own = own.transformed(Space::default().enter(element, dialect)?.frame);
    if let Some(adjust) = element.child("adjust") {
        own = with_total(own, positive(adjust, "total")?);
    }
    parts.try_fold(own, |sum, part| Ok(sum.combined(part?)))
}

fn positive(element: Element, key: &str) -> Result<f64, Diagnostic> {
    match element.required(key)? {
        number if number > 0.0 && number.is_normal() => Ok(number),
        number => {
            Err(element.error(key, Code::BadMass, format_args!("{key} is {number:?}, but a mass must be above 0")))
        }
    }
}

fn with_total(mass: Mass, total: f64) -> Mass {
    Mass { total, inertia: mass.inertia * (total / mass.total), ..mass }
}

fn explicit(element: Element) -> Result<Mass, Diagnostic> {
    element.only(&[&["centerGravity", "imatrix"]]);
    let (total, center) = (positive(element, "total")?, element.vector_in("centerGravity")?);
    let Some(matrix) = element.child("imatrix") else { return Ok(Mass { center, ..with_total(UNIT, total) }) };
    let written = matrix3(matrix)?;
    let inertia = (written + written.transpose()) / 2.0 - Mass::point_inertia(total, center);
    let (x, y) = (inertia.x_axis, inertia.y_axis);
    if x.x <= 0.0 || x.x * y.y <= x.y * y.x || inertia.determinant() <= 0.0 {
        let message = "the inertia, moved from the frame's origin to the centre of mass, is not above 0 on every axis";
        return Err(matrix.error("", Code::BadMass, message));
    }
    Ok(Mass { total, center, inertia })
}

fn uniform(element: Element, dialect: XodeDialect) -> Result<Mass, Diagnostic> {
    element.only(&[SOLIDS]);
    let mass = solid(&shape::read(element.variant("solid", SOLIDS)?, dialect)?);
    let total = match (element.str("density"), element.str("total")) {
        (Some(_), _) => mass.total * positive(element, "density")?,
        (None, Some(_)) => positive(element, "total")?,
        (None, None) => {
            element.warn("", Code::MissingAttribute, "there is neither \"density\" nor \"total\", so the density is 1");
            mass.total
        }
    };
    Ok(with_total(mass, total))
}

/// The mass of one of [`SOLIDS`] at density 1.
fn solid(shape: &Shape) -> Mass {
    let round = |r: f64, l: f64, capped: bool| {
        let (tube, caps) = (PI * r * r * l, if capped { 4.0 / 3.0 * PI * r.powi(3) } else { 0.0 });
        let across = tube * (r * r / 4.0 + l * l / 12.0) + caps * (0.4 * r * r + 0.375 * r * l + l * l / 4.0);
        (tube + caps, DVec3::new(across, across, (tube / 2.0 + 0.4 * caps) * r * r))
    };
    let (total, moments) = match *shape {
        Shape::Box(size) => {
            let (total, DVec3 { x, y, z }) = (size.element_product(), size * size);
            (total, DVec3::new(y + z, x + z, x + y) * total / 12.0)
        }
        Shape::Sphere(radius) => round(radius, 0.0, true),
        Shape::Capsule { radius, length } => round(radius, length, true),
        Shape::Cylinder { radius, length } => round(radius, length, false),
        Shape::Cone { .. } | Shape::Plane | Shape::Ray(_) | Shape::Mesh { .. } => return UNIT,
    };
    Mass { total, center: DVec3::ZERO, inertia: DMat3::from_diagonal(moments) }
}
