//! Downloads through proxies, and the access rule for what they resolve.
//!
//! Names under `.invalid` are never looked up, so only a test's own proxy can answer for them.

use crate::support::{picture::RED, server::*, *};

/// Runs a command with one proxy variable set, trusting the test server's certificate.
fn through(folder: &Folder, variable: &str, proxy: &str, arguments: &str) -> Ran {
    ran(folder.command(arguments).env(variable, proxy).env("SSL_CERT_FILE", authority()))
}

/// Serves a scene with twenty images, on connections that stay open.
fn gallery() -> Server {
    let scene = Oxf::new((0..20).map(|index| showing(&index.to_string(), &format!("{index}.png")))).text();
    Server::new(move |path, _| kept_alive(if path.ends_with(".oxf") { found(&scene) } else { found(pixel(RED)) }))
}

#[test]
fn a_host_that_only_the_proxy_resolves_loads_through_a_few_tunnels() {
    for (variable, proxy_start, scheme, tunnel) in [
        ("https_proxy", "http://", "https", "CONNECT scenes.invalid:443"),
        ("HTTPS_PROXY", "", "https", "CONNECT scenes.invalid:443"),
        ("HTTPS_PROXY", "https://", "https", "CONNECT scenes.invalid:443"),
        ("https_proxy", "http://me:p%40ss@", "https", "CONNECT scenes.invalid:443 Basic bWU6cEBzcw=="),
        ("ALL_PROXY", "socks5h://", "http", "SOCKS5 scenes.invalid:80"),
        ("all_proxy", "socks5://", "https", "SOCKS5 scenes.invalid:443"),
        ("http_proxy", "socks5://me:p%40ss@", "http", "SOCKS5 scenes.invalid:80 me:p@ss"),
    ] {
        let proxy = gallery();
        let address = proxy.url.replace("http://", proxy_start);
        let arguments = format!("info --json {scheme}://scenes.invalid/s.oxf");
        let info = through(&Folder::new(), variable, &address, &arguments).clean();
        assert_eq!(info.lines()[0]["counts"]["triangles"], 40);

        let tunnels = proxy.tunnels();
        assert!((1..=8).contains(&tunnels.len()) && tunnels.iter().all(|other| other == tunnel), "{tunnels:?}");
    }
}

#[test]
fn an_http_proxy_is_sent_the_whole_url_of_a_plain_http_file() {
    let proxy = gallery();
    through(&Folder::new(), "http_proxy", &proxy.url, "info http://scenes.invalid:81/s.oxf").clean();
    let requests = proxy.requests();
    assert!(requests.iter().all(|target| target.starts_with("http://scenes.invalid:81/")), "{requests:?}");
    assert!(requests.len() == 21 && proxy.connections() <= 8 && proxy.tunnels().is_empty());
}

#[test]
fn the_proxys_password_goes_to_the_proxy_alone() {
    let proxy = Server::new(|_, headers| {
        found(named(if headers.contains("proxy-authorization: basic bwu6cebzcw==") { "Seen" } else { "Unseen" }))
    });
    let address = proxy.url.replace("//", "//me:p%40ss@");
    let name = |url: &str| through(&Folder::new(), "all_proxy", &address, &format!("info --json {url}")).clean().name();
    assert_eq!(name("http://scenes.invalid/s.oxf"), "Seen");
    // Inside a tunnel, the headers are the server's to read.
    assert_eq!(name("https://scenes.invalid/s.oxf"), "Unseen");
}

#[test]
fn no_proxy_another_scheme_and_loopback_bypass_the_proxy() {
    let proxy = gallery();
    let folder = Folder::new();
    let arguments = "info http://www.scenes.invalid/s.oxf";
    let mut exempted = folder.command(arguments);
    exempted.env("http_proxy", &proxy.url).env("no_proxy", "other.invalid, scenes.invalid");
    ran(&mut exempted).fails_with("its host cannot be found");
    through(&folder, "https_proxy", &proxy.url, arguments).fails_with("its host cannot be found");

    let server = Server::in_turn([found(named("Near"))]);
    for url in [server.url.clone(), server.url.replace("127.0.0.1", "scenes.localhost")] {
        through(&folder, "all_proxy", &proxy.url, &format!("info {url}/s.oxf")).clean();
    }
    assert_eq!(proxy.connections(), 0);
}

#[test]
fn a_proxy_that_fails_is_named_without_its_password() {
    let proxy = Server::in_turn([b"not HTTP\r\n\r\n".to_vec()]);
    for scheme in ["ftp", "http"] {
        let address = proxy.url.replace("http://", &format!("{scheme}://me:secret@"));
        let info = through(&Folder::new(), "http_proxy", &address, "info http://scenes.invalid/s.oxf");
        info.fails_with("http_proxy");
        assert!(!info.err.contains("secret"), "{}", info.err);
    }
}

#[test]
fn a_scene_from_behind_the_proxy_reaches_nothing_private_even_in_the_cache() {
    let private = Server::in_turn([answer("200 OK", "Cache-Control: max-age=3600\r\n", pixel(RED))]);
    let by_address = format!("{}/own.png", private.url);
    let by_name = by_address.replace("127.0.0.1", "localhost");
    let folder = Folder::new();
    let own_images = [showing("Address", &by_address), showing("Name", &by_name)];
    folder.write("own.oxf", Oxf::new(own_images.clone()).text()).oxplay("info own.oxf").clean();

    let scene = Oxf::new(own_images.into_iter().chain([showing("Redirect", "moved.png")])).text();
    let proxy = Server::new(move |target, _| match target {
        "http://scenes.invalid/s.oxf" => found(&scene),
        _ => answer("302 Found", &format!("Location: {by_address}\r\n"), ""),
    });
    let arguments = "info --json http://scenes.invalid/s.oxf";
    let live = through(&folder, "http_proxy", &proxy.url, arguments);
    let cached = folder.oxplay(&format!("{arguments} --cached"));
    // Without the proxy, the host cannot be found.
    let stale = folder.oxplay(arguments);
    assert!(stale.err.contains("stale-copy"), "{}", stale.err);

    for info in [live, cached, stale].map(Ran::ok) {
        assert_eq!(info.lines()[0]["counts"]["triangles"], 0);
        assert_eq!(info.err.matches("a scene from a public host may not reach").count(), 3, "{}", info.err);
    }
    assert_eq!(private.connections(), 2);
}
