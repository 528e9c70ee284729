//! OXF's expressions. They are parsed and type-checked once, at load, so evaluating one cannot fail.

mod evaluate;
mod lexer;
mod parser;
#[cfg(test)]
mod tests;

pub(super) use evaluate::Evaluator;
pub(crate) use parser::parse;

use crate::scene::{Code, Term, VariableId};

/// Why a text is not an expression.
#[derive(Debug, PartialEq)]
pub(crate) struct ExpressionError {
    /// The byte of the text at which the fault starts.
    pub(crate) offset: usize,
    pub(crate) code: Code,
    pub(crate) message: String,
}

impl ExpressionError {
    fn new(offset: usize, message: impl Into<String>) -> Self {
        Self { offset, code: Code::BadExpression, message: message.into() }
    }
}

/// Calls `visit` with each variable that a term reads.
pub(crate) fn visit_variables(term: &Term, visit: &mut impl FnMut(VariableId)) {
    let children: Vec<&Term> = match term {
        Term::Literal(_) => return,
        Term::Variable(id) => return visit(*id),
        Term::Negate(operand) | Term::Not(operand) => vec![operand],
        Term::Chain { first, rest } => rest.iter().map(|(_, operand)| operand).chain([&**first]).collect(),
        Term::Conditional { condition, then, otherwise } => vec![condition, then, otherwise],
        Term::Call { arguments, .. } => arguments.iter().collect(),
    };
    for child in children {
        visit_variables(child, visit);
    }
}
