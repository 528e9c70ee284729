//! The `joint` element: its ends, its anchor and its axes.

use std::{collections::HashMap, f64::consts::PI, ops::RangeInclusive};

use glam::{DQuat, DVec3};

use super::{XodeDialect, element::Element, transform::Frame};
use crate::{
    scene::{
        Code, Diagnostic, did_you_mean,
        physics::{Axis, BodyId, Joint, JointKind, ODE_STEP, Spring},
        quoted,
    },
    source::limits::RIG_NUMBER,
};

/// A joint type's tag and what it takes.
struct JointType {
    tag: &'static str,
    kind: JointKind,
    has_anchor: bool,
    axes: RangeInclusive<usize>,
}

const JOINT_TYPES: [JointType; 7] = [
    JointType { tag: "ball", kind: JointKind::Ball, has_anchor: true, axes: 0..=0 },
    JointType { tag: "fixed", kind: JointKind::Fixed, has_anchor: false, axes: 0..=0 },
    JointType { tag: "hinge", kind: JointKind::Hinge, has_anchor: true, axes: 1..=1 },
    JointType { tag: "slider", kind: JointKind::Slider, has_anchor: false, axes: 1..=1 },
    JointType { tag: "universal", kind: JointKind::Universal, has_anchor: true, axes: 2..=2 },
    JointType { tag: "hinge2", kind: JointKind::Hinge2, has_anchor: true, axes: 2..=2 },
    JointType { tag: "amotor", kind: JointKind::Motor, has_anchor: false, axes: 0..=3 },
];

/// The attributes that every axis takes, those of one with stops, and those of one with a suspension spring.
const COMMON_PARAMETERS: [&str; 6] = ["x", "y", "z", "Vel", "FMax", "CFM"];
const STOPS: [&str; 3] = ["LowStop", "LoStop", "HiStop"];
const SUSPENSION: [&str; 2] = ["SuspensionERP", "SuspensionCFM"];
/// ODE's default error reduction parameter.
const DEFAULT_ERP: f64 = 0.2;

/// An axis parameter that Rapier has no counterpart of.
struct Unsupported {
    key: &'static str,
    /// This value needs no warning.
    default: f64,
    consequence: &'static str,
}

const UNSUPPORTED: [Unsupported; 4] = [
    Unsupported { key: "Bounce", default: 0.0, consequence: "the stops do not bounce" },
    Unsupported { key: "StopERP", default: DEFAULT_ERP, consequence: "the stops are rigid" },
    Unsupported { key: "StopCFM", default: 0.0, consequence: "the stops are rigid" },
    Unsupported { key: "FudgeFactor", default: 1.0, consequence: "the motor leaves a stop with its full force" },
];

/// What an axis can have, by its joint's kind and its position in the joint.
#[derive(Clone, Copy)]
struct AxisFeatures {
    stops: bool,
    suspension: bool,
}

impl AxisFeatures {
    fn of(kind: JointKind, index: usize) -> Self {
        let is_wheel_axle = kind == JointKind::Hinge2 && index == 1;
        Self { stops: kind != JointKind::Motor && !is_wheel_axle, suspension: kind == JointKind::Hinge2 && index == 0 }
    }
}

/// Reads a joint that lies in `parent` and in the body `enclosing`. `bodies` has every named body of the file.
pub(super) fn read(
    element: Element,
    parent: Frame,
    enclosing: Option<BodyId>,
    bodies: &HashMap<&str, BodyId>,
    dialect: XodeDialect,
) -> Result<Joint, Diagnostic> {
    let tags = JOINT_TYPES.map(|joint_type| joint_type.tag);
    element.only(&[&["transform", "link1", "link2"], &tags]);
    let ends = read_ends(element, enclosing, bodies)?;
    let details = element.variant("joint type", &tags)?;
    details.only(&[&["anchor", "axis"]]);
    let joint_type = &JOINT_TYPES[tags.iter().position(|&tag| tag == details.tag()).unwrap_or_default()];

    let frame = parent.enter(element, dialect)?;
    let anchor = if joint_type.has_anchor {
        read_anchor(details, frame, dialect)?
    } else {
        // Exporters write one for every type. These joints hold the same wherever it is.
        details.all("anchor").for_each(Element::skip);
        DVec3::ZERO
    };
    let mut joint =
        Joint { name: element.name(), kind: joint_type.kind, ends, anchor, axes: Vec::new(), suspension: None };

    // Axes are in world space unless the joint has a transform of its own.
    let world_from_axes = if element.child("transform").is_some() { frame.pose.rotation } else { DQuat::IDENTITY };
    for axis in details.all("axis") {
        if joint.axes.len() < *joint_type.axes.end() {
            add_axis(axis, world_from_axes, &mut joint)?;
        } else {
            axis.skip();
            axis.warn(Code::NoEffect, format_args!("<{}> takes no further axis", details.tag()));
        }
    }

    let needed = *joint_type.axes.start();
    if joint.axes.len() < needed {
        let message = format_args!("<{}> needs {needed} <axis>, but has {}", details.tag(), joint.axes.len());
        return Err(details.error(Code::MissingElement, message));
    }
    Ok(joint)
}

/// The two bodies. The first link that is absent means the enclosing body, and a second one the world.
fn read_ends(
    joint: Element,
    mut enclosing: Option<BodyId>,
    bodies: &HashMap<&str, BodyId>,
) -> Result<[Option<BodyId>; 2], Diagnostic> {
    let mut read_end = |tag: &str| match joint.child(tag) {
        Some(link) => find_body(link, bodies).map(Some),
        None => Ok(enclosing.take()),
    };
    match [read_end("link1")?, read_end("link2")?] {
        [None, None] => Err(joint.error(Code::BadLink, "the joint links no body, and lies in none")),
        [first, second] if first == second => Err(joint.error(Code::BadLink, "the joint links a body to itself")),
        ends => Ok(ends),
    }
}

fn find_body(link: Element, bodies: &HashMap<&str, BodyId>) -> Result<BodyId, Diagnostic> {
    let name = link.str("body").unwrap_or_default();
    if let Some(&body) = bodies.get(name) {
        return Ok(body);
    }

    let mut names: Vec<&str> = bodies.keys().copied().collect();
    names.sort_unstable();
    let hint = did_you_mean(name, names);
    Err(link.error_at("body", Code::UnknownBody, format_args!("no body has the name {}{hint}", quoted(name))))
}

/// The anchor in world space. PyODE takes it to be there already.
fn read_anchor(details: Element, frame: Frame, dialect: XodeDialect) -> Result<DVec3, Diagnostic> {
    let anchor = details.child("anchor");
    let point = anchor.map_or(Ok(DVec3::ZERO), Element::vector)?;
    let is_absolute = anchor.is_some_and(|anchor| anchor.flag("absolute", false));
    match dialect {
        XodeDialect::Standard if !is_absolute => Ok(frame.transform_point(point)),
        XodeDialect::Standard | XodeDialect::Pyode => Ok(point),
    }
}

fn add_axis(element: Element, world_from_axis: DQuat, joint: &mut Joint) -> Result<(), Diagnostic> {
    let features = AxisFeatures::of(joint.kind, joint.axes.len());
    check_parameters(element, features)?;
    let stops = if features.stops { read_stops(element, joint.kind)? } else { None };

    let Some(direction) = element.vector()?.try_normalize() else {
        return Err(element.error(Code::ZeroAxis, "the axis has no length"));
    };
    let axis = Axis {
        direction: (world_from_axis * direction).normalize(),
        stops,
        velocity: element.number("Vel")?.unwrap_or(0.0),
        max_force: non_negative(element, "FMax", 0.0)?,
        slip: non_negative(element, "CFM", 0.0)?,
    };
    if axis.velocity != 0.0 && axis.max_force == 0.0 {
        element.warn_at("Vel", Code::NoEffect, "Vel does nothing without an FMax above 0");
    }
    if features.suspension {
        joint.suspension = read_suspension(element)?;
    }

    if let Some(first) = joint.axes.first().filter(|_| joint.kind != JointKind::Motor) {
        let cosine = first.direction.dot(axis.direction).abs();
        if cosine > 0.9999 {
            return Err(element.error(Code::ParallelAxes, "the joint's two axes are parallel"));
        }
        if cosine > 0.01 && joint.kind == JointKind::Universal {
            element.warn(Code::SkewAxes, "the axes are not perpendicular; they keep the angle between them");
        }
    }
    joint.axes.push(axis);
    Ok(())
}

/// Warns of every attribute of an axis that will do nothing.
fn check_parameters(axis: Element, features: AxisFeatures) -> Result<(), Diagnostic> {
    for Unsupported { key, default, consequence } in UNSUPPORTED {
        if axis.number(key)?.is_some_and(|value| (value - default).abs() > 1e-9) {
            axis.warn_at(key, Code::Unsupported, format_args!("{key} has no counterpart in Rapier, so {consequence}"));
        }
    }

    let unsupported = UNSUPPORTED.map(|parameter| parameter.key);
    let known = || COMMON_PARAMETERS.into_iter().chain(STOPS).chain(SUSPENSION).chain(unsupported);
    for attribute in axis.node.attributes() {
        axis.marks.read_attribute(attribute);
        let name = attribute.name();
        match known().find(|key| key.eq_ignore_ascii_case(name)) {
            Some(key) if STOPS.contains(&key) && !features.stops => {
                axis.warn_at(key, Code::NoEffect, format_args!("{key} does nothing, since this axis has no stops"));
            }
            Some(key) if SUSPENSION.contains(&key) && !features.suspension => {
                axis.warn_at(key, Code::NoEffect, format_args!("{key} counts only on the first axis of a hinge2"));
            }
            Some(_) => {}
            None => axis.report.add(Code::UnknownAttribute, || {
                let message = format!("the parameter {} has no effect{}", quoted(name), did_you_mean(name, known()));
                axis.location_of(name).warning(Code::UnknownAttribute, message)
            }),
        }
    }
    Ok(())
}

/// A parameter that is not negative. Infinity is allowed, and is clamped to the largest number that a rig may have.
fn non_negative(axis: Element, key: &str, default: f64) -> Result<f64, Diagnostic> {
    let number = axis.unbounded(key)?.unwrap_or(default);
    if number < 0.0 {
        axis.warn_at(key, Code::OutOfRange, format_args!("{key} is below 0, so 0 is used"));
    }
    Ok(number.clamp(0.0, RIG_NUMBER))
}

/// The joint limits, or `None` if they restrict nothing.
fn read_stops(axis: Element, kind: JointKind) -> Result<Option<[f64; 2]>, Diagnostic> {
    let low_key = if axis.str("LowStop").is_some() { "LowStop" } else { "LoStop" };
    let low = axis.unbounded(low_key)?.unwrap_or(f64::NEG_INFINITY);
    let high = axis.unbounded("HiStop")?.unwrap_or(f64::INFINITY);
    if low > high {
        axis.warn_at(low_key, Code::NoEffect, "the low stop is above the high stop, so neither acts");
        return Ok(None);
    }

    let is_angular = kind != JointKind::Slider;
    for (key, stop) in [(low_key, low), ("HiStop", high)] {
        if is_angular && (PI + 0.01..=360.0).contains(&stop.abs()) {
            let message = format!("{key} is {stop}, but stops are radians and act only within ±π");
            axis.warn_at(key, Code::Degrees, message);
        }
    }

    let max = if is_angular { PI } else { RIG_NUMBER };
    Ok((low > -max || high < max).then(|| [low.clamp(-max, max), high.clamp(-max, max)]))
}

/// The spring and damper that ODE's ERP and CFM amount to. With no CFM the suspension is rigid.
fn read_suspension(axis: Element) -> Result<Option<Spring>, Diagnostic> {
    let erp = non_negative(axis, "SuspensionERP", DEFAULT_ERP)?;
    let cfm = non_negative(axis, "SuspensionCFM", 0.0)?;
    if erp > 1.0 {
        axis.warn_at("SuspensionERP", Code::OutOfRange, "SuspensionERP is above 1, so 1 is used");
    }

    let erp = erp.min(1.0);
    Ok((cfm > 1.0 / RIG_NUMBER).then(|| Spring { stiffness: erp / (ODE_STEP * cfm), damping: (1.0 - erp) / cfm }))
}
