//! Finds out whether a scene's own camera would show anything.

use glam::{Affine3A, Vec2, Vec3, Vec4};

use super::{Camera, CameraProjection, Constraint, NodeId, NodeTransform, Scene, Topology, pose::PosedPrimitive};

/// The view is taken to be at least this wide for its height.
const USUAL_ASPECT: f32 = 16.0 / 9.0;
/// What spans less than this share of the view's half height is about one pixel.
const MIN_EXTENT: f32 = 0.003;
/// How many triangles, lines or points of each primitive a first, quick pass looks at.
const QUICK_SAMPLES: usize = 16;
/// How many may be looked at in all. A camera whose view is still undecided then is used.
const BUDGET: usize = 5_000_000;

/// Why a camera shows nothing. A later variant got further towards showing something.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub(crate) enum BlankView {
    #[error("it faces away from every mesh")]
    OutOfView,
    #[error("it sees only back faces, as from inside a mesh")]
    BackFaces,
    #[error("all that it faces lies outside its near and far planes")]
    Clipped,
    #[error("all that it sees is smaller than a pixel")]
    TooSmall,
}

impl Scene {
    /// Why a node's camera shows nothing at any moment of the clips that start by themselves, if that is so.
    pub(crate) fn why_blank(&self, node: NodeId) -> Option<BlankView> {
        let camera = self[node].camera()?;
        if !self.is_view_predictable(node) {
            return None;
        }

        // Actions and clips may reveal what starts out hidden.
        let counts_hidden = !self.triggers.is_empty() || !self.clips.is_empty();
        let autoplay = self.autoplay();
        let mut search = Search { best: None, is_decided: false, budget: BUDGET };

        for max_samples in [QUICK_SAMPLES, usize::MAX] {
            for fraction in autoplay.sample_fractions(self.counts().parts) {
                let pose = self.pose(&autoplay, fraction);
                let mut view = View::new(camera, pose.world_from_nodes[node.0]);
                pose.for_each_primitive(|posed| {
                    if !search.is_decided && (posed.is_visible || counts_hidden) {
                        search.look_at(posed, &mut view, max_samples);
                    }
                });
                if search.is_decided {
                    return None;
                }
            }
        }
        search.best
    }

    /// Whether meshes and clips alone decide what a camera sees.
    fn is_view_predictable(&self, camera: NodeId) -> bool {
        let has_motion = !self.clips.is_empty() || !self.triggers.is_empty() || self.physics.is_some();
        let is_steered = self.self_and_ancestors(camera).any(|node| match self[node].flags().constraint {
            None => false,
            Some(Constraint::LookAt(_) | Constraint::Orbit(..)) => has_motion,
            Some(
                Constraint::Follow { .. }
                | Constraint::Billboard(_)
                | Constraint::FaceViewer { .. }
                | Constraint::AtViewer,
            ) => true,
        });
        !is_steered && self.emitters.is_empty() && self.lens_flares.is_empty()
    }
}

struct Search {
    /// `None` until there has been something to draw.
    best: Option<BlankView>,
    /// Something is seen, or the budget is used up.
    is_decided: bool,
    budget: usize,
}

impl Search {
    /// Looks at up to `max_samples` of a primitive's triangles, lines or points, evenly spread.
    fn look_at(&mut self, posed: &PosedPrimitive, view: &mut View, max_samples: usize) {
        let primitive = posed.primitive;
        let corner_count = match primitive.topology {
            Topology::Points => 1,
            Topology::Lines => 2,
            Topology::Triangles => 3,
        };
        let count = primitive.index_count() / corner_count;
        let samples = (0..count).step_by(count.div_ceil(max_samples).max(1));

        // A skybox that moves with the viewer is always in view.
        let constraint = posed.node.flags().constraint;
        if constraint == Some(Constraint::AtViewer) {
            self.is_decided = true;
            return;
        }
        let material = &posed.scene[primitive.material];
        let may_be_flipped =
            posed.is_deformed() || constraint.is_some() || posed.world_from_node.matrix3.determinant() < 0.0;
        let culls_back_faces = !material.double_sided && !material.wireframe && !may_be_flipped;

        for element in samples {
            let corners = element * corner_count..(element + 1) * corner_count;
            let vertices = corners.map(|corner| primitive.indices.as_ref().map_or(corner as u32, |list| list[corner]));
            let cost = view.load(posed, vertices);
            self.budget = self.budget.saturating_sub(cost);

            match view.see_loaded(culls_back_faces) {
                Err(reason) if self.budget > 0 => self.best = self.best.max(Some(reason)),
                Ok(()) | Err(_) => {
                    self.is_decided = true;
                    return;
                }
            }
        }
    }
}

/// A camera's frustum at one moment. All points are in view space, where the camera looks along -Z.
struct View {
    view_from_world: Affine3A,
    is_orthographic: bool,
    /// Half of the view's width and height: at distance 1 in perspective, and everywhere otherwise.
    half_size: Vec2,
    center: Vec2,
    near: f32,
    far: f32,
    /// The lowest and the highest corner on screen of what has been seen so far.
    seen: [Vec2; 2],
    /// The triangle, line or point that is being looked at.
    polygon: Vec<Vec3>,
}

impl View {
    fn new(camera: Camera, world_from_camera: Affine3A) -> Self {
        let unscaled = NodeTransform { scale: Vec3::ONE, ..NodeTransform::from_matrix(world_from_camera) };
        let aspect = camera.aspect.unwrap_or(USUAL_ASPECT);
        let half_height = match camera.projection {
            CameraProjection::Perspective(fov) => (fov / 2.0).tan(),
            CameraProjection::PerspectiveHorizontal(fov) => (fov / 2.0).tan() / aspect,
            CameraProjection::Orthographic(height) => height / 2.0,
        };
        Self {
            view_from_world: unscaled.matrix().inverse(),
            is_orthographic: matches!(camera.projection, CameraProjection::Orthographic(_)),
            half_size: Vec2::new(aspect.max(USUAL_ASPECT), 1.0) * half_height,
            center: camera.ortho_center,
            near: camera.near.unwrap_or(0.0),
            far: camera.far.unwrap_or(f32::MAX),
            seen: [Vec2::MAX, Vec2::MIN],
            polygon: Vec::new(),
        }
    }

    /// Makes these vertices the polygon, and returns the cost of that in rigid triangles.
    fn load(&mut self, posed: &PosedPrimitive, vertices: impl Iterator<Item = u32>) -> usize {
        self.polygon.clear();
        let primitive = posed.primitive;
        let mut cost = 1;
        if posed.is_deformed() {
            self.polygon.extend(posed.positions_of(&primitive.select_vertices(&Vec::from_iter(vertices))));
            cost = 10 * (1 + primitive.morphs.len());
        } else {
            let positions = vertices.map(|vertex| Vec3::from(primitive.positions[vertex as usize]));
            self.polygon.extend(positions.map(|position| posed.world_from_node.transform_point3(position)));
        }

        for point in &mut self.polygon {
            *point = self.view_from_world.transform_point3(*point);
        }
        cost
    }

    /// Succeeds once this polygon, with those before it, covers more than a pixel or so.
    fn see_loaded(&mut self, culls_back_faces: bool) -> Result<(), BlankView> {
        let is_culled = culls_back_faces && self.is_back_facing();
        if !self.side_planes().into_iter().all(|plane| self.clip(plane)) {
            return Err(BlankView::OutOfView);
        }
        if is_culled {
            return Err(BlankView::BackFaces);
        }
        if !self.clip(Vec4::new(0.0, 0.0, -1.0, -self.near)) || !self.clip(Vec4::new(0.0, 0.0, 1.0, self.far)) {
            return Err(BlankView::Clipped);
        }

        for point in &self.polygon {
            let depth = if self.is_orthographic { 1.0 } else { (-point.z).max(f32::MIN_POSITIVE) };
            let on_screen = point.truncate() / (depth * self.half_size.y);
            self.seen = [self.seen[0].min(on_screen), self.seen[1].max(on_screen)];
        }
        if (self.seen[1] - self.seen[0]).max_element() < MIN_EXTENT { Err(BlankView::TooSmall) } else { Ok(()) }
    }

    fn is_back_facing(&self) -> bool {
        let [a, b, c] = self.polygon[..] else { return false };
        let to_camera = if self.is_orthographic { Vec3::Z } else { -a };
        (b - a).cross(c - a).dot(to_camera) < 0.0
    }

    /// The right, left, top and bottom planes, with normals that point inward.
    fn side_planes(&self) -> [Vec4; 4] {
        [Vec2::X, Vec2::NEG_X, Vec2::Y, Vec2::NEG_Y].map(|outward| {
            let half = self.half_size.dot(outward.abs());
            if self.is_orthographic {
                (-outward).extend(0.0).extend(half + self.center.dot(outward))
            } else {
                (-outward).extend(-half).extend(0.0)
            }
        })
    }

    /// Cuts off what lies behind a plane (Sutherland-Hodgman), and returns whether anything is left.
    fn clip(&mut self, plane: Vec4) -> bool {
        let distance = |point: &Vec3| plane.dot(point.extend(1.0));
        let inside_count = self.polygon.iter().filter(|point| distance(point) >= 0.0).count();
        if inside_count == 0 || inside_count == self.polygon.len() {
            return inside_count > 0;
        }

        let mut clipped = Vec::new();
        for (from, to) in self.polygon.iter().zip(self.polygon.iter().cycle().skip(1)) {
            let [from_distance, to_distance] = [from, to].map(distance);
            if from_distance >= 0.0 {
                clipped.push(*from);
            }
            if (from_distance >= 0.0) != (to_distance >= 0.0) {
                clipped.push(from.lerp(*to, from_distance / (from_distance - to_distance)));
            }
        }
        self.polygon = clipped;
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::{Channel, Clip, Interpolation, Material, Node, Primitive, Property, PropertyPath};

    const CAMERA: NodeId = NodeId(0);

    /// A camera that looks along -Z, and a box of this size at the origin.
    fn scene_with(camera: Camera, position: [f32; 3], size: Vec3) -> Scene {
        let mut scene = Scene::default();
        let transform = NodeTransform { position: position.into(), ..NodeTransform::default() };
        let node = scene.add_node(Node { transform, ..Node::default() });
        scene[node].set_camera(Some(camera));
        let material = scene.add_material(Material::default());
        let mesh = scene.add_mesh(Primitive::cuboid(size, material).into());
        scene.add_node(Node { mesh: Some(mesh), ..Node::default() });
        scene
    }

    fn perspective() -> Camera {
        Camera::new(CameraProjection::Perspective(0.8))
    }

    #[test]
    fn each_way_of_seeing_nothing_is_named() {
        let orthographic = Camera::new(CameraProjection::Orthographic(2.0));
        for (camera, position, reason) in [
            (perspective(), [0.0, 0.0, 5.0], None),
            (perspective(), [0.0, 0.0, -5.0], Some(BlankView::OutOfView)),
            (perspective(), [0.0, 9.0, 5.0], Some(BlankView::OutOfView)),
            (perspective(), [0.0; 3], Some(BlankView::BackFaces)),
            (Camera { far: Some(3.0), ..perspective() }, [0.0, 0.0, 5.0], Some(BlankView::Clipped)),
            (Camera { near: Some(9.0), ..perspective() }, [0.0, 0.0, 5.0], Some(BlankView::Clipped)),
            (perspective(), [0.0, 0.0, 1e5], Some(BlankView::TooSmall)),
            (orthographic, [0.0, 0.0, 1e5], None),
            (orthographic, [0.0, 4.0, 5.0], Some(BlankView::OutOfView)),
            (Camera { ortho_center: Vec2::new(0.0, -4.0), ..orthographic }, [0.0, 4.0, 5.0], None),
        ] {
            assert_eq!(scene_with(camera, position, Vec3::ONE).why_blank(CAMERA), reason, "{camera:?} {position:?}");
        }
    }

    #[test]
    fn a_wall_with_no_vertex_in_view_is_seen() {
        assert_eq!(scene_with(perspective(), [0.0, 0.0, 2.0], Vec3::new(1e3, 1e3, 1.0)).why_blank(CAMERA), None);
    }

    #[test]
    fn a_camera_that_a_clip_brings_to_the_model_is_kept() {
        let mut scene = scene_with(perspective(), [0.0, 0.0, -5.0], Vec3::ONE);
        let channel = Channel {
            path: PropertyPath::of(CAMERA, Property::Position),
            owner: None,
            own_loop: None,
            interpolation: Interpolation::Linear,
            times: [0.0, 1.0].into(),
            values: [0.0, 0.0, -5.0, 0.0, 0.0, 5.0].into(),
        };
        scene.clips.push(Clip { name: String::new(), channels: vec![channel] });
        assert_eq!(scene.why_blank(CAMERA), Some(BlankView::OutOfView));
        scene.autoplay = vec![0];
        assert_eq!(scene.why_blank(CAMERA), None);
    }
}
