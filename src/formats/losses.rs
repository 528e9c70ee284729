//! What a writer had to leave out or approximate.

use std::{collections::BTreeSet, fmt::Display};

use crate::scene::{Code, Diagnostic, SourceLocation};

/// The features that the target format cannot hold, each listed once.
#[derive(Default)]
pub(crate) struct Losses(BTreeSet<String>);

impl Losses {
    pub(crate) fn add(&mut self, feature: impl Into<String>) {
        self.0.insert(feature.into());
    }

    pub(crate) fn add_if(&mut self, is_lost: bool, feature: &str) {
        if is_lost {
            self.add(feature);
        }
    }

    /// One warning about the output file for each feature, in alphabetical order.
    pub(crate) fn into_warnings(self, file: impl Display) -> Vec<Diagnostic> {
        let warning = |feature| {
            SourceLocation::file(&file).warning(Code::NotConverted, format!("left out or approximated: {feature}"))
        };
        self.0.into_iter().map(warning).collect()
    }
}
