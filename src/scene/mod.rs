//! The format-neutral model that every reader fills and the player plays.
//!
//! Space is right-handed with Y up, in metres and radians. Colours are linear unless their type says otherwise.
//! Readers resolve and check every reference, so an id always indexes its list and every number is finite.

mod animation;
mod attachments;
mod audio_emitter;
mod behaviour;
mod blinn_phong;
mod camera_check;
mod code;
pub(crate) mod color;
mod custom_event;
mod diagnostic;
mod effects;
pub(crate) mod graph;
mod hierarchy;
mod image;
mod key;
mod light;
mod look;
mod material;
mod measure;
mod media;
mod mesh;
mod node;
mod node_flags;
mod normals;
mod origin;
mod original;
mod parts;
pub(crate) mod physics;
mod pose;
mod property;
mod shapes;
mod variables;
mod vertex_set;
pub mod view;

use std::sync::{Arc, OnceLock};

pub(crate) use animation::{Channel, ChannelLoop, Clip, Interpolation, Repeat};
pub(crate) use audio_emitter::{AudioEmitter, EmitterProperty, Rolloff};
pub use behaviour::{Action, ClipChoice, Motor, Playback};
pub(crate) use behaviour::{ActionList, ActionStep, Easing, Modifiers, Trigger, TriggerKind, checked_url};
pub(crate) use blinn_phong::{BlinnPhong, Falloff, Fresnel, LightResponse, PerMeshLight};
pub use code::Code;
pub use custom_event::CustomEvent;
pub use diagnostic::{Diagnostic, Severity};
pub(crate) use diagnostic::{SourceLocation, did_you_mean, printable, quoted};
pub(crate) use effects::{LensFlare, LensFlareSystem, ParticleEmitter, ProbePosition, ReflectionProbe};
pub(crate) use image::{Align, Image, ImageSource, Label, LabelSize};
pub(crate) use key::Key;
pub(crate) use light::{Environment, Fog, FogMode, Light, LightKind, Shadows, Walker};
pub(crate) use look::{Look, LookSettings, Section, SurfaceView, ToneMapping};
pub(crate) use material::{
    AlphaMode, BlendMode, EnvMapping, Factor, Material, MinFilter, Mipmaps, Texture, TextureSlot, TextureTransform,
    UvTransform, Wrap,
};
pub(crate) use measure::{Bounds, Counts};
pub(crate) use media::{
    Cone, DistanceModel, Media, MediaData, MediaDecoder, MediaFile, SpatialAudio, VideoAlpha, VideoTrack,
};
pub(crate) use mesh::{Mesh, Morph, Primitive, Skin, Topology};
pub(crate) use node::{
    Camera, CameraProjection, Node, NodeKind, NodeTransform, from_euler_xyz, from_euler_yxz, look_rotation,
    to_euler_yxz, unit_quat,
};
pub(crate) use node_flags::{AimTarget, Constraint, LodLevel, NodeFlags};
pub(crate) use normals::{CreasedNormals, SmoothingGroup};
pub(crate) use original::OriginalGltf;
pub(crate) use pose::NodePose;
pub use property::Change;
pub(crate) use property::{Condition, Edit, Property, PropertyPath, PropertyTarget, Visitor, visit_bool, visit_f32};
pub use variables::{Assignment, VariableValue};
pub(crate) use variables::{Declarations, Expression, Function, Operator, Term, ValueSource, ValueType, VariableId};
pub(crate) use vertex_set::VertexSet;

/// Declares the index type of one of the scene's lists, and lets it index the scene.
macro_rules! list_id {
    ($($id:ident => $list:ident: $item:ty, $add:ident;)*) => {$(
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub(crate) struct $id(pub(crate) usize);

        impl std::ops::Index<$id> for Scene {
            type Output = $item;
            fn index(&self, id: $id) -> &$item {
                &self.$list[id.0]
            }
        }

        impl std::ops::IndexMut<$id> for Scene {
            fn index_mut(&mut self, id: $id) -> &mut $item {
                &mut self.$list[id.0]
            }
        }

        impl Scene {
            pub(crate) fn $add(&mut self, item: $item) -> $id {
                self.$list.push(item);
                $id(self.$list.len() - 1)
            }
        }
    )*};
}

list_id! {
    NodeId => nodes: Node, add_node;
    MeshId => meshes: Mesh, add_mesh;
    MaterialId => materials: Material, add_material;
    ImageId => images: Image, add_image;
    SkinId => skins: Skin, add_skin;
    ModelId => models: Arc<Scene>, add_model;
}

/// A scene that has been read and checked, with all of its assets. [`load`](crate::load) makes one.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Scene {
    /// The name of the format that the scene was read from, for display only.
    pub(crate) format: &'static str,
    pub(crate) name: String,
    /// A partial scene, shown while the rest of its assets download.
    pub(crate) preview: bool,
    /// A hot reload of the previous scene, so the camera stays where it is.
    pub(crate) reloaded: bool,
    /// The scene is being edited or is a preview, so nothing in it starts by itself or reacts to anything.
    pub(crate) resting: bool,
    /// A parent comes before its children.
    pub(crate) nodes: Vec<Node>,
    pub(crate) meshes: Vec<Mesh>,
    pub(crate) materials: Vec<Material>,
    /// The names of the material variants that [`Primitive::variants`] refers to.
    pub(crate) variants: Vec<String>,
    pub(crate) images: Vec<Image>,
    pub(crate) skins: Vec<Skin>,
    /// Other scenes that nodes show as their model. Each is held once, however many nodes use it.
    pub(crate) models: Vec<Arc<Scene>>,
    pub(crate) clips: Vec<Clip>,
    /// The clips that loop from the start when this scene is opened by itself.
    pub(crate) autoplay: Vec<usize>,
    /// The node whose camera gives the first view.
    pub(crate) camera: Option<NodeId>,
    /// The scene has no front, so its first view may be from whichever side hides the fewest parts.
    pub(crate) has_no_front: bool,
    /// Overrides the default of [`Scene::is_viewed_as_model`].
    pub(crate) view_as_model: Option<bool>,
    /// The body that the viewer's camera follows.
    pub(crate) followed_body: Option<physics::BodyId>,
    /// Behind [`Scene::origin`].
    pub(crate) recentering: origin::Recentering,
    pub(crate) environment: Environment,
    pub(crate) shadows: Shadows,
    pub(crate) emitters: Vec<ParticleEmitter>,
    pub(crate) lens_flares: Vec<LensFlareSystem>,
    pub(crate) probes: Vec<ReflectionProbe>,
    /// The acceleration of free fall, if the file gives one.
    pub(crate) gravity: Option<glam::Vec3>,
    pub(crate) physics: Option<physics::Physics>,
    /// Facts about the file that `info` shows and that do not affect playing.
    pub(crate) metadata: serde_json::Map<String, serde_json::Value>,
    /// For a format that states neither its up axis nor its unit.
    pub(crate) coordinates: Option<ReadAs>,
    pub(crate) triggers: Vec<Trigger>,
    pub(crate) variables: Arc<Declarations>,
    /// The labels whose text follows variables, each with its text as written.
    pub(crate) text_templates: Vec<(NodeId, String)>,
    /// The ids that [`TriggerKind::Custom`] refers to, each once.
    pub(crate) custom_event_ids: Vec<String>,
    /// A glTF file's behaviour graph. It decides which clips play, so `autoplay` is then empty.
    pub(crate) graph: Option<Arc<graph::Graph>>,
    /// An interactive glTF's own file. Only a thorough load keeps it.
    pub(crate) original: Option<OriginalGltf>,
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// The cache behind [`Scene::hierarchy`].
    pub(crate) hierarchy: OnceLock<hierarchy::Hierarchy>,
}

/// The names of the up axis and the unit that a file was read with.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ReadAs {
    pub(crate) up: &'static str,
    pub(crate) units: &'static str,
}

/// A value's name in a table of choices, or "other" if it has none.
pub(crate) fn name_in<T: PartialEq>(names: &[(&'static str, T)], value: T) -> &'static str {
    names.iter().find(|(_, named)| *named == value).map_or("other", |(name, _)| name)
}

impl Scene {
    /// The name that the file gives the scene, else the file's own name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What was wrong with the file and its assets, short of making the scene unusable.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }

    /// Whether the first view is from a corner, as suits a lone model, and not from the front of a composed scene.
    pub(crate) fn is_viewed_as_model(&self) -> bool {
        self.view_as_model.unwrap_or(self.environment.studio)
    }

    /// Whether it is a lone model, which is shown on a ground shadow and with ambient occlusion.
    pub(crate) fn is_staged(&self) -> bool {
        self.environment.look.is_staged && self.is_viewed_as_model() && self.physics.is_none()
    }

    /// The material variants of the model that an element shows, or with none those of the scene's own meshes.
    pub(crate) fn variants_of(&self, element: Option<NodeId>) -> Vec<&str> {
        match element {
            Some(element) => self.model_of(element).map(|model| model.all_variants()).unwrap_or_default(),
            None => self.variants().collect(),
        }
    }

    /// Adds a plane mesh, 1 wide, that shows an image.
    pub(crate) fn add_image_plane(&mut self, image: Image, height: f32) -> MeshId {
        let image = self.add_image(image);
        let material = self.add_material(Material::unlit_image(image));
        self.add_mesh(Primitive::plane(height, material).into())
    }

    /// Adds the plane mesh that shows a label. `pixels` is the size of its laid-out text, with its padding.
    pub(crate) fn add_label_plane(&mut self, label: Label, pixels: glam::Vec2) -> MeshId {
        let width = label.size.map_or(1.0, |size| pixels.x * size.units_per_pixel());
        let image = Image { source: ImageSource::Label(Box::new(label)), location: SourceLocation::default() };
        let mesh = self.add_image_plane(image, pixels.y / pixels.x);
        for coordinate in self[mesh].primitives.iter_mut().flat_map(|plane| plane.positions.as_flattened_mut()) {
            *coordinate *= width;
        }
        mesh
    }

    pub(crate) fn node_ids(&self) -> impl Iterator<Item = NodeId> + use<> {
        (0..self.nodes.len()).map(NodeId)
    }

    /// The node itself, then its parent, and so on up to the root.
    pub(crate) fn self_and_ancestors(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        std::iter::successors(Some(node), |&node| self[node].parent)
    }

    /// The node with this id, else the first with this name.
    pub(crate) fn find(&self, name: &str) -> Option<NodeId> {
        let by_id = self.nodes.iter().position(|node| node.id == name);
        by_id.or_else(|| self.nodes.iter().position(|node| node.name == name)).map(NodeId)
    }

    /// The message for a name that [`Scene::find`] does not know, with a suggestion if one is close.
    pub(crate) fn no_such_node(&self, name: &str) -> String {
        let hint = did_you_mean(name, self.nodes.iter().map(|node| node.name.as_str()));
        format!("no element has the name or id {}{hint}", quoted(name))
    }
}
