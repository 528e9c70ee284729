//! The first view shows the scene: through its clips, by its own camera where that shows anything, and from its front.

use crate::support::{picture::*, *};

const VIEW: &str = "--size 320x180 --background black --time 1.5";

fn is_drawn(colour: [u8; 3]) -> bool {
    !is_like(colour, BLACK, 6)
}

#[track_caller]
fn assert_whole_in_view(picture: &Picture, what: &str) {
    let patch = picture.patch(is_drawn).unwrap_or_else(|| panic!("{what} is blank"));
    let [width, height] = [picture.0.width(), picture.0.height()];
    assert!(
        patch.left > 0 && patch.top > 0 && patch.right < width - 1 && patch.bottom < height - 1,
        "{what}: {patch:?}"
    );
    assert!(patch.count > 60, "{what}: {patch:?}");
}

#[test]
fn the_view_holds_a_model_through_its_clip() {
    for time in [0.0, 0.7, 1.5] {
        let options = format!("--size 320x180 --background black --time {time}");
        let (pictures, _) =
            Folder::new().render_fixtures(["gltf/clip-away-from-rest.glb", "gltf/exploded-view.glb"], &options);
        for picture in &pictures {
            assert_whole_in_view(picture, &format!("the model at {time} s"));
        }
    }
}

#[test]
fn a_view_of_nothing_is_passed_over_with_a_warning() {
    let files = ["gltf/empty-default-scene.glb", "gltf/stray-camera.glb", "babylon/camera-infinity.babylon"];
    let (pictures, warnings) = Folder::new().render_fixtures(files, VIEW);
    for (picture, file) in pictures.iter().zip(files) {
        assert_whole_in_view(picture, file);
        assert!(warnings.lines().any(|line| line.contains(file) && line.contains("warning")), "{file}: {warnings}");
    }
}

#[test]
fn a_camera_keeps_its_near_plane_and_its_up_vector() {
    let files = [
        "gltf/camera-near-clip.glb",
        "gltf/camera-near-clip-control.glb",
        "babylon/near-plane.babylon",
        "babylon/arc-up.babylon",
    ];
    let ([clipped, control, hooded, z_up], _) = Folder::new().render_fixtures(files, VIEW);
    assert!(clipped.differences(&control) < 100, "{}", clipped.differences(&control));

    let is_red = |[red, green, _]: [u8; 3]| red > 40 && red / 2 > green;
    let is_green = |[red, green, _]: [u8; 3]| green > 40 && green / 2 > red;
    assert!(hooded.patch(is_red).is_none() && hooded.patch(is_green).is_some());
    let [cap, post] = [z_up.patch(is_red), z_up.patch(is_green)].map(|patch| patch.unwrap().middle());
    assert!(cap[1] < post[1] && cap[0].abs_diff(post[0]) < 4, "{cap:?} {post:?}");
}

#[test]
fn a_narrow_window_shows_all_that_the_camera_was_authored_to() {
    let mut wide = Gltf::square(GREEN);
    wide.0["nodes"][0]["scale"] = json!([3.8, 1, 1]);
    wide.add(
        "cameras",
        json!({ "type": "perspective", "perspective": { "yfov": 0.9273, "aspectRatio": 2, "znear": 0.1 } }),
    );
    wide.add("nodes", json!({ "camera": 0, "translation": [0, 0, 2] }));
    let folder = Folder::new();
    folder
        .write("wide.gltf", wide.text())
        .oxplay("render wide.gltf -o a.png --size 200x200 --background black")
        .clean();
    assert!(folder.picture("a.png").patch(is_drawn).unwrap().width().abs_diff(190) <= 2);
}

#[test]
fn a_flat_model_is_seen_from_its_front_whichever_way_that_is() {
    let half = std::f64::consts::FRAC_1_SQRT_2;
    let rotations = [[0.0, 1.0, 0.0, 0.0], [0.0, -half, 0.0, half], [half, 0.0, 0.0, half], [0.0, 0.924, 0.0, -0.383]];
    let folder = Folder::new();
    for (index, rotation) in rotations.iter().enumerate() {
        let mut square = Gltf::square(GREEN);
        square.0["nodes"][0]["rotation"] = json!(rotation);
        folder.write(&format!("{index}.gltf"), square.text());
    }
    folder.oxplay(&format!("render 0.gltf 1.gltf 2.gltf 3.gltf -o out/ {VIEW}")).clean();
    for (index, rotation) in rotations.iter().enumerate() {
        let seen = folder.picture(&format!("out/{index}.png")).patch(is_drawn).map_or(0, |patch| patch.count);
        assert!(seen > 10_000, "{rotation:?}: {seen}");
    }
}

#[test]
fn a_model_far_from_the_origin_is_as_smooth_as_one_at_it() {
    let ([far, near], _) = Folder::new().render_fixtures(["gltf/far-origin.glb", "gltf/far-origin-control.glb"], VIEW);
    assert_whole_in_view(&far, "the far sphere");
    assert!(far.differences(&near) < 20, "{}", far.differences(&near));
}

#[test]
fn a_picture_of_only_background_says_so_with_the_likely_cause() {
    let folder = Folder::new();
    let visible = Oxf::new([card("A", "red")]);
    for (scene, options, cause) in [
        (Oxf::new([element("Group", "A")]), "", "nothing to draw"),
        (Oxf::new([card("A", "red").with("visible", false)]), "", "hidden"),
        (visible.clone(), "--camera 0,0,5 --look-at 0,0,9", "--camera"),
    ] {
        let ran =
            folder.write("a.oxf", scene.text()).oxplay(&format!("render a.oxf -o a.png --size 64x64 {options}")).ok();
        assert!(ran.err.contains("only background") && ran.err.contains(cause), "{cause}: {}", ran.err);
    }
    folder.write("a.oxf", visible.text()).oxplay("render a.oxf -o a.png --size 64x64").clean();
}

#[test]
fn a_pendulum_stays_in_view_as_it_swings() {
    let bob = "<body name='bob'><transform><position x='2'/></transform><geom><sphere radius='0.3'/></geom></body>";
    let joint = "<joint><link1 body='bob'/><ball><anchor x='0' y='0' z='0'/></ball></joint>";
    let folder = Folder::new();
    folder.write("a.xode", format!("<xode version='1.0r23'><world><space>{bob}{joint}</space></world></xode>"));
    for time in [0.8, 1.6] {
        folder.oxplay(&format!("render a.xode -o a.png --size 320x180 --background black --time {time}")).clean();
        assert_whole_in_view(&folder.picture("a.png"), &format!("the bob at {time} s"));
    }
}
