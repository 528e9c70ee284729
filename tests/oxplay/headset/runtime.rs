//! Finding the runtime, following it, and losing it.

use super::*;

#[test]
fn focus_is_lost_to_another_program_and_regained() {
    with_headset(|headset| {
        let folder = Folder::new();
        let (player, _) = enter(headset, &folder, &button(), AT_ORIGIN);
        let (other, _) = enter(headset, &folder, &button(), AT_ORIGIN);
        player.xr("unfocused");
        drop(other);
        player.xr("focused");
        headset.aim(Right, [0.0, 1.5, -2.0]);
        player.xr("hover");
        assert_eq!(click(headset, &player, Right), ["click Button", "toggleVisibility Panel"]);
    });
}

#[test]
fn a_runtime_that_dies_ends_the_player_with_a_message() {
    with_headset(|headset| {
        let folder = Folder::new();
        let (mut player, _) = enter(headset, &folder, &button(), AT_ORIGIN);
        headset.kill_runtime();
        assert_eq!(player.exit_code(), Some(1));
        player.await_error("the OpenXR runtime has gone");
        assert!(!player.errors().contains("panicked"), "{}", player.errors());

        let asleep = folder.oxplay("--xr s.oxf");
        assert!(
            asleep.code == 1 && asleep.err.lines().count() == 1 && asleep.err.contains("run monado-service"),
            "{}",
            asleep.err
        );
    });
}

#[test]
fn with_no_runtime_there_is_one_line_of_advice_and_then_the_window() {
    let (_busy, screen, folder) = (busy(), screen::Screen::new(), Folder::new());
    let mut command = screen.command(folder.write("s.oxf", button().text()), "--xr s.oxf");
    command.env("XR_RUNTIME_JSON", folder.path("none.json"));
    let player = Live::start(command);
    screen.sees("the scene in a window", |picture| picture.patch_of(RED));
    assert!(
        player.errors().lines().count() == 1 && player.errors().contains("no OpenXR runtime is active"),
        "{}",
        player.errors()
    );
}

#[test]
fn with_no_loader_the_package_is_named() {
    let folder = Folder::new();
    folder.write("lib/libopenxr_loader.so", "").write("lib/libopenxr_loader.so.1", "");
    let ran = Ran::from(folder.command("--xr").env("LD_LIBRARY_PATH", folder.path("lib")).output().unwrap());
    assert!(ran.code == 1 && ran.err.lines().count() == 1 && ran.err.contains("libopenxr-loader1"), "{}", ran.err);
}

#[test]
fn the_older_vulkan_extension_serves_too_and_recentring_in_the_runtime_is_followed_once() {
    with_headset(|headset| {
        let folder = Folder::new();
        let mut older = command(headset, folder.write("s.oxf", button().text()), &format!("s.oxf {AT_ORIGIN}"));
        older.env("OXPLAY_XR_WITHOUT", "XR_KHR_vulkan_enable2,XR_KHR_composition_layer_depth");
        let (player, _) = enter_with(headset, older);
        eyes(headset, "the scene", |eye| eye.patch_of(RED));

        settle(headset.place(Head, [1.0, 1.6, 2.0]), &player);
        assert!(Command::new("monado-ctl").arg("-c").output().unwrap().status.success());
        assert_near(&player.xr("placed")["head"], &[0.0, 1.6, 0.0], 0.01);
        headset.trigger(Left, true);
        assert!(!player.until("xr select").contains(&"xr placed".to_owned()));
        assert_eq!(player.errors(), "");

        let mut neither = folder.command("--xr s.oxf");
        neither.env("OXPLAY_XR_WITHOUT", "XR_KHR_vulkan_enable2,XR_KHR_vulkan_enable");
        let ran = Ran::from(neither.output().unwrap());
        assert!(ran.code == 1 && ran.err.contains("runtime cannot draw with Vulkan"), "{}", ran.err);
    });
}

/// Each check's status and its finding or advice, by its id.
fn doctor(mut command: Command) -> std::collections::HashMap<String, String> {
    let report = Ran::from(command.output().unwrap()).ok().lines().remove(0);
    let entry = |check: &Value| {
        let [id, status, found, advice] =
            ["id", "status", "found", "advice"].map(|key| check[key].as_str().unwrap_or("-"));
        (id.to_owned(), format!("{status}: {found} {advice}"))
    };
    report["checks"].as_array().unwrap().iter().map(entry).collect()
}

#[track_caller]
fn assert_findings(findings: &std::collections::HashMap<String, String>, wanted: &[(&str, &str, &str)]) {
    for (id, status, words) in wanted {
        assert!(findings[*id].starts_with(status) && findings[*id].contains(words), "{id}: {}", findings[*id]);
    }
}

#[test]
fn the_doctor_names_what_it_finds() {
    with_headset(|headset| {
        let (folder, speakers) = (Folder::new(), speakers::Speakers::new());
        let mut command = speakers.connect(folder.command("doctor --json"));
        command.env("DISPLAY", &headset.screen.display);
        let wanted = [
            ("gpu", "", "Vulkan"),
            ("display", "ok", "X11"),
            ("sound", "ok", "Hz"),
            ("ffmpeg", "ok", "version"),
            ("openxr-loader", "ok", ""),
            ("openxr-runtime", "ok", "Monado"),
            ("headset", "ok", "pixels an eye"),
            ("openxr-extensions", "limited", "without XR_FB_passthrough"),
        ];
        assert_findings(&doctor(command), &wanted);
    });
}

#[test]
fn the_doctor_says_what_to_do_about_each_lack() {
    let folder = Folder::new();
    let lacking = |arguments: &str| {
        let mut command = folder.command(arguments);
        command.env("PATH", "").env_remove("WAYLAND_DISPLAY");
        command.env("XR_RUNTIME_JSON", folder.path("none.json")).env("VK_DRIVER_FILES", folder.path("none.json"));
        command
    };
    let wanted = [
        ("gpu", "missing", "mesa-vulkan-drivers"),
        ("display", "missing", "set DISPLAY"),
        ("sound", "missing", "connect one"),
        ("ffmpeg", "missing", "on the PATH"),
        ("openxr-loader", "ok", ""),
        ("openxr-runtime", "missing", "XR_RUNTIME_JSON"),
        ("headset", "not-checked", ""),
    ];
    assert_findings(&doctor(lacking("doctor --json")), &wanted);

    let text = Ran::from(lacking("doctor").output().unwrap()).clean().out;
    assert!(text.lines().count() == 8 && text.contains("FFmpeg          missing  FFmpeg is not installed"), "{text}");
}
