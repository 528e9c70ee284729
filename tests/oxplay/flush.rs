//! Images and labels that lie in a surface are drawn and clicked in front of it, and clicks pass through clear pixels.

use crate::support::{picture::*, *};

#[test]
fn cards_in_a_wall_are_drawn_in_front_from_every_angle_and_the_later_wins() {
    let folder = Folder::new();
    folder.write("wall.gltf", Gltf::square(WHITE).text()).write("red.png", png(2, 2, |_, _| opaque(RED)));
    folder.write("blue.png", png(2, 2, |_, _| opaque(BLUE)));
    let scene = |gap: f64| {
        let parts = [
            showing("Red", "red.png").sized(1.7).at(0.0, 0.0, gap),
            card("Green", "#0f0").at(0.1, 0.0, gap * 2.0),
            showing("Blue", "blue.png").sized(0.4).at(0.2, 0.1, gap * 3.0),
            showing("Wall", "wall.gltf").sized(30.0),
        ];
        let turned =
            element("Group", "All").with("children", parts.to_vec()).transformed("rotation", xyz(0.1, 0.3, 0.2));
        Oxf::new([turned]).asset("wall.gltf").asset("red.png").asset("blue.png")
    };

    for camera in ["0,0,3", "3,0.5,0", "-2,1,1.6", "9,2,25"] {
        let options = format!("--size 200x200 --camera {camera} --look-at 0,0,0");
        let [flush, apart] = folder.render([scene(0.0), scene(0.0002)], &options);
        assert!(flush.patch_of(BLUE).is_some(), "from {camera}");
        // The gaps move the edges a little. Stripes would be thousands of pixels.
        assert!(flush.differences(&apart) < 150, "from {camera}: {}", flush.differences(&apart));
    }
}

#[test]
fn cards_in_a_wall_take_its_clicks() {
    let scene = fixture("oxf/flush");
    let ran = Folder::new().oxplay(&format!("run {scene}/scene.oxf --script {scene}/steps")).clean();
    let clicks: Vec<String> =
        ran.lines().iter().filter_map(happening).filter(|line| line.starts_with("click")).collect();
    assert_eq!(clicks, ["click Picture", "click OnPanel", "click Caption"].map(|click| [click; 6]).as_flattened());
}

#[test]
fn a_clear_pixel_lets_a_click_through_to_what_reacts_and_opacity_0_does_not() {
    let folder = Folder::new();
    folder.write("half.png", png(8, 8, |x, y| [255, 0, 0, if x < 4 && y < 4 { 0 } else { 255 }]));
    let clicked = |front: Value, behind_reacts: bool| {
        let mut scene = Oxf::new([front.at(0.0, 0.0, 0.1), card("Behind", "red")]).on("click", "Front", []);
        if behind_reacts {
            scene = scene.on("click", "Behind", []);
        }
        let ran = folder.run(&scene, "ray -0.2,0.2,3 0,0,-1; ray 0.2,0.2,3 0,0,-1; ray -0.2,-0.2,3 0,0,-1", "").ok();
        ran.lines().iter().filter_map(happening).collect::<Vec<_>>()
    };

    assert_eq!(clicked(showing("Front", "half.png"), true), ["click Behind", "click Front", "click Front"]);
    // An icon with holes in it is still one button.
    assert_eq!(clicked(showing("Front", "half.png"), false), ["click Front"; 3]);
    assert_eq!(clicked(card("Front", "blue").with("opacity", 0), true), ["click Front"; 3]);
}
