//! Rigs in scenes: binding, the physics actions and events, and what is drawn.

use std::f64::consts::FRAC_PI_2;

use crate::support::{picture::*, *};

const FLOOR: &str = "<geom name='Floor'><plane a='0' b='1' c='0' d='0'/></geom>";
const PLAYGROUND: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/assets/playground/playground.oxf");

pub fn rig(objects: &str) -> String {
    format!("<xode version='1.0r23'><world><space>{objects}</space></world></xode>")
}

/// A ball of 2 kg, half a metre across.
pub fn ball(name: &str, [x, y, z]: [f64; 3], inside: &str) -> String {
    let mass = "<mass><mass_shape total='2'><sphere radius='0.25'/></mass_shape></mass>";
    format!(
        "<body name='{name}'><transform><position x='{x}' y='{y}' z='{z}'/></transform><geom><sphere radius='0.25'/></geom>{mass}{inside}</body>"
    )
}

fn rigged(scene: Oxf, objects: &str, gravity: f64) -> Oxf {
    scene.with("data", json!({ "xode": { "xml": rig(objects), "gravity": { "y": gravity } } }))
}

fn body(ran: &Ran, name: &str) -> Value {
    ran.lines().pop().unwrap()["bodies"].as_array().unwrap().iter().find(|body| body["name"] == name).unwrap().clone()
}

#[test]
fn a_rig_alone_is_described_and_falls_under_the_gravity_that_is_asked_for() {
    let folder = Folder::new();
    let info = folder
        .write("a.xml", rig(&ball("Ball", [1.0, 10.0, 0.0], "")))
        .oxplay("info a.xml --json")
        .clean()
        .lines()
        .remove(0);
    assert_eq!((&info["format"], &info["counts"]["bodies"]), (&json!("xode"), &json!(1)));
    assert_eq!(
        info["bodies"],
        json!([{ "name": "Ball", "position": [1.0, 10.0, 0.0], "rotation": [0.0, 0.0, 0.0, 1.0], "mass": 2.0 }])
    );
    for (options, position) in [("", [1.0, 5.095, 0.0]), ("--gravity -2,0,0", [0.0, 10.0, 0.0])] {
        let ran = folder.oxplay(&format!("run a.xml --for 1 {options}")).clean();
        assert_near(&body(&ran, "Ball")["position"], &position, 0.005);
        assert_eq!(body(&ran, "Ball")["position"], ran.node("Ball")["position"]);
    }
    assert!(folder.oxplay("--version").clean().out.contains("XODE 1.0r23"));
}

#[test]
fn the_motion_does_not_depend_on_the_ticks_and_is_smooth_between_steps() {
    let folder = Folder::new();
    folder.write("a.xode", rig(&(ball("Ball", [0.0, 1.0, 0.0], "<linearVel x='1' y='0' z='0'/>") + FLOOR)));
    let [coarse, fine] =
        ["", "--every 0.0013"].map(|options| folder.oxplay(&format!("run a.xode --for 1 {options}")).clean());
    assert_eq!(body(&coarse, "Ball"), body(&fine, "Ball"));
    assert_near(&json!([fine.node_at(0.0026, "Ball")["position"][0]]), &[0.0026], 1e-6);
}

#[test]
fn a_nested_and_scaled_element_keeps_its_offset_from_its_body() {
    let arm = card("Arm", "red")
        .at(0.0, 0.0, 1.0)
        .transformed("scale", xyz(1.0, 0.5, 3.0))
        .with("children", vec![card("Tip", "red").at(0.0, 0.0, 1.0)]);
    let parent = element("Group", "Parent")
        .at(0.0, 5.0, 0.0)
        .sized(2.0)
        .transformed("rotation", xyz(0.0, FRAC_PI_2, 0.0))
        .with("children", vec![arm]);
    let folder = Folder::new();
    folder.write("rig.xode", rig(&ball("Arm", [0.0, 5.0, 0.0], &format!("<angularVel x='0' y='0' z='{FRAC_PI_2}'/>"))));
    let ran =
        folder.run(&Oxf::new([parent]), "expect Arm at 2,5,0; wait 0.99", "--physics rig.xode --gravity 0,0,0").clean();
    assert_near(&ran.node("Arm")["position"], &[0.0, 7.0, 0.0], 0.002);
    assert_near(&ran.node("Arm")["scale"], &[2.0, 1.0, 6.0], 1e-4);
    assert_near(&ran.node("Tip")["position"], &[0.0, 13.0, 0.0], 0.005);
}

#[test]
fn an_impulse_gives_the_speed_that_the_mass_allows_and_reset_takes_it_back() {
    let scene = Oxf::new([card("Ball", "red"), card("Reset", "red").at(0.0, 9.0, 0.0)]);
    let scene = scene.on("click", "Ball", [act("applyImpulse", "").with("impulse", xyz(6.0, 0.0, 0.0))]).on(
        "click",
        "Reset",
        [act("resetScene", "")],
    );
    let scene = rigged(scene, &ball("Ball", [0.0; 3], "<linearVel x='0' y='0' z='1'/>"), 0.0);
    Folder::new()
        .run(&scene, "click Ball; wait 0.99; expect Ball at 3,0,1; click Reset; wait 1.99; expect Ball at 0,0,2", "")
        .clean();
}

#[test]
fn placing_an_element_moves_its_body() {
    let group = element("Group", "Group").sized(2.0).with("children", vec![card("Ball", "red").at(0.0, 0.5, 0.0)]);
    let actions = [
        act("setPosition", "").with("position", xyz(2.0, 3.0, 0.0)),
        act("setRotation", "").with("rotation", xyz(0.0, 0.0, FRAC_PI_2)),
        act("applyImpulse", "").with("impulse", xyz(0.0, 0.0, 2.0)),
    ];
    let scene = rigged(
        Oxf::new([group]).on("click", "Ball", actions),
        &ball("Ball", [0.0; 3], "<linearVel x='5' y='0' z='0'/>"),
        0.0,
    );
    let ran = Folder::new().run(&scene, "click Ball; wait 0.99; expect Ball at 4,6,1", "").clean();
    assert_near(&body(&ran, "Ball")["position"], &[5.0, 6.0, 1.01], 0.005);
    assert_near(&body(&ran, "Ball")["rotation"], &[0.0, 0.0, 0.5_f64.sqrt(), 0.5_f64.sqrt()], 1e-4);
}

#[test]
fn a_motor_turns_its_joint_at_the_speed_that_it_is_given() {
    let hinge = "<joint name='Axle'><hinge><axis x='0' y='1' z='0'/></hinge></joint>";
    let scene = Oxf::new([card("Wheel", "red")]).on(
        "click",
        "Wheel",
        [act("setMotor", "").with("joint", "Axle").with("velocity", FRAC_PI_2)],
    );
    let ran = Folder::new()
        .run(&rigged(scene, &ball("Wheel", [0.0; 3], hinge), -9.81), "wait 3; click Wheel; wait 0.99", "")
        .clean();
    assert_near(&ran.node("Wheel")["rotation"], &[0.0, 0.5_f64.sqrt(), 0.0, 0.5_f64.sqrt()], 0.002);
}

#[test]
fn a_landing_is_one_collision_for_each_side() {
    let scene = Oxf::new([card("Ball", "red"), card("Resting", "red"), element("Group", "Floor")]).on(
        "collision",
        "Ball",
        [act("disableVisibility", "")],
    );
    let objects = ball("Ball", [0.0, 0.25 + 4.905 / 4.0, 0.0], "") + &ball("Resting", [3.0, 0.25, 0.0], "") + FLOOR;
    let happenings = Folder::new().run(&rigged(scene, &objects, -9.81), "wait 4", "").clean().happenings();
    let (times, names): (Vec<_>, Vec<_>) = happenings.iter().map(|line| line.split_once(' ').unwrap()).unzip();
    assert!(
        names == ["collision Ball", "disableVisibility Ball", "collision Floor"] && ["0.5", "0.51"].contains(&times[0]),
        "{happenings:?}"
    );
}

#[test]
fn a_name_that_matches_nothing_is_reported_with_the_nearest() {
    let actions = [
        act("setMotor", "").with("joint", "Axel").with("velocity", 1),
        act("applyImpulse", "Sign").with("impulse", xyz(1.0, 0.0, 0.0)),
    ];
    let scene =
        Oxf::new([card("Wheel", "red"), card("Sign", "red")]).on("click", "Sign", actions).on("collision", "Sign", []);
    let said = Folder::new().info(&rigged(
        scene,
        &ball("Weel", [0.0; 3], "<joint name='Axle'><hinge><axis x='0' y='1' z='0'/></hinge></joint>"),
        0.0,
    ))["diagnostics"]
        .to_string();
    for words in [r#"did you mean \"Axle\"?"#, r#"did you mean \"Wheel\"?"#, "no body moves it", "never collides"] {
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn a_rig_alone_is_drawn_in_colour_where_it_has_got_to() {
    let folder = Folder::new();
    folder
        .write("a.xode", rig(&ball("Ball", [0.0, 0.5, 0.0], "")))
        .oxplay(&format!("render a.xode -o a.png {FRONT} --time 0.45"))
        .clean();
    let picture = folder.picture("a.png");
    let ball = picture.patch(|colour| colour != BLACK).unwrap();
    let colour = picture.at(0.0, -0.5);
    assert!(
        ball.width().abs_diff(51) <= 2
            && ball.middle()[1].abs_diff(149) <= 2
            && colour.iter().max().unwrap() - colour.iter().min().unwrap() > 50,
        "{ball:?} {colour:?}"
    );
}

#[test]
fn everything_in_the_playground_works_and_does_the_same_twice() {
    let folder = Folder::new();
    folder.write("script", "wait 0.5\nclick \"Push the door\"\nclick Swing\nclick \"Drive ►\"\nwait 2.5");
    let [first, second] = [(); 2].map(|()| {
        Ran::from(folder.command("run --script script --every 0.25").arg(PLAYGROUND).output().unwrap()).clean()
    });
    assert_eq!(first.out, second.out);
    let part = |name: &str, key: &str, index: usize| first.node(name)[key][index].as_f64().unwrap();
    assert!(
        part("Door", "rotation", 1) > 0.3 && part("Crate 10", "position", 1) < 1.0 && part("Car", "position", 0) > 0.5,
        "{}",
        first.lines().pop().unwrap()
    );
    assert!(first.happenings().iter().any(|line| line.ends_with("enableVisibility Bang")));
}

#[test]
#[ignore = "needs OXPLAY_CORPUS"]
fn the_acrobots_swing() {
    for name in ["acrobot", "acroside", "acrotop"] {
        let ran = Ran::from(
            Folder::new()
                .command("run --for 3 --every 0.1 --gravity 3,-9.81,3")
                .arg(corpus(&format!("xode/pybrain/{name}.xode")))
                .output()
                .unwrap(),
        )
        .ok();
        let states: Vec<Value> = ran.lines().into_iter().filter(|line| line["bodies"].is_array()).collect();
        let travel = |index: usize| {
            let place = |state: &Value| {
                glam::Vec3::from(
                    serde_json::from_value::<[f32; 3]>(state["bodies"][index]["position"].clone()).unwrap(),
                )
            };
            states.iter().map(|state| place(state).distance(place(&states[0]))).fold(0.0, f32::max)
        };
        let travels: Vec<f32> = (0..states[0]["bodies"].as_array().unwrap().len()).map(travel).collect();
        assert!(
            travels.contains(&0.0) && travels.iter().any(|travel| (0.3..30.0).contains(travel)),
            "{name}: {travels:?}"
        );
    }
}
