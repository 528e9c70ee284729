//! Variables and expressions. A number is a `float`, and a string is the `int` that stands for that text.

use super::{
    Compiler,
    builder::{Flow, Operand, Variable},
    states::ValueTable,
};
use crate::{
    scene::{
        Assignment, Expression, Function, Operator, Term, ValueSource, ValueType, VariableId, VariableValue, quoted,
    },
    source::limits::CHANGE_ROUNDS,
};

/// The string that an expression gives for values that were not foreseen.
const UNKNOWN_TEXT: i32 = -1;

/// The values of the custom event for a change: how many changes have led to it, and how many resets came before it.
pub(super) const ROUND: &str = "round";
pub(super) const RESETS: &str = "resets";

/// A term and all that it is made of.
pub(super) fn subterms(term: &Term) -> impl Iterator<Item = &Term> {
    let mut pending = vec![term];
    std::iter::from_fn(move || {
        let term = pending.pop()?;
        match term {
            Term::Literal(_) | Term::Variable(_) => {}
            Term::Negate(operand) | Term::Not(operand) => pending.push(operand),
            Term::Chain { first, rest } => pending.extend(rest.iter().map(|(_, operand)| operand).chain([&**first])),
            Term::Conditional { condition, then, otherwise } => pending.extend([&**condition, then, otherwise]),
            Term::Call { arguments, .. } => pending.extend(arguments),
        }
        Some(term)
    })
}

/// A compiled term.
#[derive(Clone, Copy)]
struct Typed {
    operand: Operand,
    kind: ValueType,
}

impl Compiler<'_> {
    /// The scene's variables keep their names.
    pub(super) fn declare_variables(&mut self) {
        for variable in self.scene.variables.all() {
            let initial = match variable.initial {
                VariableValue::Number(number) => number.clamp(f64::MIN, f64::MAX).into(),
                ref other => self.constant(other),
            };
            let declared = self.state(&variable.name, initial);
            self.variables.push(declared);
        }
    }

    fn constant(&mut self, value: &VariableValue) -> Operand {
        match value {
            VariableValue::Number(number) => self.graph.number(*number),
            VariableValue::Bool(flag) => (*flag).into(),
            VariableValue::Text(text) => {
                let next = self.strings.len();
                (*self.strings.entry(text.clone()).or_insert(next)).into()
            }
        }
    }

    pub(super) fn set_variable(&mut self, assignment: &Assignment, round: Operand) -> Flow {
        let graph = self.graph;
        let id = self.scene.variables.find(&assignment.variable)?;
        let value = match &assignment.source {
            ValueSource::Literal(value) => self.constant(value),
            ValueSource::Expression(expression) => self.expression(expression),
        };
        let variable = self.variables[id.0];
        let update = graph.sequence([graph.assign(variable, value), self.refresh_labels_of(id)]);
        let Some(&event) = self.change_events.get(&id.0) else { return update };

        let previous = self.previous_value(id);
        let mut is_same = graph.binary("math/eq", previous, variable);
        if self.scene.variables[id].initial.value_type() == ValueType::Number {
            let [was_nan, is_nan] = [previous, variable].map(|number| graph.unary("math/isNaN", number));
            is_same = graph.binary("math/or", is_same, graph.binary("math/and", was_nan, is_nan));
        }
        let send = graph.send(event, &[(ROUND, round), (RESETS, self.reset_count())]);
        graph.sequence([graph.assign(previous, variable), update, graph.branch(is_same, None, send)])
    }

    fn previous_value(&mut self, id: VariableId) -> Variable {
        let declare = || {
            let name = format!("{}: previous value", self.scene.variables[id].name);
            self.graph.variable(&name, self.variables[id.0].initial)
        };
        *self.previous_values.entry(id.0).or_insert_with(declare)
    }

    /// Whether a received change still counts: no reset has come since, and it is not part of an endless chain.
    pub(super) fn is_live_change(&self, event: Operand) -> Operand {
        let is_current = self.graph.binary("math/eq", event.socket(RESETS), self.reset_count());
        self.graph.binary("math/and", is_current, self.graph.binary("math/lt", event.socket(ROUND), CHANGE_ROUNDS))
    }

    /// Runs a flow only while a condition holds, if there is one.
    pub(super) fn only_if(&mut self, condition: Option<&Expression>, flow: Flow) -> Flow {
        match condition.filter(|_| flow.is_some()) {
            Some(condition) => self.graph.branch(self.expression(condition), flow, None),
            None => flow,
        }
    }

    fn expression(&mut self, expression: &Expression) -> Operand {
        match self.term(&expression.root) {
            Some(typed) => typed.operand,
            None => self.tabulated(expression),
        }
    }

    /// `None` if the term joins or orders strings.
    fn term(&mut self, term: &Term) -> Option<Typed> {
        let graph = self.graph;
        let (operand, kind) = match term {
            Term::Literal(value) => (self.constant(value), value.value_type()),
            Term::Variable(id) => (self.variables[id.0].into(), self.scene.variables[*id].initial.value_type()),
            Term::Negate(operand) => (graph.unary("math/neg", self.term(operand)?.operand), ValueType::Number),
            Term::Not(operand) => (graph.unary("math/not", self.term(operand)?.operand), ValueType::Bool),
            Term::Chain { first, rest } => {
                let mut value = self.term(first)?;
                for (operator, operand) in rest {
                    let right = self.term(operand)?;
                    value = self.operation(*operator, value, right)?;
                }
                return Some(value);
            }
            Term::Conditional { condition, then, otherwise } => {
                let condition = self.term(condition)?.operand;
                let then = self.term(then)?;
                (graph.select(condition, then.operand, self.term(otherwise)?.operand), then.kind)
            }
            Term::Call { function, arguments } => (self.call(*function, arguments)?, ValueType::Number),
        };
        Some(Typed { operand, kind })
    }

    fn operation(&self, operator: Operator, left: Typed, right: Typed) -> Option<Typed> {
        let (op, kind) = match operator {
            Operator::Or => ("math/or", ValueType::Bool),
            Operator::And => ("math/and", ValueType::Bool),
            Operator::Equal | Operator::NotEqual => ("math/eq", ValueType::Bool),
            Operator::Less => ("math/lt", ValueType::Bool),
            Operator::LessOrEqual => ("math/le", ValueType::Bool),
            Operator::Greater => ("math/gt", ValueType::Bool),
            Operator::GreaterOrEqual => ("math/ge", ValueType::Bool),
            Operator::Add => ("math/add", ValueType::Number),
            Operator::Subtract => ("math/sub", ValueType::Number),
            Operator::Multiply => ("math/mul", ValueType::Number),
            Operator::Divide => ("math/div", ValueType::Number),
            Operator::Remainder => ("math/rem", ValueType::Number),
        };
        let is_equality = matches!(operator, Operator::Equal | Operator::NotEqual);
        if !is_equality && [left.kind, right.kind].contains(&ValueType::Text) {
            return None;
        }

        let mut operand = self.graph.binary(op, left.operand, right.operand);
        if operator == Operator::NotEqual {
            operand = self.graph.unary("math/not", operand);
        }
        Some(Typed { operand, kind })
    }

    fn call(&mut self, function: Function, arguments: &[Term]) -> Option<Operand> {
        let graph = self.graph;
        let operands: Option<Vec<Operand>> = arguments.iter().map(|term| Some(self.term(term)?.operand)).collect();
        let mut operands = operands?.into_iter();
        match function {
            Function::Min => operands.reduce(|a, b| graph.binary("math/min", a, b)),
            Function::Max => operands.reduce(|a, b| graph.binary("math/max", a, b)),
            Function::Abs => Some(graph.unary("math/abs", operands.next()?)),
            Function::Round => Some(graph.unary("math/round", operands.next()?)),
            Function::Floor => Some(graph.unary("math/floor", operands.next()?)),
            Function::Random => {
                self.losses.add("the sequence of random(), which is the player's own");
                Some(graph.random())
            }
        }
    }

    /// Looks an expression's result up, by the values of the variables that it reads.
    fn tabulated(&mut self, expression: &Expression) -> Operand {
        let mut read = Vec::new();
        let mut is_random = false;
        for term in subterms(&expression.root) {
            is_random |= matches!(term, Term::Call { function: Function::Random, .. });
            if let Term::Variable(id) = term {
                read.push(*id);
            }
        }

        let table = self.explorer.table(read);
        if is_random || !table.is_complete {
            let count = table.rows.len();
            self.losses.add(format!("the strings in {}, beyond {count} cases", quoted(&expression.text)));
        }

        let mut results = Vec::new();
        for row in &table.rows {
            let (result, _) = table.variables_in(self.scene, row).evaluate(expression);
            results.push(self.constant(&result));
        }
        let otherwise = match expression.result {
            ValueType::Number => self.graph.number(f64::NAN),
            ValueType::Bool => false.into(),
            ValueType::Text => UNKNOWN_TEXT.into(),
        };
        self.look_up(&table, results, otherwise)
    }

    /// The result for the row whose values the variables have now.
    pub(super) fn look_up(&mut self, table: &ValueTable, results: Vec<Operand>, otherwise: Operand) -> Operand {
        let graph = self.graph;
        let mut value = otherwise;
        for (row, result) in table.rows.iter().zip(results) {
            let mut tests = Vec::new();
            for (id, wanted) in table.variables.iter().zip(row) {
                let variable = self.variables[id.0];
                tests.push(match wanted {
                    VariableValue::Number(number) if number.is_nan() => graph.unary("math/isNaN", variable),
                    _ => graph.binary("math/eq", variable, self.constant(wanted)),
                });
            }
            let matches = tests.into_iter().reduce(|a, b| graph.binary("math/and", a, b));
            value = matches.map_or(result, |matches| graph.select(matches, result, value));
        }
        value
    }
}
