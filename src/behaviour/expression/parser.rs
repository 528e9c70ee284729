//! A recursive-descent parser that checks types as it goes.

use std::ops::RangeInclusive;

use super::{
    ExpressionError,
    lexer::{Token, TokenKind, tokenize},
};
use crate::{
    scene::{Code, Declarations, Expression, Function, Operator, Term, ValueType, VariableValue, did_you_mean, quoted},
    source::limits::{EXPRESSION_CHARACTERS, EXPRESSION_DEPTH},
};

/// The binary operators by precedence, lowest first. They are JavaScript's.
const PRECEDENCE: &[&[(&str, Operator)]] = &[
    &[("||", Operator::Or)],
    &[("&&", Operator::And)],
    &[("==", Operator::Equal), ("===", Operator::Equal), ("!=", Operator::NotEqual), ("!==", Operator::NotEqual)],
    &[("<", Operator::Less), ("<=", Operator::LessOrEqual), (">", Operator::Greater), (">=", Operator::GreaterOrEqual)],
    &[("+", Operator::Add), ("-", Operator::Subtract)],
    &[("*", Operator::Multiply), ("/", Operator::Divide), ("%", Operator::Remainder)],
];

const FUNCTIONS: &[(&str, Function)] = &[
    ("min", Function::Min),
    ("max", Function::Max),
    ("abs", Function::Abs),
    ("round", Function::Round),
    ("floor", Function::Floor),
    ("random", Function::Random),
];

pub(crate) fn parse(text: &str, declarations: &Declarations) -> Result<Expression, ExpressionError> {
    if let Some((offset, _)) = text.char_indices().nth(EXPRESSION_CHARACTERS) {
        return Err(beyond_limit(
            offset,
            format!("the expression is longer than {EXPRESSION_CHARACTERS} characters, and never runs"),
        ));
    }

    let mut tokens = tokenize(text)?;
    tokens.reverse();
    let mut parser = Parser { tokens, declarations, depth: 0 };
    let root = parser.conditional()?;
    if parser.peek().kind != TokenKind::End {
        return Err(parser.unexpected("an operator"));
    }
    Ok(Expression { text: text.to_owned(), root: root.term, result: root.value_type })
}

fn beyond_limit(offset: usize, message: String) -> ExpressionError {
    ExpressionError { code: Code::Limit, ..ExpressionError::new(offset, message) }
}

/// A term, with what an error about it needs.
struct Typed {
    term: Term,
    value_type: ValueType,
    /// Where it starts.
    offset: usize,
}

impl Typed {
    /// The term, if it has the type that `user` needs.
    fn require(self, wanted: ValueType, user: &str) -> Result<Term, ExpressionError> {
        if self.value_type == wanted {
            return Ok(self.term);
        }
        Err(ExpressionError::new(self.offset, format!("{user} needs {wanted}, but this is {}", self.value_type)))
    }
}

struct Parser<'a> {
    /// Those that are left, the next one last. The end is never removed.
    tokens: Vec<Token<'a>>,
    declarations: &'a Declarations,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn peek(&self) -> &Token<'a> {
        &self.tokens[self.tokens.len() - 1]
    }

    fn advance(&mut self) -> Token<'a> {
        let token = self.peek().clone();
        if token.kind != TokenKind::End {
            self.tokens.pop();
        }
        token
    }

    /// Takes the next token if it is this symbol.
    fn accept(&mut self, symbol: &str) -> bool {
        let is_next = self.peek().text == symbol;
        if is_next {
            self.advance();
        }
        is_next
    }

    fn expect(&mut self, symbol: &str) -> Result<(), ExpressionError> {
        if self.accept(symbol) { Ok(()) } else { Err(self.unexpected(&quoted(symbol))) }
    }

    fn unexpected(&self, expected: &str) -> ExpressionError {
        let token = self.peek();
        let hint = match token.text {
            "and" => "; write &&",
            "or" => "; write ||",
            "," => "; write decimals with a point",
            _ => "",
        };
        let message = match token.kind {
            TokenKind::End => format!("expected {expected}, but the expression ends here"),
            _ => format!("expected {expected}, but found {}{hint}", quoted(token.text)),
        };
        ExpressionError::new(token.offset, message)
    }

    /// Parses one level further in.
    fn nested(&mut self, rule: fn(&mut Self) -> Result<Typed, ExpressionError>) -> Result<Typed, ExpressionError> {
        if self.depth == EXPRESSION_DEPTH {
            let message = format!("the expression is nested more than {EXPRESSION_DEPTH} deep, and never runs");
            return Err(beyond_limit(self.peek().offset, message));
        }
        self.depth += 1;
        let result = rule(self);
        self.depth -= 1;
        result
    }

    fn conditional(&mut self) -> Result<Typed, ExpressionError> {
        let first = self.binary(0)?;
        if !self.accept("?") {
            return Ok(first);
        }

        let offset = first.offset;
        let condition = first.require(ValueType::Bool, "\"?\"")?;
        let then = self.nested(Self::conditional)?;
        self.expect(":")?;
        let otherwise = self.nested(Self::conditional)?.require(then.value_type, "to match the other branch, \":\"")?;

        let term =
            Term::Conditional { condition: condition.into(), then: then.term.into(), otherwise: otherwise.into() };
        Ok(Typed { term, value_type: then.value_type, offset })
    }

    /// Parses the operators of `PRECEDENCE[level]`, and of all higher levels.
    fn binary(&mut self, level: usize) -> Result<Typed, ExpressionError> {
        let Some(operators) = PRECEDENCE.get(level) else { return self.unary() };
        let first = self.binary(level + 1)?;

        let mut value_type = first.value_type;
        let mut rest = Vec::new();
        while let Some(&(symbol, operator)) = operators.iter().find(|(symbol, _)| *symbol == self.peek().text) {
            let offset = self.advance().offset;
            let right = self.binary(level + 1)?;
            value_type = result_type(operator, value_type, right.value_type).map_err(|needs| {
                let message = format!("\"{symbol}\" needs {needs}, but has {value_type} and {}", right.value_type);
                ExpressionError::new(offset, message)
            })?;
            rest.push((operator, right.term));
        }

        if rest.is_empty() {
            return Ok(first);
        }
        Ok(Typed { term: Term::Chain { first: first.term.into(), rest }, value_type, offset: first.offset })
    }

    fn unary(&mut self) -> Result<Typed, ExpressionError> {
        let offset = self.peek().offset;
        if self.accept("-") {
            let operand = self.nested(Self::unary)?.require(ValueType::Number, "\"-\"")?;
            return Ok(Typed { term: Term::Negate(operand.into()), value_type: ValueType::Number, offset });
        }
        if self.accept("+") {
            let term = self.nested(Self::unary)?.require(ValueType::Number, "\"+\"")?;
            return Ok(Typed { term, value_type: ValueType::Number, offset });
        }
        if self.accept("!") {
            let operand = self.nested(Self::unary)?.require(ValueType::Bool, "\"!\"")?;
            return Ok(Typed { term: Term::Not(operand.into()), value_type: ValueType::Bool, offset });
        }
        if self.accept("(") {
            let inner = self.nested(Self::conditional)?;
            self.expect(")")?;
            return Ok(Typed { offset, ..inner });
        }
        self.operand()
    }

    fn operand(&mut self) -> Result<Typed, ExpressionError> {
        let value = match (&self.peek().kind, self.peek().text) {
            (TokenKind::Number(number), _) => VariableValue::Number(*number),
            (TokenKind::Text(text), _) => VariableValue::Text(text.clone()),
            (TokenKind::Name, "true") => VariableValue::Bool(true),
            (TokenKind::Name, "false") => VariableValue::Bool(false),
            (TokenKind::Name, _) => {
                let name = self.advance();
                return if self.accept("(") { self.call(&name) } else { self.variable(&name) };
            }
            (TokenKind::Symbol | TokenKind::End, _) => return Err(self.unexpected("a value")),
        };
        Ok(Typed { value_type: value.value_type(), term: Term::Literal(value), offset: self.advance().offset })
    }

    fn variable(&self, name: &Token) -> Result<Typed, ExpressionError> {
        let Some(id) = self.declarations.find(name.text) else {
            let message = self.declarations.no_such_variable(name.text);
            return Err(ExpressionError { offset: name.offset, code: Code::UnknownVariable, message });
        };
        let value_type = self.declarations[id].initial.value_type();
        Ok(Typed { term: Term::Variable(id), value_type, offset: name.offset })
    }

    /// Parses a call, from after its opening bracket.
    fn call(&mut self, name: &Token) -> Result<Typed, ExpressionError> {
        let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name.text) else {
            let names: Vec<&str> = FUNCTIONS.iter().map(|(known, _)| *known).collect();
            let hint = did_you_mean(name.text, names.iter().copied());
            let message = format!("there is no function {}, only {}{hint}", quoted(name.text), names.join(", "));
            return Err(ExpressionError::new(name.offset, message));
        };

        let mut arguments = Vec::new();
        while !self.accept(")") {
            if !arguments.is_empty() && !self.accept(",") {
                return Err(self.unexpected("\",\" or \")\""));
            }
            arguments.push(self.nested(Self::conditional)?.require(ValueType::Number, name.text)?);
        }

        let (counts, description) = arity(function);
        if !counts.contains(&arguments.len()) {
            let message = format!("{} takes {description}, but is given {}", name.text, arguments.len());
            return Err(ExpressionError::new(name.offset, message));
        }
        Ok(Typed { term: Term::Call { function, arguments }, value_type: ValueType::Number, offset: name.offset })
    }
}

fn arity(function: Function) -> (RangeInclusive<usize>, &'static str) {
    match function {
        Function::Min | Function::Max => (1..=usize::MAX, "one or more numbers"),
        Function::Abs | Function::Round | Function::Floor => (1..=1, "one number"),
        Function::Random => (0..=0, "no arguments"),
    }
}

/// The type of an operator's result, or else the operands that it needs.
fn result_type(operator: Operator, left: ValueType, right: ValueType) -> Result<ValueType, &'static str> {
    let both = |wanted: ValueType| left == wanted && right == wanted;
    let (is_valid, result, needs) = match operator {
        Operator::Or | Operator::And => (both(ValueType::Bool), ValueType::Bool, "two booleans"),
        Operator::Equal | Operator::NotEqual => (left == right, ValueType::Bool, "two values of one type"),
        Operator::Less | Operator::LessOrEqual | Operator::Greater | Operator::GreaterOrEqual => {
            (both(ValueType::Number) || both(ValueType::Text), ValueType::Bool, "two numbers or two strings")
        }
        Operator::Add if left == ValueType::Text || right == ValueType::Text => return Ok(ValueType::Text),
        Operator::Add => (both(ValueType::Number), ValueType::Number, "two numbers, or a string"),
        Operator::Subtract | Operator::Multiply | Operator::Divide | Operator::Remainder => {
            (both(ValueType::Number), ValueType::Number, "two numbers")
        }
    };
    if is_valid { Ok(result) } else { Err(needs) }
}
