//! One download, from the cache or from its server.
//!
//! Redirects are followed here, so that the access rule is applied to every host on the way, cached or not.

use std::time::SystemTime;

use ureq::http::StatusCode;
use url::Url;

use super::{
    Progress,
    cache::{Cache, Entry, Header},
    downloads::Download,
    error::HttpError,
    headers::CacheControl,
    hosts::{Host, Hosts},
    ip::Scope,
    limits::REDIRECTS,
    lookup::fixed_addresses,
    request::{self, Reply},
};

/// An `http` or `https` URL.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Remote {
    pub(crate) url: Url,
    /// It is on a public host, or a file from one referred to it.
    pub(crate) public: bool,
}

impl Remote {
    /// Applies the access rule to a host in this scope. Returns whether its files count as public.
    fn admit(&self, scope: Scope) -> Result<bool, HttpError> {
        scope.admit(self.public).ok_or_else(|| HttpError::PrivateHost(self.url.host_str().unwrap_or_default().into()))
    }
}

/// When a cached copy may be used without its server's confirmation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum CachePolicy {
    /// While it is fresh, and when the server cannot be reached.
    FreshOrFallback,
    /// Never.
    Revalidate,
    /// Always, and no request is made.
    CacheOnly,
}

pub(super) fn is_http(url: &Url) -> bool {
    matches!(url.scheme(), "http" | "https")
}

/// Makes the downloads of one scene, which share their connections.
#[derive(Default)]
pub(super) struct Client {
    hosts: Hosts,
    cache: Cache,
}

/// What one URL gave: a file or a redirect.
struct Answer {
    entry: Entry,
    /// Why a stale copy stands in for the server's answer, if it does.
    outage: Option<HttpError>,
}

impl Client {
    pub(super) fn get(
        &self,
        mut remote: Remote,
        policy: CachePolicy,
        progress: &Progress,
    ) -> Result<Download, HttpError> {
        let mut first_outage = None;
        for _ in 0..=REDIRECTS {
            remote.url.set_fragment(None);
            let Answer { entry, outage } = self.answer(&remote, policy, progress)?;
            remote.public = remote.admit(scope_of(&entry, &remote.url))?;
            first_outage = first_outage.or(outage);

            let Some(target) = entry.header.location else {
                return Ok(Download { found_at: remote, bytes: entry.body, outage: first_outage });
            };
            remote.url = remote.url.join(&target).ok().filter(is_http).ok_or(HttpError::BadRedirect)?;
        }
        Err(HttpError::TooManyRedirects)
    }

    /// Chooses between the cache and the server.
    fn answer(&self, remote: &Remote, policy: CachePolicy, progress: &Progress) -> Result<Answer, HttpError> {
        let cached = self.cache.get(remote.url.as_str());
        let fallback = match policy {
            CachePolicy::FreshOrFallback => {
                cached.clone().filter(|entry| remote.admit(scope_of(entry, &remote.url)).is_ok())
            }
            CachePolicy::Revalidate => None,
            CachePolicy::CacheOnly => return Ok(Answer { entry: cached.ok_or(HttpError::NotCached)?, outage: None }),
        };
        if let Some(entry) = &fallback
            && entry.header.freshness.is_some_and(|freshness| freshness.holds_at(SystemTime::now()))
        {
            return Ok(Answer { entry: entry.clone(), outage: None });
        }

        let result = self.hosts.get(&remote.url).and_then(|host| match host.outage() {
            // Waiting for a dead server once is enough, where there is a copy.
            Some(outage) if fallback.is_some() => Err(outage),
            _ => self.ask(&host, remote, cached, progress),
        });
        match (result, fallback) {
            (Ok(entry), _) => Ok(Answer { entry, outage: None }),
            (Err(error), Some(entry)) if error.is_outage() => Ok(Answer { entry, outage: Some(error) }),
            (Err(error), _) => Err(error),
        }
    }

    /// Asks the server, and brings the cache up to date. A cache that cannot be written only costs the next download.
    fn ask(
        &self,
        host: &Host,
        remote: &Remote,
        cached: Option<Entry>,
        progress: &Progress,
    ) -> Result<Entry, HttpError> {
        remote.admit(host.scope)?;
        // A name can move. A public server must not get hold of a private server's file by answering 304.
        let cached = cached.filter(|entry| entry.header.scope.is_none_or(|scope| scope == host.scope));

        let reply = request::get(host, &remote.url, cached.as_ref().map(|entry| &entry.header), progress)?;
        let rules = CacheControl::of(&reply.headers);
        let old_header = cached.as_ref().map(|entry| entry.header.clone());
        let status = reply.status;

        let mut entry = match status.as_u16() {
            200 | 203 => new_entry(&remote.url, reply),
            304 => cached.ok_or(HttpError::Status(status))?,
            301..=303 | 307 | 308 => redirect_entry(&remote.url, &reply)?,
            404 | 410 => {
                self.cache.remove(remote.url.as_str());
                return Err(HttpError::Status(status));
            }
            _ => return Err(HttpError::Status(status)),
        };
        entry.header.scope = Some(host.scope);
        entry.header.freshness = rules.freshness(entry.header.freshness, SystemTime::now());

        if rules.no_store {
            self.cache.remove(remote.url.as_str());
        } else if status == StatusCode::NOT_MODIFIED && old_header.as_ref() == Some(&entry.header) {
            self.cache.touch(remote.url.as_str()).ok();
        } else {
            self.cache.put(&entry).ok();
        }
        Ok(entry)
    }
}

/// Where an entry came from. Earlier versions did not record it, so theirs get the least trust unless the URL tells.
fn scope_of(entry: &Entry, url: &Url) -> Scope {
    let from_url = || fixed_addresses(url).map(|addresses| Scope::of(&addresses));
    entry.header.scope.or_else(from_url).unwrap_or(Scope::Mixed)
}

fn new_entry(url: &Url, reply: Reply) -> Entry {
    let header = Header {
        url: url.to_string(),
        etag: reply.header("etag"),
        modified: reply.header("last-modified"),
        length: reply.body.len(),
        ..Header::default()
    };
    Entry { header, body: reply.body }
}

fn redirect_entry(url: &Url, reply: &Reply) -> Result<Entry, HttpError> {
    let target = reply.header("location").ok_or(HttpError::Status(reply.status))?;
    let header = Header { url: url.to_string(), location: Some(target), ..Header::default() };
    Ok(Entry { header, body: Default::default() })
}
