//! Connects a running graph to the entities of one copy of its model.

use bevy::{ecs::system::SystemParam, math::Affine3A, prelude::*};

use crate::{
    behaviour::graph::{self, Host, SentEvent, ViewerProjection},
    player::{
        Element, SceneEvent, SceneEventKind, Viewer,
        framing::{Framing, ViewState},
        instance::{ModelInstance, SceneInstance},
        property::Properties,
        triggers::{Cause, TriggerEvent},
    },
    scene::{CameraProjection, CustomEvent, Diagnostic, NodeId, NodeTransform, PropertyPath},
};

/// All that graphs read and change.
#[derive(SystemParam)]
pub(super) struct GraphWorld<'w, 's> {
    /// `Properties` has mutable access to the transforms.
    state: ParamSet<'w, 's, (Properties<'w, 's>, TransformHelper<'w, 's>)>,
    viewers: Query<
        'w,
        's,
        (Entity, Option<&'static Projection>, Option<(&'static ViewState, &'static Framing)>),
        With<Viewer>,
    >,
    elements: Query<'w, 's, &'static Element>,
    events: MessageWriter<'w, SceneEvent>,
    triggers: MessageWriter<'w, TriggerEvent>,
}

impl GraphWorld<'_, '_> {
    /// `model` is an index into [`SceneInstance::models`]. Nothing is done if the app has despawned its element.
    pub(super) fn with_host(&mut self, instance: &SceneInstance, model: usize, work: impl FnOnce(&mut EntityHost)) {
        let model = &instance.models[model];
        let transforms = self.state.p1();
        let Ok(world_from_model) = transforms.compute_global_transform(model.root) else { return };
        let model_from_world = world_from_model.affine().inverse();

        let viewer = self.viewers.iter().find_map(|(entity, projection, view)| {
            let world_from_viewer = transforms.compute_global_transform(entity).ok()?.affine();
            let NodeTransform { position, rotation, .. } =
                NodeTransform::from_matrix(model_from_world * world_from_viewer);
            Some(graph::Viewer { position, rotation, projection: viewer_projection(projection, view) })
        });

        let entity = model.owner.map(|owner| instance.node_entity(owner));
        let element = entity.and_then(|entity| Some((entity, self.elements.get(entity).ok()?)));
        let mut report = |kind: SceneEventKind| {
            if let (SceneEventKind::Custom(event), Some(element)) = (&kind, entity)
                && let Some(id) = instance.scene().custom_event_ids.iter().position(|id| *id == event.id)
            {
                self.triggers.write(TriggerEvent { instance: instance.entity, cause: Cause::Custom { element, id } });
            }
            self.events.write(instance.event(kind).about(element));
        };
        work(&mut EntityHost { model, model_from_world, viewer, properties: self.state.p0(), report: &mut report });
    }
}

/// `run` draws nothing, so there the view is known only from the [`ViewState`].
fn viewer_projection(
    projection: Option<&Projection>,
    view: Option<(&ViewState, &Framing)>,
) -> Option<ViewerProjection> {
    let (near, far) = match projection {
        Some(Projection::Perspective(own)) => (own.near, f32::INFINITY),
        Some(Projection::Orthographic(own)) => (own.near, own.far),
        Some(Projection::Custom(_)) | None => (PerspectiveProjection::default().near, f32::INFINITY),
    };
    let (shape, aspect_ratio) = match (view, projection) {
        (Some((view, framing)), _) => (view.projection, framing.aspect),
        (None, Some(Projection::Perspective(own))) => (CameraProjection::Perspective(own.fov), own.aspect_ratio),
        (None, Some(Projection::Orthographic(own))) => {
            (CameraProjection::Orthographic(own.area.height()), own.area.width() / own.area.height())
        }
        (None, Some(Projection::Custom(_)) | None) => return None,
    };

    Some(match shape {
        CameraProjection::Orthographic(height) => ViewerProjection::Orthographic {
            half_width: height / 2.0 * aspect_ratio,
            half_height: height / 2.0,
            near,
            far,
        },
        CameraProjection::Perspective(_) | CameraProjection::PerspectiveHorizontal(_) => {
            ViewerProjection::Perspective { aspect_ratio, vertical_fov: shape.vertical_fov(aspect_ratio)?, near, far }
        }
    })
}

pub(super) struct EntityHost<'a, 'w, 's> {
    model: &'a ModelInstance,
    model_from_world: Affine3A,
    viewer: Option<graph::Viewer>,
    properties: Properties<'w, 's>,
    report: &'a mut dyn FnMut(SceneEventKind),
}

impl EntityHost<'_, '_, '_> {
    /// A point of the world in the model's space, which is all that its graph knows.
    pub(super) fn in_model(&self, point: Vec3) -> Vec3 {
        self.model_from_world.transform_point3(point)
    }
}

impl Host for EntityHost<'_, '_, '_> {
    fn get(&mut self, path: PropertyPath, out: &mut [f32]) -> bool {
        self.properties.read(self.model.resolve(path), out)
    }

    fn set(&mut self, path: PropertyPath, numbers: &[f32]) {
        self.properties.set(self.model.resolve(path), numbers);
    }

    fn scene_from_node(&mut self, node: NodeId) -> Affine3A {
        let mut matrix = Affine3A::IDENTITY;
        for ancestor in self.model.scene().self_and_ancestors(node) {
            matrix = self.properties.transform(self.model.nodes[ancestor.0]).compute_affine() * matrix;
        }
        matrix
    }

    fn viewer(&mut self) -> Option<graph::Viewer> {
        self.viewer
    }

    fn custom_event(&mut self, event: SentEvent) {
        (self.report)(SceneEventKind::Custom(CustomEvent { id: event.id.to_owned(), values: event.values() }));
    }

    fn log(&mut self, message: &str) {
        (self.report)(SceneEventKind::Log(message.to_owned()));
    }

    fn warn(&mut self, warning: Diagnostic) {
        (self.report)(SceneEventKind::Warning(warning));
    }
}
