//! The tree of elements.

use std::{collections::HashMap, sync::Arc};

use glam::Vec3;

use super::{
    Reader,
    assets::{AssetType, Assets},
    light, values,
};
use crate::{
    formats::json::Field,
    scene::{
        Camera, CameraProjection, Code, Constraint, Diagnostic, Image, ImageSource, Label, Material, Media, MediaFile,
        MeshId, Node, NodeId, NodeKind, Primitive, SourceLocation, SpatialAudio, from_euler_xyz,
    },
    source::limits::NODE_DEPTH,
};

pub(super) const TYPES: &[(&str, NodeKind)] = &[
    ("Group", NodeKind::Group),
    ("Model", NodeKind::Model),
    ("Image", NodeKind::Image),
    ("Audio", NodeKind::Audio),
    ("Video", NodeKind::Video),
    ("Label", NodeKind::Label),
    ("Light", NodeKind::Light),
    ("Camera", NodeKind::Camera),
];

/// A camera's vertical field of view, in degrees.
const DEFAULT_FOV: f32 = 45.0;

const FIELDS: &[&str] = &[
    "name",
    "oid",
    "type",
    "subtype",
    "opacity",
    "visible",
    "asset",
    "children",
    "transform",
    "params",
    "data",
    "billboard",
];

/// The meshes that several elements may have in common.
#[derive(Default)]
pub(super) struct SharedMeshes {
    placeholders: HashMap<Placeholder, MeshId>,
    pub(super) labels: HashMap<Label, MeshId>,
}

/// The shape that stands in for an asset that could not be loaded.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Placeholder {
    Cube,
    Plane,
}

/// The elements of a scene at every depth, in the file's order.
pub(super) fn all_elements(scene: Field<'_>) -> impl Iterator<Item = Field<'_>> {
    let mut open_lists = vec![scene.get("elements").items()];
    std::iter::from_fn(move || {
        loop {
            if let Some(element) = open_lists.last_mut()?.next() {
                open_lists.push(element.get("children").items());
                return Some(element);
            }
            open_lists.pop();
        }
    })
}

impl<'a> Reader<'a> {
    pub(super) fn read_elements(
        &mut self,
        list: Field<'a>,
        parent: Option<NodeId>,
        depth: usize,
        assets: &mut Assets<'a>,
    ) -> Result<(), Diagnostic> {
        for element in list.items() {
            if depth > NODE_DEPTH {
                // The pointer would be thousands of characters long.
                let location = SourceLocation { path: None, ..element.location() };
                return Err(location.error(Code::Limit, format!("elements are nested more than {NODE_DEPTH} deep")));
            }

            element.only(FIELDS);
            if element.is_object() {
                let mut node = Node { parent, ..self.read_element(element, assets) };
                // A caption's shadow would swing about as the viewer moves.
                if node.kind == NodeKind::Label && self.turns_to_viewer(&node) {
                    node.flags_mut().casts_shadow = false;
                }
                let id = self.scene.add_node(node);
                self.read_elements(element.get("children"), Some(id), depth + 1, assets)?;
            }
        }
        Ok(())
    }

    /// Whether it is a billboard, or inside one.
    fn turns_to_viewer(&self, node: &Node) -> bool {
        let mut lineage = std::iter::successors(Some(node), |node| Some(&self.scene[node.parent?]));
        lineage.any(|node| node.flags().constraint.is_some())
    }

    fn read_element(&mut self, element: Field<'a>, assets: &mut Assets<'a>) -> Node {
        let oid = element.require("oid", "no event or action can name the element");
        let id = self.oids.register_element(oid, NodeId(self.scene.nodes.len()));
        let otherwise = "it is read as a Group";
        let kind = element.require("type", otherwise).choice("element type", TYPES, otherwise);
        let mut node = Node {
            id: id.into(),
            name: element.require("name", "its oid is shown instead").borrowed_text().unwrap_or_default().into(),
            data: element.get("data").to_compact_json(),
            kind: kind.unwrap_or(NodeKind::Group),
            visible: element.get("visible").bool().unwrap_or(true),
            ..Node::default()
        };

        read_transform(element.get("transform"), &mut node);
        if let Some(constraint) = read_billboard(element.get("billboard")) {
            node.flags_mut().constraint = Some(constraint);
        }
        if !matches!(node.kind, NodeKind::Light | NodeKind::Audio | NodeKind::Camera) {
            node.opacity = element.get("opacity").within(0.0..=1.0).unwrap_or(1.0);
        }
        if kind.is_some() {
            self.read_content(element, &mut node, assets);
        } else {
            // The warning about the type stands for these too.
            for key in ["subtype", "asset", "params"] {
                element.peek(key).skip();
            }
        }
        self.add_placeholder_if_empty(&mut node);
        node
    }

    /// Reads the asset and the `params` that go with the element's type.
    fn read_content(&mut self, element: Field<'a>, node: &mut Node, assets: &mut Assets<'a>) {
        let params = element.get("params");
        let asset = || element.require("asset", "the element has nothing to show or play");
        match node.kind {
            NodeKind::Model => {
                params.only(&[]);
                node.model = assets.model(asset(), &mut self.scene);
            }
            NodeKind::Image => {
                params.only(&[]);
                assets.attach_image(asset(), node, &mut self.scene);
            }
            NodeKind::Audio => read_audio(params, assets.media(asset(), AssetType::Audio), node),
            NodeKind::Video => self.read_video(params, assets.media(asset(), AssetType::Video), node),
            NodeKind::Label => node.mesh = Some(self.label_plane(params)),
            NodeKind::Light => light::read(element, node, &mut self.lights),
            NodeKind::Camera => node.set_camera(Some(read_camera(params))),
            NodeKind::Group | NodeKind::Mesh => params.only(&[]),
        }
    }

    fn read_video(&mut self, params: Field, file: Option<Arc<MediaFile>>, node: &mut Node) {
        params.only(&["volume", "muted", "autoplay", "loop"]);
        let muted = params.get("muted").bool().unwrap_or(false);
        node.set_media(read_playback(params, file).map(|media| Media { muted, ..media }));
        node.mesh = node.media().and_then(|media| self.scene.add_video_plane(&media.file));
    }

    fn add_placeholder_if_empty(&mut self, node: &mut Node) {
        let shape = match node.kind {
            NodeKind::Model if node.model.is_none() => Placeholder::Cube,
            NodeKind::Image | NodeKind::Video if node.mesh.is_none() => Placeholder::Plane,
            _ => return,
        };

        let mesh = self.meshes.placeholders.entry(shape).or_insert_with(|| {
            let image = self.scene.add_image(Image { source: ImageSource::Placeholder, location: Default::default() });
            let material = self.scene.add_material(Material::unlit_image(image));
            let primitive = match shape {
                Placeholder::Cube => Primitive::cuboid(Vec3::splat(0.5), material),
                Placeholder::Plane => Primitive::plane(1.0, material),
            };
            self.scene.add_mesh(primitive.into())
        });
        node.mesh = Some(*mesh);
        node.placeholder = true;
    }
}

fn read_transform(transform: Field, node: &mut Node) {
    transform.only(&["position", "rotation", "scale"]);
    let angles = values::angles(transform.get("rotation")).unwrap_or(Vec3::ZERO);
    node.euler_xyz = Some(angles);
    node.transform.rotation = from_euler_xyz(angles);
    node.transform.position = values::vector(transform.get("position"), 0.0).unwrap_or(Vec3::ZERO);
    node.transform.scale = values::scale(transform.get("scale")).unwrap_or(Vec3::ONE);
}

fn read_billboard(field: Field) -> Option<Constraint> {
    let upright = match field.plain_str() {
        Some(_) => field.choice("billboard axis", &[("y", true)], "the element does not turn")?,
        None if field.bool()? => false,
        None => return None,
    };
    Some(Constraint::FaceViewer { upright })
}

fn read_camera(params: Field) -> Camera {
    params.only(&["fov"]);
    let degrees = params.get("fov").within(0.01..=179.0).unwrap_or(DEFAULT_FOV);
    Camera::new(CameraProjection::Perspective(degrees.to_radians()))
}

fn read_audio(params: Field, file: Option<Arc<MediaFile>>, node: &mut Node) {
    params.only(&["positional", "position", "volume", "loop", "autoplay"]);
    let is_positional = params.get("positional").bool().unwrap_or(false);
    if let Some(position) = values::vector(params.get("position"), 0.0).filter(|_| is_positional) {
        node.transform.position = position;
    }

    let positional = is_positional.then(SpatialAudio::default);
    node.set_media(read_playback(params, file).map(|media| Media { positional, ..media }));
}

/// The parameters that sounds and videos share. They are checked even if the file could not be loaded.
fn read_playback(params: Field, file: Option<Arc<MediaFile>>) -> Option<Media> {
    let volume = params.get("volume").within(0.0..=1.0).unwrap_or(1.0);
    let autoplay = params.get("autoplay").bool().unwrap_or(false);
    let looping = params.get("loop").bool().unwrap_or(false);
    Some(Media { file: file?, volume, muted: false, autoplay, looping, positional: None })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::testing;

    #[test]
    fn an_elements_data_is_kept_as_json() {
        let elements = json!([
            { "oid": "a", "name": "A", "type": "Group", "data": { "price": 2.5, "tags": ["x"] } },
            { "oid": "b", "name": "B", "type": "Group" },
        ]);
        let document = json!({ "version": "1.0", "scene": { "oid": "s", "elements": elements } });
        let scene = testing::read(format!("{document:#}")).unwrap();
        assert_eq!(scene.nodes[0].data.as_deref(), Some(r#"{"price":2.5,"tags":["x"]}"#));
        assert_eq!(scene.nodes[1].data, None);
    }
}
