//! Walks the stage, and makes a node of each prim that has a place in the scene.

use glam::{DAffine3, DQuat, DVec3};
use openusd::usd::Prim;

use super::{Reader, values};
use crate::scene::{Camera, CameraProjection, Code, Diagnostic, Node, NodeId, NodeKind, quoted};

/// Prims that other prims refer to, and that are read from there.
const RESOURCES: &[&str] = &["Material", "Shader", "NodeGraph", "GeomSubset", "SkelAnimation", "BlendShape"];
const GROUPS: &[&str] = &["", "Xform", "Scope", "SkelRoot"];
const GEOMETRY: &[&str] = &["Mesh", "Points", "Cube", "Sphere", "Cylinder", "Cone", "Capsule"];

/// What a prim takes from its ancestors.
#[derive(Clone)]
pub(super) struct Inherited {
    root: Option<NodeId>,
    parent: Option<NodeId>,
    depth: usize,
    pub(super) material: Option<Prim>,
    pub(super) skeleton: Option<Prim>,
    pub(super) animation: Option<Prim>,
}

impl Inherited {
    pub(super) fn under(root: Option<NodeId>) -> Self {
        Self { root, parent: root, depth: 0, material: None, skeleton: None, animation: None }
    }

    /// With the bindings that a prim has itself.
    fn with_bindings_of(&self, prim: &Prim) -> Self {
        let target = |name: &str| values::targets(prim, name).into_iter().next();
        Self {
            depth: self.depth + 1,
            material: bound_material(prim).or_else(|| self.material.clone()),
            skeleton: target("skel:skeleton").or_else(|| self.skeleton.clone()),
            animation: target("skel:animationSource").or_else(|| self.animation.clone()),
            ..*self
        }
    }
}

pub(super) fn bound_material(prim: &Prim) -> Option<Prim> {
    let names = ["material:binding:preview", "material:binding", "material:binding:full"];
    names.into_iter().find_map(|name| values::targets(prim, name).into_iter().next())
}

/// A prim whose node still needs its mesh.
pub(super) struct Geometry {
    pub(super) prim: Prim,
    pub(super) node: NodeId,
    pub(super) bindings: Inherited,
}

impl Reader<'_> {
    pub(super) fn add_children(&mut self, prim: &Prim, inherited: &Inherited) -> Result<(), Diagnostic> {
        for child in prim.children().unwrap_or_default() {
            let is_present = child.is_active().unwrap_or(false) && child.is_defined().unwrap_or(false);
            if is_present && !child.is_abstract().unwrap_or(true) {
                self.add_prim(&child, inherited)?;
            }
        }
        Ok(())
    }

    fn add_prim(&mut self, prim: &Prim, inherited: &Inherited) -> Result<(), Diagnostic> {
        let kind = values::type_name(prim);
        // A proxy stands in for the geometry beside it, and a guide is an aid for the author.
        let is_stand_in = matches!(values::text(prim, "purpose").as_deref(), Some("proxy" | "guide"));
        if RESOURCES.contains(&&*kind) || is_stand_in && kind != "Skeleton" {
            return Ok(());
        }
        self.check_room(prim, inherited.depth)?;

        let node = Node {
            name: prim.path().name().unwrap_or_default().into(),
            parent: inherited.parent,
            visible: values::text(prim, "visibility").as_deref() != Some("invisible"),
            ..Node::default()
        };
        let node = self.add_transformed(prim, node, inherited.root)?;
        let bindings = Inherited { parent: Some(node), ..inherited.with_bindings_of(prim) };
        for name in ["visibility", "points", "positions"]
            .into_iter()
            .filter(|&name| values::is_time_varying(&prim.attribute(name)))
        {
            self.warn(
                prim,
                Code::Unsupported,
                format_args!("animation of {name:?} is not supported, so its first sample is shown"),
            );
        }

        match &*kind {
            "Camera" => {
                self.importer.scene[node].kind = NodeKind::Camera;
                self.importer.scene[node].set_camera(Some(read_camera(prim)));
            }
            "Skeleton" => self.add_skeleton(prim, node, bindings.animation.as_ref(), bindings.depth)?,
            // Its children are its prototypes.
            "PointInstancer" => return self.add_instances(prim, &bindings),
            kind if GEOMETRY.contains(&kind) => {
                self.pending_geometry.push(Geometry { prim: prim.clone(), node, bindings: bindings.clone() });
            }
            kind if GROUPS.contains(&kind) => {}
            other => self.warn(
                prim,
                Code::Unsupported,
                format_args!("the type {} is not supported, and is ignored", quoted(other)),
            ),
        }
        self.add_children(prim, &bindings)
    }

    fn add_instances(&mut self, instancer: &Prim, inherited: &Inherited) -> Result<(), Diagnostic> {
        let prototypes = values::targets(instancer, "prototypes");
        let [positions, orientations, scales] =
            ["positions", "orientations", "scales"].map(|name| values::numbers(instancer, name));

        for (index, prototype) in values::indices(instancer, "protoIndices").into_iter().enumerate() {
            self.check_room(instancer, inherited.depth)?;
            let Some(prototype) = prototypes.get(prototype as usize) else {
                self.warn(instancer, Code::BadReference, format_args!("there is no prototype {prototype}"));
                continue;
            };

            let matrix = DAffine3::from_scale_rotation_translation(
                values::vector_at(&scales, index).unwrap_or(DVec3::ONE),
                orientations.as_chunks().0.get(index).map_or(DQuat::IDENTITY, values::quat),
                values::vector_at(&positions, index).unwrap_or(DVec3::ZERO),
            );
            let node = self.importer.add_node_at(matrix, Node { parent: inherited.parent, ..Node::default() });
            self.add_prim(
                prototype,
                &Inherited { parent: Some(node), depth: inherited.depth + 1, ..inherited.clone() },
            )?;
        }
        Ok(())
    }
}

/// Apertures and the focal length are in tenths of the stage's unit.
fn read_camera(prim: &Prim) -> Camera {
    let length =
        |name: &str, default: f64| values::number(prim, name).filter(|&length| length > 1e-6).unwrap_or(default) as f32;
    let width = length("horizontalAperture", 20.955);
    let height = length("verticalAperture", 15.2908);

    let projection = match values::text(prim, "projection").as_deref() {
        Some("orthographic") => CameraProjection::Orthographic(height / 10.0),
        _ => {
            CameraProjection::Perspective((2.0 * (height / 2.0 / length("focalLength", 50.0)).atan()).clamp(1e-3, 3.1))
        }
    };
    Camera { aspect: Some((width / height).clamp(1e-3, 1e3)), ..Camera::new(projection) }
}
