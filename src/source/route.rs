//! Sets up ureq for one host: directly or through a proxy, with the timeouts and the certificates to trust.

use std::{
    env, fs,
    net::{IpAddr, SocketAddr},
    sync::{Arc, LazyLock},
    time::Duration,
};

use rustls::crypto::CryptoProvider;
use ureq::{
    Agent, Proxy, ProxyProtocol, RequestBuilder,
    config::Config,
    http::Uri,
    tls::{PemItem, RootCerts, TlsConfig, parse_pem},
    typestate::WithoutBody,
    unversioned::{
        resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver},
        transport::{DefaultConnector, NextTimeout},
    },
};
use url::Url;

use super::{
    error::HttpError,
    forwarding,
    limits::{DOWNLOAD_TIME, HOST_CONNECTIONS, SILENCE},
    proxy::ChosenProxy,
};

/// The way to one host, with its pool of connections.
pub(super) struct Route {
    agent: Agent,
    /// The variable that names the proxy, if there is one.
    pub(super) proxy_variable: Option<&'static str>,
    /// For a proxy that forwards each request. A tunnel is authorised once, by ureq, out of the server's sight.
    proxy_authorization: Option<String>,
}

impl Route {
    /// `addresses` are those that the access rule is applied to. There are none if only the proxy knows the host.
    pub(super) fn new(url: &Url, addresses: &[IpAddr], proxy: Option<ChosenProxy>) -> Result<Self, HttpError> {
        let port = url.port_or_known_default().unwrap_or_default();
        let mut sockets: Vec<SocketAddr> = addresses.iter().map(|&address| SocketAddr::new(address, port)).collect();

        let Some(ChosenProxy { mut proxy, variable }) = proxy else {
            let agent = Agent::with_parts(config(url, None), DefaultConnector::new(), PinnedResolver(sockets));
            return Ok(Self { agent, proxy_variable: None, proxy_authorization: None });
        };

        if url.scheme() == "http" && proxy.protocol() == ProxyProtocol::Http {
            return Ok(Self {
                agent: forwarding::agent(config(url, None), url, &proxy),
                proxy_variable: Some(variable),
                proxy_authorization: forwarding::authorization(&proxy),
            });
        }

        if sockets.is_empty() && proxy.resolve_target() {
            proxy = resolving_remotely(&proxy).map_err(|_| HttpError::BadProxy(variable))?;
        }
        // A SOCKS proxy is given only the first address, and may have no IPv6.
        sockets.sort_by_key(SocketAddr::is_ipv6);
        let agent = Agent::with_parts(config(url, Some(proxy)), DefaultConnector::new(), PinnedResolver(sockets));
        Ok(Self { agent, proxy_variable: Some(variable), proxy_authorization: None })
    }

    pub(super) fn request(&self, url: &Url) -> RequestBuilder<WithoutBody> {
        let request = self.agent.get(url.as_str());
        match &self.proxy_authorization {
            Some(credentials) => request.header("Proxy-Authorization", credentials),
            None => request,
        }
    }
}

/// The same SOCKS proxy, given the host's name rather than its address.
fn resolving_remotely(proxy: &Proxy) -> Result<Proxy, ureq::Error> {
    let mut builder = Proxy::builder(proxy.protocol()).host(proxy.host()).port(proxy.port()).resolve_target(false);
    if let Some(username) = proxy.username() {
        builder = builder.username(username);
    }
    if let Some(password) = proxy.password() {
        builder = builder.password(password);
    }
    builder.build()
}

/// Resolves the host to the addresses that were checked, which defeats DNS rebinding. A proxy is looked up as usual.
#[derive(Debug)]
struct PinnedResolver(Vec<SocketAddr>);

impl Resolver for PinnedResolver {
    fn resolve(&self, uri: &Uri, config: &Config, timeout: NextTimeout) -> Result<ResolvedSocketAddrs, ureq::Error> {
        const CAPACITY: usize = 16;
        if config.proxy().is_some_and(|proxy| proxy.uri() == uri) {
            return DefaultResolver::default().resolve(uri, config, timeout);
        }

        let mut addresses = self.empty();
        for &address in self.0.iter().take(CAPACITY) {
            addresses.push(address);
        }
        Ok(addresses)
    }
}

fn config(url: &Url, proxy: Option<Proxy>) -> Config {
    let needs_tls =
        url.scheme() == "https" || proxy.as_ref().is_some_and(|proxy| proxy.protocol() == ProxyProtocol::Https);
    let builder = Agent::config_builder()
        .proxy(proxy)
        .max_redirects(0)
        .http_status_as_error(false)
        .user_agent(concat!("oxplay/", env!("CARGO_PKG_VERSION")))
        .max_idle_connections(HOST_CONNECTIONS)
        .max_idle_connections_per_host(HOST_CONNECTIONS)
        .timeout_connect(Some(idle_timeout()))
        .timeout_recv_response(Some(idle_timeout()))
        .timeout_per_read(Some(idle_timeout()))
        .timeout_global(Some(DOWNLOAD_TIME));

    if needs_tls { builder.tls_config(tls_config()).build() } else { builder.build() }
}

/// How long a server may stay silent. `OXPLAY_TIMEOUT` sets it, in seconds.
fn idle_timeout() -> Duration {
    let seconds = env::var("OXPLAY_TIMEOUT").ok().and_then(|text| text.parse().ok());
    let chosen = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    chosen.unwrap_or(SILENCE).min(DOWNLOAD_TIME)
}

#[expect(deprecated, reason = "the other provider needs a C toolchain with CMake to build")]
fn crypto_provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

fn tls_config() -> TlsConfig {
    static ROOTS: LazyLock<RootCerts> = LazyLock::new(root_certificates);
    TlsConfig::builder().unversioned_rustls_crypto_provider(crypto_provider()).root_certs(ROOTS.clone()).build()
}

/// The system's certificates, or Mozilla's on a system that has none, such as a minimal container.
fn root_certificates() -> RootCerts {
    let variable = super::variable;
    let file = variable("SSL_CERT_FILE");

    // Elsewhere the platform verifier reads the variables itself.
    if cfg!(any(windows, target_vendor = "apple"))
        && let Some(file) = &file
    {
        let pem = fs::read(file).unwrap_or_default();
        let certificates = parse_pem(&pem).filter_map(|item| match item {
            Ok(PemItem::Certificate(certificate)) => Some(certificate),
            _ => None,
        });
        return certificates.into();
    }

    let is_overridden = file.is_some() || variable("SSL_CERT_DIR").is_some();
    if is_overridden || rustls_platform_verifier::Verifier::new(crypto_provider()).is_ok() {
        RootCerts::PlatformVerifier
    } else {
        RootCerts::WebPki
    }
}
