//! Why a file could not be read.

use std::io;

use super::{http::HttpError, limits};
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
        if error.kind() == io::ErrorKind::NotFound { Self::NotFound } else { Self::Io(error) }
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
