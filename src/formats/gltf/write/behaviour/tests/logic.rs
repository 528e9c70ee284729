use std::path::Path;

use serde_json::json;

use super::{groups, label, log, on_click, set, with};
use crate::testing::export::Exported;

#[test]
fn expressions_give_what_they_give_in_an_oxf() {
    let cases = [
        ("1 + x * 3 - 8 / 4", 6.5),
        ("-7 % x", -2.0),
        ("round(-x) + floor(x) * 10 + abs(-100)", 117.0),
        ("min(4, x, 3) + max(1, 2)", 4.5),
        ("x > 2 && x <= 2.5 && !(x < 2 || x >= 3) ? 1 : 0", 1.0),
        ("(word == 'yes') != flag ? 1 : 0", 1.0),
        ("(flag ? 'a' : word) == 'no' ? 1 : 0", 0.0),
        ("word + x == 'yes2.5' && word > 'no' ? 1 : 0", 1.0),
        ("0 / 0 == 0 / 0 || 1 / 0 < x ? 1 : 0", 0.0),
    ];
    let mut variables = json!({ "x": 2.5, "word": "yes", "flag": false });
    let mut actions = Vec::new();
    for (index, (expression, _)) in cases.iter().enumerate() {
        variables[format!("r{index}")] = (-1).into();
        actions.push(set(&format!("r{index}"), expression));
    }

    let events = json!([{ "type": "load", "do": actions }]);
    let scene = Exported::new(json!({ "elements": groups("a"), "variables": variables, "events": events }));
    for (index, (expression, wanted)) in cases.into_iter().enumerate() {
        assert_eq!(scene.number(&format!("r{index}")), wanted, "{expression}");
    }
    assert!(scene.losses.is_empty());
}

#[test]
fn an_events_condition_is_read_once_and_an_actions_after_its_delay() {
    let actions = json!([
        with(log(2), json!({ "if": "log == 1", "delay": 0.5 })),
        log(1),
        with(log(3), json!({ "if": "log == 0" }))
    ]);
    let mut scene = Exported::new(json!({
        "elements": groups("a"),
        "variables": { "log": 0 },
        "events": [with(on_click("a", actions), json!({ "if": "log == 0" }))],
    }));
    assert_eq!(scene.click("a").click("a").number("log"), 1.0);
    assert_eq!(scene.wait(0.5).number("log"), 12.0);
}

#[test]
fn a_label_shows_its_texts_and_its_variables_in_turn() {
    let mut scene = Exported::new(json!({
        "elements": [label("a", "{note}"), { "oid": "b" }],
        "variables": { "n": 0, "note": "-" },
        "events": [
            on_click("a", json!([set("n", "(n + 1) % 2"), set("note", "'#' + n")])),
            on_click("b", json!([{ "type": "setText", "element": "a", "text": "{n}!" }])),
        ],
    }));
    assert_eq!(scene.text("a"), "-");
    assert_eq!(scene.click("a").text("a"), "#1");
    assert_eq!(scene.click("b").text("a"), "1!");
    assert_eq!(scene.click("a").text("a"), "0!");
    assert!(scene.losses.is_empty());
}

#[test]
fn a_counter_without_a_bound_shows_its_first_values_and_is_listed() {
    let mut scene = Exported::new(json!({
        "elements": [label("a", "{n}")],
        "variables": { "n": 0 },
        "events": [on_click("a", json!([set("n", "n + 1")]))],
    }));
    for count in 1..32 {
        assert_eq!(scene.click("a").text("a"), count.to_string());
    }
    assert_eq!(scene.click("a").text("a"), "…");
    assert_eq!(scene.losses, ["the values in the label \"a\" beyond 32 cases, which show as …"]);
}

#[test]
fn the_quiz_can_be_played_to_its_end() {
    let mut quiz = Exported::of_file(Path::new("assets/templates/quiz/scene.oxf"));
    assert!(quiz.losses.iter().all(|loss| !loss.contains("beyond")), "{:?}", quiz.losses);

    let plain = quiz.surface("Answer 2");
    assert_eq!(quiz.click("Answer 2").click("Answer 1").text("Feedback"), "That's right!");
    assert_ne!(quiz.surface("Answer 2"), plain);
    assert_eq!(quiz.click("Next").click("Answer 1").text("Feedback"), "Not quite. It is answer 3.");
    assert_eq!(quiz.text("Status"), "Question 2 of 3  ·  Score 1");
    assert_eq!(quiz.click("Next").click("Answer 1").click("Next").text("Question"), "You got 2 of 3 right.");
    assert_eq!(quiz.click("Restart").text("Status"), "Question 1 of 3  ·  Score 0");
    assert_eq!(quiz.surface("Answer 2"), plain);
}
