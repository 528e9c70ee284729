//! Where the viewer starts, and how they get about.

use super::*;

#[test]
fn the_viewer_starts_where_asked_and_walking_fires_each_proximity_event_once() {
    with_headset(|headset| {
        headset.place(Head, [1.0, 1.7, 1.0]).aim(Head, [0.0, 1.7, 1.0]);
        let scene = Oxf::new([card("Zone", "red").at(13.0, 1.7, 5.0)])
            .on("proximityEnter 1.5", "Zone", [])
            .on("proximityExit 1.5", "Zone", [])
            .on("proximityEnter 3", "", []);
        let folder = Folder::new();
        let (player, placed) = enter(headset, &folder, &scene, "--camera 10,1,5 --look-at 20,0,5");
        assert_near(&placed["head"], &[10.0, 1.7, 5.0], 0.01);
        assert_near(&placed["facing"], &[1.0, 0.0, 0.0], 0.01);
        headset.place(Head, [-1.0, 1.7, 1.0]);
        assert_eq!(player.until("proximityEnter Zone").iter().filter(|line| line.starts_with("proximity")).count(), 1);
        assert_eq!(click(headset.place(Head, [-1.5, 1.7, 1.0]), &player, Right), [""; 0]);
        headset.place(Head, [1.0, 1.7, 1.0]);
        assert_eq!(player.until("proximityExit Zone"), ["proximityExit Zone"]);
        assert_eq!(click(headset, &player, Right), [""; 0]);
    });
}

#[test]
fn the_stick_teleports_along_its_arc_and_turns_about_the_head() {
    with_headset(|headset| {
        let platform = card("Platform", "red")
            .sized(12.0)
            .at(0.0, 0.5, -7.0)
            .transformed("rotation", xyz(-std::f64::consts::FRAC_PI_2, 0.0, 0.0));
        let folder = Folder::new();
        let (player, _) = enter(headset, &folder, &Oxf::new([platform]), AT_ORIGIN);
        headset.aim(Right, [0.2, 1.3, -9.0]).stick(Right, [0.0, 1.0]);
        assert_eq!(player.xr("aiming")["canLand"], true);
        eyes(headset, "the arc", |eye| eye.patch_of([89, 217, 166]));
        headset.stick(Right, [0.0, 0.0]);
        // Thrown level at 9 m/s, it drops the 0.8 m to the platform in 0.404 s.
        let landed = player.xr("teleport");
        assert_near(&landed["head"], &[0.2, 2.1, -0.3 - 9.0 * 0.404], 0.15);
        headset.stick(Left, [1.0, 0.0]);
        let turned = player.xr("snapTurn");
        assert_eq!(turned["head"], landed["head"]);
        assert_near(&turned["facing"], &[0.5, 0.0, -0.866], 0.01);
    });
}

#[test]
fn with_no_camera_the_viewer_stands_before_the_scene_and_may_sit_and_glide() {
    with_headset(|headset| {
        headset.place(Head, [0.0, 1.1, 0.0]);
        let scene = Oxf::new([card("A", "red").at(5.0, 1.0, -3.0)]).on("proximityEnter 1.2", "A", []);
        let folder = Folder::new();
        let (player, placed) = enter(headset, &folder, &scene, "--seated --smooth");
        assert_near(&placed["head"], &[5.0, 1.6, -1.0], 0.01);
        headset.stick(Left, [0.0, 0.6]);
        player.until("proximityEnter A");
    });
}

#[test]
fn smooth_movement_climbs_a_step_and_stops_at_a_wall() {
    with_headset(|headset| {
        let folder = Folder::new();
        folder.write("square.gltf", Gltf::square(WHITE).text());
        let level = xyz(-std::f64::consts::FRAC_PI_2, 0.0, 0.0);
        let step = showing("Step", "square.gltf").sized(3.0).at(0.0, 0.25, -2.0).transformed("rotation", level);
        let wall = showing("Wall", "square.gltf").sized(4.0).at(0.0, 1.8, -2.0);
        let scene = Oxf::new([step, wall]).on("proximityEnter 0.5", "Wall", []);
        let (player, _) =
            enter(headset.place(Head, [0.0, 1.6, 0.0]), &folder, &scene, &format!("{AT_ORIGIN} --smooth"));
        headset.stick(Left, [0.0, 1.0]);
        player.until("proximityEnter Wall");
        std::thread::sleep(std::time::Duration::from_secs(2));
        headset.stick(Left, [0.0, 0.0]);
        assert_near(&player.xr("glided")["head"], &[0.0, 1.85, -1.744], 0.02);
    });
}

#[test]
fn left_handed_the_right_stick_glides_behind_a_vignette_and_the_left_cannot_land_under_a_roof() {
    with_headset(|headset| {
        let folder = Folder::new();
        folder.write("roof.gltf", Gltf::square(WHITE).text());
        let level = xyz(-std::f64::consts::FRAC_PI_2, 0.0, 0.0);
        let roof = showing("Roof", "roof.gltf").sized(2.0).at(0.0, 1.4, -5.0).transformed("rotation", level);
        let scene = Oxf::new([card("Wall", "red").sized(900.0).at(0.0, 0.0, -200.0), roof]);
        let (player, _) = enter(headset, &folder, &scene, &format!("{AT_ORIGIN} --smooth --left-handed"));

        headset.aim(Left, [-0.2, 1.3, -9.0]).stick(Left, [0.0, 1.0]);
        assert_eq!(player.xr("aiming")["canLand"], false);
        headset.aim(Left, [5.0, 1.3, -9.0]);
        assert_eq!(player.xr("aiming")["canLand"], true);
        headset.switch(Left, false);

        let edge_is = |colour| {
            move |eye: &Picture| {
                (is_like(eye.at(0.0, 0.3), RED, 20) && is_like(eye.at(-0.9, 0.9), colour, 20)).then_some(())
            }
        };
        headset.stick(Right, [0.0, -1.0]);
        eyes(headset, "the vignette", edge_is(BLACK));
        headset.stick(Right, [0.0, 0.0]);
        assert!(point(&player.xr("glided")["head"]).z > 0.1);
        eyes(headset, "the open view", edge_is(RED));
    });
}
