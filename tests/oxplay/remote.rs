//! Scenes and assets from servers of the tests' own.

use std::{
    cell::Cell,
    fs,
    sync::{
        Arc, Barrier,
        atomic::{AtomicUsize, Ordering},
    },
    time::{Duration, Instant},
};

use crate::support::{picture::*, server::*, *};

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
fn many_assets_from_one_host_share_a_few_connections() {
    let scene = Oxf::new((0..60).map(|index| showing(&index.to_string(), &format!("moved/{index}.png")))).text();
    let server = Server::new(move |path, _| {
        kept_alive(match path.strip_prefix("/moved") {
            Some(rest) => answer("302 Found", &format!("Location: {rest}\r\n"), "It has moved."),
            None if path == "/s.oxf" => found(&scene),
            None => found(pixel(RED)),
        })
    });
    let folder = Folder::new();
    let info = ran(folder.command(&format!("info --json {}/s.oxf", server.url)).env("RAYON_NUM_THREADS", "32")).clean();
    assert_eq!(info.lines()[0]["counts"]["triangles"], 120);
    assert_eq!(server.requests().len(), 121);
    assert!(server.connections() <= 8, "{}", server.connections());
}

#[test]
fn a_dropped_connection_429_and_503_are_retried() {
    let cut_off = b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{".to_vec();
    let cut_off_chunks = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\n{\r\n5".to_vec();
    let failures =
        [Vec::new(), cut_off, cut_off_chunks, answer("429 Too Many", "", ""), answer("503 Unavailable", "", "")];
    for failure in failures {
        let server = Server::in_turn([failure, found(named("Whole"))]);
        assert_eq!(Folder::new().oxplay(&format!("info --json {}/s.oxf", server.url)).clean().name(), "Whole");
        assert_eq!(server.requests().len(), 2);
    }
}

#[test]
fn a_server_that_drops_every_reused_connection_still_serves_everything() {
    thread_local!(static IS_REUSED: Cell<bool> = const { Cell::new(false) });
    let scene = Oxf::new((0..24).map(|index| showing(&index.to_string(), &format!("{index}.png")))).text();
    let server = Server::new(move |path, _| match path {
        _ if IS_REUSED.replace(true) => Vec::new(),
        "/s.oxf" => kept_alive(found(&scene)),
        _ => kept_alive(found(pixel(RED))),
    });
    let folder = Folder::new();
    let mut command = folder.command(&format!("info --json {}/s.oxf", server.url.replace("http:", "https:")));
    let info = ran(command.env("SSL_CERT_FILE", authority())).clean();
    assert_eq!(info.lines()[0]["counts"]["triangles"], 48);
    // No file needs a second retry.
    assert!(server.requests().len() <= 49, "{:?}", server.requests());
}

#[test]
fn a_retry_waits_as_long_as_the_server_asks() {
    let server = Server::in_turn([answer("429 Too Many", "Retry-After: 1\r\n", ""), found(named("Late"))]);
    let start = Instant::now();
    Folder::new().oxplay(&format!("info {}/s.oxf", server.url)).clean();
    assert!(start.elapsed() >= Duration::from_secs(1));
}

#[test]
fn retries_are_few_and_only_for_what_may_pass() {
    for (status, headers, requests, cause) in [
        ("503 Unavailable", "Retry-After: 0\r\n", 4, "503"),
        ("503 Unavailable", "Retry-After: 3600\r\n", 1, "a wait of 3600 s"),
        ("429 Too Many", "Retry-After: Fri, 01 Jan 2500 00:00:00 GMT\r\n", 1, "a wait of"),
        ("500 Error", "Retry-After: 0\r\n", 1, "500"),
        ("404 Not Found", "", 1, "404"),
    ] {
        let server = Server::in_turn([answer(status, headers, "")]);
        Folder::new().oxplay(&format!("info {}/s.oxf", server.url)).fails_with(cause);
        assert_eq!(server.requests().len(), requests, "{status} {headers}");
    }
}

#[test]
fn https_needs_a_certificate_that_the_system_trusts() {
    let server = Server::in_turn([found(named("Secure"))]);
    let url = server.url.replace("http:", "https:");
    let folder = Folder::new();
    let info = |url: &str| {
        let mut command = folder.command(&format!("info --json {url}/s.oxf"));
        command.env_remove("SSL_CERT_FILE").env_remove("SSL_CERT_DIR");
        command
    };

    assert_eq!(ran(info(&url).env("SSL_CERT_FILE", authority())).clean().name(), "Secure");
    // The copy that is now in the cache does not hide a bad certificate.
    ran(&mut info(&url)).fails_with("certificate");
    ran(info(&url.replace("127.0.0.1", "localhost")).env("SSL_CERT_FILE", authority())).fails_with("certificate");
    assert_eq!(server.requests().len(), 1);

    if cfg!(target_os = "linux") {
        folder.write("authorities/ours.pem", fs::read(authority()).unwrap());
        ran(info(&url).env("SSL_CERT_DIR", folder.path("authorities"))).clean();
    }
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
