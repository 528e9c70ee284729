//! One download. Redirects are followed here, so that every host on the way is checked by [`ip::admit`].

use std::{
    env, fs,
    io::Read,
    net::{IpAddr, SocketAddr},
    sync::{Arc, LazyLock},
    time::Duration,
};

use bytes::Bytes;
use ureq::{
    Agent, Body, Proxy,
    config::Config,
    http::{Response, StatusCode, Uri},
    tls::{PemItem, RootCerts, TlsConfig, parse_pem},
    unversioned::{
        resolver::{ResolvedSocketAddrs, Resolver},
        transport::{DefaultConnector, NextTimeout},
    },
};
use url::Url;

use super::{
    Progress, cache,
    downloads::Download,
    ip,
    limits::{DOWNLOAD_BYTES, DOWNLOAD_TIME, REDIRECTS, SILENCE},
};

/// An `http` or `https` URL.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Remote {
    pub(crate) url: Url,
    /// It is on a public host, or a file from one referred to it.
    pub(crate) public: bool,
}

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum HttpError {
    #[error("its host cannot be found ({0})")]
    UnknownHost(String),
    #[error("a scene from a public host may not reach {0}, which is on a private network or this machine")]
    PrivateHost(String),
    #[error("the server answers {0}")]
    Status(StatusCode),
    #[error("the server redirects more than {REDIRECTS} times")]
    TooManyRedirects,
    #[error("the server redirects to something that is not an http or https address")]
    BadRedirect,
    #[error("it is larger than the limit of {} GiB for a download", DOWNLOAD_BYTES >> 30)]
    TooLarge,
    #[error("the download failed ({0})")]
    Failed(String),
}

pub(super) fn is_http(url: &Url) -> bool {
    matches!(url.scheme(), "http" | "https")
}

/// Resolves every name to the addresses that were checked, which defeats DNS rebinding.
#[derive(Debug)]
struct PinnedResolver(Vec<SocketAddr>);

impl Resolver for PinnedResolver {
    fn resolve(&self, _: &Uri, _: &Config, _: NextTimeout) -> Result<ResolvedSocketAddrs, ureq::Error> {
        const CAPACITY: usize = 16;
        let mut addresses = self.empty();
        for &address in self.0.iter().take(CAPACITY) {
            addresses.push(address);
        }
        Ok(addresses)
    }
}

/// How long a server may stay silent. `OXPLAY_TIMEOUT` sets it, in seconds.
fn idle_timeout() -> Duration {
    let seconds = env::var("OXPLAY_TIMEOUT").ok().and_then(|text| text.parse().ok());
    let chosen = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    chosen.unwrap_or(SILENCE).min(DOWNLOAD_TIME)
}

/// The certificates in `SSL_CERT_FILE`, for a network with its own authority, or else Mozilla's.
fn root_certificates() -> RootCerts {
    static FROM_FILE: LazyLock<Option<RootCerts>> = LazyLock::new(|| {
        let pem = fs::read(env::var_os("SSL_CERT_FILE")?).ok()?;
        let certificates = parse_pem(&pem).filter_map(|item| match item {
            Ok(PemItem::Certificate(certificate)) => Some(certificate),
            _ => None,
        });
        Some(certificates.into())
    });
    FROM_FILE.clone().unwrap_or(RootCerts::WebPki)
}

/// Looks up the host and applies the access rule. Updates `remote.public` to what the host turns out to be.
fn resolve_host(remote: &mut Remote) -> Result<Vec<SocketAddr>, HttpError> {
    let sockets = remote.url.socket_addrs(|| None).map_err(|error| HttpError::UnknownHost(error.to_string()))?;
    let addresses: Vec<IpAddr> = sockets.iter().map(SocketAddr::ip).collect();
    let Some(is_public) = ip::admit(remote.public, &addresses) else {
        return Err(HttpError::PrivateHost(remote.url.host_str().unwrap_or_default().to_owned()));
    };
    remote.public = is_public;
    Ok(sockets)
}

/// The environment's proxy, which only public hosts are reached through.
fn proxy_for(remote: &Remote) -> Option<Proxy> {
    let proxy = Proxy::try_from_env()?;
    let uri: Uri = remote.url.as_str().parse().ok()?;
    (remote.public && !proxy.is_no_proxy(&uri)).then_some(proxy)
}

#[expect(deprecated, reason = "the other provider needs a C toolchain with CMake to build")]
fn agent(remote: &Remote, sockets: Vec<SocketAddr>) -> Agent {
    let tls = TlsConfig::builder()
        .unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()))
        .root_certs(root_certificates())
        .build();
    let config = Agent::config_builder()
        .max_redirects(0)
        .http_status_as_error(false)
        .user_agent(concat!("oxplay/", env!("CARGO_PKG_VERSION")))
        .timeout_connect(Some(idle_timeout()))
        .timeout_recv_response(Some(idle_timeout()))
        .timeout_per_read(Some(idle_timeout()))
        .timeout_global(Some(DOWNLOAD_TIME))
        .tls_config(tls);

    match proxy_for(remote) {
        Some(proxy) => config.proxy(Some(proxy)).build().into(),
        None => Agent::with_parts(config.proxy(None).build(), DefaultConnector::new(), PinnedResolver(sockets)),
    }
}

fn header(response: &Response<Body>, name: &str) -> Option<String> {
    let value = response.headers().get(name)?;
    Some(String::from_utf8_lossy(value.as_bytes()).into_owned())
}

/// Downloads a file, or revalidates its cached copy.
pub(super) fn get(mut remote: Remote, progress: &Progress) -> Result<Download, HttpError> {
    for _ in 0..=REDIRECTS {
        remote.url.set_fragment(None);
        let sockets = resolve_host(&mut remote)?;
        let cached = cache::get(remote.url.as_str());
        let response = request(&agent(&remote, sockets), &remote.url, cached.as_ref())?;

        let status = response.status();
        match status.as_u16() {
            200 | 203 => {
                let bytes = receive(response, &remote.url, progress)?;
                return Ok(Download { found_at: remote, bytes });
            }
            304 => {
                let entry = cached.ok_or(HttpError::Status(status))?;
                return Ok(Download { found_at: remote, bytes: entry.body });
            }
            301..=303 | 307 | 308 => {
                let target = header(&response, "location").ok_or(HttpError::Status(status))?;
                remote.url = remote.url.join(&target).ok().filter(is_http).ok_or(HttpError::BadRedirect)?;
            }
            _ => return Err(HttpError::Status(status)),
        }
    }
    Err(HttpError::TooManyRedirects)
}

/// Sends a GET request, which is conditional if there is a cached copy.
fn request(agent: &Agent, url: &Url, cached: Option<&cache::Entry>) -> Result<Response<Body>, HttpError> {
    let mut request = agent.get(url.as_str());
    if let Some(entry) = cached {
        if let Some(etag) = &entry.header.etag {
            request = request.header("If-None-Match", etag);
        }
        if let Some(modified) = &entry.header.modified {
            request = request.header("If-Modified-Since", modified);
        }
    }
    request.call().map_err(|error| HttpError::Failed(error.to_string()))
}

/// Reads a response's body, and caches it.
fn receive(response: Response<Body>, url: &Url, progress: &Progress) -> Result<Bytes, HttpError> {
    let stated_length = header(&response, "content-length").and_then(|length| length.parse::<u64>().ok());
    if stated_length.is_some_and(|length| length > DOWNLOAD_BYTES) {
        return Err(HttpError::TooLarge);
    }
    let may_cache = header(&response, "cache-control").is_none_or(|rules| !rules.contains("no-store"));
    let etag = header(&response, "etag");
    let modified = header(&response, "last-modified");

    let body = read_limited(response.into_body().into_reader(), progress)?;

    if may_cache {
        let header = cache::Header { url: url.to_string(), etag, modified, length: body.len() };
        // A cache that cannot be written only costs the next download.
        cache::put(&header, &body).ok();
    }
    Ok(body.into())
}

fn read_limited(mut reader: impl Read, progress: &Progress) -> Result<Vec<u8>, HttpError> {
    let mut body = Vec::new();
    let mut buffer = vec![0; 1 << 16];
    loop {
        let count = reader.read(&mut buffer).map_err(|error| HttpError::Failed(error.to_string()))?;
        if count == 0 {
            return Ok(body);
        }
        if (body.len() + count) as u64 > DOWNLOAD_BYTES || body.try_reserve(count).is_err() {
            return Err(HttpError::TooLarge);
        }
        body.extend_from_slice(&buffer[..count]);
        progress.receive(count);
    }
}
