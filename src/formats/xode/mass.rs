//! The `mass` element.

use std::f64::consts::PI;

use glam::{DMat3, DVec3};

use super::{
    XodeDialect,
    element::Element,
    shape,
    transform::{Frame, read_matrix3},
};
use crate::{
    scene::{
        Code, Diagnostic,
        physics::{Mass, Shape},
    },
    source::limits::RIG_MASS,
};

const SOLIDS: &[&str] = &["box", "sphere", "cappedCylinder", "cylinder"];
/// The two ways to give a mass: by its numbers, or by a solid.
const FORMS: &[&str] = &["mass_struct", "mass_shape"];
/// The mass that ODE gives a new body.
const DEFAULT_MASS: Mass = Mass { total: 1.0, center: DVec3::ZERO, inertia: DMat3::IDENTITY };

pub(super) fn of_body(body: Element, dialect: XodeDialect) -> Result<Mass, Diagnostic> {
    let Some(element) = body.child("mass") else { return Ok(DEFAULT_MASS) };
    let mass = read(element, dialect)?;
    if !RIG_MASS.contains(&mass.total) {
        let message =
            format!("the mass comes to {:e}, outside {:e} to {:e}", mass.total, RIG_MASS.start(), RIG_MASS.end());
        return Err(element.error(Code::BadMass, message));
    }
    Ok(mass)
}

/// A `mass` element's own mass plus those of the `mass` elements inside it.
fn read(element: Element, dialect: XodeDialect) -> Result<Mass, Diagnostic> {
    element.only(&[FORMS, &["transform", "adjust", "mass"]]);
    let mut nested = element.all("mass");
    let form = element.one_of(FORMS);

    let mut sum = if form.is_none()
        && let Some(first) = nested.next()
    {
        for unused in element.all("transform").chain(element.all("adjust")) {
            unused.skip();
            unused.warn(Code::NoEffect, "this does not apply to the masses inside, and there is no other");
        }
        read(first, dialect)?
    } else {
        read_own(element, form, dialect)?
    };

    for part in nested {
        sum = sum.combined(read(part, dialect)?);
    }
    Ok(sum)
}

/// The mass that `form` gives, with the element's `transform` and `adjust` applied.
fn read_own(element: Element, form: Option<Element>, dialect: XodeDialect) -> Result<Mass, Diagnostic> {
    let mass = match (form, dialect) {
        (Some(form), _) if form.tag() == "mass_struct" => read_mass_struct(form)?,
        (Some(form), _) => read_mass_shape(form, dialect)?,
        (None, XodeDialect::Standard) => DEFAULT_MASS,
        (None, XodeDialect::Pyode) => at_unit_density(&Shape::Sphere(1.0)),
    };

    let mass = mass.transformed(Frame::default().enter(element, dialect)?.pose);
    match element.child("adjust") {
        Some(adjust) => Ok(with_total(mass, positive(adjust, "total")?)),
        None => Ok(mass),
    }
}

fn positive(element: Element, key: &str) -> Result<f64, Diagnostic> {
    let number = element.required(key)?;
    if number <= 0.0 || !number.is_normal() {
        let message = format!("{key} is {number:?}, but a mass must be above 0");
        return Err(element.error_at(key, Code::BadMass, message));
    }
    Ok(number)
}

/// The same distribution, scaled to another total.
fn with_total(mass: Mass, total: f64) -> Mass {
    Mass { total, inertia: mass.inertia * (total / mass.total), ..mass }
}

fn read_mass_struct(element: Element) -> Result<Mass, Diagnostic> {
    element.only(&[&["centerGravity", "imatrix"]]);
    let total = positive(element, "total")?;
    let center = element.vector_in("centerGravity")?;
    let Some(matrix) = element.child("imatrix") else { return Ok(Mass { center, ..with_total(DEFAULT_MASS, total) }) };

    // The file gives the inertia about the frame's origin.
    let about_origin = read_matrix3(matrix)?;
    let symmetric = (about_origin + about_origin.transpose()) / 2.0;
    let inertia = symmetric - Mass::point_inertia(total, center);
    if !is_positive_definite(inertia) {
        let message = "the inertia, moved from the frame's origin to the centre of mass, is not above 0 on every axis";
        return Err(matrix.error(Code::BadMass, message));
    }
    Ok(Mass { total, center, inertia })
}

/// Sylvester's criterion, for a symmetric matrix.
fn is_positive_definite(matrix: DMat3) -> bool {
    let DMat3 { x_axis, y_axis, .. } = matrix;
    x_axis.x > 0.0 && x_axis.x * y_axis.y > x_axis.y * y_axis.x && matrix.determinant() > 0.0
}

fn read_mass_shape(element: Element, dialect: XodeDialect) -> Result<Mass, Diagnostic> {
    element.only(&[SOLIDS]);
    let mass = at_unit_density(&shape::read(element.variant("solid", SOLIDS)?, dialect)?);

    let total = if element.str("density").is_some() {
        mass.total * positive(element, "density")?
    } else if element.str("total").is_some() {
        positive(element, "total")?
    } else {
        element.warn(Code::MissingAttribute, "there is neither \"density\" nor \"total\", so the density is 1");
        mass.total
    };
    Ok(with_total(mass, total))
}

/// The mass of one of [`SOLIDS`] at density 1.
fn at_unit_density(shape: &Shape) -> Mass {
    let sphere_volume = |radius: f64| 4.0 / 3.0 * PI * radius.powi(3);
    match *shape {
        Shape::Box(size) => {
            let total = size.element_product();
            let DVec3 { x, y, z } = size * size;
            centered(total, DVec3::new(y + z, x + z, x + y) * total / 12.0)
        }
        Shape::Sphere(radius) => capped_cylinder(radius, 0.0, sphere_volume(radius)),
        Shape::Capsule { radius, length } => capped_cylinder(radius, length, sphere_volume(radius)),
        Shape::Cylinder { radius, length } => capped_cylinder(radius, length, 0.0),
        Shape::Cone { .. } | Shape::Plane | Shape::Ray(_) | Shape::Mesh { .. } => DEFAULT_MASS,
    }
}

/// A cylinder along Z at density 1, with two hemispherical caps that together weigh `caps`.
fn capped_cylinder(radius: f64, length: f64, caps: f64) -> Mass {
    let tube = PI * radius * radius * length;
    let tube_across = tube * (radius * radius / 4.0 + length * length / 12.0);
    let caps_across = caps * (0.4 * radius * radius + 0.375 * radius * length + length * length / 4.0);
    let across = tube_across + caps_across;
    let along = (tube / 2.0 + 0.4 * caps) * radius * radius;
    centered(tube + caps, DVec3::new(across, across, along))
}

fn centered(total: f64, principal_moments: DVec3) -> Mass {
    Mass { total, center: DVec3::ZERO, inertia: DMat3::from_diagonal(principal_moments) }
}
