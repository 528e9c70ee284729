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
        Code, Diagnostic, Image, ImageSource, Label, Material, Media, MediaFile, MeshId, Node, NodeId, NodeKind,
        NodeTransform, Primitive, SourceLocation, SpatialAudio,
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
];

const FIELDS: &[&str] =
    &["name", "oid", "type", "subtype", "opacity", "visible", "asset", "children", "transform", "params", "data"];

/// The meshes that several elements may have in common.
#[derive(Default)]
pub(super) struct Shared {
    /// By whether it is the box, for a model, or the plane.
    placeholders: HashMap<bool, MeshId>,
    pub(super) labels: HashMap<Label, MeshId>,
    pub(super) rect_lights: usize,
    pub(super) directional_lights: usize,
}

impl<'a> Reader<'a> {
    pub(super) fn elements(
        &mut self,
        list: Field<'a>,
        parent: Option<NodeId>,
        depth: usize,
        assets: &mut Assets<'a>,
    ) -> Result<(), Diagnostic> {
        for element in list.items() {
            if depth > NODE_DEPTH {
                let place = SourceLocation { path: None, ..element.place() };
                return Err(place.error(Code::Limit, format!("elements are nested more than {NODE_DEPTH} deep")));
            }
            element.only(FIELDS);
            if element.is_object() {
                let node = self.element(element, parent, assets);
                self.elements(element.get("children"), Some(node), depth + 1, assets)?;
            }
        }
        Ok(())
    }

    fn element(&mut self, element: Field<'a>, parent: Option<NodeId>, assets: &mut Assets<'a>) -> NodeId {
        let id = NodeId(self.scene.nodes.len());
        let oid = self.claim(element.require("oid", "no event or action can name the element"));
        let is_first = oid.as_ref().is_some_and(|oid| *self.elements.entry(oid.clone()).or_insert(id) == id);
        let as_group = "it is read as a Group";
        let kind = element.require("type", as_group).choice("element type", TYPES, as_group);
        let transform = element.get("transform");
        transform.only(&["position", "rotation", "scale"]);
        let angles = values::angles(transform.get("rotation")).unwrap_or_default();
        let mut node = Node {
            id: if is_first { oid.unwrap_or_default() } else { format!("{}#{}", oid.unwrap_or_default(), id.0) },
            name: element.require("name", "its oid is shown instead").text().unwrap_or_default(),
            kind: kind.unwrap_or_default(),
            parent,
            transform: NodeTransform {
                position: values::vector(transform.get("position"), 0.0).unwrap_or_default(),
                rotation: values::rotation(angles),
                scale: values::vector(transform.get("scale"), 1.0).unwrap_or(Vec3::ONE),
            },
            euler_xyz: Some(angles),
            visible: element.get("visible").bool().unwrap_or(true),
            ..Node::default()
        };
        if !matches!(node.kind, NodeKind::Light | NodeKind::Audio) {
            node.opacity = element.get("opacity").within(0.0..=1.0).unwrap_or(1.0);
        }
        let params = element.get("params");
        let asset = || element.require("asset", "the element has nothing to show or play");
        match kind {
            Some(NodeKind::Model) => node.model = assets.model(asset(), &mut self.scene),
            Some(NodeKind::Image) => node.mesh = assets.image(asset(), &mut self.scene),
            Some(NodeKind::Audio) => self.audio(&mut node, params, assets.media(asset(), AssetType::Audio)),
            Some(NodeKind::Video) => self.video(&mut node, params, assets.media(asset(), AssetType::Video)),
            Some(NodeKind::Label) => node.mesh = Some(self.label(element)),
            Some(NodeKind::Light) => light::read(element, &mut node, &mut self.shared),
            _ => {}
        }
        if matches!(kind, Some(NodeKind::Group | NodeKind::Model | NodeKind::Image)) {
            params.only(&[]);
        }
        if matches!(node.kind, NodeKind::Model | NodeKind::Image | NodeKind::Video)
            && node.mesh.is_none()
            && node.model.is_none()
        {
            node.mesh = Some(self.placeholder(node.kind == NodeKind::Model));
            node.placeholder = true;
        }
        self.scene.add_node(node)
    }

    fn audio(&mut self, node: &mut Node, params: Field, file: Option<Arc<MediaFile>>) {
        params.only(&["positional", "position", "volume", "loop", "autoplay"]);
        let positional = params.get("positional").bool().unwrap_or(false);
        if let Some(position) = values::vector(params.get("position"), 0.0).filter(|_| positional) {
            node.transform.position = position;
        }
        node.media = media(params, file).map(|media| Media {
            positional: positional.then(SpatialAudio::default),
            muted: false,
            ..media
        });
    }

    fn video(&mut self, node: &mut Node, params: Field, file: Option<Arc<MediaFile>>) {
        params.only(&["volume", "muted", "autoplay", "loop"]);
        node.media = media(params, file);
        if let Some((file, track)) = node.media.as_ref().and_then(|media| Some((&media.file, media.file.video?))) {
            let picture = Image { source: ImageSource::Video, location: file.location.clone() };
            node.mesh = Some(self.scene.add_image_plane(picture, track.size[1] as f32 / track.size[0] as f32));
        }
    }

    fn placeholder(&mut self, solid: bool) -> MeshId {
        *self.shared.placeholders.entry(solid).or_insert_with(|| {
            let picture =
                self.scene.add_image(Image { source: ImageSource::Placeholder, location: Default::default() });
            let material = self.scene.add_material(Material::unlit_image(picture));
            let shape =
                if solid { Primitive::cuboid(Vec3::splat(0.5), material) } else { Primitive::plane(1.0, material) };
            self.scene.add_mesh(shape.into())
        })
    }
}

fn media(params: Field, file: Option<Arc<MediaFile>>) -> Option<Media> {
    let [muted, autoplay, looping] = ["muted", "autoplay", "loop"].map(|key| params.get(key).bool().unwrap_or(false));
    let volume = params.get("volume").within(0.0..=1.0).unwrap_or(1.0);
    Some(Media { file: file?, volume, muted, autoplay, looping, positional: None })
}
