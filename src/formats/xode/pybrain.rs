//! The settings that PyBrain keeps in a comment beside the root element.

use std::{collections::HashMap, fmt::Display};

use glam::{Vec3, Vec4};

use super::element::Element;
use crate::{
    scene::{
        Code, Diagnostic, SourceLocation, did_you_mean,
        physics::{BodyId, GeomId, Physics},
        quoted,
    },
    source::limits,
};

const SECTIONS: [&str; 5] = ["passpairs", "affixToEnvironment", "centerOn", "colors", "sensors"];

const HEADING: &str = "odeenvironment parameters";

/// The comment, if the document has one.
pub(super) fn find_comment(root: Element) -> Option<Element> {
    let mut comments = root.node.document().root().children().filter(|node| node.is_comment());
    let node = comments.find(|node| node.text().is_some_and(|text| text.trim_start().starts_with(HEADING)))?;
    Some(Element { node, ..root })
}

/// Applies the comment's settings. It is a list of `<section>` lines, each followed by one entry to a line.
pub(super) fn apply(comment: Element, bodies: &HashMap<&str, BodyId>, physics: &mut Physics) -> Result<(), Diagnostic> {
    physics.jointed_collide = true;

    // Any entry may be compared with every name in the rig.
    let cost_per_name = collision_names(physics).map(|name| name.len() + 1).sum::<usize>() + physics.joints.len();
    let mut cost = 0_usize;
    let mut section = None;

    for line in lines_after_heading(comment) {
        if let Some(name) = line.text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')) {
            if name == "end" {
                break;
            }
            if !SECTIONS.contains(&name) {
                let hint = did_you_mean(name, SECTIONS);
                line.warn(Code::UnknownElement, format_args!("the section {} has no effect{hint}", quoted(name)));
            }
            section = Some(name);
            continue;
        }

        cost += cost_per_name.saturating_mul(line.strings().count().max(1));
        if cost > limits::RIG_NAME_MATCHES {
            return Err(line.location().error(Code::Limit, "there are too many settings for a rig this large"));
        }

        match section {
            Some("passpairs") => read_pass_set(line, physics),
            Some("affixToEnvironment") => read_affix(line, bodies, physics),
            Some("centerOn") => physics.center_on = line.find_body(line.text, bodies, physics).or(physics.center_on),
            Some("colors") => read_color(line, bodies, physics),
            Some(_) => {}
            None => line.warn(Code::NoEffect, "this line is in no section"),
        }
    }
    Ok(())
}

/// The comment's lines that are not blank.
fn lines_after_heading(comment: Element<'_>) -> Vec<Line<'_>> {
    let range = comment.node.range();
    let text = comment.text.as_str().get(range.clone()).unwrap_or_default().trim_end_matches("-->");

    let mut lines = Vec::new();
    let mut offset = range.start;
    let mut is_after_heading = false;
    for line in text.split_inclusive(['\n', '\r']) {
        let indent = line.len() - line.trim_start().len();
        if is_after_heading && indent < line.len() {
            lines.push(Line { comment, offset: offset + indent, text: line.trim() });
        }
        is_after_heading |= line.contains(HEADING);
        offset += line.len();
    }
    lines
}

#[derive(Clone, Copy)]
struct Line<'a> {
    comment: Element<'a>,
    /// Of the line's first character, in the file.
    offset: usize,
    text: &'a str,
}

impl<'a> Line<'a> {
    fn location(self) -> SourceLocation {
        self.comment.text.location(self.offset)
    }

    fn warn(self, code: Code, message: impl Display) {
        self.comment.report.add(code, || self.location().warning(code, message));
    }

    /// The parts in quotation marks.
    fn strings(self) -> impl Iterator<Item = &'a str> {
        self.text.split(['\'', '"']).skip(1).step_by(2).filter(|name| !name.is_empty())
    }

    fn find_body(self, name: &str, bodies: &HashMap<&str, BodyId>, physics: &Physics) -> Option<BodyId> {
        let found = bodies.get(name).copied();
        if found.is_none() {
            self.warn_unknown("body", name, physics.bodies.iter().map(|body| body.name.as_str()));
        }
        found
    }

    fn warn_unknown<'b>(self, what: &str, name: &str, known: impl Iterator<Item = &'b str>) {
        self.comment.report.add(Code::UnknownBody, || {
            let message = format!("no {what} has the name {}{}", quoted(name), did_you_mean(name, known));
            self.location().warning(Code::UnknownBody, message)
        });
    }
}

/// The name by which `passpairs` knows each geom: its body's, or for a static geom its own.
fn collision_names(physics: &Physics) -> impl Iterator<Item = &str> {
    physics.geoms.iter().map(|geom| geom.body.map_or(&geom.name, |body| &physics.bodies[body.0].name).as_str())
}

/// Reads a set of geoms that do not collide. Each entry matches every name that contains it.
fn read_pass_set(line: Line, physics: &mut Physics) {
    let patterns: Vec<&str> = line.strings().collect();
    if patterns.is_empty() {
        line.warn(Code::WrongType, "expected names such as ('a', 'b'); the line is ignored");
        return;
    }

    for pattern in &patterns {
        if !collision_names(physics).any(|name| name.contains(pattern)) {
            line.warn_unknown("body with a geom, and no static geom,", pattern, collision_names(physics));
        }
    }

    let mut set = Vec::new();
    for (index, name) in collision_names(physics).enumerate() {
        if patterns.iter().any(|pattern| name.contains(pattern)) {
            set.push(GeomId(index));
        }
    }
    physics.pass_sets.push(set);
}

/// Fixes a body to the world, or replaces a joint's second body by the world.
fn read_affix(line: Line, bodies: &HashMap<&str, BodyId>, physics: &mut Physics) {
    if let Some(body) = bodies.get(line.text) {
        physics.bodies[body.0].affixed = true;
    } else if let Some(joint) = physics.joints.iter_mut().find(|joint| joint.name == line.text) {
        joint.ends[1] = None;
    } else {
        let names = physics.bodies.iter().map(|body| &body.name).chain(physics.joints.iter().map(|joint| &joint.name));
        line.warn_unknown("body or joint", line.text, names.map(String::as_str));
    }
}

fn read_color(line: Line, bodies: &HashMap<&str, BodyId>, physics: &mut Physics) {
    let Some((name, color)) = line.strings().next().zip(parse_color(line.text)) else {
        line.warn(Code::BadColor, "expected ('name', (red, green, blue, alpha)); the line is ignored");
        return;
    };
    if let Some(body) = line.find_body(name, bodies, physics) {
        physics.bodies[body.0].color = Some(color);
    }
}

/// The numbers after the quoted name. Files give the colour, and apart from it the alpha, up to 1 or up to 255.
fn parse_color(line: &str) -> Option<Vec4> {
    let after_name = line.rsplit(['\'', '"']).next()?;
    let words = after_name.split([',', '(', ')', '[', ']']).map(str::trim).filter(|word| !word.is_empty());
    let parse = |word: &str| word.parse::<f32>().ok().filter(|number| number.is_finite());
    let numbers: Vec<f32> = words.map(parse).collect::<Option<_>>()?;

    let rgb = Vec3::from(*numbers.first_chunk::<3>()?);
    let rgb = if rgb.max_element() > 1.0 { rgb / 255.0 } else { rgb };
    let alpha = numbers.get(3).copied().unwrap_or(1.0);
    let alpha = if alpha > 1.0 { alpha / 255.0 } else { alpha };
    Some(rgb.extend(alpha).clamp(Vec4::ZERO, Vec4::ONE))
}
