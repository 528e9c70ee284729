//! Walks the containers of a document, and gathers its bodies, geoms, joints and extensions.

use std::collections::HashMap;

use super::{
    XodeDialect,
    element::Element,
    joint, mass, pybrain,
    shape::{self, SHAPES},
    transform::Frame,
};
use crate::{
    scene::{
        Code, Diagnostic,
        physics::{Body, BodyId, Extension, Geom, Isometry, Physics, Shape},
        quoted,
    },
    source::limits,
};

const OBJECTS: &[&str] = &["world", "space", "group", "jointgroup", "body", "geom", "joint"];
const BODY_PARTS: &[&str] = &["mass", "linearVel", "angularVel", "force", "torque", "finiteRotation"];

pub(super) fn read(root: Element, dialect: XodeDialect) -> Result<Physics, Diagnostic> {
    let mut reader =
        TreeReader { dialect, physics: Physics::default(), bodies_by_name: HashMap::new(), joints: Vec::new() };
    reader.visit(root, Frame::default(), None)?;

    // Joints come last, since they may link bodies that follow them.
    let TreeReader { mut physics, bodies_by_name, joints, .. } = reader;
    for PendingJoint { element, parent, body } in joints {
        physics.joints.push(joint::read(element, parent, body, &bodies_by_name, dialect)?);
    }

    read_extensions(root, &mut physics)?;
    if let Some(comment) = pybrain::find_comment(root) {
        pybrain::apply(comment, &bodies_by_name, &mut physics)?;
    }
    Ok(physics)
}

struct TreeReader<'a> {
    dialect: XodeDialect,
    physics: Physics,
    bodies_by_name: HashMap<&'a str, BodyId>,
    joints: Vec<PendingJoint<'a>>,
}

/// A `joint` element, with the frame and the body that it lies in.
struct PendingJoint<'a> {
    element: Element<'a>,
    parent: Frame,
    body: Option<BodyId>,
}

impl<'a> TreeReader<'a> {
    /// Reads an element and its descendants. `body` is the nearest enclosing one.
    fn visit(&mut self, element: Element<'a>, parent: Frame, mut body: Option<BodyId>) -> Result<(), Diagnostic> {
        if self.physics.bodies.len() + self.physics.geoms.len() + self.joints.len() >= limits::RIG_PARTS {
            let message = format_args!("the rig has more than {} bodies, geoms and joints", limits::RIG_PARTS);
            return Err(element.error(Code::Limit, message));
        }
        if element.tag() == "joint" {
            self.joints.push(PendingJoint { element, parent, body });
            return Ok(());
        }

        let frame = parent.enter(element, self.dialect)?;
        let parts = match element.tag() {
            "body" => {
                body = Some(self.add_body(element, frame.pose)?);
                BODY_PARTS
            }
            "geom" => {
                self.add_geom(element, frame.pose, body)?;
                SHAPES
            }
            _ => &[],
        };
        element.only(&[&["transform"], OBJECTS, parts]);

        for child in element.children().filter(|child| OBJECTS.contains(&child.tag())) {
            self.visit(child.mark_read(), frame, body)?;
        }
        Ok(())
    }

    fn add_body(&mut self, element: Element<'a>, pose: Isometry) -> Result<BodyId, Diagnostic> {
        let id = BodyId(self.physics.bodies.len());
        if let Some(name) = element.str("name").filter(|name| !name.is_empty())
            && *self.bodies_by_name.entry(name).or_insert(id) != id
        {
            let message = format_args!("an earlier body is also called {}; references go to that one", quoted(name));
            element.warn_at("name", Code::DuplicateName, message);
        }
        if let Some(setting) = element.child("finiteRotation") {
            check_finite_rotation(setting)?;
        }

        self.physics.bodies.push(Body {
            name: element.name(),
            pose,
            mass: mass::of_body(element, self.dialect)?,
            linear_velocity: element.vector_in("linearVel")?,
            angular_velocity: element.vector_in("angularVel")?,
            force: element.vector_in("force")?,
            torque: element.vector_in("torque")?,
            awake: element.flag("enabled", true),
            has_gravity: element.flag("gravitymode", true),
            affixed: false,
            color: None,
            node: None,
            location: element.location(),
        });
        Ok(id)
    }

    /// `pose` is in the world.
    fn add_geom(&mut self, element: Element, pose: Isometry, body: Option<BodyId>) -> Result<(), Diagnostic> {
        let details = element.variant("shape", SHAPES)?;
        let shape = shape::read(details, self.dialect)?;
        let mut geom = Geom {
            name: element.name(),
            body,
            pose,
            shape,
            convex: false,
            friction: None,
            restitution: None,
            node: None,
        };

        if geom.shape == Shape::Plane {
            if body.is_some() || pose != Isometry::default() {
                details.warn(Code::NoEffect, "a plane is static and in world coordinates, whatever it lies in");
            }
            geom.body = None;
            geom.pose = shape::plane_pose(details)?;
        } else if let Some(body) = body {
            let body_pose = self.physics.bodies[body.0].pose;
            let body_from_world = body_pose.rotation.inverse();
            geom.pose.position = body_from_world * (pose.position - body_pose.position);
            geom.pose.rotation = body_from_world * pose.rotation;
        }

        // Yake puts the material in the shape, and oxplay's first writer put it in the geom.
        read_contact_material(element, &mut geom)?;
        read_contact_material(details, &mut geom)?;
        geom.convex = extensions_named(details, "convex").next().is_some();
        self.physics.geoms.push(geom);
        Ok(())
    }
}

fn check_finite_rotation(setting: Element) -> Result<(), Diagnostic> {
    // The axis means nothing without the mode.
    setting.numbers(["xaxis", "yaxis", "zaxis"])?;
    if setting.flag("mode", false) {
        setting.warn(Code::Unsupported, "finiteRotation has no counterpart in Rapier, which turns all bodies alike");
    }
    Ok(())
}

/// The `ext` children with this name, which then count as read.
fn extensions_named<'a>(parent: Element<'a>, name: &'a str) -> impl Iterator<Item = Element<'a>> {
    let named = parent.children().filter(move |child| child.tag() == "ext" && extension_name(*child) == name);
    named.map(Element::mark_read)
}

/// Reads friction and bounce from an element's extension `material`.
fn read_contact_material(parent: Element, geom: &mut Geom) -> Result<(), Diagnostic> {
    let mut materials = extensions_named(parent, "material");
    let Some(params) = materials.find_map(|material| material.child("params")) else { return Ok(()) };

    geom.friction = params.unbounded("friction")?.map(|friction| friction.clamp(0.0, limits::RIG_NUMBER));
    geom.restitution = params.number("bouncecoeff")?.map(|restitution| restitution.clamp(0.0, 1.0));
    if params.str("soften").is_some() {
        params.warn_at("soften", Code::Unsupported, "soften has no counterpart in Rapier, so contacts stay hard");
    }
    Ok(())
}

fn extension_name(ext: Element<'_>) -> &str {
    ext.str("ename").or(ext.str("name")).unwrap_or_default()
}

/// Keeps the text of every `ext` under an element that is not inside another `ext`.
fn read_extensions(element: Element, physics: &mut Physics) -> Result<(), Diagnostic> {
    for child in element.children() {
        if child.tag() != "ext" {
            read_extensions(child, physics)?;
            continue;
        }
        if physics.extensions.len() >= limits::RIG_PARTS {
            return Err(child.error(Code::Limit, format_args!("the rig has more than {} <ext>", limits::RIG_PARTS)));
        }

        let xml = child.text.as_str().get(child.node.range()).unwrap_or_default().to_owned();
        physics.extensions.push(Extension { name: extension_name(child).to_owned(), xml });
        if element.tag() == "world" {
            read_world_settings(child, physics)?;
        }
        // Any other extension is some application's own, and free-form.
        if !child.marks.is_read(child.node) {
            child.skip();
        }
    }
    Ok(())
}

fn read_world_settings(ext: Element, physics: &mut Physics) -> Result<(), Diagnostic> {
    if let Some(gravity) = ext.child("gravity") {
        ext.mark_read();
        physics.gravity = Some(gravity.vector()?.as_vec3());
    }
    if let Some(cfm) = ext.child("CFM") {
        ext.mark_read();
        cfm.skip();
        cfm.warn(Code::Unsupported, "a world's CFM has no counterpart in Rapier, so joints stay rigid");
    }
    Ok(())
}
