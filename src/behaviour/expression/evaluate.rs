//! Evaluates a syntax tree whose types the parser has checked.

use std::cmp::Ordering;

use crate::{
    behaviour::{template::truncate, variables::Random},
    scene::{Function, Operator, Term, VariableValue},
};

pub(in crate::behaviour) struct Evaluator<'a> {
    /// By [`VariableId`](crate::scene::VariableId).
    pub(in crate::behaviour) values: &'a [VariableValue],
    pub(in crate::behaviour) random: &'a mut Random,
    /// A string grew beyond what a label can show, and was cut.
    pub(in crate::behaviour) has_cut_text: bool,
}

impl Evaluator<'_> {
    pub(in crate::behaviour) fn evaluate(&mut self, term: &Term) -> VariableValue {
        match term {
            Term::Literal(value) => value.clone(),
            Term::Variable(id) => self.values[id.0].clone(),
            Term::Negate(operand) => VariableValue::Number(-self.number(operand)),
            Term::Not(operand) => VariableValue::Bool(!self.is_true(operand)),
            Term::Chain { first, rest } => {
                let mut value = self.evaluate(first);
                for (operator, operand) in rest {
                    value = self.apply(*operator, value, operand);
                }
                value
            }
            Term::Conditional { condition, then, otherwise } => {
                let branch = if self.is_true(condition) { then } else { otherwise };
                self.evaluate(branch)
            }
            Term::Call { function, arguments } => VariableValue::Number(self.call(*function, arguments)),
        }
    }

    fn is_true(&mut self, term: &Term) -> bool {
        self.evaluate(term) == VariableValue::Bool(true)
    }

    fn number(&mut self, term: &Term) -> f64 {
        as_number(&self.evaluate(term))
    }

    /// `&&` and `||` evaluate their right side only if it decides.
    fn apply(&mut self, operator: Operator, left: VariableValue, right: &Term) -> VariableValue {
        match operator {
            Operator::Or => (left == true.into() || self.is_true(right)).into(),
            Operator::And => (left == true.into() && self.is_true(right)).into(),
            Operator::Equal => (left == self.evaluate(right)).into(),
            Operator::NotEqual => (left != self.evaluate(right)).into(),
            Operator::Less => self.compare(&left, right).is_some_and(Ordering::is_lt).into(),
            Operator::LessOrEqual => self.compare(&left, right).is_some_and(Ordering::is_le).into(),
            Operator::Greater => self.compare(&left, right).is_some_and(Ordering::is_gt).into(),
            Operator::GreaterOrEqual => self.compare(&left, right).is_some_and(Ordering::is_ge).into(),
            Operator::Add => self.add(&left, right),
            Operator::Subtract => (as_number(&left) - self.number(right)).into(),
            Operator::Multiply => (as_number(&left) * self.number(right)).into(),
            Operator::Divide => (as_number(&left) / self.number(right)).into(),
            Operator::Remainder => (as_number(&left) % self.number(right)).into(),
        }
    }

    fn compare(&mut self, left: &VariableValue, right: &Term) -> Option<Ordering> {
        match (left, &self.evaluate(right)) {
            (VariableValue::Text(left), VariableValue::Text(right)) => Some(left.cmp(right)),
            (left, right) => as_number(left).partial_cmp(&as_number(right)),
        }
    }

    fn add(&mut self, left: &VariableValue, right: &Term) -> VariableValue {
        match (left, self.evaluate(right)) {
            (VariableValue::Number(left), VariableValue::Number(right)) => (left + right).into(),
            (left, right) => {
                let mut text = format!("{left}{right}");
                self.has_cut_text |= truncate(&mut text);
                VariableValue::Text(text)
            }
        }
    }

    fn call(&mut self, function: Function, arguments: &[Term]) -> f64 {
        let numbers: Vec<f64> = arguments.iter().map(|argument| self.number(argument)).collect();
        let first = numbers.first().copied().unwrap_or(f64::NAN);
        match function {
            Function::Min => numbers.into_iter().fold(first, f64::min),
            Function::Max => numbers.into_iter().fold(first, f64::max),
            Function::Abs => first.abs(),
            Function::Round => first.round(),
            Function::Floor => first.floor(),
            Function::Random => self.random.next_fraction(),
        }
    }
}

fn as_number(value: &VariableValue) -> f64 {
    match value {
        VariableValue::Number(number) => *number,
        VariableValue::Bool(_) | VariableValue::Text(_) => f64::NAN,
    }
}
