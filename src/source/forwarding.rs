//! Plain HTTP through an HTTP proxy, which is sent the whole URL: `GET http://host/path`.
//!
//! ureq would open a CONNECT tunnel, which proxies commonly allow only to port 443.

use base64::{Engine, prelude::BASE64_STANDARD};
use ureq::{
    Agent, Error, Proxy,
    config::Config,
    http::Uri,
    unversioned::{
        resolver::{DefaultResolver, ResolvedSocketAddrs, Resolver},
        transport::{Buffers, ConnectionDetails, Connector, NextTimeout, TcpConnector, Transport},
    },
};
use url::Url;

const METHOD: &[u8] = b"GET ";

/// An agent that sends its requests for the host of `url` to the proxy. `config` has no proxy of its own.
pub(super) fn agent(config: Config, url: &Url, proxy: &Proxy) -> Agent {
    let connector = AbsoluteFormConnector { origin: url.origin().ascii_serialization() };
    Agent::with_parts(config, ().chain(TcpConnector::default()).chain(connector), ProxyResolver(proxy.clone()))
}

/// The value of the `Proxy-Authorization` header.
pub(super) fn authorization(proxy: &Proxy) -> Option<String> {
    let credentials = format!("{}:{}", proxy.username()?, proxy.password().unwrap_or_default());
    Some(format!("Basic {}", BASE64_STANDARD.encode(credentials)))
}

/// Resolves every host to the proxy.
#[derive(Debug)]
struct ProxyResolver(Proxy);

impl Resolver for ProxyResolver {
    fn resolve(&self, _: &Uri, config: &Config, timeout: NextTimeout) -> Result<ResolvedSocketAddrs, Error> {
        DefaultResolver::default().resolve(self.0.uri(), config, timeout)
    }
}

#[derive(Debug)]
struct AbsoluteFormConnector {
    origin: String,
}

impl<In: Transport> Connector<In> for AbsoluteFormConnector {
    type Out = AbsoluteFormTransport<In>;

    fn connect(&self, _: &ConnectionDetails, chained: Option<In>) -> Result<Option<Self::Out>, Error> {
        Ok(chained.map(|inner| AbsoluteFormTransport { inner, origin: self.origin.clone() }))
    }
}

/// Inserts the origin before the path in each request line.
#[derive(Debug)]
struct AbsoluteFormTransport<Inner> {
    inner: Inner,
    origin: String,
}

impl<Inner: Transport> Transport for AbsoluteFormTransport<Inner> {
    fn buffers(&mut self) -> &mut dyn Buffers {
        self.inner.buffers()
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        // ureq writes whole lines, and no header line can begin like a request line.
        let output = self.inner.buffers().output();
        let Some(rest) = output.get(..amount).and_then(|lines| lines.strip_prefix(METHOD)) else {
            return self.inner.transmit_output(amount, timeout);
        };

        let rewritten = [METHOD, self.origin.as_bytes(), rest].concat();
        let room = output.get_mut(..rewritten.len()).ok_or_else(|| Error::BadUri("it is too long".into()))?;
        room.copy_from_slice(&rewritten);
        self.inner.transmit_output(rewritten.len(), timeout)
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        self.inner.await_input(timeout)
    }

    fn is_open(&mut self) -> bool {
        self.inner.is_open()
    }
}
