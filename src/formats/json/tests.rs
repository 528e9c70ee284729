//! The parsers and the tree. Each format's own tests cover how its fields are read.

use serde_json::json;

use super::Document;
use crate::{
    source::limits::PARTS,
    testing::{self, allocations::allocations_in},
};

#[test]
fn every_kind_of_value_comes_back_from_text_and_from_bson() {
    let strings = ["", "é\n\"", &"é".repeat(40), &"long ".repeat(100)];
    let value = json!({ "strings": strings, "a/\n": [null, true, false, -7, 1_i64 << 60, 0.5, [], {}], "": { "": 1 } });

    let bson = bson::doc! {
        "strings": strings.to_vec(),
        "a/\n": [null, true, false, -7, 1_i64 << 60, 0.5, [], {}],
        "": { "": 1 },
    };
    let documents = [
        Document::from_text(&testing::source(format!("\u{a0}{value:#}"))).unwrap().without_lines(),
        Document::from_bson("test", &testing::content_on_disk(&bson.to_vec().unwrap())).unwrap(),
    ];
    for document in documents {
        assert_eq!(*document.root().peek_compact_json().unwrap(), value.to_string());
        assert_eq!(document.root().get("a/\n").peek_item(5).location().path.unwrap(), "/a~1\n/5");
    }
}

#[test]
fn parsing_allocates_nothing_for_a_value() {
    let source = testing::source(format!("[{}]", [r#"{ "name": "a", "scale": [1, 2.5, 3] }"#; 10_000].join(",")));
    assert!(allocations_in(|| drop(Document::from_text(&source).unwrap())) < 100);
}

#[test]
fn parsing_stops_at_the_node_that_is_beyond_the_limit() {
    // The syntax error at the end is never reached.
    let half = "{},".repeat(PARTS / 2);
    let error =
        testing::read(format!(r#"{{ "scene": {{ "elements": [{half} {{ "children": [{half} {{}}, ?"#)).unwrap_err();
    assert_eq!((error.code, error.message), ("limit", format!("the file has more than {PARTS} nodes")));
}
