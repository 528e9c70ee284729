//! Parses scripts, which give what a viewer does and expects, one step on each line.

use std::{path::Path, str::Chars, time::Duration};

use glam::{DVec3, Vec3};
use serde_json::{Map, Value};

use crate::{
    scene::{Code, CustomEvent, Diagnostic, Key, SourceLocation, did_you_mean, quoted},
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
    /// Rests the pointer on the element with this name, or on nothing.
    Hover(Option<String>),
    /// Presses and releases a key.
    Key(Key),
    /// Sends a custom event to every behaviour graph that declares it.
    Send(CustomEvent),
    /// Fails unless a label shows this text.
    ExpectText {
        label: String,
        text: String,
    },
    /// Fails unless a variable has this value.
    ExpectVariable {
        name: String,
        value: Value,
    },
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
const USAGES: [(&str, &str); 11] = [
    ("grab", "grab X,Y,Z DX,DY,DZ"),
    ("release", "release, with nothing after it"),
    ("reset", "reset, with nothing after it"),
    ("wait", "wait SECONDS"),
    ("viewer", "viewer X,Y,Z"),
    ("click", "click NAME, with quotation marks around a name that has spaces"),
    ("ray", "ray X,Y,Z DX,DY,DZ"),
    ("hover", "hover NAME, or hover alone for nothing"),
    ("send", "send ID, and then any values as a JSON object"),
    ("key", "key KEY, with one character or a name such as Space"),
    (
        "expect",
        "expect NAME and then visible, hidden, playing, paused, at X,Y,Z or text \"TEXT\"; or expect variable NAME JSON",
    ),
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
    if let Some(step) = parse_step_with_json(line)? {
        return Ok(Some(step));
    }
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
        ["expect", label, "text", text] => Step::ExpectText { label: label.into(), text: text.into() },
        ["hover"] => Step::Hover(None),
        ["hover", name] => Step::Hover(Some(name.into())),
        ["key", key] => Step::Key(Key::parse(key)?),
        [command, ..] => return Err(usage_error(command)),
    };
    Ok(Some(step))
}

/// Parses a step whose last argument is JSON, which has rules of its own for spaces and quotation marks.
fn parse_step_with_json(line: &str) -> Result<Option<Step>, String> {
    let mut characters = line.trim().chars();
    let word = |characters: &mut Chars| next_token(characters).ok().flatten().unwrap_or_default();
    let [command, first] = [word(&mut characters), word(&mut characters)];
    if command == "send" && !first.is_empty() {
        return parse_values(characters.as_str().trim())
            .map(|values| Some(Step::Send(CustomEvent { id: first, values })));
    }

    let words = [command, first, word(&mut characters)];
    let rest = characters.as_str().trim();

    Ok(match words.each_ref().map(String::as_str) {
        // An element may itself be called "variable".
        ["expect", "variable", "at"] if parse_json(rest).is_err() => None,
        ["expect", "variable", name] if !rest.is_empty() && !rest.starts_with('#') => {
            Some(Step::ExpectVariable { name: name.into(), value: parse_json(rest)? })
        }
        ["expect", label, "text"] => match parse_json(rest) {
            Ok(Value::String(text)) => Some(Step::ExpectText { label: label.into(), text }),
            _ => None,
        },
        _ => None,
    })
}

fn parse_values(text: &str) -> Result<Map<String, Value>, String> {
    if text.is_empty() || text.starts_with('#') {
        return Ok(Map::new());
    }
    match parse_json(text) {
        Ok(Value::Object(values)) => Ok(values),
        _ => Err(format!("expected a JSON object such as {{\"speed\": 2}}, but found {}", quoted(text))),
    }
}

/// One JSON value, which only a comment may follow.
fn parse_json(text: &str) -> Result<Value, String> {
    let mut values = serde_json::Deserializer::from_str(text).into_iter::<Value>();
    let value = values.next().and_then(Result::ok);
    let rest = text.get(values.byte_offset()..).unwrap_or(text).trim();
    let value = value.filter(|_| rest.is_empty() || rest.starts_with('#'));
    value.ok_or_else(|| format!("expected JSON such as 2, true or \"text\", but found {}", quoted(text)))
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
    let mut characters = line.trim().chars();
    std::iter::from_fn(|| next_token(&mut characters).transpose()).collect()
}

/// None at the end of the line, and at a comment.
fn next_token(characters: &mut Chars) -> Result<Option<String>, String> {
    match characters.find(|character| !character.is_whitespace()) {
        None | Some('#') => {
            *characters = "".chars();
            Ok(None)
        }
        Some(quote @ ('"' | '\'')) => read_quoted(quote, characters).map(Some),
        Some(first) => Ok(Some(read_unquoted(first, characters))),
    }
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

/// Text without line breaks as one token, in quotation marks if it needs them.
pub(crate) fn quote(text: &str) -> String {
    if !text.is_empty() && text.chars().all(|character| character.is_alphanumeric() || "_-/".contains(character)) {
        return text.to_owned();
    }
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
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
    fn json_arguments_keep_their_types() {
        let step = |line| parse_line(line).unwrap().unwrap();
        let variable = |name: &str, value| Step::ExpectVariable { name: name.into(), value };
        assert_eq!(step("expect variable n 2 # two"), variable("n", 2.into()));
        assert_eq!(step(r##"expect variable "my n" "2 # two""##), variable("my n", "2 # two".into()));
        assert_eq!(step("expect variable at [1, 2]"), variable("at", vec![1, 2].into()));
        assert_eq!(step("expect variable at 0,1,0"), Step::Expect("variable".into(), Expectation::At(Vec3::Y)));
        assert_eq!(step(r#"expect A text "a\nb""#), Step::ExpectText { label: "A".into(), text: "a\nb".into() });
        assert_eq!(step("expect A text 'a b'"), Step::ExpectText { label: "A".into(), text: "a b".into() });
        assert!(parse_line("expect variable n two").unwrap_err().contains("expected JSON"));
    }

    #[test]
    fn a_bad_step_names_its_line_and_its_form() {
        let error = |text| Script::parse("s", text).unwrap_err().to_string();
        assert_eq!(error("wait 1\nclik A"), "s:2: error[script]: \"clik\" is not a step; did you mean \"click\"?");
        assert_eq!(error("ray 0,0,0"), "s:1: error[script]: expected ray X,Y,Z DX,DY,DZ");
        assert_eq!(error("wait 0,5"), "s:1: error[script]: expected seconds such as 1.5, but found \"0,5\"");
    }
}
