//! Moves a walking viewer: they stand on floors, climb steps and slide along walls. Front ends give the input.

use std::f32::consts::TAU;

use bevy::{ecs::system::SystemParam, prelude::*};

use super::{instance::SceneInstance, picking::Picker};

/// A surface can be stood on if its normal's Y is above this, which allows slopes of 45°.
pub(crate) const MIN_FLOOR_NORMAL_Y: f32 = 0.7;
/// As shares of the eye height: the highest step that is climbed, and how near the eye comes to a wall.
const STEP_HEIGHT: f32 = 0.28;
const RADIUS: f32 = 0.16;
/// The heights, as shares of the eye height, and the angles to either side, at which walls are felt for.
const PROBE_HEIGHTS: [f32; 3] = [STEP_HEIGHT, 0.64, 1.0];
const PROBE_ANGLES: [f32; 3] = [0.0, 0.9, -0.9];
/// The most parts that one move is divided into, each no longer than the radius.
const MAX_SUBSTEPS: f32 = 12.0;

/// The walking viewer's size, in world units.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Walker {
    pub(crate) eye_height: f32,
    pub(crate) radius: f32,
    /// Without it they keep their height, and only collide.
    pub(crate) has_gravity: bool,
    /// The height that they stand at where there is nothing beneath them.
    pub(crate) ground: f32,
}

impl Walker {
    pub(crate) fn new(eye_height: f32, ground: f32) -> Self {
        Self { eye_height, radius: eye_height * RADIUS, has_gravity: true, ground }
    }

    /// As the file asks, else of a size that suits the scene.
    pub(crate) fn for_scene(instance: &SceneInstance) -> Self {
        // A scene of a room's size or a town's is taken to be in metres.
        let scene_radius = instance.bounds.radius();
        let is_in_metres = (1.5..300.0).contains(&scene_radius);
        let bottom = instance.bounds.visible.map_or(0.0, |bounds| bounds.min.y);
        let ground = if is_in_metres { bottom.min(0.0) } else { bottom };

        match instance.scene().environment.walker {
            Some(own) => Self { eye_height: own.eye_height, radius: own.radius, has_gravity: own.has_gravity, ground },
            None => Self::new(if is_in_metres { 1.6 } else { scene_radius * 0.1 }, ground),
        }
    }
}

#[derive(SystemParam)]
pub(crate) struct Terrain<'w, 's> {
    picker: Picker<'w, 's>,
}

impl Terrain<'_, '_> {
    /// Where the feet go when someone whose eye is here begins to walk.
    pub(crate) fn land(&self, walker: Walker, eye: Vec3) -> Vec3 {
        if !walker.has_gravity {
            return eye - Vec3::Y * walker.eye_height;
        }
        let floor = self.floor_below(eye).or_else(|| self.floor_above(eye, walker));
        eye.with_y(floor.unwrap_or(walker.ground))
    }

    /// Where the feet end up after trying to move by the horizontal part of `motion`.
    pub(crate) fn walk(&self, walker: Walker, mut feet: Vec3, motion: Vec3) -> Vec3 {
        let motion = motion.with_y(0.0);
        let substeps = (motion.length() / walker.radius).ceil().clamp(1.0, MAX_SUBSTEPS);
        for _ in 0..substeps as usize {
            feet += self.slide(walker, feet, motion / substeps);
            if walker.has_gravity {
                let knee = feet + Vec3::Y * walker.eye_height * STEP_HEIGHT;
                feet.y = self.floor_below(knee).unwrap_or(walker.ground.min(feet.y));
            }
        }
        feet
    }

    /// The distance and the normal of the nearest thing along a ray: a surface, an unseen obstacle, or the ground.
    pub(crate) fn cast(&self, walker: Walker, ray: Ray3d, max_distance: f32) -> Option<(f32, Vec3)> {
        let hits = [self.picker.cast_within(ray, max_distance), self.picker.cast_on_obstacles(ray, max_distance)];
        let to_ground = (ray.origin.y - walker.ground) / -ray.direction.y;
        let ground =
            (ray.direction.y < 0.0 && (0.0..=max_distance).contains(&to_ground)).then_some((to_ground, Vec3::Y));
        hits.into_iter()
            .flatten()
            .map(|hit| (hit.distance, hit.normal))
            .chain(ground)
            .min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// Whether the walker can stand at a point on a floor: it is wide enough, and no wall or ceiling is in the way.
    pub(crate) fn has_room(&self, walker: Walker, feet: Vec3) -> bool {
        let at_height = |share: f32| feet + Vec3::Y * walker.eye_height * share;
        let is_clear = |from: Vec3, direction: Dir3, length: f32| {
            self.picker.cast_on_obstacles(Ray3d::new(from, direction), length).is_none()
        };
        let around = |count: u8| {
            (0..count).map(move |index| Quat::from_rotation_y(TAU * f32::from(index) / f32::from(count)) * Dir3::X)
        };

        // A surface may have only one face, so the space above is looked through both ways.
        let height = walker.eye_height * 0.98;
        let has_headroom = is_clear(at_height(0.02), Dir3::Y, height) && is_clear(at_height(1.0), Dir3::NEG_Y, height);
        let is_off_walls = |share| around(8).all(|direction| is_clear(at_height(share), direction, walker.radius));
        let is_supported = |direction: Dir3| {
            let down = Ray3d::new(at_height(STEP_HEIGHT) + direction * walker.radius * 0.5, Dir3::NEG_Y);
            self.cast(walker, down, 2.0 * STEP_HEIGHT * walker.eye_height).is_some()
        };
        has_headroom && PROBE_HEIGHTS.into_iter().all(is_off_walls) && around(4).all(is_supported)
    }

    fn floor_below(&self, point: Vec3) -> Option<f32> {
        self.picker.cast_on_obstacles(Ray3d::new(point, Dir3::NEG_Y), f32::MAX).map(|hit| point.y - hit.distance)
    }

    /// The floor that a point has got beneath, as an orbiting eye can.
    fn floor_above(&self, point: Vec3, walker: Walker) -> Option<f32> {
        // Seen from below a floor may have no face, so it is looked for from ever higher up.
        let mut heights = (0..12).map(|doublings| walker.eye_height * 0.25 * 2_f32.powi(doublings));
        heights.find_map(|height| self.floor_below(point + Vec3::Y * height))
    }

    /// What is left of a horizontal step once all that leads into walls is taken from it.
    fn slide(&self, walker: Walker, feet: Vec3, mut step: Vec3) -> Vec3 {
        // Sliding along one wall may lead into another. In a corner nothing is left.
        for _ in 0..3 {
            match self.deepest_intrusion(walker, feet, step) {
                Some(intrusion) => step -= intrusion,
                None => return step,
            }
        }
        Vec3::ZERO
    }

    /// The part of a step that would bring the walker too near a wall, for the wall where that is greatest.
    fn deepest_intrusion(&self, walker: Walker, feet: Vec3, step: Vec3) -> Option<Vec3> {
        let (ahead, length) = Dir3::new_and_length(step).ok()?;
        let mut intrusions = Vec::new();
        for (height, angle) in PROBE_HEIGHTS.into_iter().flat_map(|height| PROBE_ANGLES.map(|angle| (height, angle))) {
            let ray = Ray3d::new(feet + Vec3::Y * walker.eye_height * height, Quat::from_rotation_y(angle) * ahead);
            let Some(hit) = self.picker.cast_on_obstacles(ray, walker.radius * 1.5 + length) else { continue };
            // The side of a doorway is passed by.
            if hit.distance * angle.sin().abs() > walker.radius {
                continue;
            }
            let is_slope_underfoot = hit.normal.y > MIN_FLOOR_NORMAL_Y && height == STEP_HEIGHT;
            let Some(into_wall) = (-hit.normal.with_y(0.0)).try_normalize().filter(|_| !is_slope_underfoot) else {
                continue;
            };

            let gap = (hit.distance * ray.direction.dot(into_wall) - walker.radius).max(0.0);
            let depth = step.dot(into_wall) - gap;
            if depth > walker.radius * 1e-4 {
                intrusions.push(into_wall * depth);
            }
        }
        intrusions.into_iter().max_by(|a, b| a.length().total_cmp(&b.length()))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use bevy::ecs::system::RunSystemOnce;

    use super::*;
    use crate::{
        player::{self, OxplayPlugin},
        scene::{Material, Node, NodeTransform, Primitive, Scene},
    };

    /// A floor at height 2, and boxes from one corner to another.
    fn room(boxes: &[[[f32; 3]; 2]]) -> Scene {
        let mut scene = Scene::default();
        let material = scene.add_material(Material::default());
        for corners in [[[-9.0, 1.8, -9.0], [9.0, 2.0, 9.0]]].iter().chain(boxes) {
            let [min, max] = corners.map(Vec3::from);
            let mesh = Some(scene.add_mesh(Primitive::cuboid(max - min, material).into()));
            let transform = NodeTransform { position: min.midpoint(max), ..default() };
            scene.add_node(Node { mesh, transform, ..default() });
        }
        scene
    }

    fn playing(scene: Scene) -> App {
        let mut app = App::new();
        app.add_plugins((MinimalPlugins, AssetPlugin::default(), OxplayPlugin { manual_clock: true })).finish();
        let world = app.world_mut();
        let root = world.spawn(Transform::IDENTITY).id();
        player::loading::play_blocking(world, root, scene);
        player::tick(world, Duration::ZERO);
        app
    }

    /// Where the feet are after landing from `eye`, and then taking forty such steps.
    fn walked(scene: Scene, eye: [f32; 3], step: [f32; 3]) -> Vec3 {
        let walk = move |terrain: Terrain, instance: Single<&SceneInstance>| {
            let walker = Walker::for_scene(&instance);
            (0..40).fold(terrain.land(walker, eye.into()), |feet, _| terrain.walk(walker, feet, step.into()))
        };
        playing(scene).world_mut().run_system_once(walk).unwrap()
    }

    #[track_caller]
    fn assert_at(feet: Vec3, wanted: [f32; 3]) {
        assert!(feet.abs_diff_eq(wanted.into(), 0.02), "{feet} is not {wanted:?}");
    }

    const WALL: [[f32; 3]; 2] = [[-9.0, 2.0, -1.1], [9.0, 5.0, -1.0]];
    const AHEAD: [f32; 3] = [0.0, 0.0, -0.1];

    #[test]
    fn a_walker_lands_on_the_floor_from_above_and_from_below() {
        for height in [9.0, 2.3, 1.9, -3.0] {
            assert_at(walked(room(&[]), [0.0, height, 0.0], AHEAD), [0.0, 2.0, -4.0]);
        }
    }

    #[test]
    fn a_wall_stops_them_at_any_speed_and_they_slide_along_it_into_a_corner() {
        assert_at(walked(room(&[WALL]), [0.0, 4.0, 0.0], AHEAD), [0.0, 2.0, -0.744]);
        assert_at(walked(room(&[WALL]), [0.0, 4.0, 0.0], [0.0, 0.0, -8.0]), [0.0, 2.0, -0.744]);
        assert_at(walked(room(&[WALL]), [0.0, 4.0, 0.0], [0.1, 0.0, -0.1]), [4.0, 2.0, -0.744]);
        let side = [[2.0, 2.0, -9.0], [2.1, 5.0, 9.0]];
        assert_at(walked(room(&[WALL, side]), [0.0, 4.0, 0.0], [0.1, 0.0, -0.1]), [1.744, 2.0, -0.744]);
    }

    #[test]
    fn they_pass_a_door_and_climb_stairs_but_not_a_table() {
        let door = [[[-9.0, 2.0, -1.1], [-0.35, 5.0, -1.0]], [[0.35, 2.0, -1.1], [9.0, 5.0, -1.0]]];
        assert_at(walked(room(&door), [0.0, 4.0, 0.0], AHEAD), [0.0, 2.0, -4.0]);
        let stairs =
            [1.0, 2.0, 3.0, 4.0, 5.0].map(|step| [[-1.0, 2.0, -9.0], [1.0, 2.0 + step * 0.2, -1.0 - step * 0.25]]);
        assert_at(walked(room(&stairs), [0.0, 4.0, 0.0], AHEAD), [0.0, 3.0, -4.0]);
        let table = [[-1.0, 2.0, -2.0], [1.0, 2.75, -1.0]];
        assert_at(walked(room(&[table]), [0.0, 4.0, 0.0], AHEAD), [0.0, 2.0, -0.744]);
    }

    #[test]
    fn there_is_no_room_at_a_wall_under_a_table_or_on_a_rail() {
        let table = [[2.0, 2.7, 1.0], [4.0, 2.75, 3.0]];
        let rail = [[-4.0, 2.0, 1.0], [-3.95, 3.0, 3.0]];
        let stair = [[-2.0, 2.0, 5.0], [2.0, 2.2, 6.0]];
        let mut app = playing(room(&[WALL, table, rail, stair]));
        let mut has_room = |feet: [f32; 3]| {
            let check = move |terrain: Terrain| terrain.has_room(Walker::new(1.6, 0.0), feet.into());
            app.world_mut().run_system_once(check).unwrap()
        };

        for feet in [[0.0, 2.0, -0.6], [3.0, 2.75, 2.0], [0.0, 2.0, 4.95], [0.0, 2.2, 5.05], [20.0, 0.0, 0.0]] {
            assert!(has_room(feet), "{feet:?}");
        }
        for feet in [[0.0, 2.0, -0.9], [3.0, 2.0, 2.0], [-3.97, 3.0, 2.0], [8.98, 2.0, 0.0]] {
            assert!(!has_room(feet), "{feet:?}");
        }
    }

    #[test]
    fn the_file_says_what_is_solid_and_how_large_the_walker_is() {
        let mut scene = room(&[WALL, [[-9.0, 2.0, -3.1], [9.0, 5.0, -3.0]]]);
        scene.nodes[1].flags_mut().blocks_walking = Some(false);
        scene.nodes[2].flags_mut().blocks_walking = Some(true);
        scene.nodes[2].visible = false;
        scene.environment.walker = Some(crate::scene::Walker { eye_height: 1.0, radius: 0.5, has_gravity: false });
        assert_at(walked(scene, [0.0, 4.0, 0.0], AHEAD), [0.0, 3.0, -2.5]);
    }
}
