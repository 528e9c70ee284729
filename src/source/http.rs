//! One download. Redirects are followed here, so that every host on the way meets the address rule.

use std::{
    io::Read,
    net::SocketAddr,
    sync::{Arc, LazyLock},
    time::Duration,
};

use bytes::Bytes;
use ureq::{
    Agent, Proxy,
    config::Config,
    http::{Response, Uri},
    tls::{PemItem, RootCerts, TlsConfig, parse_pem},
    unversioned::{
        resolver::{ResolvedSocketAddrs, Resolver},
        transport::{DefaultConnector, NextTimeout},
    },
};
use url::Url;

use super::{
    Progress, cache, ip,
    limits::{DOWNLOAD_BYTES, DOWNLOAD_TIME, REDIRECTS, SILENCE},
};

/// An address on the web.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Remote {
    pub(crate) url: Url,
    /// It is, or was named by, something on a public host.
    pub(crate) public: bool,
}

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum HttpError {
    #[error("its host cannot be found ({0})")]
    Host(String),
    #[error("a scene from a public host may not reach {0}, which is on a private network or this machine")]
    Private(String),
    #[error("the server answers {0}")]
    Status(ureq::http::StatusCode),
    #[error("the server redirects more than {REDIRECTS} times")]
    Redirects,
    #[error("the server redirects to something that is not an http or https address")]
    Elsewhere,
    #[error("it is larger than the limit of {} GiB for a download", DOWNLOAD_BYTES >> 30)]
    TooLarge,
    #[error("the download failed ({0})")]
    Failed(String),
}

/// The addresses that were checked are the ones that are used, whatever the name resolves to by then.
#[derive(Debug)]
struct Pinned(Vec<SocketAddr>);

impl Resolver for Pinned {
    fn resolve(&self, _: &Uri, _: &Config, _: NextTimeout) -> Result<ResolvedSocketAddrs, ureq::Error> {
        let mut addresses = self.empty();
        self.0.iter().take(16).for_each(|&address| addresses.push(address));
        Ok(addresses)
    }
}

/// `OXPLAY_TIMEOUT` sets the seconds of silence after which a server is given up.
fn patience() -> Duration {
    let given = std::env::var("OXPLAY_TIMEOUT")
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds.parse().ok()?).ok());
    given.unwrap_or(SILENCE).min(DOWNLOAD_TIME)
}

/// Those that `SSL_CERT_FILE` holds, as on a network with its own authority, or else Mozilla's.
fn authorities() -> RootCerts {
    static CHOSEN: LazyLock<Option<RootCerts>> = LazyLock::new(|| {
        let file = std::fs::read(std::env::var_os("SSL_CERT_FILE")?).ok()?;
        let certificate =
            |item| if let Ok(PemItem::Certificate(certificate)) = item { Some(certificate) } else { None };
        Some(parse_pem(&file).filter_map(certificate).into())
    });
    CHOSEN.clone().unwrap_or(RootCerts::WebPki)
}

#[expect(deprecated, reason = "the other provider needs a C toolchain with CMake to build")]
fn agent(remote: &mut Remote) -> Result<Agent, HttpError> {
    let sockets = remote.url.socket_addrs(|| None).map_err(|error| HttpError::Host(error.to_string()))?;
    let admitted = ip::admit(remote.public, &Vec::from_iter(sockets.iter().map(SocketAddr::ip)));
    remote.public = admitted.ok_or_else(|| HttpError::Private(remote.url.host_str().unwrap_or_default().to_owned()))?;
    let proxy = Proxy::try_from_env()
        .filter(|proxy| remote.public && remote.url.as_str().parse().is_ok_and(|uri| !proxy.is_no_proxy(&uri)));
    let tls =
        TlsConfig::builder().unversioned_rustls_crypto_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let config = Agent::config_builder()
        .max_redirects(0)
        .http_status_as_error(false)
        .user_agent(concat!("oxplay/", env!("CARGO_PKG_VERSION")))
        .timeout_connect(Some(patience()))
        .timeout_recv_response(Some(patience()))
        .timeout_per_read(Some(patience()))
        .timeout_global(Some(DOWNLOAD_TIME))
        .tls_config(tls.root_certs(authorities()).build());
    Ok(match proxy {
        Some(proxy) => config.proxy(Some(proxy)).build().into(),
        None => Agent::with_parts(config.proxy(None).build(), DefaultConnector::new(), Pinned(sockets)),
    })
}

fn header<T>(response: &Response<T>, name: &str) -> Option<String> {
    response.headers().get(name).map(|value| String::from_utf8_lossy(value.as_bytes()).into_owned())
}

/// The bytes, and where they were found in the end.
pub(super) fn get(mut remote: Remote, progress: &Progress) -> Result<(Remote, Bytes), HttpError> {
    for _ in 0..=REDIRECTS {
        remote.url.set_fragment(None);
        let (mut request, copy) = (agent(&mut remote)?.get(remote.url.as_str()), cache::get(remote.url.as_str()));
        for (name, value) in
            copy.iter().flat_map(|(label, _)| [("If-None-Match", &label.etag), ("If-Modified-Since", &label.modified)])
        {
            if let Some(value) = value {
                request = request.header(name, value);
            }
        }
        let response = request.call().map_err(|error| HttpError::Failed(error.to_string()))?;
        match (response.status().as_u16(), header(&response, "location"), copy) {
            (304, _, Some((_, bytes))) => return Ok((remote, bytes)),
            (301..=303 | 307 | 308, Some(next), _) => {
                remote.url = remote
                    .url
                    .join(&next)
                    .ok()
                    .filter(|url| matches!(url.scheme(), "http" | "https"))
                    .ok_or(HttpError::Elsewhere)?;
            }
            (200 | 203, ..) => return receive(response, &remote.url, progress).map(|bytes| (remote, bytes)),
            _ => return Err(HttpError::Status(response.status())),
        }
    }
    Err(HttpError::Redirects)
}

fn receive(response: Response<ureq::Body>, url: &Url, progress: &Progress) -> Result<Bytes, HttpError> {
    let may_keep = header(&response, "cache-control").is_none_or(|rules| !rules.contains("no-store"));
    let (etag, modified) = (header(&response, "etag"), header(&response, "last-modified"));
    if header(&response, "content-length").and_then(|length| length.parse::<u64>().ok()) > Some(DOWNLOAD_BYTES) {
        return Err(HttpError::TooLarge);
    }
    let (mut reader, mut body, mut block) = (response.into_body().into_reader(), Vec::new(), vec![0; 1 << 16]);
    while let count @ 1.. = reader.read(&mut block).map_err(|error| HttpError::Failed(error.to_string()))? {
        if (body.len() + count) as u64 > DOWNLOAD_BYTES || body.try_reserve(count).is_err() {
            return Err(HttpError::TooLarge);
        }
        body.extend_from_slice(&block[..count]);
        progress.receive(count);
    }
    if may_keep {
        cache::put(&cache::Label { url: url.to_string(), etag, modified, length: body.len() }, &body);
    }
    Ok(body.into())
}
