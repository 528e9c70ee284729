//! The `joint` element: its ends, its anchor and its axes.

use std::{collections::HashMap, f64::consts::PI};

use glam::{DQuat, DVec3};

use super::{XodeDialect, element::Element, transform::Space};
use crate::{
    scene::{
        Code, Diagnostic, did_you_mean,
        physics::{Axis, BodyId, Joint, JointKind, ODE_STEP, Spring},
        quoted,
    },
    source::limits::RIG_NUMBER,
};

const TYPES: &[&str] = &["ball", "fixed", "hinge", "slider", "universal", "hinge2", "amotor"];
const SUSPENSION: [&str; 2] = ["SuspensionERP", "SuspensionCFM"];
const STOPS: [&str; 3] = ["LowStop", "LoStop", "HiStop"];
const ALWAYS: [&str; 6] = ["x", "y", "z", "Vel", "FMax", "CFM"];
const DEFAULT_ERP: f64 = 0.2;
/// The parameters that Rapier has nothing for, each with its default and with what happens instead.
const UNSUPPORTED: [(&str, f64, &str); 4] = [
    ("Bounce", 0.0, "the stops do not bounce"),
    ("StopERP", DEFAULT_ERP, "the stops are rigid"),
    ("StopCFM", 0.0, "the stops are rigid"),
    ("FudgeFactor", 1.0, "the motor leaves a stop with its full force"),
];

/// Reads a joint that lies in `parent` and in the body `enclosing`. `bodies` has every named body of the file.
pub(super) fn read(
    element: Element,
    parent: Space,
    enclosing: Option<BodyId>,
    bodies: &HashMap<&str, BodyId>,
    dialect: XodeDialect,
) -> Result<Joint, Diagnostic> {
    element.only(&[&["transform", "link1", "link2"], TYPES]);
    let ends = ends(element, enclosing, bodies)?;
    let details = element.variant("joint type", TYPES)?;
    details.only(&[&["anchor", "axis"]]);
    let (kind, has_anchor, least, most) = match details.tag() {
        "ball" => (JointKind::Ball, true, 0, 0),
        "fixed" => (JointKind::Fixed, false, 0, 0),
        "hinge" => (JointKind::Hinge, true, 1, 1),
        "slider" => (JointKind::Slider, false, 1, 1),
        "universal" => (JointKind::Universal, true, 2, 2),
        "hinge2" => (JointKind::Hinge2, true, 2, 2),
        _ => (JointKind::Motor, false, 0, 3),
    };
    let space = parent.enter(element, dialect)?;
    let anchor = match details.child("anchor") {
        _ if !has_anchor => DVec3::ZERO,
        Some(anchor) if dialect == XodeDialect::Pyode || anchor.flag("absolute", false) => anchor.vector()?,
        Some(anchor) => space.point(anchor.vector()?),
        None if dialect == XodeDialect::Pyode => DVec3::ZERO,
        None => space.frame.position,
    };

    let turn = if element.child("transform").is_some() { space.frame.rotation } else { DQuat::IDENTITY };
    let (mut axes, mut suspension) = (Vec::<Axis>::new(), None);
    for (index, written) in details.all("axis").enumerate() {
        if index >= most {
            written.warn("", Code::NoEffect, format_args!("<{}> takes no further axis", details.tag()));
            continue;
        }
        let has_stops = kind != JointKind::Motor && (kind, index) != (JointKind::Hinge2, 1);
        let has_spring = (kind, index) == (JointKind::Hinge2, 0);
        check_parameters(written, has_stops, has_spring)?;
        let axis = axis(written, turn, if has_stops { stops(written, kind)? } else { None })?;
        if has_spring {
            suspension = spring(written)?;
        }
        if let Some(first) = axes.first().filter(|_| kind != JointKind::Motor) {
            let cosine = first.direction.dot(axis.direction).abs();
            if cosine > 0.9999 {
                return Err(written.error("", Code::ParallelAxes, "the joint's two axes are parallel"));
            } else if cosine > 0.01 && kind == JointKind::Universal {
                written.warn("", Code::SkewAxes, "the axes are not perpendicular; they keep the angle between them");
            }
        }
        axes.push(axis);
    }
    if axes.len() < least {
        let message = format_args!("<{}> needs {least} <axis>, but has {}", details.tag(), axes.len());
        return Err(details.error("", Code::MissingElement, message));
    }
    Ok(Joint { name: element.name(), kind, ends, anchor, axes, suspension })
}

fn ends(
    joint: Element,
    mut enclosing: Option<BodyId>,
    bodies: &HashMap<&str, BodyId>,
) -> Result<[Option<BodyId>; 2], Diagnostic> {
    let mut end = |tag: &str| {
        let Some(link) = joint.child(tag) else { return Ok(enclosing.take()) };
        let name = link.str("body").unwrap_or_default();
        bodies.get(name).copied().map(Some).ok_or_else(|| {
            let mut names: Vec<&str> = bodies.keys().copied().collect();
            names.sort_unstable();
            let hint = did_you_mean(name, names);
            link.error("body", Code::UnknownBody, format_args!("no body has the name {}{hint}", quoted(name)))
        })
    };
    match [end("link1")?, end("link2")?] {
        [None, None] => Err(joint.error("", Code::BadLink, "the joint links no body, and lies in none")),
        [one, other] if one == other => Err(joint.error("", Code::BadLink, "the joint links a body to itself")),
        ends => Ok(ends),
    }
}

/// Warns of every attribute of an axis that will do nothing.
fn check_parameters(axis: Element, has_stops: bool, has_spring: bool) -> Result<(), Diagnostic> {
    for (key, default, instead) in UNSUPPORTED {
        if axis.number(key)?.is_some_and(|value| (value - default).abs() > 1e-9) {
            axis.warn(key, Code::Unsupported, format_args!("{key} has no counterpart in Rapier, so {instead}"));
        }
    }
    let known = || ALWAYS.into_iter().chain(STOPS).chain(SUSPENSION).chain(UNSUPPORTED.map(|(key, ..)| key));
    for written in axis.node.attributes().map(|attribute| attribute.name()) {
        match known().find(|key| key.eq_ignore_ascii_case(written)) {
            Some(key) if STOPS.contains(&key) && !has_stops => {
                axis.warn(key, Code::NoEffect, format_args!("{key} does nothing, since this axis has no stops"));
            }
            Some(key) if SUSPENSION.contains(&key) && !has_spring => {
                axis.warn(key, Code::NoEffect, format_args!("{key} counts only on the first axis of a hinge2"));
            }
            Some(_) => {}
            None => axis.report.add(Code::UnknownAttribute, || {
                let message =
                    format!("the parameter {} has no effect{}", quoted(written), did_you_mean(written, known()));
                axis.place(written).warning(Code::UnknownAttribute, message)
            }),
        }
    }
    Ok(())
}

fn axis(element: Element, turn: DQuat, stops: Option<[f64; 2]>) -> Result<Axis, Diagnostic> {
    let direction = element.vector()?.try_normalize();
    let direction = turn * direction.ok_or_else(|| element.error("", Code::ZeroAxis, "the axis has no length"))?;
    let (velocity, max_force) = (element.number("Vel")?.unwrap_or(0.0), amount(element, "FMax", 0.0)?);
    if velocity != 0.0 && max_force == 0.0 {
        element.warn("Vel", Code::NoEffect, "Vel does nothing without an FMax above 0");
    }
    Ok(Axis { direction: direction.normalize(), stops, velocity, max_force, slip: amount(element, "CFM", 0.0)? })
}

/// A parameter that is not negative, and for which infinity is a way to say "plenty".
fn amount(axis: Element, key: &str, default: f64) -> Result<f64, Diagnostic> {
    let number = axis.unbounded(key)?.unwrap_or(default);
    if number < 0.0 {
        axis.warn(key, Code::OutOfRange, format_args!("{key} is below 0, so 0 is used"));
    }
    Ok(number.clamp(0.0, RIG_NUMBER))
}

fn stops(axis: Element, kind: JointKind) -> Result<Option<[f64; 2]>, Diagnostic> {
    let end = if kind == JointKind::Slider { RIG_NUMBER } else { PI };
    let low_key = if axis.str("LowStop").is_some() { "LowStop" } else { "LoStop" };
    let low = axis.unbounded(low_key)?.unwrap_or(f64::NEG_INFINITY);
    let high = axis.unbounded("HiStop")?.unwrap_or(f64::INFINITY);
    if low > high {
        axis.warn(low_key, Code::NoEffect, "the low stop is above the high stop, so neither acts");
        return Ok(None);
    }
    for (key, stop) in [(low_key, low), ("HiStop", high)] {
        if kind != JointKind::Slider && (PI + 0.01..=360.0).contains(&stop.abs()) {
            axis.warn(
                key,
                Code::Degrees,
                format_args!("{key} is {stop}, but stops are radians and act only within ±π"),
            );
        }
    }
    Ok((low > -end || high < end).then(|| [low, high].map(|stop| stop.clamp(-end, end))))
}

fn spring(axis: Element) -> Result<Option<Spring>, Diagnostic> {
    let (erp, cfm) = (amount(axis, "SuspensionERP", DEFAULT_ERP)?, amount(axis, "SuspensionCFM", 0.0)?);
    if erp > 1.0 {
        axis.warn("SuspensionERP", Code::OutOfRange, "SuspensionERP is above 1, so 1 is used");
    }
    let erp = erp.min(1.0);
    Ok((cfm > 1.0 / RIG_NUMBER).then(|| Spring { stiffness: erp / (ODE_STEP * cfm), damping: (1.0 - erp) / cfm }))
}
