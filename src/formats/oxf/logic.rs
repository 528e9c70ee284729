//! Variables, and the fields that read them: conditions, assignments and a label's text.

use std::sync::Arc;

use super::actions::{Arguments, SKIPPED};
use crate::{
    behaviour::{expression, template},
    formats::json::{Field, Value},
    scene::{
        Action, Assignment, Code, Declarations, Expression, Term, ValueSource, ValueType, VariableId, VariableValue,
        did_you_mean, quoted,
    },
    source::limits::LABEL_CHARACTERS,
};

pub(super) fn read_declarations(variables: Field) -> Declarations {
    let mut declarations = Declarations::default();
    for (name, field) in variables.members() {
        if let Some(initial) = read_literal(field, "the variable is left out") {
            declarations.declare(name, initial);
        }
    }
    declarations
}

fn read_literal(field: Field, otherwise: &str) -> Option<VariableValue> {
    match field.value() {
        Some(Value::Bool(flag)) => Some(flag.into()),
        Some(Value::Integer(_) | Value::Float(_)) => field.f64().map(VariableValue::Number),
        Some(Value::String(_)) => read_text(field).map(VariableValue::Text),
        _ => {
            field.skip();
            field.warn(Code::WrongType, format_args!("expected a number, true, false or a string; {otherwise}"));
            None
        }
    }
}

/// A string, cut to what a label can show.
fn read_text(field: Field) -> Option<String> {
    let mut text = field.text()?;
    if template::truncate(&mut text) {
        field.warn(Code::Limit, format_args!("only the first {LABEL_CHARACTERS} characters are shown"));
    }
    Some(text)
}

/// A label's text. Braces around what is nearly a variable's name get a note, since they stay as they are.
pub(super) fn read_template(field: Field, declarations: &Declarations) -> Option<String> {
    const MAX_CHECKED: usize = 10;

    let text = read_text(field)?;
    let unknown = template::braces(&text).filter(|(_, name)| declarations.find(name).is_none());
    for (range, name) in unknown.take(MAX_CHECKED) {
        let hint = did_you_mean(name, declarations.all().iter().map(|variable| variable.name.as_str()));
        if !hint.is_empty() {
            let message = format!("there is no variable {}, so the braces are shown as they are{hint}", quoted(name));
            field.note_inside(range.start + 1, Code::UnknownVariable, message);
        }
    }
    Some(text)
}

/// An `if` that cannot be used. What it guards never runs.
pub(super) struct BadCondition;

/// The expression in an `if`, or `None` if there is no such field.
pub(super) fn read_condition(
    field: Field,
    declarations: &Declarations,
) -> Result<Option<Arc<Expression>>, BadCondition> {
    if !field.exists() {
        return Ok(None);
    }
    let condition = read_expression(field, declarations).ok_or(BadCondition)?;
    if condition.result != ValueType::Bool {
        let message = format!("a condition must be true or false, but this is {}; compare it", condition.result);
        field.warn_inside(0, Code::BadExpression, message);
        return Err(BadCondition);
    }
    Ok(Some(Arc::new(condition)))
}

/// A JSON number or boolean stands for itself.
fn read_expression(field: Field, declarations: &Declarations) -> Option<Expression> {
    if let Some(text) = field.plain_str() {
        let parsed = expression::parse(text, declarations);
        return parsed.map_err(|error| field.warn_inside(error.offset, error.code, error.message)).ok();
    }
    let value = read_literal(field, "it is never used")?;
    Some(Expression { text: value.to_string(), result: value.value_type(), root: Term::Literal(value) })
}

/// The variable whose name `reference` holds.
pub(super) fn find_variable(reference: Field, declarations: &Declarations) -> Option<VariableId> {
    let name = reference.str()?;
    let id = declarations.find(name);
    if id.is_none() {
        reference.warn(Code::UnknownVariable, declarations.no_such_variable(name));
    }
    id
}

pub(super) fn read_set_variable(arguments: Arguments) -> Option<Action> {
    let declarations = &arguments.scene.variables;
    let id = find_variable(arguments.require("variable", SKIPPED), declarations)?;
    let variable = declarations[id].name.clone();

    let expression = arguments.get("expression");
    let value = arguments.get("value");
    let (source, value_type) = if expression.exists() {
        if value.exists() {
            value.warn(Code::NoEffect, "the action has an \"expression\" too, which is used");
        }
        let parsed = read_expression(expression, declarations)?;
        let value_type = parsed.result;
        (ValueSource::Expression(Arc::new(parsed)), value_type)
    } else if value.exists() {
        let literal = read_literal(value, SKIPPED)?;
        let value_type = literal.value_type();
        (ValueSource::Literal(literal), value_type)
    } else {
        arguments.action.warn(Code::MissingField, format_args!("\"value\" or \"expression\" is missing; {SKIPPED}"));
        return None;
    };

    if let Err(cause) = declarations.assignable(&variable, value_type) {
        let is_quoted = !expression.exists() && value_type == ValueType::Text;
        let hint = if is_quoted { "; to compute it, write \"expression\" in place of \"value\"" } else { "" };
        expression.or(value).warn(Code::BadExpression, format_args!("{cause}{hint}"));
        return None;
    }
    Some(Action::SetVariable(Assignment { variable, source }))
}
