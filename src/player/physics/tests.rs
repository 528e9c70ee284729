//! The simulation against ODE, against real models, and against what each feature promises.

use std::{path::PathBuf, sync::Arc, time::Duration};

use bevy::{
    math::{DAffine3, DQuat, DVec3},
    prelude::*,
};
use proptest::{prelude::*, test_runner::RngSeed};

use super::{
    BodyPoses, Rig,
    binding::Teleporter,
    grab::{Hold, Holds},
    world::STEP,
};
use crate::{
    player::{
        self, OxplayPlugin,
        instance::{CurrentInstance, SceneInstance},
        picking::Hand,
        triggers::{Cause, TriggerEvent},
    },
    scene::{
        Scene,
        physics::{BodyId, Isometry, Joint, JointKind, Physics},
    },
    testing::{self, corpus_files, doubles},
};

const FLOOR: &str = "<geom name='floor'><plane a='0' b='1' c='0' d='0'/></geom>";

/// An app with no renderer that plays one rig, in the default gravity.
struct Run {
    app: App,
    instance: Entity,
    physics: Arc<Physics>,
    /// Of each body, after the last step.
    poses: Vec<Isometry>,
}

impl Run {
    fn of(scene: Scene) -> Self {
        let physics = Arc::new(scene.physics.clone().unwrap());
        let mut app = App::new();
        app.add_plugins((MinimalPlugins, AssetPlugin::default(), OxplayPlugin { manual_clock: true }));
        app.finish();

        let world = app.world_mut();
        let root = world.spawn(Transform::IDENTITY).id();
        player::loading::play_blocking(world, root, Scene { gravity: None, ..scene });
        player::tick(world, Duration::ZERO);
        let instance = world.get::<CurrentInstance>(root).unwrap().0;

        let mut run = Self { app, instance, physics, poses: Vec::new() };
        run.wait(0.0);
        run
    }

    fn file(path: impl Into<PathBuf>) -> Self {
        Self::of(crate::load(path.into(), &Default::default()).unwrap())
    }

    fn xml(objects: &str) -> Self {
        Self::of(
            testing::read(format!("<xode version='1.0r23'><world><space>{objects}</space></world></xode>")).unwrap(),
        )
    }

    fn pose(&self, body: BodyId) -> Isometry {
        self.poses[body.0]
    }

    fn is_finite(&self) -> bool {
        self.poses.iter().all(|pose| pose.position.is_finite() && pose.rotation.is_finite())
    }

    /// Each collision so far, as the names of the element and of what it hit.
    fn collisions(&mut self) -> Vec<[String; 2]> {
        let world = self.app.world_mut();
        let events: Vec<TriggerEvent> = world.resource_mut::<Messages<TriggerEvent>>().drain().collect();
        let names = |event: TriggerEvent| match event.cause {
            Cause::Collision { element, other } => {
                Some([element, other].map(|entity| world.get::<Name>(entity).unwrap().to_string()))
            }
            _ => None,
        };
        events.into_iter().filter_map(names).collect()
    }

    /// Holds the first body by a point, relative to its centre, and pulls that towards a point in the world.
    fn hold(&mut self, local_point: Vec3, target: Vec3) {
        let world = self.app.world_mut();
        let body = world.get::<Rig>(self.instance).unwrap().members[0].cluster;
        let element = world.get::<SceneInstance>(self.instance).unwrap().models[0].nodes[0];
        let hold = Hold { instance: self.instance, element, body, local_point, distance: 0.0, target };
        world.resource_mut::<Holds>().insert(Hand::Mouse, hold);
    }

    fn release(&mut self) {
        self.app.world_mut().resource_mut::<Holds>().clear();
    }

    fn place(&mut self, body: BodyId, transform: Transform) {
        let place = |In((body, transform)), rig: Single<&Rig>, mut teleporter: Teleporter| {
            teleporter.place(&rig, body, transform);
            teleporter.wake_all();
        };
        self.app.world_mut().run_system_cached_with(place, (body, transform)).unwrap();
    }

    fn body(&self, name: &str) -> BodyId {
        BodyId(self.physics.bodies.iter().position(|body| body.name == name).expect(name))
    }

    fn at(&self, name: &str) -> DVec3 {
        self.pose(self.body(name)).position
    }

    /// How far a body has turned since the start.
    fn turned(&self, name: &str) -> f64 {
        self.pose(self.body(name)).rotation.angle_between(self.physics.bodies[self.body(name).0].pose.rotation)
    }

    fn wait(&mut self, seconds: f64) -> &mut Self {
        let world = self.app.world_mut();
        let mut steps = (seconds / STEP.as_secs_f64()).round() as u32;
        while steps > 0 {
            let in_tick = steps.min(20);
            player::tick(world, STEP * in_tick);
            steps -= in_tick;
        }

        let poses = |rig: Single<&Rig>, poses: BodyPoses| {
            let transforms = (0..rig.members.len()).map(|body| poses.world_from_body(&rig, BodyId(body)).unwrap());
            transforms
                .map(|own| Isometry {
                    position: own.translation.as_dvec3(),
                    rotation: own.rotation.as_dquat().normalize(),
                })
                .collect::<Vec<_>>()
        };
        self.poses = world.run_system_cached(poses).unwrap();
        self
    }

    /// How far the worst joint has come apart.
    fn widest_joint(&self) -> f64 {
        let matrix = |pose: Isometry| DAffine3::from_rotation_translation(pose.rotation, pose.position);
        let moved = |end: Option<BodyId>| {
            end.map_or(DAffine3::IDENTITY, |body| {
                matrix(self.pose(body)) * matrix(self.physics.bodies[body.0].pose).inverse()
            })
        };
        let gap = |joint: &Joint| {
            let own = self.physics.bodies[joint.ends[0].or(joint.ends[1]).unwrap().0].pose.position;
            let anchor = if matches!(joint.kind, JointKind::Slider | JointKind::Fixed) { own } else { joint.anchor };
            let gap = moved(joint.ends[1]).transform_point3(anchor) - moved(joint.ends[0]).transform_point3(anchor);
            let slides = joint.kind == JointKind::Slider || joint.suspension.is_some();
            if slides { gap.reject_from(moved(joint.ends[0]).matrix3 * joint.axes[0].direction) } else { gap }.length()
        };
        self.physics.joints.iter().filter(|joint| joint.kind != JointKind::Motor).map(gap).fold(0.0, f64::max)
    }
}

fn ball(name: &str, [x, y, z]: [f64; 3], inside: &str) -> String {
    format!(
        "<body name='{name}'><transform><position x='{x}' y='{y}' z='{z}'/></transform><geom><sphere radius='0.5'/></geom>{inside}</body>"
    )
}

/// Run with `--nocapture` to see the errors that `docs/physics.md` gives.
#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn every_trajectory_stays_with_ode() {
    let references = corpus_files("xode/trajectories", ".ode.json");
    assert!(references.len() >= 14);
    let mut worst = [0.0_f64; 2];
    for reference in references {
        let mut run = Run::file(reference.to_str().unwrap().replace(".ode.json", ".xode"));
        let (mut time, mut errors) = (0.0, [0.0_f64; 2]);
        for sample in testing::json(&reference)["samples"].as_array().unwrap() {
            let next = sample["t"].as_f64().unwrap();
            run.wait(next - std::mem::replace(&mut time, next));
            for (name, wanted) in sample["bodies"].as_object().unwrap() {
                let frame = run.pose(run.body(name));
                errors[0] = errors[0].max(frame.position.distance(DVec3::from_slice(&doubles(&wanted["position"]))));
                errors[1] = errors[1]
                    .max(frame.rotation.angle_between(DQuat::from_slice(&doubles(&wanted["rotation"])).normalize()));
            }
        }
        println!("{:28} {:6.2} mm {:7.4} rad", reference.file_name().unwrap().display(), errors[0] * 1e3, errors[1]);
        worst = [0, 1].map(|index| worst[index].max(errors[index]));
    }
    assert!(worst[0] < 0.005 && worst[1] < 0.01, "{worst:?}");
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn every_real_model_holds_together_for_ten_seconds() {
    let models = corpus_files("xode", ".xode");
    assert!(models.len() > 30);
    let mut worst = 0.0_f64;
    // That one file's values are nonsense on purpose.
    for model in models.into_iter().filter(|model| !model.ends_with("test_doc.xode")) {
        let mut run = Run::file(&model);
        let moving =
            run.physics.geoms.iter().filter_map(|geom| {
                Some((run.physics.bodies[geom.body?.0].pose.position, geom.shape.bounding_radius()?))
            });
        let (low, high) = moving.fold((DVec3::MAX, DVec3::MIN), |(low, high), (at, reach)| {
            (low.min(at - reach / 2.0), high.max(at + reach / 2.0))
        });
        let (began, mut widest) = (std::time::Instant::now(), 0.0_f64);
        for _ in 0..200 {
            widest = widest.max(run.wait(0.05).widest_joint() / (high - low).max_element().max(0.1));
        }
        println!("{:28} {:7.4}% apart, {:.2?}", model.file_name().unwrap().display(), widest * 100.0, began.elapsed());
        assert!(run.is_finite());
        worst = worst.max(widest);
    }
    assert!(worst < 0.01, "{worst}");
}

#[test]
fn a_light_link_carries_a_load_100_000_times_its_mass() {
    let hinge = |one: &str, other: &str, x: f64| {
        format!(
            "<joint><link1 body='{one}'/>{other}<hinge><anchor x='{x}' y='0' z='0'/><axis x='0' y='0' z='1'/></hinge></joint>"
        )
    };
    let bodies = ball("link", [1.0, 0.0, 0.0], "<mass><adjust total='0.001'/></mass>")
        + &ball("load", [3.0, 0.0, 0.0], "<mass><adjust total='100'/></mass>");
    let mut run = Run::xml(&(bodies + &hinge("link", "", 0.0) + &hinge("load", "<link2 body='link'/>", 2.0)));
    let widest = (0..100).map(|_| run.wait(0.05).widest_joint()).fold(0.0, f64::max);
    assert!(widest < 0.035, "{widest}");
}

#[test]
fn every_solid_shape_comes_to_rest_on_a_plane() {
    let corners = "<v x='1' y='-0.5' z='0'/><v x='-1' y='-0.5' z='1'/><v x='-1' y='-0.5' z='-1'/>";
    for (shape, height) in [
        ("<box sizex='1' sizey='0.6' sizez='1'/>", 0.3),
        ("<sphere radius='0.4'/>", 0.4),
        ("<cappedCylinder radius='0.2' length='2'/>", 0.2),
        ("<cylinder radius='0.3' length='2'/>", 0.3),
        (
            &format!(
                "<trimesh><vertices>{corners}</vertices><triangles><t ia='0' ib='1' ic='2'/></triangles></trimesh>"
            ),
            0.5,
        ),
    ] {
        let mut run = Run::xml(&format!(
            "{FLOOR}<body name='a'><transform><position y='2'/></transform><geom>{shape}</geom></body>"
        ));
        let y = run.wait(3.0).at("a").y;
        assert!((y - height).abs() < 0.015, "{shape}: {y}");
        assert_eq!(run.collisions(), [["a", "floor"], ["floor", "a"]], "{shape}");
    }
}

#[test]
fn a_sleeper_wakes_when_it_is_hit_and_the_first_force_acts_once() {
    let sleeper = ball("sleeper", [0.0, 0.0, 0.0], "").replace("<body", "<body enabled='false'");
    let pushed =
        ball("pushed", [9.0, 0.0, 0.0], "<force x='100' y='0' z='0'/>").replace("<body", "<body gravitymode='0'");
    let mut run = Run::xml(&(sleeper + &ball("stone", [0.0, 3.0, 0.0], "") + &pushed));
    assert_eq!(run.wait(0.5).at("sleeper").y, 0.0);
    assert!(run.wait(1.5).at("sleeper").y < -3.0 && run.at("pushed").distance(DVec3::new(11.0, 0.0, 0.0)) < 1e-5);
}

#[test]
fn a_suspension_sags_as_its_spring_says() {
    let axes = "<axis x='0' y='1' z='0' SuspensionERP='0.2' SuspensionCFM='0.1'/><axis x='0' y='0' z='1'/>";
    let joints = format!(
        "<joint><link1 body='frame'/><fixed/></joint><joint><link1 body='frame'/><link2 body='wheel'/><hinge2><anchor x='3' y='0' z='0'/>{axes}</hinge2></joint>"
    );
    let mut run = Run::xml(&(ball("frame", [0.0; 3], "") + &ball("wheel", [3.0, 0.0, 0.0], "") + &joints));
    // The stiffness is 0.2 / (0.01 s × 0.1) = 200 N/m, and the wheel weighs 1 kg.
    assert!((run.wait(3.0).at("wheel").y + 9.81 / 200.0).abs() < 1e-3, "{}", run.at("wheel"));
}

#[test]
fn a_hand_lifts_light_and_heavy_bodies_alike_and_throws_them() {
    for mass in [0.01, 1000.0] {
        let mut run = Run::xml(
            &(FLOOR.to_owned() + &ball("a", [0.0, 0.5, 0.0], &format!("<mass><adjust total='{mass}'/></mass>"))),
        );
        run.hold(Vec3::Y * 0.5, Vec3::Y * 3.0);
        assert!(run.wait(1.0).at("a").distance(DVec3::Y * 2.5) < 0.02, "{}", run.at("a"));
        for step in 0..50 {
            run.hold(Vec3::Y * 0.5, Vec3::new(step as f32 * 0.04, 3.0, 0.0));
            run.wait(0.01);
        }
        run.release();
        let (from, to) = (run.at("a").x, run.wait(0.5).at("a").x);
        assert!((to - from - 2.0).abs() < 0.4, "{from} {to}");
    }
}

fn playground() -> Run {
    Run::file(concat!(env!("CARGO_MANIFEST_DIR"), "/assets/playground/playground.xode"))
}

#[test]
fn the_playground_stands_still_until_it_is_touched() {
    let mut run = playground();
    run.wait(3.0);
    for body in &run.physics.bodies {
        assert!(
            run.at(&body.name).distance(body.pose.position) < 0.03 && run.turned(&body.name) < 0.03,
            "{}",
            body.name
        );
    }
}

#[test]
fn placing_a_car_takes_its_wheels_along() {
    let mut run = playground();
    let (car, offset) = (run.body("Car"), run.at("Wheel 1") - run.at("Car"));
    run.place(car, Transform::from_xyz(20.0, 5.0, 0.0));
    assert!((run.wait(0.1).at("Wheel 1") - run.at("Car")).distance(offset) < 0.01 && run.at("Car").x > 19.99);
}

#[test]
fn jointed_bodies_that_start_asleep_stay_asleep() {
    let sleeper = |name, x| ball(name, [x, 0.0, 0.0], "").replace("<body", "<body enabled='false'");
    let joint = "<joint><link1 body='a'/><link2 body='b'/><ball><anchor x='1' y='0' z='0'/></ball></joint>";
    let mut run = Run::xml(&(sleeper("a", 0.0) + &sleeper("b", 2.0) + joint));
    assert_eq!(run.wait(0.5).at("b"), DVec3::new(2.0, 0.0, 0.0));
}

#[test]
fn bodies_slide_and_roll_over_a_flat_mesh_as_over_a_plane_from_either_side() {
    let upright = include_str!("../../../tests/fixtures/xode/mesh-seams.xode");
    let flipped = upright.replace(" ia=", " swapped=").replace(" ib=", " ia=").replace(" swapped=", " ib=");
    for rig in [upright, &flipped] {
        let mut run = Run::of(testing::read(rig).unwrap());
        for _ in 0..40 {
            let heights = ["puck", "ball", "wheel"].map(|name| run.at(name).y);
            assert!(DVec3::from(heights).abs_diff_eq(DVec3::new(0.1, 0.25, 0.3), 0.005), "{heights:?}");
            run.wait(0.05);
        }
        assert!(run.at("puck").abs_diff_eq(DVec3::new(6.37, 0.1, 2.3), 0.05), "{}", run.at("puck"));
    }
}

#[test]
#[cfg(feature = "player")]
fn a_heap_falls_the_same_on_one_thread_and_on_several() {
    use super::workers::Workers;
    use crate::source::threads::core_count;

    let place =
        |n: u32| [n % 10, n / 100, n / 10 % 10].map(|step| 0.5 + f64::from(step) * 0.98 + f64::from(n % 7) * 1e-3);
    let balls: String = (0..300).map(|n| ball(&format!("b{n}"), place(n), "")).collect();
    let [alone, shared] = [(1000, 1), (50, 6)].map(|(bodies_per_thread, threads)| {
        let mut run = Run::xml(&format!("{FLOOR}{balls}"));
        run.app.world_mut().resource_mut::<Workers>().bodies_per_thread = bodies_per_thread;
        let positions = Vec::from_iter(run.wait(0.3).poses.iter().map(|pose| pose.position));

        let used = run.app.world().resource::<Workers>().pool.as_ref().map(|pool| pool.current_num_threads());
        assert_eq!(used, Some(core_count().min(threads)));
        positions
    });
    assert_eq!(alone, shared);
    assert!(alone[299].distance(place(299).into()) > 0.01);
}

#[test]
fn a_slow_drift_or_spin_goes_on() {
    let rig = include_str!("../../../tests/fixtures/xode/slow-drift.xode").replace(r#"y="0.02""#, r#"y="0.002""#);
    let rig = rig.replace(r#"x="0" y="15""#, r#"x="200" y="15""#).replace(r#"x="0.1""#, r#"x="0.005""#);
    let mut run = Run::of(testing::read(rig).unwrap());
    run.wait(10.0);
    assert!((run.at("d3").x - 200.05).abs() < 1e-3, "{}", run.at("d3"));
    assert!((run.at("d2").x - 0.05).abs() < 1e-3, "{}", run.at("d2"));
    assert!((run.turned("spinner") - 0.02).abs() < 1e-3, "{}", run.turned("spinner"));
}

#[test]
fn a_slow_roll_goes_on_and_a_settled_stack_sleeps() {
    let part = |name: &str, position: &str, shape: &str, motion: &str| {
        let mass = format!("<mass><mass_shape total='1'>{shape}</mass_shape></mass>");
        format!(
            "<body name='{name}'><transform><position {position}/></transform>{motion}{mass}<geom>{shape}</geom></body>"
        )
    };
    let mut objects =
        part("ball", "z='3' y='0.5'", "<sphere radius='0.5'/>", "<linearVel x='0.003'/><angularVel z='-0.006'/>");
    for storey in 0..8 {
        objects += &part(&storey.to_string(), &format!("y='{storey}.5'"), "<box sizex='1' sizey='1' sizez='1'/>", "");
    }

    let mut run = Run::xml(&(objects + FLOOR));
    let settled = run.wait(5.0).at("7");
    assert_eq!(run.wait(5.0).at("7"), settled);
    assert!((run.at("ball").x - 0.03).abs() < 2e-3, "{}", run.at("ball"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_numbers_that_are_read_are_simulated_without_a_bug(rig in testing::rigs_with_extreme_numbers()) {
        if let Ok(scene) = testing::read(rig) {
            prop_assert!(Run::of(scene).wait(0.05).is_finite());
        }
    }
}

#[test]
fn a_stack_of_ten_sinks_less_than_in_ode_even_with_the_fewest_iterations() {
    let cube = |x: usize, y: usize| {
        let position = format!("<position x='{}' y='{y}.5' z='0'/>", x * 3);
        format!("<body><transform>{position}</transform><geom><box sizex='1' sizey='1' sizez='1'/></geom></body>")
    };
    // The others only make it a crowd.
    let cubes = (0..10).map(|y| cube(0, y)).chain((1..400).map(|x| cube(x, 0)));
    let mut run = Run::xml(&format!("{FLOOR}{}", cubes.collect::<String>()));
    run.wait(1.0);
    let stray = run.pose(BodyId(9)).position.distance(DVec3::Y * 9.5);
    assert!(stray < 0.012, "{stray}");
}
