//! `oxplay convert`: prints what [`convert`](crate::convert()) returns.

use super::args::Convert;
use crate::{
    convert::{ConvertError, ConvertOptions, convert_with},
    session::{Failure, options::CommonOptions, output, progress},
    source::Fetcher,
};

pub(super) fn convert(args: &Convert, common: &CommonOptions) -> Result<(), Failure> {
    let options =
        ConvertOptions { load: common.load.clone(), no_embed: args.no_embed, skip_missing: args.skip_missing };
    let fetcher = Fetcher::thorough(common.load.clone());
    let work = || convert_with(&args.input, &args.output, &options, &fetcher);

    match progress::with_progress(&fetcher.progress, work) {
        Ok(conversion) => {
            output::diagnostics(&conversion.diagnostics);
            output::diagnostics(&conversion.losses);
            Ok(())
        }
        Err(error) => {
            output::diagnostics(error.diagnostics());
            Err(to_failure(error))
        }
    }
}

fn to_failure(error: ConvertError) -> Failure {
    match error {
        ConvertError::Read(cause) | ConvertError::Encode { cause, .. } => Failure::File(cause),
        ConvertError::MissingAssets { .. } => {
            Failure::Other("nothing was written; --skip-missing converts the scene without those assets".into())
        }
        ConvertError::UnknownTarget { .. } | ConvertError::Write { .. } => Failure::Other(error.to_string()),
    }
}
