//! Scripts: a viewer's doings, one step a line.

use std::{path::Path, time::Duration};

use glam::Vec3;

use crate::{
    scene::{Code, Diagnostic, SourceLocation, did_you_mean, quoted},
    source::{SourceError, text::Text},
};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Step {
    Wait(Duration),
    Viewer(Vec3),
    Click(String),
    /// Takes hold of the body that a ray hits, or moves what is held; with none, lets go.
    Grab(Option<[Vec3; 2]>),
    Reset,
    Ray {
        origin: Vec3,
        direction: Vec3,
    },
    Expect(String, Expectation),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Expectation {
    Visible(bool),
    Playing(bool),
    At(Vec3),
}

/// The steps, each with its line.
#[derive(Clone, Debug, Default)]
pub(crate) struct Script(pub(crate) Vec<(SourceLocation, Step)>);

const FORMS: [(&str, &str); 8] = [
    ("grab", "grab X,Y,Z DX,DY,DZ"),
    ("release", "release, with nothing after it"),
    ("reset", "reset, with nothing after it"),
    ("wait", "wait SECONDS"),
    ("viewer", "viewer X,Y,Z"),
    ("click", "click NAME, with quotation marks around a name that has spaces"),
    ("ray", "ray X,Y,Z DX,DY,DZ"),
    ("expect", "expect NAME and then visible, hidden, playing, paused or at X,Y,Z"),
];

impl Script {
    /// Reads the script at a path, which may be a pipe. With no path, the script is empty.
    pub(crate) fn load(path: Option<&Path>) -> Result<Self, Diagnostic> {
        let Some(path) = path else { return Ok(Self::default()) };
        let name = path.display().to_string();
        let bytes = std::fs::read(path)
            .map_err(|error| SourceLocation::file(&name).error(Code::Unreadable, SourceError::from(error)))?;
        Self::parse(&name, Text::new(name.clone(), &bytes.into(), None).0.as_str())
    }

    pub(crate) fn parse(file: &str, text: &str) -> Result<Self, Diagnostic> {
        let mut steps = Vec::new();
        for (index, line) in text.replace("\r\n", "\n").split(['\n', '\r']).enumerate() {
            let place = SourceLocation { line: Some(index + 1), ..SourceLocation::file(file) };
            let step =
                words(line).and_then(|words| step(&words)).map_err(|cause| place.clone().error(Code::Script, cause))?;
            steps.extend(step.map(|step| (place, step)));
        }
        Ok(Self(steps))
    }
}

/// Splits a line at spaces, but not inside quotation marks or after a comma, and drops its comment.
fn words(line: &str) -> Result<Vec<String>, String> {
    let (mut words, mut rest) = (Vec::<String>::new(), line.trim());
    while let Some(first) = rest.chars().next().filter(|&first| first != '#') {
        let mut word = String::new();
        let mut characters = rest.chars();
        if matches!(first, '"' | '\'') {
            characters.next();
            loop {
                match characters.next().ok_or("a quotation mark is not closed")? {
                    '\\' if characters.as_str().starts_with([first, '\\']) => word.extend(characters.next()),
                    character if character == first => break,
                    character => word.push(character),
                }
            }
        } else {
            while let Some(character) =
                characters.next().filter(|character| !character.is_whitespace() || word.ends_with(','))
            {
                word.extend(Some(character).filter(|character| !character.is_whitespace()));
            }
        }
        words.push(word);
        rest = characters.as_str().trim_start();
    }
    Ok(words)
}

fn step(words: &[String]) -> Result<Option<Step>, String> {
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    Ok(Some(match words[..] {
        [] => return Ok(None),
        ["wait", seconds] => Step::Wait(parse_seconds(seconds)?),
        ["viewer", position] => Step::Viewer(parse_vector(position)?),
        ["grab", origin, direction] => Step::Grab(Some([parse_vector(origin)?, parse_vector(direction)?])),
        ["release"] => Step::Grab(None),
        ["reset"] => Step::Reset,
        ["click", name] => Step::Click(name.into()),
        ["ray", origin, direction] => Step::Ray {
            origin: parse_vector(origin)?,
            direction: parse_vector(direction)?.try_normalize().ok_or("a ray needs a direction other than 0,0,0")?,
        },
        ["expect", name, state @ ("visible" | "hidden")] => {
            Step::Expect(name.into(), Expectation::Visible(state == "visible"))
        }
        ["expect", name, state @ ("playing" | "paused")] => {
            Step::Expect(name.into(), Expectation::Playing(state == "playing"))
        }
        ["expect", name, "at", position] => Step::Expect(name.into(), Expectation::At(parse_vector(position)?)),
        [verb, ..] => {
            return Err(match FORMS.iter().find(|(name, _)| *name == verb) {
                Some((_, form)) => format!("expected {form}"),
                None => format!("{} is not a step{}", quoted(verb), did_you_mean(verb, FORMS.map(|(name, _)| name))),
            });
        }
    }))
}

pub(crate) fn parse_vector(text: &str) -> Result<Vec3, String> {
    let parts: Option<Vec<f32>> =
        text.split(',').map(|part| part.trim().parse().ok().filter(|part: &f32| part.abs() < 1e18)).collect();
    match parts.as_deref() {
        Some(&[x, y, z]) => Ok(Vec3::new(x, y, z)),
        _ => Err(format!("expected three numbers such as 0,1.6,-2, but found {}", quoted(text))),
    }
}

pub(crate) fn parse_seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().filter(|seconds: &f64| (0.0..=1e9).contains(seconds));
    let nanos = seconds.ok_or_else(|| format!("expected seconds such as 1.5, but found {}", quoted(text)))? * 1e9;
    Ok(Duration::from_nanos(nanos.round() as u64))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_may_be_quoted_and_lines_commented() {
        let script =
            Script::parse("s", "# start\r\nclick \"Door #2\" # open\n\nviewer 0, -1.5, 2\nclick Bob's").unwrap();
        let steps: Vec<_> = script.0.into_iter().map(|(place, step)| (place.line.unwrap(), step)).collect();
        let viewer = Step::Viewer(Vec3::new(0.0, -1.5, 2.0));
        assert_eq!(steps, [(2, Step::Click("Door #2".into())), (4, viewer), (5, Step::Click("Bob's".into()))]);
    }

    #[test]
    fn a_bad_step_names_its_line_and_its_form() {
        let error = |text| Script::parse("s", text).unwrap_err().to_string();
        assert_eq!(error("wait 1\nclik A"), "s:2: error[script]: \"clik\" is not a step; did you mean \"click\"?");
        assert_eq!(error("ray 0,0,0"), "s:1: error[script]: expected ray X,Y,Z DX,DY,DZ");
        assert_eq!(error("wait 0,5"), "s:1: error[script]: expected seconds such as 1.5, but found \"0,5\"");
    }
}
