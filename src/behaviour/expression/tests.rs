use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};

use super::{ExpressionError, parse};
use crate::{
    behaviour::variables::Variables,
    fuzzing,
    scene::{Code, Declarations, VariableValue},
    source::limits::{EXPRESSION_CHARACTERS, EXPRESSION_DEPTH, LABEL_CHARACTERS},
};

fn variables() -> Variables {
    let mut declarations = Declarations::default();
    declarations.declare("score", 7.0.into());
    declarations.declare("done", false.into());
    declarations.declare("größe", "XL".into());
    Variables::new(declarations.into())
}

fn evaluate_in(variables: &mut Variables, text: &str) -> VariableValue {
    let expression = parse(text, variables.declarations()).unwrap();
    variables.evaluate(&expression).0
}

fn error(text: &str) -> ExpressionError {
    parse(text, variables().declarations()).unwrap_err()
}

#[test]
fn operators_have_their_usual_meaning_and_precedence() {
    let cases: [(&str, VariableValue); 16] = [
        ("1 + 2 * 3 - 4 / 8", 6.5.into()),
        ("(1 + 2) * -3", (-9.0).into()),
        ("10 - 3 - 2", 5.0.into()),
        ("-score % 4", (-3.0).into()),
        ("1e2 + .5 + 2.5e-1", 100.75.into()),
        ("min(3, score, 5) + max(1, 2) + abs(-4)", 9.0.into()),
        ("round(2.5) + floor(-0.5)", 2.0.into()),
        ("score > 5 && !done || 1 / 0 < 0", true.into()),
        ("1 < 2 == 2 <= 2", true.into()),
        ("score !== 7 || score >= 8", false.into()),
        ("done ? 1 : score > 5 ? 2 : 3", 2.0.into()),
        ("größe == 'XL' && \"a\" < 'b'", true.into()),
        ("'Score: ' + score + 1", "Score: 71".into()),
        ("1 + 2 + ' it\\'s\\n' + done", "3 it's\nfalse".into()),
        ("0 / 0 == 0 / 0", false.into()),
        ("1 / 0", f64::INFINITY.into()),
    ];
    for (text, wanted) in cases {
        assert_eq!(evaluate_in(&mut variables(), text), wanted, "{text}");
    }
}

#[test]
fn a_fault_is_marked_where_it_starts() {
    let cases = [
        ("score >", 7, "expected a value, but the expression ends here"),
        ("score = 1", 6, "compare with =="),
        ("score 1", 6, "expected an operator"),
        ("(score + 1", 10, "expected \")\""),
        ("1 + 'open", 4, "the string is not closed"),
        ("2x + 1", 0, "\"2x\" is not a number"),
        ("score > 0,5", 9, "write decimals with a point"),
        ("1 + done", 2, "\"+\" needs two numbers, or a string, but has a number and a boolean"),
        ("score == '7'", 6, "two values of one type"),
        ("done && score", 5, "two booleans"),
        ("!score", 1, "\"!\" needs a boolean, but this is a number"),
        ("done ? 1 : 'x'", 11, "needs a number, but this is a string"),
        ("1 + flor(2)", 4, "did you mean \"floor\"?"),
        ("abs(1, 2)", 0, "abs takes one number, but is given 2"),
        ("max(1, done)", 7, "max needs a number"),
    ];
    for (text, offset, words) in cases {
        let error = error(text);
        assert_eq!((error.offset, error.code), (offset, Code::BadExpression), "{text}");
        assert!(error.message.contains(words), "{text}: {}", error.message);
    }

    let unknown = error("1 + scroe");
    assert_eq!((unknown.offset, unknown.code), (4, Code::UnknownVariable));
    assert!(unknown.message.ends_with("did you mean \"score\"?"), "{}", unknown.message);
}

#[test]
fn length_and_depth_have_limits() {
    let nested = |depth: usize| format!("{}1{}", "(".repeat(depth), ")".repeat(depth));
    assert_eq!(evaluate_in(&mut variables(), &nested(EXPRESSION_DEPTH)), 1.0.into());
    assert_eq!(error(&nested(EXPRESSION_DEPTH + 1)).code, Code::Limit);
    assert_eq!(error(&format!("{}done", "!".repeat(EXPRESSION_DEPTH + 1))).code, Code::Limit);

    let terms = EXPRESSION_CHARACTERS / 2;
    assert_eq!(evaluate_in(&mut variables(), &vec!["1"; terms].join("+")), (terms as f64).into());
    assert_eq!(error(&vec!["1"; terms + 1].join("+")).code, Code::Limit);
}

#[test]
fn a_string_that_doubles_stops_growing() {
    let mut variables = variables();
    let doubling = parse("größe + größe", variables.declarations()).unwrap();
    let mut was_cut = false;
    for _ in 0..20 {
        let (value, is_cut) = variables.evaluate(&doubling);
        variables.set("größe", value).unwrap();
        was_cut |= is_cut;
    }
    assert!(was_cut);
    assert_eq!(evaluate_in(&mut variables, "größe").to_string().len(), LABEL_CHARACTERS);
}

#[test]
fn random_numbers_are_even_and_repeat_from_run_to_run() {
    let roll_dice = || {
        let mut variables = variables();
        Vec::from_iter((0..600).map(|_| evaluate_in(&mut variables, "floor(random() * 6)")))
    };
    let rolls = roll_dice();
    assert_eq!(rolls, roll_dice());
    for face in 0..6 {
        let count = rolls.iter().filter(|&roll| *roll == f64::from(face).into()).count();
        assert!((70..130).contains(&count), "{face} came {count} times");
    }
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(15), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_tokens_give_an_error_or_a_value_of_the_checked_type(
        text in "(n|b|s|1|0\\.5|'é'|true|min\\(|random\\(\\)|[-+*/%<>!?:(), ]|==|&&|\\|\\|){0,12}"
    ) {
        fuzzing::expression(&text);
    }
}
