//! `oxplay check`: prints what [`check`](crate::check()) returns, as a compiler would.

use std::{collections::HashMap, io::IsTerminal, ops::Range, path::Path};

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use serde_json::json;

use super::args::Check;
use crate::{
    check::check_with,
    scene::{Code, Diagnostic, Severity, printable},
    session::{Failure, options::CommonOptions, output, progress},
    source::{
        Fetcher,
        text::{CONTEXT, Text, excerpt},
    },
};

/// A scene that uses an extension mostly does so throughout, and a note for each use would bury all else.
const MAX_EXTENSION_NOTES: usize = 3;

pub(super) fn check(args: &Check, common: &CommonOptions) -> Result<(), Failure> {
    let failing = if args.strict { Severity::Warning } else { Severity::Error };
    let mut has_failed = false;

    for path in &args.scenes {
        let fetcher = Fetcher::thorough(common.load.clone());
        let diagnostics = progress::with_progress(&fetcher.progress, || check_with(path, &fetcher));
        if args.json {
            output::json(&json!({ "file": path.to_string_lossy(), "diagnostics": diagnostics }));
        } else {
            print_diagnostics(&diagnostics, &fetcher);
            print_summary(path, &diagnostics);
        }
        has_failed |= diagnostics.iter().any(|diagnostic| diagnostic.severity >= failing);
    }

    if has_failed { Err(Failure::Reported) } else { Ok(()) }
}

fn print_diagnostics(diagnostics: &[Diagnostic], fetcher: &Fetcher) {
    let use_color = std::io::stdout().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let renderer = if use_color { Renderer::styled() } else { Renderer::plain() }.term_width(CONTEXT * 3);
    let mut texts: HashMap<&str, Option<Text>> = HashMap::new();
    let mut extension_uses = 0;

    for diagnostic in diagnostics {
        if diagnostic.kind() == Code::NotPortable {
            extension_uses += 1;
            if extension_uses > MAX_EXTENSION_NOTES {
                continue;
            }
        }
        let excerpt = diagnostic.position().and_then(|(line, column)| {
            let decode = || fetcher.kept(diagnostic.file()).map(|bytes| Text::new(String::new(), &bytes, None).0);
            let text = texts.entry(diagnostic.file()).or_insert_with(decode).as_ref()?;
            Some(excerpt(text.line(line)?, column))
        });
        let rendered = renderer.render(&[to_group(diagnostic, excerpt)]);
        output::trusted(&without_snippet_heading(&rendered));
    }

    if extension_uses > MAX_EXTENSION_NOTES {
        output::line(format_args!("note: oxplay's extensions are used in {extension_uses} places; --json lists all\n"));
    }
}

/// Drops the snippet's empty `:::` heading. The location has been given above it.
fn without_snippet_heading(rendered: &str) -> String {
    const HEADING_LINE: usize = 3;
    let mut text = String::new();
    for (index, line) in rendered.lines().enumerate() {
        if index != HEADING_LINE || !line.contains(":::") {
            text.push_str(line);
            text.push('\n');
        }
    }
    text
}

/// Prints a line such as "scene.oxf: 1 error, 2 warnings".
fn print_summary(path: &Path, diagnostics: &[Diagnostic]) {
    let mut counts = Vec::new();
    for severity in [Severity::Error, Severity::Warning, Severity::Note] {
        match diagnostics.iter().filter(|diagnostic| diagnostic.severity == severity).count() {
            0 => {}
            1 => counts.push(format!("1 {severity}")),
            count => counts.push(format!("{count} {severity}s")),
        }
    }

    let summary = if counts.is_empty() { "no problems".into() } else { counts.join(", ") };
    output::line(format_args!("{}: {summary}", path.display()));
}

/// `excerpt` is the source line and the bytes in it to underline.
fn to_group(diagnostic: &Diagnostic, excerpt: Option<(String, Range<usize>)>) -> Group<'static> {
    let level = match diagnostic.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        Severity::Note => Level::NOTE,
    };
    let message = printable(&diagnostic.message);
    let (title, suggestion) = match message.rsplit_once("; did you mean ") {
        Some((title, suggestion)) => (title, Some(suggestion)),
        None => (message.as_str(), None),
    };
    let origin = Origin::path(printable(&diagnostic.location.to_string()));
    let mut group = level.primary_title(title.to_owned()).id(diagnostic.code).element(origin);

    let label = diagnostic.path().filter(|path| !path.is_empty()).map(|path| format!("at {}", printable(path)));
    if let Some(((text, span), (line, _))) = excerpt.zip(diagnostic.position()) {
        let annotation = AnnotationKind::Primary.span(span).label(label);
        group = group.element(Snippet::source(text).line_start(line).annotation(annotation));
    } else if let Some(label) = label {
        group = group.element(Level::NOTE.message(label));
    }

    if let Some(suggestion) = suggestion {
        group = group.element(Level::HELP.message(format!("did you mean {}", suggestion.replace('"', "`"))));
    }
    group
}
