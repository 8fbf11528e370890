//! From a [`TableModel`] to JSON that people can read: an atomic, input or link a line.

use super::{Body, Component, TableModel};
use serde::Serialize;

/// Deeper levels are not indented further, or a deep model's text would be mostly spaces.
const INDENT_LIMIT: usize = 32;

enum Piece<'a> {
    Component { component: &'a Component, level: usize },
    Text(String),
}

fn json(value: &impl Serialize) -> String {
    serde_json::to_string(value).expect("a table model holds only strings, numbers and lists")
}

fn new_line(level: usize) -> String {
    format!("\n{}", "  ".repeat(level.min(INDENT_LIMIT)))
}

fn list(items: &[impl Serialize], level: usize) -> String {
    let lines: Vec<String> = items.iter().map(|item| new_line(level + 1) + &json(item)).collect();
    if lines.is_empty() { "[]".to_owned() } else { format!("[{}{}]", lines.join(","), new_line(level)) }
}

impl TableModel {
    /// The model as the text of a file.
    pub fn to_json(&self) -> String {
        let (format, until, inputs) = (TableModel::FORMAT, self.until, list(&self.inputs, 1));
        let mut text =
            format!("{{\n  \"format\":\"{format}\",\n  \"until\":{until},\n  \"inputs\":{inputs},\n  \"root\":");
        let mut pending = vec![Piece::Text("\n}\n".to_owned()), Piece::Component { component: &self.root, level: 1 }];
        while let Some(piece) = pending.pop() {
            match piece {
                Piece::Text(piece) => text += &piece,
                Piece::Component { component, level } => text += &open(component, level, &mut pending),
            }
        }
        text
    }
}

/// The start of a component's text. The rest goes on `pending`, last piece first.
fn open<'a>(component: &'a Component, level: usize, pending: &mut Vec<Piece<'a>>) -> String {
    let Component { name, inputs, outputs, body: Body::Coupled { components, links } } = component else {
        return json(component);
    };
    pending.push(Piece::Text(format!("{}],\"links\":{}}}", new_line(level), list(links, level))));
    for (index, component) in components.iter().enumerate().rev() {
        pending.push(Piece::Component { component, level: level + 1 });
        pending.push(Piece::Text(format!("{}{}", if index == 0 { "" } else { "," }, new_line(level + 1))));
    }
    format!("{{\"name\":{},\"inputs\":{inputs},\"outputs\":{outputs},\"components\":[", json(name))
}
