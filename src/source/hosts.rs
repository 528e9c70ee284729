//! The hosts that one scene downloads from. Each is looked up once, and keeps its connections open.

use std::{
    collections::VecDeque,
    sync::{Arc, Condvar, Mutex, OnceLock, PoisonError},
};

use url::{Origin, Url};

use super::{error::HttpError, ip::Scope, limits::HOST_CONNECTIONS, lock, lookup, proxy, route::Route};

/// Hosts whose connections are kept. The one that was used longest ago makes way, so that file descriptors last.
const KEPT_HOSTS: usize = 16;

type HostResult = Result<Arc<Host>, HttpError>;

/// The most recently used is last. A cell is empty while its host is being looked up.
#[derive(Default)]
pub(super) struct Hosts(Mutex<VecDeque<(Origin, Arc<OnceLock<HostResult>>)>>);

impl Hosts {
    pub(super) fn get(&self, url: &Url) -> HostResult {
        let origin = url.origin();
        let mut hosts = lock(&self.0);
        let index = hosts.iter().position(|(other, _)| *other == origin);
        let cell = index.and_then(|index| hosts.remove(index)).map(|(_, cell)| cell).unwrap_or_default();
        hosts.push_back((origin, cell.clone()));
        if hosts.len() > KEPT_HOSTS {
            hosts.pop_front();
        }
        drop(hosts);

        cell.get_or_init(|| Host::new(url).map(Arc::new)).clone()
    }
}

/// A scheme, host name and port.
pub(super) struct Host {
    pub(super) scope: Scope,
    pub(super) route: Route,
    contact: Mutex<Contact>,
    requests_under_way: Mutex<usize>,
    slot_freed: Condvar,
}

enum Contact {
    Untried,
    /// It has not answered any request.
    Unreachable(HttpError),
    Answered,
}

impl Host {
    fn new(url: &Url) -> Result<Self, HttpError> {
        let found = lookup::addresses(url);
        let addresses = found.as_deref().unwrap_or_default();

        // A proxy's loopback is not this machine's.
        let is_loopback = !addresses.is_empty() && addresses.iter().all(|ip| ip.to_canonical().is_loopback());
        let proxy = if is_loopback { None } else { proxy::from_environment(url)? };
        if let (Err(error), None) = (&found, &proxy) {
            return Err(HttpError::UnknownHost(error.to_string()));
        }

        Ok(Self {
            scope: Scope::of(addresses),
            route: Route::new(url, addresses, proxy)?,
            contact: Mutex::new(Contact::Untried),
            requests_under_way: Mutex::default(),
            slot_freed: Condvar::new(),
        })
    }

    /// Notes how a request went: its error, or `None` if the server answered.
    pub(super) fn record(&self, error: Option<&HttpError>) {
        let mut contact = lock(&self.contact);
        match (error, &*contact) {
            (None, _) => *contact = Contact::Answered,
            (Some(error @ HttpError::Unreachable(_)), Contact::Untried) => {
                *contact = Contact::Unreachable(error.clone());
            }
            (Some(_), _) => {}
        }
    }

    /// Why the host could not be reached, if it has been tried and has never answered.
    pub(super) fn outage(&self) -> Option<HttpError> {
        match &*lock(&self.contact) {
            Contact::Unreachable(error) => Some(error.clone()),
            Contact::Untried | Contact::Answered => None,
        }
    }

    /// Waits until fewer than [`HOST_CONNECTIONS`] requests are under way, however many threads read the scene.
    pub(super) fn wait_for_slot(&self) -> Slot<'_> {
        let waited = self.slot_freed.wait_while(lock(&self.requests_under_way), |count| *count >= HOST_CONNECTIONS);
        *waited.unwrap_or_else(PoisonError::into_inner) += 1;
        Slot(self)
    }
}

/// The right to use one of a host's connections, until it is dropped.
pub(super) struct Slot<'a>(&'a Host);

impl Drop for Slot<'_> {
    fn drop(&mut self) {
        *lock(&self.0.requests_under_way) -= 1;
        self.0.slot_freed.notify_one();
    }
}
