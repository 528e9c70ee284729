//! The settings that PyBrain keeps in a comment beside the root element.

use std::{collections::HashMap, fmt::Display};

use glam::Vec4;

use super::element::Element;
use crate::{
    scene::{
        Code, Diagnostic, did_you_mean,
        physics::{BodyId, GeomId, Physics},
        quoted,
    },
    source::limits,
};

const SECTIONS: [&str; 5] = ["passpairs", "affixToEnvironment", "centerOn", "colors", "sensors"];

/// The comment, if the document has one.
pub(super) fn find(root: Element) -> Option<Element> {
    let is_ours = |text: &str| text.trim_start().starts_with("odeenvironment parameters");
    let mut comments = root.node.document().root().children().filter(|node| node.is_comment());
    comments.find(|node| node.text().is_some_and(is_ours)).map(|node| Element { node, ..root })
}

pub(super) fn apply(comment: Element, bodies: &HashMap<&str, BodyId>, physics: &mut Physics) -> Result<(), Diagnostic> {
    physics.jointed_collide = true;
    let range = comment.node.range();
    let text = comment.text.as_str().get(range.clone()).unwrap_or_default().trim_end_matches("-->");
    let lines = text.split_inclusive(['\n', '\r']).scan(range.start, |next, line| {
        let at = *next + line.len() - line.trim_start().len();
        *next += line.len();
        Some(Line { comment, at, text: line.trim() })
    });
    let name_bytes: usize = (0..physics.geoms.len()).map(|geom| pass_name(physics, geom).len() + 1).sum();
    let (mut section, mut work) = (None, 0_usize);
    for line in lines.filter(|line| !line.text.is_empty()).skip_while(|line| !line.text.contains("odeenv")).skip(1) {
        if let Some(name) = line.text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>')) {
            if name == "end" {
                break;
            } else if !SECTIONS.contains(&name) {
                let hint = did_you_mean(name, SECTIONS);
                line.warn(Code::UnknownElement, format_args!("the section {} has no effect{hint}", quoted(name)));
            }
            section = Some(name);
            continue;
        }
        // Any entry may be compared with every name in the rig.
        work += (name_bytes + physics.joints.len()).saturating_mul(line.strings().count().max(1));
        if work > limits::RIG_NAME_MATCHES {
            return Err(comment
                .text
                .place(line.at)
                .error(Code::Limit, "there are too many settings for a rig this large"));
        }
        match section {
            Some("passpairs") => pass_set(line, physics),
            Some("affixToEnvironment") => affix(line, bodies, physics),
            Some("centerOn") => physics.center_on = line.body(line.text, bodies, physics).or(physics.center_on),
            Some("colors") => color(line, bodies, physics),
            Some(_) => {}
            None => line.warn(Code::NoEffect, "this line is in no section"),
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
struct Line<'a> {
    comment: Element<'a>,
    at: usize,
    text: &'a str,
}

impl<'a> Line<'a> {
    fn warn(self, code: Code, message: impl Display) {
        self.comment.report.add(code, || self.comment.text.place(self.at).warning(code, message));
    }

    /// The parts in quotation marks.
    fn strings(self) -> impl Iterator<Item = &'a str> {
        self.text.split(['\'', '"']).skip(1).step_by(2).filter(|name| !name.is_empty())
    }

    fn body(self, name: &str, bodies: &HashMap<&str, BodyId>, physics: &Physics) -> Option<BodyId> {
        let found = bodies.get(name).copied();
        if found.is_none() {
            self.unknown("body", name, physics.bodies.iter().map(|body| body.name.as_str()));
        }
        found
    }

    fn unknown<'b>(self, what: &str, name: &str, known: impl Iterator<Item = &'b str>) {
        self.comment.report.add(Code::UnknownBody, || {
            let message = format!("no {what} has the name {}{}", quoted(name), did_you_mean(name, known));
            self.comment.text.place(self.at).warning(Code::UnknownBody, message)
        });
    }
}

/// A body's geom goes by the body's name, and a static one by its own.
fn pass_name(physics: &Physics, geom: usize) -> &str {
    let geom = &physics.geoms[geom];
    geom.body.map_or(&geom.name, |body| &physics.bodies[body.0].name)
}

fn pass_set(line: Line, physics: &mut Physics) {
    let entries: Vec<&str> = line.strings().collect();
    if entries.is_empty() {
        return line.warn(Code::WrongType, "expected names such as ('a', 'b'); the line is ignored");
    }
    let names = || (0..physics.geoms.len()).map(|geom| pass_name(physics, geom));
    for entry in entries.iter().filter(|entry| !names().any(|name| name.contains(**entry))) {
        line.unknown("body with a geom, and no static geom,", entry, names());
    }
    let members = names().enumerate().filter(|(_, name)| entries.iter().any(|entry| name.contains(entry)));
    let set = members.map(|(geom, _)| GeomId(geom)).collect();
    physics.pass_sets.push(set);
}

fn affix(line: Line, bodies: &HashMap<&str, BodyId>, physics: &mut Physics) {
    if let Some(body) = bodies.get(line.text) {
        physics.bodies[body.0].affixed = true;
    } else if let Some(joint) = physics.joints.iter_mut().find(|joint| joint.name == line.text) {
        joint.ends[1] = None;
    } else {
        let names = physics.bodies.iter().map(|body| &body.name).chain(physics.joints.iter().map(|joint| &joint.name));
        line.unknown("body or joint", line.text, names.map(String::as_str));
    }
}

fn color(line: Line, bodies: &HashMap<&str, BodyId>, physics: &mut Physics) {
    let after_name = line.text.rsplit(['\'', '"']).next().unwrap_or_default();
    let words = after_name.split([',', '(', ')', '[', ']']).map(str::trim).filter(|word| !word.is_empty());
    let numbers: Option<Vec<f32>> = words.map(|word| word.parse().ok().filter(|n: &f32| n.is_finite())).collect();
    let (Some(name), Some(&[red, green, blue, ref alpha @ ..])) = (line.strings().next(), numbers.as_deref()) else {
        return line.warn(Code::BadColor, "expected ('name', (red, green, blue, alpha)); the line is ignored");
    };
    let alpha = alpha.first().map_or(1.0, |&alpha| if alpha > 1.0 { alpha / 255.0 } else { alpha });
    let full = if red.max(green).max(blue) > 1.0 { 255.0 } else { 1.0 };
    if let Some(body) = line.body(name, bodies, physics) {
        let color = Vec4::new(red / full, green / full, blue / full, alpha);
        physics.bodies[body.0].color = Some(color.clamp(Vec4::ZERO, Vec4::ONE));
    }
}
