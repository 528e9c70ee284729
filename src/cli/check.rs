//! `oxplay check`: every problem, shown as a compiler shows it.

use std::{collections::HashMap, io::IsTerminal, path::Path};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::args::Check;
use crate::{
    check,
    scene::{Diagnostic, Severity, printable},
    session::{Failure, options::CommonOptions, output, progress},
    source::{
        Fetcher, Location,
        text::{CONTEXT, Text, excerpt},
    },
};

pub(super) fn check(check: &Check, common: &CommonOptions) -> Result<(), Failure> {
    let mut outcome = Ok(());
    for path in &check.scenes {
        let fetcher = Fetcher::thorough(common.load.clone());
        let read = || check::read(&fetcher.open(Location::from_user(path))?, &fetcher);
        let found = progress::with_progress(&fetcher.progress, read)
            .map_or_else(|error| vec![error], |scene| scene.diagnostics);
        let found: Vec<Diagnostic> = found.into_iter().map(check::judged).collect();
        if check.json {
            output::json(&serde_json::json!({ "file": path.to_string_lossy(), "diagnostics": found }));
        } else {
            print(path, &found, &fetcher);
        }
        if found
            .iter()
            .any(|diagnostic| diagnostic.severity >= if check.strict { Severity::Warning } else { Severity::Error })
        {
            outcome = Err(Failure::Reported);
        }
    }
    outcome
}

fn print(path: &Path, found: &[Diagnostic], fetcher: &Fetcher) {
    let is_coloured = std::io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let renderer = if is_coloured { Renderer::styled() } else { Renderer::plain() }.term_width(CONTEXT * 3);
    let mut texts: HashMap<&str, Option<Text>> = HashMap::new();
    for diagnostic in found {
        let text = || fetcher.kept(diagnostic.file()).map(|bytes| Text::new(String::new(), &bytes, None).0);
        let excerpt = diagnostic.position().and_then(|(line, column)| {
            Some(excerpt(texts.entry(diagnostic.file()).or_insert_with(text).as_ref()?.line(line)?, column))
        });
        // The place is given once, above, so the excerpt's own empty heading goes.
        let shown = renderer.render(&[report(diagnostic, excerpt)]);
        output::trusted(
            &shown
                .lines()
                .enumerate()
                .filter(|(index, line)| *index != 3 || !line.contains(":::"))
                .map(|(_, line)| format!("{line}\n"))
                .collect::<String>(),
        );
    }
    let count = |(severity, name): (Severity, &str)| match found
        .iter()
        .filter(|diagnostic| diagnostic.severity == severity)
        .count()
    {
        0 => None,
        count => Some(format!("{count} {name}{}", if count == 1 { "" } else { "s" })),
    };
    let counts: Vec<String> = [(Severity::Error, "error"), (Severity::Warning, "warning"), (Severity::Note, "note")]
        .into_iter()
        .filter_map(count)
        .collect();
    output::line(format_args!(
        "{}: {}",
        path.display(),
        if counts.is_empty() { "no problems".into() } else { counts.join(", ") }
    ));
}

fn report(diagnostic: &Diagnostic, excerpt: Option<(String, std::ops::Range<usize>)>) -> Group<'static> {
    let level = match diagnostic.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        Severity::Note => Level::NOTE,
    };
    let message = printable(&diagnostic.message);
    let (cause, hint) =
        message.rsplit_once("; did you mean ").map_or((&*message, None), |(cause, meant)| (cause, Some(meant)));
    let mut group = level
        .primary_title(cause.to_owned())
        .id(diagnostic.code)
        .element(Origin::path(printable(&diagnostic.location.to_string())));
    let path = diagnostic.path().filter(|path| !path.is_empty()).map(|path| format!("at {}", printable(path)));
    group = match excerpt.zip(diagnostic.position()) {
        Some(((text, span), (line, _))) => group
            .element(Snippet::source(text).line_start(line).annotation(AnnotationKind::Primary.span(span).label(path))),
        None => group.elements(path.map(|path| Level::NOTE.message(path))),
    };
    group.elements(hint.map(|meant| Level::HELP.message(format!("did you mean {}", meant.replace('"', "`")))))
}
