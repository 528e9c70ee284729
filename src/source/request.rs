//! One GET request, which is repeated if the connection drops or the server is busy.

use std::{
    io::{self, Read},
    thread,
    time::{Duration, SystemTime},
};

use bytes::Bytes;
use ureq::{
    Body, RequestBuilder,
    http::{HeaderMap, StatusCode},
    typestate::WithoutBody,
};
use url::Url;

use super::{
    Progress, cache,
    error::HttpError,
    headers,
    hosts::Host,
    limits::{DOWNLOAD_BYTES, RETRIES, RETRY_WAIT},
};

/// The wait before the first retry, where the server names none. It doubles with each further one.
const FIRST_BACKOFF: Duration = Duration::from_millis(100);
/// The longest unwanted body that is read to its end, so that its connection can be reused.
const DRAINED_BYTES: u64 = 1 << 16;

pub(super) struct Reply {
    pub(super) status: StatusCode,
    pub(super) headers: HeaderMap,
    /// Empty unless the status is that of a file.
    pub(super) body: Bytes,
}

impl Reply {
    pub(super) fn header(&self, name: &str) -> Option<String> {
        headers::text(&self.headers, name)
    }
}

/// Sends a GET request, which is conditional if there is a cached copy.
pub(super) fn get(
    host: &Host,
    url: &Url,
    cached: Option<&cache::Header>,
    progress: &Progress,
) -> Result<Reply, HttpError> {
    let _slot = host.wait_for_slot();
    let mut request = conditional_request(host, url, cached);
    for retry in 0..RETRIES {
        let backoff = FIRST_BACKOFF * (1 << retry);
        let result = attempt(request, host, progress);
        request = conditional_request(host, url, cached);

        match result {
            Ok(reply) if matches!(reply.status, StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE) => {
                let wait = headers::retry_after(&reply.headers, SystemTime::now()).unwrap_or(backoff);
                if wait > RETRY_WAIT {
                    return Err(HttpError::Busy { status: reply.status, seconds: wait.as_secs() });
                }
                thread::sleep(wait);
            }
            Err(HttpError::Dropped(_)) => {
                // The pool's other connections may be as dead as that one, so a new one is opened.
                request = request.config().max_idle_age(Duration::ZERO).build();
                thread::sleep(backoff);
            }
            result => return result,
        }
    }
    attempt(request, host, progress)
}

fn conditional_request(host: &Host, url: &Url, cached: Option<&cache::Header>) -> RequestBuilder<WithoutBody> {
    let mut request = host.route.request(url);
    if let Some(header) = cached {
        if let Some(etag) = &header.etag {
            request = request.header("If-None-Match", etag);
        }
        if let Some(modified) = &header.modified {
            request = request.header("If-Modified-Since", modified);
        }
    }
    request
}

fn attempt(request: RequestBuilder<WithoutBody>, host: &Host, progress: &Progress) -> Result<Reply, HttpError> {
    let response = request.call().map_err(|error| classify(&error, host));
    host.record(response.as_ref().err());
    let (head, body) = response?.into_parts();

    let body = if matches!(head.status, StatusCode::OK | StatusCode::NON_AUTHORITATIVE_INFORMATION) {
        read_limited(body, host, progress)?
    } else {
        drain(body);
        Bytes::new()
    };
    Ok(Reply { status: head.status, headers: head.headers, body })
}

fn drain(body: Body) {
    if body.content_length().is_some_and(|length| length <= DRAINED_BYTES) {
        // A failure here costs only the connection.
        io::copy(&mut body.into_reader().take(DRAINED_BYTES + 1), &mut io::sink()).ok();
    }
}

fn read_limited(body: Body, host: &Host, progress: &Progress) -> Result<Bytes, HttpError> {
    if body.content_length().is_some_and(|length| length > DOWNLOAD_BYTES) {
        return Err(HttpError::TooLarge);
    }

    let mut reader = body.into_reader();
    let mut bytes = Vec::new();
    let mut buffer = vec![0; 1 << 16];
    loop {
        let count = reader.read(&mut buffer).map_err(|error| classify(&error.into(), host))?;
        if count == 0 {
            return Ok(bytes.into());
        }
        if (bytes.len() + count) as u64 > DOWNLOAD_BYTES || bytes.try_reserve(count).is_err() {
            return Err(HttpError::TooLarge);
        }
        bytes.extend_from_slice(&buffer[..count]);
        progress.receive(count);
    }
}

/// Tells a connection that dropped from one that was never made, and both from a server that answers wrongly.
fn classify(error: &ureq::Error, host: &Host) -> HttpError {
    use io::ErrorKind::{BrokenPipe, ConnectionAborted, ConnectionReset, InvalidData, InvalidInput, UnexpectedEof};
    use ureq::Error::{BodyStalled, ConnectProxyFailed, ConnectionFailed, Decompress, HostNotFound, Io, Timeout};

    let cause = match host.route.proxy_variable {
        Some(variable) => format!("{error}, through the proxy in {variable}"),
        None => error.to_string(),
    };
    match error {
        Io(inner) | Decompress(_, inner) => match inner.kind() {
            UnexpectedEof | ConnectionReset | ConnectionAborted | BrokenPipe => HttpError::Dropped(cause),
            // A certificate that is refused ends up here.
            InvalidData | InvalidInput => HttpError::Failed(cause),
            _ => HttpError::Unreachable(cause),
        },
        BodyStalled => HttpError::Dropped(cause),
        Timeout(_) | HostNotFound | ConnectionFailed | ConnectProxyFailed(_) => HttpError::Unreachable(cause),
        _ => HttpError::Failed(cause),
    }
}
