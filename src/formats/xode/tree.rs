//! Walks the containers of a document, and gathers its bodies, geoms, joints and extensions.

use std::collections::HashMap;

use super::{
    XodeDialect,
    element::Element,
    joint, mass, pybrain,
    shape::{self, SHAPES},
    transform::Space,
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
    let mut walk = Walk { dialect, physics: Physics::default(), named: HashMap::new(), joints: Vec::new() };
    walk.visit(root, Space::default(), None)?;
    // Joints come last, since they may link bodies that follow them.
    let Walk { mut physics, named, joints, .. } = walk;
    for (element, parent, enclosing) in joints {
        physics.joints.push(joint::read(element, parent, enclosing, &named, dialect)?);
    }
    keep_extensions(root, &mut physics)?;
    if let Some(comment) = pybrain::find(root) {
        pybrain::apply(comment, &named, &mut physics)?;
    }
    Ok(physics)
}

struct Walk<'a> {
    dialect: XodeDialect,
    physics: Physics,
    named: HashMap<&'a str, BodyId>,
    /// Each with the space and the body that it lies in.
    joints: Vec<(Element<'a>, Space, Option<BodyId>)>,
}

impl<'a> Walk<'a> {
    fn visit(&mut self, element: Element<'a>, parent: Space, mut body: Option<BodyId>) -> Result<(), Diagnostic> {
        if self.physics.bodies.len() + self.physics.geoms.len() + self.joints.len() >= limits::RIG_PARTS {
            let message = format_args!("the rig has more than {} bodies, geoms and joints", limits::RIG_PARTS);
            return Err(element.error("", Code::Limit, message));
        }
        if element.tag() == "joint" {
            self.joints.push((element, parent, body));
            return Ok(());
        }
        let space = parent.enter(element, self.dialect)?;
        let parts = match element.tag() {
            "body" => {
                body = Some(self.body(element, space.frame)?);
                BODY_PARTS
            }
            "geom" => {
                self.geom(element, space.frame, body)?;
                SHAPES
            }
            _ => &[],
        };
        element.only(&[&["transform"], OBJECTS, parts]);
        let mut objects = element.children().filter(|child| OBJECTS.contains(&child.tag()));
        objects.try_for_each(|child| self.visit(child, space, body))
    }

    fn body(&mut self, element: Element<'a>, frame: Isometry) -> Result<BodyId, Diagnostic> {
        let id = BodyId(self.physics.bodies.len());
        if let Some(name) = element.str("name").filter(|name| !name.is_empty())
            && *self.named.entry(name).or_insert(id) != id
        {
            let message = format_args!("an earlier body is also called {}; references go to that one", quoted(name));
            element.warn("name", Code::DuplicateName, message);
        }
        if let Some(hint) = element.child("finiteRotation").filter(|hint| hint.flag("mode", false)) {
            hint.warn(
                "",
                Code::Unsupported,
                "finiteRotation has no counterpart in Rapier, which turns all bodies alike",
            );
        }
        self.physics.bodies.push(Body {
            name: element.name(),
            pose: frame,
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
            location: element.place(""),
        });
        Ok(id)
    }

    fn geom(&mut self, element: Element, mut frame: Isometry, mut body: Option<BodyId>) -> Result<(), Diagnostic> {
        let details = element.variant("shape", SHAPES)?;
        let shape = shape::read(details, self.dialect)?;
        if shape == Shape::Plane {
            if body.take().is_some() || frame != Isometry::default() {
                details.warn("", Code::NoEffect, "a plane is static and in world coordinates, whatever it lies in");
            }
            frame = shape::plane_frame(details)?;
        }
        if let Some(carrier) = body.map(|body| self.physics.bodies[body.0].pose) {
            let back = carrier.rotation.inverse();
            frame = Isometry { position: back * (frame.position - carrier.position), rotation: back * frame.rotation };
        }
        let (mut friction, mut restitution) = (None, None);
        let mut materials = details.all("ext").filter(|ext| extension_name(*ext) == "material");
        if let Some(params) = materials.find_map(|material| material.child("params")) {
            friction = params.unbounded("friction")?.map(|friction| friction.clamp(0.0, limits::RIG_NUMBER));
            restitution = params.number("bouncecoeff")?.map(|restitution| restitution.clamp(0.0, 1.0));
            if params.str("soften").is_some() {
                params.warn("soften", Code::Unsupported, "soften has no counterpart in Rapier, so contacts stay hard");
            }
        }
        self.physics.geoms.push(Geom {
            name: element.name(),
            body,
            pose: frame,
            shape,
            convex: false,
            friction,
            restitution,
            node: None,
        });
        Ok(())
    }
}

fn extension_name(ext: Element<'_>) -> &str {
    ext.str("ename").or(ext.str("name")).unwrap_or_default()
}

/// Keeps the text of every `ext` that is not inside another, and reads the gravity that one in a world may give.
fn keep_extensions(element: Element, physics: &mut Physics) -> Result<(), Diagnostic> {
    for child in element.children() {
        if child.tag() != "ext" {
            keep_extensions(child, physics)?;
            continue;
        }
        if physics.extensions.len() >= limits::RIG_PARTS {
            return Err(child.error(
                "",
                Code::Limit,
                format_args!("the rig has more than {} <ext>", limits::RIG_PARTS),
            ));
        }
        let xml = child.text.as_str().get(child.node.range()).unwrap_or_default().to_owned();
        physics.extensions.push(Extension { name: extension_name(child).to_owned(), xml });
        if element.tag() == "world" {
            if let Some(gravity) = child.child("gravity") {
                physics.gravity = Some(gravity.vector()?.as_vec3());
            }
            if let Some(cfm) = child.child("CFM") {
                cfm.warn("", Code::Unsupported, "a world's CFM has no counterpart in Rapier, so joints stay rigid");
            }
        }
    }
    Ok(())
}
