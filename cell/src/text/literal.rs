//! Numbers, values and cell positions as they are written outside rules.

use crate::Value;
use crate::value::{UNDEFINED, normal};

/// What was read, or why it could not be.
pub(crate) type Read<T> = Result<T, String>;

/// Whether a bracket is open after `word`, given whether one was before it.
pub(crate) fn is_open(before: bool, word: &str) -> bool {
    word.rfind(['(', '[', ')', ']']).map_or(before, |at| word[at..].starts_with(['(', '[']))
}

fn digits(bytes: &[u8], from: usize) -> usize {
    bytes.iter().skip(from).take_while(|byte| byte.is_ascii_digit()).count()
}

/// The unsigned decimal number that `text` starts with, and the rest.
pub(crate) fn leading_unsigned(text: &str) -> Option<(f64, &str)> {
    let bytes = text.as_bytes();
    let mut end = digits(bytes, 0);
    if bytes.get(end) == Some(&b'.') {
        end += 1 + digits(bytes, end + 1);
    }
    if matches!(bytes.get(end), Some(b'e' | b'E')) {
        let exponent = end + 1 + usize::from(matches!(bytes.get(end + 1), Some(b'+' | b'-')));
        if digits(bytes, exponent) > 0 {
            end = exponent + digits(bytes, exponent);
        }
    }
    Some((normal(text[..end].parse().ok()?), &text[end..]))
}

/// The number or `?` that `text` starts with, and the rest.
fn leading_number(text: &str) -> Option<(f64, &str)> {
    match text.as_bytes().first()? {
        b'?' => Some((UNDEFINED, &text[1..])),
        b'-' => leading_unsigned(&text[1..]).map(|(number, rest)| (-number, rest)),
        b'+' => leading_unsigned(&text[1..]),
        _ => leading_unsigned(text),
    }
}

/// The first word of `text`, or its empty end.
pub(crate) fn first_word(text: &str) -> &str {
    text.split_ascii_whitespace().next().unwrap_or(&text[text.len()..])
}

/// Refuses a number that goes on with a comma or another mark between digits, which has two readings.
pub(crate) fn refuse_ambiguity(word: &str) -> Read<()> {
    let rest = leading_number(word).map_or(word.trim_start_matches('-'), |(_, rest)| rest);
    match rest.as_bytes() {
        [b',', b'0'..=b'9', ..] => {
            Err(format!("`{word}` has a decimal comma or a thousands separator: write numbers like `1234.5`"))
        }
        [b'.' | b'\'' | b'_' | b'/', b'0'..=b'9', ..] => {
            Err(format!("`{word}` is not a plain number: write numbers like `1234.5`"))
        }
        _ => Ok(()),
    }
}

/// A word that is a number or `?`.
pub(crate) fn number(word: &str) -> Read<f64> {
    refuse_ambiguity(word)?;
    match leading_number(word) {
        Some((number, "")) => Ok(number),
        _ => Err(format!("expected a number, found `{word}`")),
    }
}

/// A word that is a whole number, 0 or more.
pub(crate) fn count(word: &str) -> Read<usize> {
    match number(word)? {
        number if number >= 0.0 && number.fract() == 0.0 => Ok(number as usize),
        _ => Err(format!("expected a whole number, 0 or more, found `{word}`")),
    }
}

/// The number, `?` or tuple that `text` starts with, and the rest.
pub(crate) fn leading_value(text: &str) -> Read<(Value, &str)> {
    if let Some(inside) = text.strip_prefix('[') {
        let (elements, rest) = inside.split_once(']').ok_or("this tuple has no `]`")?;
        let elements: Vec<f64> = elements.split(',').map(|element| number(element.trim())).collect::<Read<_>>()?;
        return Ok((Value::Tuple(elements.into()), rest));
    }
    refuse_ambiguity(first_word(text))?;
    match (leading_number(text), first_word(text)) {
        (Some((number, rest)), _) => Ok((Value::Number(number), rest)),
        (None, "") => Err("expected a number, `?` or a tuple, found nothing".to_owned()),
        (None, word) => Err(format!("expected a number, `?` or a tuple, found `{word}`")),
    }
}

/// A number, `?` or tuple, and nothing else.
pub(crate) fn value(text: &str) -> Read<Value> {
    match leading_value(text)? {
        (value, "") => Ok(value),
        _ => Err(format!("expected a number, `?` or a tuple, found `{text}`")),
    }
}

/// The `(a,b,...)` that `text` starts with, and the rest.
pub(crate) fn leading_position(text: &str) -> Option<(Vec<i32>, &str)> {
    let (inside, rest) = text.strip_prefix('(')?.split_once(')')?;
    Some((inside.split(',').map(|coordinate| coordinate.trim().parse().ok()).collect::<Option<_>>()?, rest))
}

/// A position of `dimensions` coordinates, and at most a comma or semicolon after it.
pub(crate) fn position(text: &str, dimensions: usize) -> Read<Vec<i32>> {
    match leading_position(text.trim().trim_end_matches([',', ';'])) {
        Some((position, "")) if position.len() == dimensions => Ok(position),
        Some((position, "")) => {
            Err(format!("`{text}` has {} coordinates, but the space has {dimensions} dimensions", position.len()))
        }
        _ => Err(format!("expected whole numbers in parentheses, such as `(0,1)`, found `{text}`")),
    }
}

/// The two ends of `(a,b)..(c,d)`, or `(a,b)` twice.
pub(crate) fn range(text: &str, dimensions: usize) -> Read<[Vec<i32>; 2]> {
    let (first, last) = text.split_once("..").unwrap_or((text, text));
    Ok([position(first, dimensions)?, position(last, dimensions)?])
}

/// Splits `name(a,b)` before its parenthesis.
pub(crate) fn split_name(text: &str) -> (&str, &str) {
    let (name, position) = text.split_at(text.find('(').unwrap_or(text.len()));
    (name.trim_end(), position)
}

/// Writes `(a,b,...)`.
pub(crate) fn show_position<T: ToString>(position: &[T]) -> String {
    format!("({})", position.iter().map(T::to_string).collect::<Vec<_>>().join(","))
}

/// A word that is a number, and not `?`.
pub(crate) fn defined(word: &str) -> Read<f64> {
    Some(number(word)?).filter(|number| !number.is_nan()).ok_or_else(|| "expected a number, found `?`".to_owned())
}
