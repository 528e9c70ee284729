//! Scenes and assets from servers of the tests' own.

use std::{
    fs::{self, File},
    sync::{
        Arc, Barrier,
        atomic::{AtomicUsize, Ordering},
    },
    time::{Duration, SystemTime},
};

use crate::support::{picture::*, server::*, *};

fn pixel(colour: [u8; 3]) -> Vec<u8> {
    png(1, 1, |_, _| opaque(colour))
}

#[test]
fn assets_are_found_from_where_a_redirect_ends_and_fetched_at_once() {
    let (scene, together) =
        (Oxf::new((0..6).map(|index| showing(&index.to_string(), &format!("a {index}.png")))).text(), Barrier::new(6));
    let server = Server::new(move |path, _| match path {
        "/start" => answer("302 Found", "Location: /deep/s.oxf\r\n", ""),
        "/deep/s.oxf" => found(&scene),
        // None is answered until all have been asked for.
        _ => (together.wait(), found(pixel(RED))).1,
    });
    let info = Folder::new().oxplay(&format!("info --json {}/start", server.url)).clean();
    assert_eq!(info.lines()[0]["counts"]["triangles"], 12);
    assert!(server.requests().len() == 8 && server.requests().contains(&"/deep/a%205.png".into()));
}

#[test]
fn the_cache_asks_whether_its_copy_still_holds() {
    let (version, folder) = (Arc::new(AtomicUsize::new(1)), Folder::new());
    let (current, bodies) = (version.clone(), Arc::new(AtomicUsize::new(0)));
    let sent = bodies.clone();
    let server = Server::new(move |_, headers| match format!("v{}", current.load(Ordering::Relaxed)) {
        tag if headers.contains(&format!("if-none-match: \"{tag}\"")) => answer("304 Not Modified", "", ""),
        tag => {
            (
                sent.fetch_add(1, Ordering::Relaxed),
                answer("200 OK", &format!("ETag: \"{tag}\"\r\n"), Oxf::new([]).with("name", tag.into()).text()),
            )
                .1
        }
    });
    let name = || folder.oxplay(&format!("info --json {}/s.oxf", server.url)).clean().lines()[0]["name"].take();
    assert_eq!([name(), name()], ["v1", "v1"]);
    version.store(2, Ordering::Relaxed);
    assert_eq!((name(), bodies.load(Ordering::Relaxed), server.requests().len()), ("v2".into(), 2, 3));
}

#[test]
fn an_old_foreign_file_survives_a_clean_up_that_evicts_our_own_entries() {
    let server = Server::new(|_, _| answer("200 OK", "ETag: \"1\"\r\n", Oxf::new([]).text()));
    let folder = Folder::new();
    let files = || fs::read_dir(folder.path("cache/downloads")).unwrap().map(|file| file.unwrap().path());
    let days_ago = |days: u64| SystemTime::now() - Duration::from_secs(days * 86_400);

    folder.oxplay(&format!("info {}/old.oxf", server.url)).clean();
    let old_entry = files().next().unwrap();
    // A sparse file fills the cache without filling the disk.
    let grown = File::options().write(true).open(&old_entry).unwrap();
    grown.set_len(2 << 30).unwrap();
    grown.set_modified(days_ago(1)).unwrap();
    drop(grown);

    let thesis = "cache/downloads/thesis.pdf";
    folder.write(thesis, "years of work");
    File::options().write(true).open(folder.path(thesis)).unwrap().set_modified(days_ago(1000)).unwrap();

    folder.oxplay(&format!("info {}/new.oxf", server.url)).clean();
    assert!(!old_entry.exists());
    assert_eq!(folder.read(thesis), b"years of work");
    assert_eq!(files().count(), 2);
}

#[test]
fn each_way_that_a_download_fails_is_named() {
    let server = Server::new(|path, _| match path {
        "/loop" => answer("301 Moved", "Location: /loop\r\n", ""),
        "/local" => answer("302 Found", "Location: file:///s.oxf\r\n", ""),
        "/huge" => b"HTTP/1.1 200 OK\r\nContent-Length: 99999999999\r\n\r\n".into(),
        "/short" => b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{".into(),
        "/silent" => loop {
            std::thread::park();
        },
        _ => answer("404 Not Found", "", ""),
    });
    for (path, cause) in [
        ("gone", "404"),
        ("loop", "redirects more than"),
        ("local", "not an http"),
        ("huge", "larger than the limit"),
        ("short", "download failed"),
        ("silent", "timeout"),
    ] {
        let patience = if path == "silent" { "0.2" } else { "60" };
        let ran = Ran::from(
            Folder::new()
                .command(&format!("info {}/{path}", server.url))
                .env("OXPLAY_TIMEOUT", patience)
                .output()
                .unwrap(),
        );
        assert!(ran.code == 1 && ran.err.contains(cause), "{}", ran.err);
    }
}

#[test]
fn offline_asks_for_nothing_and_a_remote_scene_reads_no_local_file() {
    let folder = Folder::new();
    let own = folder.write("own.png", pixel(RED)).path("own.png").display().to_string();
    let scene = Oxf::new([showing("Url", &format!("file://{own}")), showing("Path", &own)]).text();
    let server =
        Server::new(move |path, _| if path == "/s.oxf" { found(&scene) } else { answer("404 Not Found", "", "") });
    folder.write("s.oxf", Oxf::new([showing("Far", &format!("{}/far.png", server.url))]).text());
    assert!(folder.oxplay("info s.oxf --offline").ok().err.contains("--offline") && server.requests().is_empty());
    let ran = folder.oxplay(&format!("info --json {}/s.oxf", server.url)).ok();
    assert!(
        ran.lines()[0]["counts"]["triangles"] == 0 && ran.err.contains("only a scene that is itself a local file"),
        "{}",
        ran.err
    );
}

#[test]
#[cfg(all(feature = "player", target_os = "linux"))]
fn the_window_shows_the_scene_while_an_asset_is_still_on_its_way() {
    let (_busy, screen, folder, release) = (busy(), screen::Screen::new(), Folder::new(), Arc::new(Barrier::new(2)));
    let held = release.clone();
    let server =
        Server::new(
            move |path, _| if path == "/slow.png" { (held.wait(), found(pixel(GREEN))).1 } else { found(pixel(RED)) },
        );
    let scene = Oxf::new(
        [("quick", -0.6), ("slow", 0.6)]
            .map(|(name, x)| showing(name, &format!("{}/{name}.png", server.url)).at(x, 0.0, 0.0)),
    )
    .on("load", "", []);
    let mut command = screen.command(folder.write("s.oxf", scene.text()), "s.oxf");
    command.env("OXPLAY_TIMEOUT", "100");
    let player = live::Live::start(command);
    screen.sees("the quick picture", |picture| picture.patch_of(RED));
    release.wait();
    screen.sees("both", |picture| picture.patch_of(RED).and(picture.patch_of(GREEN)));
    assert_eq!((player.until("load -"), player.errors()), (vec!["load -".to_owned()], String::new()));
}
