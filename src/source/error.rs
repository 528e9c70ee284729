//! Why a file could not be read.

use std::io;

use ureq::http::StatusCode;

use super::limits;
use crate::scene::{Code, Diagnostic, SourceLocation};

#[derive(Debug, thiserror::Error)]
pub(crate) enum SourceError {
    #[error("there is no such file")]
    NotFound,
    #[error("it is a folder, not a file")]
    Folder,
    #[error("it is not a regular file")]
    Irregular,
    #[error("it is larger than the limit of {} GiB", limits::FILE_BYTES >> 30)]
    TooLarge,
    #[error("it became shorter while it was being read")]
    Shrunk,
    #[error("{0}")]
    Io(io::Error),
    #[error("it is not a valid address ({0})")]
    BadUrl(url::ParseError),
    #[error("addresses of the kind \"{0}:\" are not supported")]
    Scheme(String),
    #[error("only a scene that is itself a local file may read local files")]
    NotLocal,
    #[error("it is remote, and the network is not to be used (--offline)")]
    Offline,
    #[error("it is on a network share, and the network is not to be used")]
    Share,
    #[error(transparent)]
    Http(HttpError),
    #[error("it has not arrived yet")]
    Pending,
    #[error("it lies outside the folder of the file that names it, and its name does not end in {0}")]
    OutsideFolder(&'static str),
    #[error("its data: address is malformed")]
    BadDataUri,
    #[error("the scene unpacks to far more than its files hold")]
    Expansion,
}

impl From<io::Error> for SourceError {
    fn from(error: io::Error) -> Self {
        // Windows has an error of its own for a name that no file can have, such as one with a `?`.
        let is_impossible_name = cfg!(windows) && error.kind() == io::ErrorKind::InvalidFilename;
        if error.kind() == io::ErrorKind::NotFound || is_impossible_name { Self::NotFound } else { Self::Io(error) }
    }
}

/// Why a download failed.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum HttpError {
    #[error("it is not in the cache, and the network is not to be used (--cached)")]
    NotCached,
    #[error("its host cannot be found ({0})")]
    UnknownHost(String),
    #[error("a scene from a public host may not reach {0}, which is on a private network or this machine")]
    PrivateHost(String),
    #[error("the variable {0} is not the address of an HTTP or SOCKS proxy")]
    BadProxy(&'static str),
    #[error("the server cannot be reached ({0})")]
    Unreachable(String),
    #[error("the server answers {0}")]
    Status(StatusCode),
    #[error("the server answers {status}, and asks for a wait of {seconds} s")]
    Busy { status: StatusCode, seconds: u64 },
    #[error("the server redirects more than {} times", limits::REDIRECTS)]
    TooManyRedirects,
    #[error("the server redirects to something that is not an http or https address")]
    BadRedirect,
    #[error("it is larger than the limit of {} GiB for a download", limits::DOWNLOAD_BYTES >> 30)]
    TooLarge,
    #[error("the download failed, since the connection keeps dropping ({0})")]
    Dropped(String),
    #[error("the download failed ({0})")]
    Failed(String),
}

impl HttpError {
    /// Whether the server is out of reach or out of order, so that a stale copy may stand in for its answer.
    pub(super) fn is_outage(&self) -> bool {
        match self {
            Self::UnknownHost(_) | Self::Unreachable(_) | Self::Busy { .. } | Self::Dropped(_) => true,
            Self::Status(status) => status.is_server_error() || *status == StatusCode::TOO_MANY_REQUESTS,
            Self::NotCached
            | Self::PrivateHost(_)
            | Self::BadProxy(_)
            | Self::TooManyRedirects
            | Self::BadRedirect
            | Self::TooLarge
            | Self::Failed(_) => false,
        }
    }
}

/// A file that could not be read.
#[derive(Debug, thiserror::Error)]
#[error("cannot read {name}: {cause}")]
pub(crate) struct Unreadable {
    pub(crate) name: String,
    pub(crate) cause: SourceError,
}

impl From<Unreadable> for Diagnostic {
    fn from(error: Unreadable) -> Self {
        SourceLocation::file(error.name).error(Code::Unreadable, error.cause)
    }
}
