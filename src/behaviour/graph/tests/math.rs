//! Operations without flows. The expected values are worked out from the specification's formulas.

use std::f64::consts::{E, FRAC_1_SQRT_2 as ROOT_HALF, FRAC_PI_2, FRAC_PI_4, LN_2, PI, TAU};

use serde_json::{Value, json};

use crate::testing::graph::{Run, log};

const NAN: f64 = f64::NAN;
const INF: f64 = f64::INFINITY;
const MIN: i32 = i32::MIN;
const MAX: i32 = i32::MAX;

/// The components of some outputs of a node, one after another. Booleans are 0 and 1.
fn evaluate(node: Value, outputs: &str) -> Vec<f64> {
    let mut nodes = vec![node, json!({ "op": "event/onStart", "to": { "out": 2 } }), json!({ "op": "flow/sequence" })];
    for output in outputs.split(' ') {
        let index = nodes.len();
        nodes[2]["to"][format!("{index:02}")] = index.into();
        nodes.push(log("{v}", format!("#0.{output}")));
    }

    let text = Run::of_nodes(nodes.into()).logged().replace("true", "1").replace("false", "0");
    text.split(['|', '(', ')', ',', ' ']).filter(|word| !word.is_empty()).map(|word| word.parse().unwrap()).collect()
}

#[track_caller]
fn check_outputs(op: &str, inputs: Value, outputs: &str, wanted: &[f64]) {
    let found = evaluate(json!({ "op": op, "in": inputs }), outputs);
    let is_close = |(a, b): (&f64, &f64)| a == b || (a - b).abs() < 1e-6 || (a.is_nan() && b.is_nan());
    assert!(found.len() == wanted.len() && found.iter().zip(wanted).all(is_close), "{op} {inputs}: {found:?}");
}

#[track_caller]
fn check(op: &str, inputs: Value, wanted: &[f64]) {
    check_outputs(op, inputs, "value", wanted);
}

/// An operation of `a`, `b` and `c`.
#[track_caller]
fn abc(op: &str, inputs: Value, wanted: impl Into<f64>) {
    let named = ["a", "b", "c"].into_iter().zip(inputs.as_array().unwrap().iter().cloned()).collect();
    check(op, named, &[wanted.into()]);
}

#[test]
fn constants() {
    for (op, wanted) in [("math/E", E), ("math/Pi", PI), ("math/Tau", TAU), ("math/Inf", INF), ("math/NaN", NAN)] {
        check(op, Value::Null, &[wanted]);
    }
}

#[test]
fn arithmetic_has_the_special_cases_of_the_specification() {
    check("math/round", json!({ "a": [0.5, -0.5, 2.5, -2.4] }), &[1.0, -1.0, 3.0, -2.0]);
    check("math/trunc", json!({ "a": [1.9, -1.9] }), &[1.0, -1.0]);
    check("math/floor", json!({ "a": [1.9, -1.1] }), &[1.0, -2.0]);
    check("math/ceil", json!({ "a": [1.1, -1.9] }), &[2.0, -1.0]);
    check("math/fract", json!({ "a": [1.25, -1.25] }), &[0.25, 0.75]);
    check("math/sign", json!({ "a": [-3, 0, 2, "NaN"] }), &[-1.0, 0.0, 1.0, NAN]);
    check("math/rem", json!({ "a": [-7, 1, "inf", 5], "b": [2, 0, 1, "inf"] }), &[-1.0, NAN, NAN, 5.0]);
    check("math/min", json!({ "a": [1, "NaN", 1], "b": [2, 1, "NaN"] }), &[1.0, NAN, NAN]);
    check("math/max", json!({ "a": [1, "NaN", 1], "b": [2, 1, "NaN"] }), &[2.0, NAN, NAN]);
    check("math/saturate", json!({ "a": [-1, 0.5, 2, "NaN"] }), &[0.0, 0.5, 1.0, NAN]);
    check("math/pow", json!({ "a": [2, "NaN", 1, -1], "b": [3, 0, "NaN", "inf"] }), &[8.0, 1.0, NAN, NAN]);
    check("math/smoothStep", json!({ "a": [0, 4, 0], "b": [4, 0, 1], "c": [1, 1, 9] }), &[0.15625, 0.15625, 1.0]);
    abc("math/clamp", json!([9.0, 5.0, 1.0]), 5);
    abc("math/mix", json!([2.0, 4.0, 1.5]), 5);
    abc("math/eq", json!(["NaN", "NaN"]), false);
    abc("math/eq", json!([0.0, -0.0]), true);
    abc("math/le", json!([1.0, 1.0]), true);
    abc("math/ge", json!(["NaN", 1.0]), false);
    abc("math/isNaN", json!([null]), true);
    abc("math/isInf", json!(["-inf"]), true);
}

#[test]
fn zeros_keep_their_sign() {
    let cases = [
        ("math/round", json!({ "a": -0.4 }), true),
        ("math/sign", json!({ "a": -0.0 }), true),
        ("math/min", json!({ "a": 0.0, "b": -0.0 }), true),
        ("math/max", json!({ "a": -0.0, "b": 0.0 }), false),
        ("math/abs", json!({ "a": -0.0 }), false),
        ("math/neg", json!({ "a": 0 }), false),
        ("math/mul", json!({ "a": -1, "b": 0 }), false),
    ];
    for (op, inputs, is_negative) in cases {
        assert_eq!(evaluate(json!({ "op": op, "in": inputs }), "value")[0].is_sign_negative(), is_negative, "{op}");
    }
}

#[test]
fn transcendental_functions() {
    let cases = [
        ("rad", 180.0, PI),
        ("deg", FRAC_PI_2, 90.0),
        ("sin", PI / 6.0, 0.5),
        ("cos", PI / 3.0, 0.5),
        ("tan", FRAC_PI_4, 1.0),
        ("asin", 2.0, NAN),
        ("acos", 0.5, PI / 3.0),
        ("atan", 1.0, FRAC_PI_4),
        ("sinh", LN_2, 0.75),
        ("cosh", LN_2, 1.25),
        ("tanh", LN_2, 0.6),
        ("asinh", 0.75, LN_2),
        ("acosh", 1.25, LN_2),
        ("acosh", 0.5, NAN),
        ("atanh", 0.6, LN_2),
        ("atanh", -1.0, -INF),
        ("exp", 1.0, E),
        ("log", 0.0, -INF),
        ("log2", 8.0, 3.0),
        ("log10", 0.01, -2.0),
        ("sqrt", -1.0, NAN),
        ("cbrt", -27.0, -3.0),
    ];
    for (name, a, wanted) in cases {
        abc(&format!("math/{name}"), json!([a]), wanted);
    }
    abc("math/atan2", json!([1.0, -1.0]), 3.0 * FRAC_PI_4);
}

#[test]
fn integers_wrap_and_never_trap() {
    let cases = [
        ("abs", json!([MIN]), MIN),
        ("neg", json!([MIN]), MIN),
        ("sign", json!([-5]), -1),
        ("add", json!([MAX, 1]), MIN),
        ("sub", json!([MIN, 1]), MAX),
        ("mul", json!([MAX, MAX]), 1),
        ("div", json!([-7, 2]), -3),
        ("div", json!([MIN, -1]), MIN),
        ("div", json!([1, 0]), 0),
        ("rem", json!([-7, 2]), -1),
        ("rem", json!([MIN, -1]), 0),
        ("rem", json!([1, 0]), 0),
        ("clamp", json!([0, 9, 3]), 3),
        ("not", json!([0]), -1),
        ("and", json!([12, 10]), 8),
        ("or", json!([12, 10]), 14),
        ("xor", json!([12, 10]), 6),
        ("asr", json!([-8, 33]), -4),
        ("lsl", json!([1, -1]), MIN),
        ("clz", json!([0]), 32),
        ("ctz", json!([8]), 3),
        ("popcnt", json!([-1]), 32),
        ("not", json!([true]), 0),
        ("xor", json!([true, true]), 0),
        ("or", json!([false, true]), 1),
    ];
    for (name, inputs, wanted) in cases {
        abc(&format!("math/{name}"), inputs, wanted);
    }
}

#[test]
fn conversions() {
    abc("type/boolToInt", json!([true]), 1);
    abc("type/boolToFloat", json!([false]), 0);
    abc("type/intToBool", json!([-2]), true);
    abc("type/intToFloat", json!([MAX]), MAX);
    for (a, wanted) in [(json!(0.1), true), (json!(-0.0), false), (json!("NaN"), false)] {
        abc("type/floatToBool", json!([a]), wanted);
    }
    for (a, wanted) in [(json!(-1.9), -1), (json!(2147483648.0), MIN), (json!(-4294967297.5), -1), (json!("inf"), 0)] {
        abc("type/floatToInt", json!([a]), wanted);
    }
}

#[test]
fn vectors() {
    abc("math/length", json!([[3e200, 4e200, "-inf", "NaN"]]), INF);
    abc("math/length", json!([[3, 4]]), 5);
    abc("math/dot", json!([[1, 2, 3], [4, 5, 6]]), 32);
    check_outputs("math/normalize", json!({ "a": [3e200, 4e200] }), "value isValid", &[0.6, 0.8, 1.0]);
    check_outputs("math/normalize", json!({ "a": [1, "inf"] }), "value isValid", &[0.0; 3]);
    check("math/cross", json!({ "a": [1, 2, 3], "b": [4, 5, 6] }), &[-3.0, 6.0, -3.0]);
    check("math/rotate2D", json!({ "a": [1, 2], "angle": FRAC_PI_2 }), &[-2.0, 1.0]);
    check("math/rotate3D", json!({ "a": [1, 2, 3], "rotation": [0, 0, ROOT_HALF, ROOT_HALF] }), &[-2.0, 1.0, 3.0]);

    let diagonal = 2.0 * ROOT_HALF;
    check("math/slerp", json!({ "a": [1, 0], "b": [0, -3], "c": 0.5 }), &[diagonal, -diagonal]);
    check("math/slerp", json!({ "a": [0, 0], "b": [0, 4], "c": 0.25 }), &[0.0, 1.0]);
    check("math/slerp", json!({ "a": [1, 0, 0], "b": [0, 0, 3], "c": 0.5 }), &[diagonal, 0.0, diagonal]);
    check("math/slerp", json!({ "a": [1, 0, 0], "b": [3, 0, 0], "c": 0.5 }), &[2.0, 0.0, 0.0]);
    check("math/slerp", json!({ "a": [1, 0, 0], "b": [-3, 0, 0], "c": 1.0 }), &[-3.0, 0.0, 0.0]);
}

#[test]
fn matrices_are_column_major() {
    let small = json!({ "float2x2": [1, 2, 3, 4] });
    let medium = json!([1, 0, 0, 2, 1, 0, 0, 0, 2]);
    check("math/transform", json!({ "a": [1, 10], "b": small }), &[31.0, 42.0]);
    check("math/transform", json!({ "a": [1, 1, 1], "b": medium }), &[3.0, 1.0, 2.0]);
    check("math/transpose", json!({ "a": small }), &[1.0, 3.0, 2.0, 4.0]);
    check("math/matMul", json!({ "a": small, "b": { "float2x2": [0, 1, 1, 1] } }), &[3.0, 4.0, 4.0, 6.0]);
    abc("math/determinant", json!([small]), -2);
    abc("math/determinant", json!([medium]), 2);
    check_outputs("math/inverse", json!({ "a": small }), "value isValid", &[-2.0, 1.0, 1.5, -0.5, 1.0]);
    check_outputs("math/inverse", json!({ "a": { "float2x2": [1, 2, 2, 4] } }), "value isValid", &[0.0; 5]);

    for (suffix, width) in [("2", 2), ("3", 3), ("4", 4), ("2x2", 4), ("3x3", 9), ("4x4", 16)] {
        let numbers: Vec<f64> = (0..width).map(f64::from).collect();
        let inputs = ('a'..).zip(&numbers).map(|(id, &number)| (id.to_string(), number)).collect();
        check(&format!("math/combine{suffix}"), inputs, &numbers);

        let outputs: Vec<String> = numbers.iter().map(f64::to_string).collect();
        let whole = json!({ "a": { format!("float{suffix}"): numbers } });
        check_outputs(&format!("math/extract{suffix}"), whole, &outputs.join(" "), &numbers);
    }
}

#[test]
fn a_transform_is_composed_and_decomposed() {
    let matrix = [0.0, 2.0, 0.0, 0.0, -3.0, 0.0, 0.0, 0.0, 0.0, 0.0, 4.0, 0.0, 5.0, 6.0, 7.0, 1.0];
    let parts = json!({ "translation": [5, 6, 7], "rotation": [0, 0, ROOT_HALF, ROOT_HALF], "scale": [2, 3, 4] });
    check("math/matCompose", parts, &matrix);

    let decompose =
        |a: &[f64], outputs, wanted: &[f64]| check_outputs("math/matDecompose", json!({ "a": a }), outputs, wanted);
    decompose(&matrix, "translation rotation scale", &[5.0, 6.0, 7.0, 0.0, 0.0, ROOT_HALF, ROOT_HALF, 2.0, 3.0, 4.0]);

    let mut flat = matrix;
    flat[10] = 0.0;
    decompose(&flat, "translation rotation scale", &[5.0, 6.0, 7.0, 0.0, 0.0, 0.0, 1.0, 2.0, 3.0, 0.0]);
    // The 2025 draft gives the identity instead.
    decompose(&flat, "translation scale isValid", &[0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 0.0]);
}

#[test]
fn quaternions() {
    let about_x = [ROOT_HALF, 0.0, 0.0, ROOT_HALF];
    let about_y = [0.0, ROOT_HALF, 0.0, ROOT_HALF];
    check("math/quatConjugate", json!({ "a": [1, 2, 3, 4] }), &[-1.0, -2.0, -3.0, 4.0]);
    check("math/quatMul", json!({ "a": about_x, "b": about_y }), &[0.5; 4]);
    abc("math/quatAngleBetween", json!([about_y, [0, 0, 0, 1]]), FRAC_PI_2);
    check("math/quatFromAxisAngle", json!({ "axis": [0, 1, 0], "angle": FRAC_PI_2 }), &about_y);
    check_outputs("math/quatToAxisAngle", json!({ "a": about_y }), "axis angle", &[0.0, 1.0, 0.0, FRAC_PI_2]);
    check_outputs("math/quatToAxisAngle", json!({ "a": [0, 0, 0, -1] }), "axis angle", &[1.0, 0.0, 0.0, 0.0]);
    check("math/quatFromDirections", json!({ "a": [0, 0, 1], "b": [1, 0, 0] }), &about_y);
    check("math/quatFromDirections", json!({ "a": [0, 0, 1], "b": [0, 0, 1] }), &[0.0, 0.0, 0.0, 1.0]);
    check("math/quatFromUpForward", json!({ "up": [0, 1, 0], "forward": [1, 0, 0] }), &about_y);

    let (sine, cosine) = (PI / 8.0).sin_cos();
    let the_long_way = about_y.map(|component| -component);
    check("math/quatSlerp", json!({ "a": [0, 0, 0, 1], "b": the_long_way, "c": 0.5 }), &[0.0, sine, 0.0, cosine]);
    check("math/quatSlerp", json!({ "a": about_y, "b": about_y, "c": 7.0 }), &about_y);

    let opposite = json!({ "op": "math/quatFromDirections", "in": { "a": [0, 0, 1], "b": [0, 0, -1] } });
    let [x, y, z, w] = evaluate(opposite, "value")[..] else { panic!() };
    assert_eq!([x.hypot(y), z, w], [1.0, 0.0, 0.0]);
}

#[test]
fn angles_apply_in_the_configured_order() {
    // Quarter turns about X and Y. The default order is YXZ.
    for (order, z) in
        [("xyz", 0.5), ("xzy", 0.5), ("zxy", 0.5), ("yxz", -0.5), ("yzx", -0.5), ("zyx", -0.5), ("XYZ", -0.5)]
    {
        let inputs = json!({ "x": FRAC_PI_2, "y": FRAC_PI_2, "z": 0.0 });
        let found =
            evaluate(json!({ "op": "math/quatFromAngles", "config": { "order": order }, "in": inputs }), "value");
        assert!(glam::DVec4::from_slice(&found).abs_diff_eq(glam::dvec4(0.5, 0.5, z, 0.5), 1e-9), "{order} {found:?}");
    }
}

#[test]
fn red_in_oklch() {
    let [l, c, h] = [0.627_955_36, 0.257_683_31, 0.510_227_55];
    check_outputs("math/rgbToOkLCh", json!({ "r": 1.0, "g": 0.0, "b": 0.0 }), "l c h", &[l, c, h]);
    check_outputs("math/rgbFromOkLCh", json!({ "l": l, "c": c, "h": h }), "r g b", &[1.0, 0.0, 0.0]);
}

#[test]
fn select_and_switch_choose_an_input() {
    check("math/select", json!({ "condition": false, "a": [1, 2], "b": [3, 4] }), &[3.0, 4.0]);
    let switch = |cases: Value, selection: i32| {
        let inputs = json!({ "selection": selection, "default": 7, "-1": 8, "2": 9 });
        evaluate(json!({ "op": "math/switch", "config": { "cases": cases }, "in": inputs }), "value")[0]
    };
    assert_eq!([switch(json!([2, -1.0, 2]), -1), switch(json!([-1]), 2), switch(json!([0.5, 2]), 2)], [8.0, 7.0, 7.0]);
}
