//! Bad table models get an error with the place and the cause.

use crate::table_cases::{case, nested};
use imminent_formalism::Model;
use imminent_models::table::{Body, Component, TableModel};

fn error_of(bytes: &[u8]) -> String {
    TableModel::from_json(bytes).map(drop).unwrap_err().to_string()
}

#[test]
fn each_mistake_in_the_example_is_placed_and_explained() {
    let example = std::fs::read_to_string(case("format-example.json")).unwrap();
    let mistakes = [
        (r#"model/1","#, r#"model/2", "new": 1,"#, r#"line 2, column 27: unknown format "table-model/2""#),
        (r#""format": "table-model/1","#, "", "line 16, column 1: missing field `format`"),
        (r#""until": 10"#, r#""until": 4294967296"#, "line 3, column 21: invalid value: integer `4294967296`"),
        (r#""delay": 1"#, r#""delay": -1"#, "expected a whole number from 0 to 4294967295"),
        (r#""delay": 1"#, r#""dealy": 1"#, "unknown field `dealy`, expected one of `from`, `to`, `delay`"),
        (r#""advance": 4, "#, "", "missing field `advance`"),
        (r#""seed": 12, "#, "", r#"the component "a" lacks `seed`"#),
        (r#""seed": 12, "#, r#""links": [], "#, "has fields of an atomic and of a coupled model"),
        (r#""to": "b:0""#, r#""to": "b""#, r#""b" is not a link end"#),
        (r#""to": "b:0""#, r#""to": "b:1""#, r#"root.links[1].to: "b" has no input port 1: it has only number 0"#),
        (r#""to": "b:0""#, r#""to": "c:0""#, r#"root.links[1].to: "top" has no component "c""#),
        (r#""to": "b:0""#, r#""to": ".:0""#, "root.links[1].delay: only a link between components"),
        (r#""to": "a:0""#, r#""to": ".:0""#, "root.links[0]: a link may not go from `.` to `.`"),
        (r#""from": ".:0""#, r#""from": ".:2""#, r#"root.links[0].from: "top" has no input port 2"#),
        (r#""b:0", "to": ".:0""#, r#""a:0", "to": "b:0""#, r#"root.links[2]: the link from "a:0" to "b:0" is given"#),
        (r#""port": 0"#, r#""port": 1"#, r#"inputs[0].port: "top" has no input port 1"#),
        (r#""name": "b""#, r#""name": "a""#, r#"root.components[1].name: the name "a" is used twice"#),
        (r#""name": "top""#, r#""name": "t,p""#, r#"root.name: the name "t,p" holds ','"#),
        (r#""b", "inputs": 1"#, r#""b", "inputs": 4000000000"#, "root.components[1].inputs: 4000000000 ports are too"),
        ("[0, 0]", "[0, 1]", r#"root.components[1].phases[1].emit[1]: "b" has no output port 1"#),
        ("[null]", "[1]", r#"root.components[0].phases[0].after_input[0]: "a" has no phase 1"#),
        ("[null]", "[]", "root.components[0].phases[0].after_input: this list may not be empty"),
        (r#"internal": [0]"#, r#"internal": []"#, "root.components[0].phases[0].after_internal: this list may not"),
        (r#"internal": [0]"#, r#"internal": [7]"#, "root.components[0].phases[0].after_internal[0]: "),
    ];
    for (right, wrong, expected) in mistakes {
        let error = error_of(example.replacen(right, wrong, 1).as_bytes());
        assert!(error.contains(expected), "{wrong}: {error}");
    }
}

#[test]
fn text_that_is_no_model_is_refused() {
    assert_eq!(error_of(b"\xEF\xBB\xBF \n"), "line 1, column 1: there is no model: the text is empty");
    assert_eq!(error_of(b"{\n \"\xE9\""), "line 2, column 3: this is not UTF-8: save the file as UTF-8");
    assert_eq!(error_of(b"{\0\"\0x"), "line 1, column 3: this is broken UTF-16");
    assert!(error_of(b"{\0\0\0\xFF\xFF\xFF\xFF").contains("UTF-32"));
    assert!(error_of(b"7").contains("expected a table model"));
    assert_eq!(error_of(b"{\"format\":"), "line 1, column 10: this is not JSON: EOF while parsing a value");
}

#[test]
fn a_file_past_the_limit_is_refused_unread() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(TableModel::BYTE_LIMIT as u64 + 1).unwrap();
    let error = TableModel::read(file.path()).unwrap_err().to_string();
    assert!(error.ends_with("cannot be read: it passes the limit of 256 MiB"), "{error}");
}

#[test]
fn errors_name_the_file() {
    for (name, place) in [("absent.json", ": cannot be read: "), ("format-example.csv", ":1:2: ")] {
        let error = TableModel::read(case(name)).unwrap_err().to_string();
        assert!(error.starts_with(&format!("{}{place}", case(name).display())), "{error}");
    }
}

#[test]
fn nesting_past_the_limit_is_an_error_not_an_overflow() {
    let one_too_many = nested(Model::DEPTH_LIMIT).to_json();
    let endless = r#"{"format":"table-model/1","root":"#.to_owned() + &r#"{"components":["#.repeat(1_000_000);
    for text in [one_too_many, endless, "[".repeat(1_000_000)] {
        assert!(error_of(text.as_bytes()).ends_with("models nest more than 2000 levels deep"));
    }
}

#[test]
fn many_wide_components_are_refused_before_their_ports_are_made() {
    let empty = Body::Coupled { components: Vec::new(), links: Vec::new() };
    let wide = |index: u32| Component { name: index.to_string(), inputs: 65_535, outputs: 65_535, body: empty.clone() };
    let root = Component { body: Body::Coupled { components: (1..999).map(wide).collect(), links: vec![] }, ..wide(0) };
    let error = TableModel { until: 1, inputs: Vec::new(), root }.build().unwrap_err();
    assert_eq!(error.to_string(), "root.components[31].inputs: the model has more than 4194304 ports in all");
}
