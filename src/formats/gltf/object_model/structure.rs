//! The pointers to nodes and meshes, and those that describe the file and the player.

use super::{MutableProperty, ObjectModel, Target, descend, index, item, length, numbers, paths};
use crate::{
    formats::{gltf::extensions::is_supported, json::Field},
    scene::{
        NodeId, Property, PropertyPath, Scene,
        graph::{AnimationState, ObjectKind, Pointee, Reference, ViewerProperty},
    },
    source::limits::GRAPH_DELAYS,
};

/// Each boolean that an extension adds to a node: the extension, its key, and the property. All default to true.
const NODE_FLAGS: [(&str, &str, Property); 3] = [
    ("KHR_node_visibility", "visible", Property::Visible),
    ("KHR_node_selectability", "selectable", Property::Selectable),
    ("KHR_node_hoverability", "hoverable", Property::Hoverable),
];

fn count(length: usize) -> Pointee {
    Pointee::Int(i32::try_from(length).unwrap_or(i32::MAX))
}

impl ObjectModel<'_> {
    /// The object whose index a field holds.
    fn object(&self, kind: ObjectKind, reference: Field) -> Option<Pointee> {
        self.object_at(kind, index(reference)?)
    }

    fn object_at(&self, kind: ObjectKind, index: usize) -> Option<Pointee> {
        (index < self.objects.counts[kind as usize]).then_some(Pointee::Object(Reference { kind, index }))
    }

    /// The pointers that have no index.
    pub(super) fn root_property(&self, pointer: &str) -> Option<Pointee> {
        if let Some(list) = pointer.strip_suffix(".length") {
            return Some(count(self.objects.counts[ObjectKind::of_list(list)? as usize]));
        }
        if pointer == "/scene" {
            return self.object(ObjectKind::Scene, self.root.peek("scene"));
        }

        let rest = pointer.strip_prefix("/extensions/KHR_interactivity/")?;
        if let Some(name) = rest.strip_prefix("asset/extensions/").and_then(|rest| rest.strip_suffix("/enabled")) {
            return (is_supported(name) && self.extensions_used.contains(&name)).then_some(Pointee::Bool(true));
        }
        Some(match rest {
            "asset/majorVersion" => Pointee::Int(2),
            "asset/minorVersion" => Pointee::Int(0),
            "limits/maxActiveDelays" => count(GRAPH_DELAYS),
            "limits/maxActiveAnimations"
            | "limits/maxActivePropertyInterpolations"
            | "limits/maxActiveVariableInterpolations" => Pointee::Int(i32::MAX),
            "activeCamera/position" => Pointee::Viewer(ViewerProperty::Position),
            "activeCamera/rotation" => Pointee::Viewer(ViewerProperty::Rotation),
            "activeCamera/perspective/aspectRatio" => Pointee::Viewer(ViewerProperty::AspectRatio),
            "activeCamera/perspective/yfov" => Pointee::Viewer(ViewerProperty::VerticalFov),
            "activeCamera/perspective/znear" => Pointee::Viewer(ViewerProperty::PerspectiveNear),
            "activeCamera/perspective/zfar" => Pointee::Viewer(ViewerProperty::PerspectiveFar),
            "activeCamera/orthographic/xmag" => Pointee::Viewer(ViewerProperty::HalfWidth),
            "activeCamera/orthographic/ymag" => Pointee::Viewer(ViewerProperty::HalfHeight),
            "activeCamera/orthographic/znear" => Pointee::Viewer(ViewerProperty::OrthographicNear),
            "activeCamera/orthographic/zfar" => Pointee::Viewer(ViewerProperty::OrthographicFar),
            _ => return None,
        })
    }

    /// The pointers into scenes, skins and animations. `inner` is the second index.
    pub(super) fn list_property(
        &self,
        kind: ObjectKind,
        index: usize,
        object: Field,
        rest: &str,
        inner: usize,
    ) -> Option<Pointee> {
        match (kind, rest) {
            (ObjectKind::Scene, "/nodes.length") => Some(count(length(object.peek("nodes")))),
            (ObjectKind::Scene, "/nodes/{}") => self.object(ObjectKind::Node, item(object.peek("nodes"), inner)),
            (ObjectKind::Skin, "/joints.length") => Some(count(length(object.peek("joints")))),
            (ObjectKind::Skin, "/joints/{}") => self.object(ObjectKind::Node, item(object.peek("joints"), inner)),
            (ObjectKind::Skin, "/skeleton") => self.object(ObjectKind::Node, object.peek("skeleton")),
            (ObjectKind::Animation, _) => {
                let state = match rest.strip_prefix("/extensions/KHR_interactivity/")? {
                    "isPlaying" => AnimationState::IsPlaying,
                    "minTime" => AnimationState::MinTime,
                    "maxTime" => AnimationState::MaxTime,
                    "playhead" => AnimationState::Playhead,
                    "virtualPlayhead" => AnimationState::VirtualPlayhead,
                    _ => return None,
                };
                Some(Pointee::Animation(index, state))
            }
            _ => None,
        }
    }

    pub(super) fn node_property(
        &self,
        file_index: usize,
        node: Field,
        rest: &str,
        inner: usize,
        scene: &Scene,
    ) -> Option<Target> {
        let id = self.objects.nodes[file_index];
        // A parent that holds a part of a sheared matrix stands for no node of the file.
        let is_added = |parent: &NodeId| {
            self.objects.file_node(*parent).is_none_or(|index| self.objects.nodes[index] != Some(*parent))
        };
        let outer = id.and_then(|id| scene[id].parent).filter(is_added);

        let pointee = match rest {
            "/matrix" => Pointee::LocalMatrix { node: id?, outer },
            "/globalMatrix" => Pointee::GlobalMatrix(id?),
            "/parent" => self.object_at(ObjectKind::Node, self.objects.parents[file_index]?)?,
            "/children.length" => count(length(node.peek("children"))),
            "/children/{}" => self.object(ObjectKind::Node, item(node.peek("children"), inner))?,
            "/camera" => self.object(ObjectKind::Camera, node.peek("camera"))?,
            "/mesh" => self.object(ObjectKind::Mesh, node.peek("mesh"))?,
            "/skin" => self.object(ObjectKind::Skin, node.peek("skin"))?,
            "/extensions/KHR_lights_punctual/light" => self.object(ObjectKind::Light, descend(node, rest))?,
            "/weights" | "/weights.length" | "/weights/{}" => {
                let mesh = index(node.peek("mesh")).map_or(node.absent(), |mesh| item(self.root.peek("meshes"), mesh));
                let holders = id.map(|id| self.weights_paths(id)).unwrap_or_default();
                return weights_property(
                    mesh,
                    node.peek("weights").or(descend(mesh, "/weights")),
                    holders,
                    rest,
                    inner,
                );
            }
            _ => return self.mutable_node_property(outer.or(id), id, node, rest).map(Target::Mutable),
        };
        Some(Target::ReadOnly(pointee))
    }

    /// `translated` is the node that holds the translation.
    fn mutable_node_property(
        &self,
        translated: Option<NodeId>,
        id: Option<NodeId>,
        node: Field,
        rest: &str,
    ) -> Option<MutableProperty> {
        let field = descend(node, rest);
        let own = |property| paths(id.as_slice(), property, None);
        let matrix = numbers(node.peek("matrix")).filter(|matrix| matrix.len() == 16);

        match (rest, matrix) {
            ("/translation", matrix) => {
                let paths = paths(translated.as_slice(), Property::Position, None);
                Some(match matrix {
                    Some(matrix) => MutableProperty::floats(field.absent(), &matrix[12..15], paths),
                    None => MutableProperty::floats(field, &[0.0; 3], paths),
                })
            }
            ("/rotation", None) => Some(MutableProperty::floats(field, &[0.0, 0.0, 0.0, 1.0], own(Property::Rotation))),
            ("/scale", None) => Some(MutableProperty::floats(field, &[1.0; 3], own(Property::Scale))),
            _ => {
                let named = rest.strip_prefix("/extensions/")?.split_once('/')?;
                let (extension, _, property) = NODE_FLAGS.into_iter().find(|&(name, key, _)| (name, key) == named)?;
                self.has_extension(node, extension).then(|| MutableProperty::flag(field, true, own(property)))
            }
        }
    }

    pub(super) fn mesh_property(&self, file_index: usize, mesh: Field, rest: &str, inner: usize) -> Option<Target> {
        let primitives = mesh.peek("primitives");
        match rest {
            "/primitives.length" => Some(Target::ReadOnly(count(length(primitives)))),
            "/primitives/{}/material" => {
                self.object(ObjectKind::Material, descend(item(primitives, inner), "/material")).map(Target::ReadOnly)
            }
            _ => {
                let users = self.default_weight_users[file_index].iter();
                let holders = users.flat_map(|&node| self.weights_paths(node)).collect();
                weights_property(mesh, mesh.peek("weights"), holders, rest, inner)
            }
        }
    }
}

/// The pointers to morph weights, which nodes and meshes have alike.
fn weights_property(
    mesh: Field,
    weights: Field,
    holders: Vec<PropertyPath>,
    rest: &str,
    inner: usize,
) -> Option<Target> {
    let morph_count = length(descend(item(descend(mesh, "/primitives"), 0), "/targets"));
    match rest {
        "/weights.length" => Some(Target::ReadOnly(count(morph_count))),
        "/weights" if morph_count > 0 => Some(Target::Weights(holders)),
        "/weights/{}" if inner < morph_count => {
            let component = Some(u8::try_from(inner).ok()?);
            let paths = holders.into_iter().map(|path| PropertyPath { component, ..path }).collect();
            Some(Target::Mutable(MutableProperty::floats(item(weights, inner), &[0.0], paths)))
        }
        _ => None,
    }
}
