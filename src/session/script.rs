//! Parses scripts, which give what a viewer does and expects, one step on each line.

use std::{path::Path, str::Chars, time::Duration};

use glam::{DVec3, Vec3};

use crate::{
    scene::{Code, Diagnostic, SourceLocation, did_you_mean, quoted},
    source::{SourceError, text::Text},
};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Step {
    Wait(Duration),
    /// Moves the viewer's head to a position.
    Viewer(Vec3),
    /// Clicks the element with this name.
    Click(String),
    /// Grabs the body that a ray hits, or moves the body that is already held.
    Grab {
        origin: Vec3,
        direction: Vec3,
    },
    Release,
    Reset,
    /// Clicks whatever a ray hits.
    Ray {
        origin: Vec3,
        direction: Vec3,
    },
    /// Fails unless the element with this name is in this state.
    Expect(String, Expectation),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Expectation {
    Visible(bool),
    Playing(bool),
    At(Vec3),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Script {
    pub(crate) steps: Vec<(SourceLocation, Step)>,
}

/// Each command with its syntax, for error messages.
const USAGES: [(&str, &str); 8] = [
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
        let (text, _) = Text::new(name.clone(), &bytes.into(), None);
        Self::parse(&name, text.as_str())
    }

    pub(crate) fn parse(file: &str, text: &str) -> Result<Self, Diagnostic> {
        let text = text.replace("\r\n", "\n");
        let mut steps = Vec::new();
        for (index, line) in text.split(['\n', '\r']).enumerate() {
            let location = SourceLocation { line: Some(index + 1), ..SourceLocation::file(file) };
            match parse_line(line) {
                Ok(Some(step)) => steps.push((location, step)),
                Ok(None) => {}
                Err(message) => return Err(location.error(Code::Script, message)),
            }
        }
        Ok(Self { steps })
    }
}

/// None for a blank line or a comment.
fn parse_line(line: &str) -> Result<Option<Step>, String> {
    let tokens = tokenize(line)?;
    let tokens: Vec<&str> = tokens.iter().map(String::as_str).collect();

    let step = match tokens[..] {
        [] => return Ok(None),
        ["wait", seconds] => Step::Wait(parse_seconds(seconds)?),
        ["viewer", position] => Step::Viewer(parse_vector(position)?),
        ["grab", origin, direction] => {
            let direction = Some(parse_vector(direction)?).filter(|direction| direction.try_normalize().is_some());
            Step::Grab {
                origin: parse_vector(origin)?,
                direction: direction.ok_or("a ray needs a direction other than 0,0,0")?,
            }
        }
        ["release"] => Step::Release,
        ["reset"] => Step::Reset,
        ["click", name] => Step::Click(name.into()),
        ["ray", origin, direction] => Step::Ray {
            origin: parse_vector(origin)?,
            direction: parse_vector(direction)?.try_normalize().ok_or("a ray needs a direction other than 0,0,0")?,
        },
        ["expect", name, "visible"] => Step::Expect(name.into(), Expectation::Visible(true)),
        ["expect", name, "hidden"] => Step::Expect(name.into(), Expectation::Visible(false)),
        ["expect", name, "playing"] => Step::Expect(name.into(), Expectation::Playing(true)),
        ["expect", name, "paused"] => Step::Expect(name.into(), Expectation::Playing(false)),
        ["expect", name, "at", position] => Step::Expect(name.into(), Expectation::At(parse_vector(position)?)),
        [command, ..] => return Err(usage_error(command)),
    };
    Ok(Some(step))
}

/// The message for a command that is unknown, or has the wrong arguments.
fn usage_error(command: &str) -> String {
    if let Some((_, usage)) = USAGES.iter().find(|(name, _)| *name == command) {
        return format!("expected {usage}");
    }
    let suggestion = did_you_mean(command, USAGES.map(|(name, _)| name));
    format!("{} is not a step{suggestion}", quoted(command))
}

/// Splits a line at whitespace, up to a token that starts with `#`.
fn tokenize(line: &str) -> Result<Vec<String>, String> {
    let mut tokens = Vec::new();
    let mut characters = line.trim().chars();
    while let Some(first) = characters.next() {
        match first {
            '#' => break,
            '"' | '\'' => tokens.push(read_quoted(first, &mut characters)?),
            _ if first.is_whitespace() => {}
            _ => tokens.push(read_unquoted(first, &mut characters)),
        }
    }
    Ok(tokens)
}

/// Reads up to the closing quotation mark. A backslash escapes only that mark and itself.
fn read_quoted(quote: char, characters: &mut Chars) -> Result<String, String> {
    let mut token = String::new();
    while let Some(character) = characters.next() {
        if character == quote {
            return Ok(token);
        }
        if character == '\\' && characters.as_str().starts_with([quote, '\\']) {
            token.extend(characters.next());
        } else {
            token.push(character);
        }
    }
    Err("a quotation mark is not closed".into())
}

/// Reads up to whitespace. Whitespace after a comma is skipped instead, so that `0, 1, 2` is one token.
fn read_unquoted(first: char, characters: &mut Chars) -> String {
    let mut token = String::from(first);
    for character in characters {
        if !character.is_whitespace() {
            token.push(character);
        } else if !token.ends_with(',') {
            break;
        }
    }
    token
}

/// Parses `X,Y,Z`.
pub(crate) fn parse_vector(text: &str) -> Result<Vec3, String> {
    parse_point(text).map(|point| point.as_vec3())
}

/// In double precision, which a place in a georeferenced scene needs.
pub(crate) fn parse_point(text: &str) -> Result<DVec3, String> {
    let components: Option<Vec<f64>> = text.split(',').map(parse_component).collect();
    match components.as_deref() {
        Some(&[x, y, z]) => Ok(DVec3::new(x, y, z)),
        _ => Err(format!("expected three numbers such as 0,1.6,-2, but found {}", quoted(text))),
    }
}

/// The limit keeps a vector's squared length finite.
fn parse_component(text: &str) -> Option<f64> {
    let number: f64 = text.trim().parse().ok()?;
    (number.abs() < 1e18).then_some(number)
}

pub(crate) fn parse_seconds(text: &str) -> Result<Duration, String> {
    match text.parse::<f64>() {
        Ok(seconds) if (0.0..=1e9).contains(&seconds) => Ok(Duration::from_nanos((seconds * 1e9).round() as u64)),
        _ => Err(format!("expected seconds such as 1.5, but found {}", quoted(text))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_may_be_quoted_and_lines_commented() {
        let script =
            Script::parse("s", "# start\r\nclick \"Door #2\" # open\n\nviewer 0, -1.5, 2\nclick Bob's").unwrap();
        let steps: Vec<_> = script.steps.into_iter().map(|(location, step)| (location.line.unwrap(), step)).collect();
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
