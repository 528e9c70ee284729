//! The command line: its clock, its exit status, the files that it writes, and the demo.

use crate::support::{picture::*, *};

fn state_times(ran: &Ran) -> Vec<f64> {
    ran.lines().iter().filter(|line| line["nodes"].is_array()).map(|line| line["t"].as_f64().unwrap()).collect()
}

#[test]
fn the_state_is_printed_at_the_start_at_each_multiple_and_at_the_end() {
    let (folder, scene) = (Folder::new(), Oxf::new([card("A", "red")]));
    assert_eq!(state_times(&folder.run(&scene, "", "--for 0.3 --every 0.125").clean()), [0.0, 0.125, 0.25, 0.3]);
    assert_eq!(state_times(&folder.run(&scene, "wait 1", "--every 0.5").clean()), [0.0, 0.5, 1.0]);
    assert_eq!(state_times(&folder.run(&scene, "click A; wait 0.1", "").clean()), [0.0, 0.11]);
}

#[test]
fn a_failed_expectation_gives_its_line_and_status_1() {
    let (folder, scene) = (Folder::new(), Oxf::new([card("Big door", "red").at(1.0, -2.0, 0.0)]));
    for (script, message) in [
        (
            "wait 1; # still there?; expect \"Big door\" hidden",
            "script:3: error[expect]: expected \"Big door\" to be hidden, but it is visible\n",
        ),
        (
            "expect \"Big door\" at 1,2,0",
            "script:1: error[expect]: expected \"Big door\" to be at 1,2,0, but it is at 1,-2,0\n",
        ),
        (
            "click Bigdoor",
            "script:1: error[script]: no element has the name or id \"Bigdoor\"; did you mean \"Big door\"?\n",
        ),
    ] {
        let ran = folder.run(&scene, script, "");
        assert_eq!((ran.code, ran.err.as_str()), (1, message));
    }
}

#[test]
fn wrong_usage_is_status_2() {
    for arguments in [
        "render s.oxf",
        "run --camera 1,2",
        "render -o a.png --size 0x5",
        "run --every 0",
        "info",
        "--fov 400",
        "s.oxf info t.oxf",
    ] {
        assert_eq!(Folder::new().oxplay(arguments).code, 2, "{arguments}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn no_display_and_no_gpu_each_get_one_line_of_advice() {
    let folder = Folder::new();
    let no_display = folder.oxplay("");
    let mut without_gpu = folder.command("render -o a.png");
    let no_gpu = Ran::from(
        without_gpu.env("VK_ICD_FILENAMES", "/nonexistent").env("VK_DRIVER_FILES", "/nonexistent").output().unwrap(),
    );
    for (ran, advice) in [(no_display, "oxplay render"), (no_gpu, "mesa-vulkan-drivers")] {
        assert!(ran.code == 1 && ran.err.lines().count() == 1 && ran.err.contains(advice), "{}", ran.err);
    }
    assert!(!folder.path("a.png").exists());
}

#[test]
fn several_scenes_go_to_a_folder_and_a_bad_one_costs_only_itself() {
    let folder = Folder::new();
    folder
        .write("a/s.oxf", Oxf::new([card("A", "red")]).text())
        .write("b/s.oxf", Oxf::new([card("A", "blue")]).text())
        .write("bad.oxf", "{");
    let ran = folder.oxplay(&format!("render a/s.oxf bad.oxf b/s.oxf -o out {FRONT}"));
    assert!(ran.code == 1 && ran.err.starts_with("bad.oxf:1:2: error[cut-off]"), "{}", ran.err);
    assert_eq!([folder.picture("out/s.png").at(0.0, 0.0), folder.picture("out/s-2.png").at(0.0, 0.0)], [RED, BLUE]);
    assert_eq!(folder.oxplay("render a/s.oxf -o a/../a/s.oxf").code, 1);
    assert!(folder.read("a/s.oxf").starts_with(b"{"));
}

#[test]
fn a_transparent_background_keeps_colours_straight() {
    let scene = Oxf::new([card("A", "#ff8000").with("opacity", 0.5)]);
    let [picture] = Folder::new().render([scene], &FRONT.replace("black", "transparent"));
    let (corner, middle) = (picture.0.get_pixel(0, 0), picture.0.get_pixel(100, 100));
    assert!(corner[3] == 0 && middle[3].abs_diff(128) <= 1, "{corner:?} {middle:?}");
    assert_colour(picture.at(0.0, 0.0), [255, 128, 0], 3);
}

#[test]
fn render_draws_the_moment_or_the_end_of_the_script() {
    let folder = Folder::new();
    let slide = act("setPosition", "").with("position", xyz(0.8, 0.0, 0.0)).with("time", 1);
    let scene = Oxf::new([card("A", "red").sized(0.2).at(-0.8, 0.0, 0.0)]).on("click", "A", [slide]);
    folder.write("script", "click A\nwait 0.49");
    for (options, x) in [("--script script", 100), ("--script script --time 0.75", 140)] {
        let [picture] = folder.render([scene.clone()], &format!("{FRONT} {options}"));
        assert!(picture.patch_of(RED).unwrap().middle()[0].abs_diff(x) <= 1, "{options}");
    }
}

#[test]
fn the_first_view_frames_a_scene_of_any_size_anywhere() {
    let scenes = [(1e-3, 0.0), (1.0, 300.0), (2e4, -1e5)].map(|(size, x)| {
        let hidden = card("Far away", "blue").at(x + size * 50.0, 0.0, 0.0).with("visible", false);
        Oxf::new([card("A", "red").sized(size).at(x, size, 0.0), hidden])
    });
    for picture in Folder::new().render(scenes, "--size 300x200") {
        let patch = picture.patch_of(RED).unwrap();
        assert!(
            (170..185).contains(&patch.height())
                && patch.width().abs_diff(patch.height()) <= 2
                && patch.middle()[0].abs_diff(150) <= 2,
            "{patch:?}"
        );
    }
}

#[test]
fn the_demo_plays_from_anywhere_without_a_warning_and_does_the_same_twice() {
    let folder = Folder::new();
    let script = [
        "expect Planets playing; click Gramophone; click Film; expect Tune playing; click Hush; expect Planets paused; expect Film paused",
        "click Rocket; wait 2.1; expect Ship at 1.25,2.42,-0.25; wait 3; expect Flame hidden; click Geode; click \"Star chart\"",
        "viewer 1.25,1.6,1; wait 1; expect \"Rocket note\" visible; viewer 0,2,9; wait 1; expect \"Rocket note\" hidden",
        "click Film; wait 9; click Lights; click Notes; click \"Read more\"; click \"Start over\"; wait 2; expect Planets playing",
    ];
    folder.write("script", script.join(";").replace(';', "\n"));
    let [first, second] = [(); 2].map(|()| folder.oxplay("run --script script --every 1").clean());
    assert_eq!(first.out, second.out);
    let names = "click proximityEnter proximityExit load finish enableVisibility disableVisibility toggleVisibility enableAll disableAll \
        playAnimation stopAnimation play pause playOrPause setPosition setRotation setScale resetScene launchURL";
    for name in names.split_whitespace() {
        assert!(first.out.contains(&format!(":\"{name}\"")), "the demo has no {name}");
    }
    folder.oxplay("render -o demo.png --size 320x180").clean();
    let picture = folder.picture("demo.png");
    assert!(
        picture.patch(|[red, green, blue]| blue > 150 && red > green && blue > red).unwrap().count > 20,
        "the amethyst is not to be seen"
    );
}
