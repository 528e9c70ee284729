//! An OXF's variables, and the expressions that read them. [`behaviour`](crate::behaviour) parses and evaluates those.

use std::{collections::HashMap, fmt, sync::Arc};

use super::{did_you_mean, quoted};

/// The value of one of a scene's variables. A variable keeps the type of its starting value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum VariableValue {
    /// A number, which a division by zero may have made infinite or NaN.
    Number(f64),
    /// True or false.
    Bool(bool),
    /// A string.
    Text(String),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ValueType {
    Number,
    Bool,
    Text,
}

impl VariableValue {
    pub(crate) fn value_type(&self) -> ValueType {
        match self {
            Self::Number(_) => ValueType::Number,
            Self::Bool(_) => ValueType::Bool,
            Self::Text(_) => ValueType::Text,
        }
    }

    pub(crate) fn to_json(&self) -> serde_json::Value {
        match self {
            Self::Number(number) => number_to_json(*number),
            Self::Bool(flag) => (*flag).into(),
            Self::Text(text) => text.as_str().into(),
        }
    }
}

/// A whole number has no decimal point. NaN and the infinities, which JSON lacks, are strings.
pub(crate) fn number_to_json(number: f64) -> serde_json::Value {
    const LARGEST_EXACT_INTEGER: f64 = (1_u64 << 53) as f64;
    if !number.is_finite() {
        VariableValue::Number(number).to_string().into()
    } else if number.fract() == 0.0 && number.abs() <= LARGEST_EXACT_INTEGER {
        (number as i64).into()
    } else {
        number.into()
    }
}

/// As a label shows it. A number has at most 12 significant digits, so that 0.1 + 0.2 is 0.3.
impl fmt::Display for VariableValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Number(f64::INFINITY) => f.write_str("Infinity"),
            Self::Number(f64::NEG_INFINITY) => f.write_str("-Infinity"),
            Self::Number(number) if number.abs() >= 1e21 => write!(f, "{number:e}"),
            // Adding zero turns -0 into 0.
            Self::Number(number) if number.fract() == 0.0 => write!(f, "{}", number + 0.0),
            Self::Number(number) => write!(f, "{}", format!("{number:.11e}").parse().unwrap_or(number)),
            Self::Bool(flag) => write!(f, "{flag}"),
            Self::Text(ref text) => f.write_str(text),
        }
    }
}

impl From<f64> for VariableValue {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<bool> for VariableValue {
    fn from(flag: bool) -> Self {
        Self::Bool(flag)
    }
}

impl From<&str> for VariableValue {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

/// With its article, for messages.
impl fmt::Display for ValueType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Number => "a number",
            Self::Bool => "a boolean",
            Self::Text => "a string",
        })
    }
}

/// A position in [`Declarations`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct VariableId(pub(crate) usize);

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    pub(crate) name: String,
    pub(crate) initial: VariableValue,
}

/// A scene's variables, in the file's order.
#[derive(Debug, Default)]
pub(crate) struct Declarations {
    variables: Vec<Variable>,
    by_name: HashMap<String, VariableId>,
}

impl Declarations {
    /// Declaring a name again replaces its starting value, as the last of two equal keys counts in JSON.
    pub(crate) fn declare(&mut self, name: &str, initial: VariableValue) {
        match self.find(name) {
            Some(id) => self.variables[id.0].initial = initial,
            None => {
                self.by_name.insert(name.to_owned(), VariableId(self.variables.len()));
                self.variables.push(Variable { name: name.to_owned(), initial });
            }
        }
    }

    pub(crate) fn all(&self) -> &[Variable] {
        &self.variables
    }

    pub(crate) fn find(&self, name: &str) -> Option<VariableId> {
        self.by_name.get(name).copied()
    }

    /// The message for a name that is not declared, with a suggestion if one is close.
    pub(crate) fn no_such_variable(&self, name: &str) -> String {
        let mut hint = did_you_mean(name, self.variables.iter().map(|variable| variable.name.as_str()));
        if hint.is_empty() {
            hint = "; declare it in interaction.variables".to_owned();
        }
        format!("there is no variable {}{hint}", quoted(name))
    }

    /// The variable that can be given a value of this type, or why there is none.
    pub(crate) fn assignable(&self, name: &str, given: ValueType) -> Result<VariableId, String> {
        let id = self.find(name).ok_or_else(|| self.no_such_variable(name))?;
        let own = self[id].initial.value_type();
        if own == given { Ok(id) } else { Err(format!("{} is {own}, and cannot be set to {given}", quoted(name))) }
    }
}

impl std::ops::Index<VariableId> for Declarations {
    type Output = Variable;

    fn index(&self, id: VariableId) -> &Variable {
        &self.variables[id.0]
    }
}

/// An expression whose types have been checked.
#[derive(Debug, PartialEq)]
pub(crate) struct Expression {
    /// As its author wrote it.
    pub(crate) text: String,
    pub(crate) root: Term,
    pub(crate) result: ValueType,
}

/// A node of an expression's syntax tree.
#[derive(Debug, PartialEq)]
pub(crate) enum Term {
    Literal(VariableValue),
    Variable(VariableId),
    Negate(Box<Term>),
    Not(Box<Term>),
    /// Operators of one precedence, applied from left to right. As a list, a long sum adds nothing to the depth.
    Chain {
        first: Box<Term>,
        rest: Vec<(Operator, Term)>,
    },
    Conditional {
        condition: Box<Term>,
        then: Box<Term>,
        otherwise: Box<Term>,
    },
    Call {
        function: Function,
        arguments: Vec<Term>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    Min,
    Max,
    Abs,
    Round,
    Floor,
    Random,
}

/// Gives a variable a new value.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Assignment {
    /// The variable's name.
    pub variable: String,
    pub(crate) source: ValueSource,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum ValueSource {
    Literal(VariableValue),
    /// Only the scene that it was read from can evaluate it.
    Expression(Arc<Expression>),
}

impl Assignment {
    /// The value must have the variable's type.
    pub fn new(variable: impl Into<String>, value: impl Into<VariableValue>) -> Self {
        Self { variable: variable.into(), source: ValueSource::Literal(value.into()) }
    }

    /// The new value. It is `None` for an expression that has yet to be evaluated.
    pub fn value(&self) -> Option<&VariableValue> {
        match &self.source {
            ValueSource::Literal(value) => Some(value),
            ValueSource::Expression(_) => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_shown_and_traced_without_noise() {
        let numbers = [2.0, -0.0, 0.1 + 0.2, 1234567890123.0, 1e30, f64::NAN, f64::NEG_INFINITY];
        let shown = numbers.map(|number| VariableValue::Number(number).to_string());
        assert_eq!(shown, ["2", "0", "0.3", "1234567890123", "1e30", "NaN", "-Infinity"]);

        let traced = [2.0, 0.5, f64::NAN, f64::INFINITY].map(|number| number_to_json(number).to_string());
        assert_eq!(traced, ["2", "0.5", "\"NaN\"", "\"Infinity\""]);
    }
}
