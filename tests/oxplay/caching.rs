//! The cache of downloads: when it is used, where it is, and what it deletes.

use std::{
    fs::{self, File},
    hash::{DefaultHasher, Hash, Hasher},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering},
    },
    time::{Duration, SystemTime},
};

use crate::support::{picture::RED, server::*, *};

/// A scene with two images, behind a redirect.
fn gallery() -> Server {
    let scene = Oxf::new([showing("A", "a.png"), showing("B", "b.png")]).text();
    Server::new(move |path, _| match path {
        "/start" => answer("302 Found", "Location: /deep/s.oxf\r\n", ""),
        "/deep/s.oxf" => found(&scene),
        _ => found(pixel(RED)),
    })
}

#[test]
fn a_copy_is_used_without_asking_until_its_max_age_has_passed() {
    for (headers, second_name) in [
        ("Cache-Control: max-age=3600\r\n", "First"),
        ("Cache-Control: max-age=3600\r\nAge: 3600\r\n", "Second"),
        ("Cache-Control: max-age=3600, no-cache\r\n", "Second"),
        ("Cache-Control: max-age=3600, no-store\r\n", "Second"),
        ("Cache-Control: max-age=0\r\n", "Second"),
        ("", "Second"),
    ] {
        let server = Server::in_turn([answer("200 OK", headers, named("First")), found(named("Second"))]);
        let folder = Folder::new();
        let name = || folder.oxplay(&format!("info --json {}/s.oxf", server.url)).clean().name();
        assert_eq!([name(), name()], ["First", second_name], "{headers}");
    }
}

#[test]
fn a_304_makes_a_copy_fresh_again_but_check_always_asks() {
    let server = Server::in_turn([
        answer("200 OK", "ETag: \"1\"\r\nCache-Control: max-age=3600\r\nAge: 3600\r\n", named("Kept")),
        answer("304 Not Modified", "", ""),
        answer("404 Not Found", "", ""),
    ]);
    let folder = Folder::new();
    for _ in 0..3 {
        assert_eq!(folder.oxplay(&format!("info --json {}/s.oxf", server.url)).clean().name(), "Kept");
    }
    assert_eq!(server.requests().len(), 2);
    folder.oxplay(&format!("check {}/s.oxf", server.url)).fails_with("404");
}

#[test]
fn with_the_server_down_playing_uses_the_cache_and_says_so_while_check_and_convert_fail() {
    let server = gallery();
    let url = format!("{}/start", server.url);
    let folder = Folder::new();
    folder.oxplay(&format!("info {url}")).clean();
    folder.write("local.oxf", Oxf::new([showing("A", &format!("{}/deep/a.png", server.url))]).text());
    server.stop();

    let info = folder.oxplay(&format!("info --json {url}")).ok();
    assert_eq!(info.lines()[0]["counts"]["triangles"], 4);
    assert_eq!(info.lines()[0]["diagnostics"][0]["code"], "stale-copy");
    assert!(info.err.contains("the cached copy is used, for this file and 2 more"), "{}", info.err);
    #[cfg(feature = "player")]
    assert!(folder.oxplay(&format!("run --for 0.1 {url}")).ok().err.contains("stale-copy"));

    for scene in [&url, "local.oxf"] {
        folder.oxplay(&format!("check {scene}")).fails_with("cannot be reached");
        folder.oxplay(&format!("convert {scene} out.oxb")).fails_with("cannot be reached");
    }
    assert!(!folder.path("out.oxb").exists());
}

#[test]
fn a_server_that_is_out_of_order_counts_as_down_and_one_that_refuses_does_not() {
    for (status, uses_copy) in [("502 Bad Gateway", true), ("503 Unavailable", true), ("403 Forbidden", false)] {
        let server = Server::in_turn([found(named("Kept")), answer(status, "Retry-After: 0\r\n", "")]);
        let folder = Folder::new();
        let arguments = format!("info --json {}/s.oxf", server.url);
        folder.oxplay(&arguments).clean();

        let info = folder.oxplay(&arguments);
        assert_eq!([info.code == 0, info.err.contains("stale-copy")], [uses_copy; 2], "{}", info.err);
    }
}

#[test]
fn a_silent_server_is_waited_for_once_and_not_for_every_file() {
    let scene = Oxf::new([showing("A", "a.png"), showing("B", "b.png")]).text();
    let is_silent = Arc::new(AtomicBool::new(false));
    let flag = is_silent.clone();
    let server = Server::new(move |path, _| {
        while is_silent.load(Ordering::Relaxed) {
            std::thread::park();
        }
        if path == "/s.oxf" { found(&scene) } else { found(pixel(RED)) }
    });
    let folder = Folder::new();
    let arguments = format!("info --json {}/s.oxf", server.url);
    folder.oxplay(&arguments).clean();
    flag.store(true, Ordering::Relaxed);

    let info = ran(folder.command(&arguments).env("OXPLAY_TIMEOUT", "0.2")).ok();
    assert!(info.err.contains("stale-copy") && info.err.contains("timeout"), "{}", info.err);
    assert_eq!(info.lines()[0]["counts"]["triangles"], 4);
    assert!(server.requests().len() <= 4, "{:?}", server.requests());
}

#[test]
fn a_file_that_is_gone_or_may_not_be_stored_leaves_the_cache() {
    for last in [answer("404 Not Found", "", ""), answer("200 OK", "Cache-Control: No-Store\r\n", named("Secret"))] {
        let server = Server::in_turn([found(named("Old")), last]);
        let folder = Folder::new();
        let info = |options: &str| folder.oxplay(&format!("info --json {}/s.oxf {options}", server.url));
        info("").clean();
        assert!(!info("").out.contains("Old"));
        info("--cached").fails_with("not in the cache");
    }
}

#[test]
fn cached_uses_the_cache_alone_and_offline_uses_nothing() {
    let server = gallery();
    let url = format!("{}/start", server.url);
    let folder = Folder::new();
    folder.oxplay(&format!("info --cached {url}")).fails_with("--cached");
    assert_eq!(server.connections(), 0);
    folder.oxplay(&format!("info {url}")).clean();
    let connections = server.connections();

    assert_eq!(folder.oxplay(&format!("info --json --cached {url}")).clean().lines()[0]["counts"]["triangles"], 4);
    folder.oxplay(&format!("check --cached {url}")).ok();
    folder.oxplay(&format!("convert --cached {url} out.oxb")).ok();
    folder.oxplay(&format!("info --offline {url}")).fails_with("--offline");
    folder.oxplay(&format!("info --offline --cached {url}")).fails_with("--offline");

    let images = ["a", "new"].map(|name| showing(name, &format!("{}/deep/{name}.png", server.url)));
    let info = folder.write("local.oxf", Oxf::new(images).text()).oxplay("info --json --cached local.oxf").ok();
    assert_eq!(info.lines()[0]["counts"]["triangles"], 2);
    assert!(info.err.contains("missing-asset") && info.err.contains("new.png"), "{}", info.err);
    assert_eq!(server.connections(), connections);
}

#[test]
fn a_cache_that_cannot_be_written_costs_nothing_else() {
    let server = gallery();
    Folder::new().write("cache", "a file in the folder's place").oxplay(&format!("info {}/start", server.url)).clean();
}

/// Writes an entry as version 0.1 did, and returns its path.
fn write_legacy_entry(folder: &Folder, cache: &str, url: &str) -> String {
    let mut hasher = DefaultHasher::new();
    url.hash(&mut hasher);
    let path = format!("{cache}/downloads/{:016x}", hasher.finish());

    let body = named("Legacy");
    let header = json!({ "url": url, "etag": "\"1\"", "modified": null, "length": body.len() });
    folder.write(&path, format!("{header}\n{body}"));
    path
}

#[test]
fn an_entry_of_an_earlier_version_is_still_read() {
    let server = Server::in_turn([answer("304 Not Modified", "", "")]);
    let url = format!("{}/s.oxf", server.url);
    let folder = Folder::new();
    write_legacy_entry(&folder, "cache", &url);
    for options in ["--cached", "", "--cached"] {
        assert_eq!(folder.oxplay(&format!("info --json {url} {options}")).clean().name(), "Legacy");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_cache_is_in_the_usual_folder_and_takes_over_from_the_earlier_one() {
    let server = Server::in_turn([answer("304 Not Modified", "", "")]);
    let url = format!("{}/s.oxf", server.url);
    let folder = Folder::new();
    let legacy_entry = write_legacy_entry(&folder, "earlier/oxplay", &url);

    let mut command = folder.command(&format!("info --json {url}"));
    command.env_remove("OXPLAY_CACHE").env_remove("XDG_CACHE_HOME");
    command.env("HOME", folder.path("home")).env("LOCALAPPDATA", folder.path("earlier"));
    assert_eq!(ran(&mut command).clean().name(), "Legacy");
    assert_eq!(fs::read_dir(folder.path("home/.cache/oxplay/downloads")).unwrap().count(), 1);
    assert!(!folder.path(&legacy_entry).exists());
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
