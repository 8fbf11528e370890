//! The files of data: `.val`, `.map`, variables and `.ev`.

use super::classic::{LATER_VERSIONS_DIFFER, Precision};
use crate::Value;
use crate::diagnostic::{Diagnostic, Result, Warnings};
use crate::space::index_of;
use crate::text::File;
use crate::text::literal::{self, first_word, show_position};
use crate::time::parse_clock;
use crate::value::single;
use imminent_formalism::kernel::Input;
use imminent_formalism::{Payload, PortId, PortInfo, Ports};

fn names_a_cell(text: &str) -> bool {
    text.split_inclusive(')')
        .any(|part| part.rfind('(').and_then(|at| literal::leading_position(&part[at..])).is_some())
}

/// Calls `read` with the cell and the text after `=` of each line `(a,b) = ...`.
fn cell_lines<'f>(
    file: &'f File,
    dims: &[usize],
    warnings: &mut Warnings,
    mut read: impl FnMut(usize, &'f str, &mut Warnings) -> Result<()>,
) -> Result<()> {
    /// A file made for a larger space has thousands of such lines, so the rest are only counted.
    const LISTED_OUTSIDE: usize = 10;
    let mut outside = 0usize;
    for whole_line in file.text.split_inclusive('\n') {
        let line = whole_line.trim();
        let assignment = line.split_once('=');
        let parts = assignment.and_then(|(left, right)| Some((literal::leading_position(left)?, right)));
        let Some(((position, between), right)) = parts else {
            if names_a_cell(line) || (assignment.is_some() && !line.starts_with('%')) {
                warnings.add(|| file.error(line, "this line is skipped: it is not `(a,b) = value`"));
            }
            continue;
        };
        let Some(cell) = index_of(dims, &position) else {
            outside += 1;
            if outside <= LISTED_OUTSIDE {
                let size = show_position(dims);
                warnings.add(|| file.error(line, format_args!("this line is skipped: the space's size is {size}")));
            }
            continue;
        };
        if !between.trim().is_empty() {
            warnings.add(|| file.error(between.trim(), "this is ignored: a line sets only its first cell"));
        }
        read(cell, right.trim_start(), warnings)?;
        if !whole_line.ends_with('\n') {
            let warning = file.error(line, format_args!("{LATER_VERSIONS_DIFFER}: this last line has no line break"));
            warnings.add_always(warning.note("they drop such a line; here it counts"));
        }
    }
    if let more @ 1.. = outside.saturating_sub(LISTED_OUTSIDE) {
        let name = file.path.display();
        warnings.add(|| Diagnostic::new(format_args!("{more} more lines of `{name}` are outside the space")));
    }
    Ok(())
}

/// Reads a `.val` file.
pub(super) fn values(
    file: &File,
    dims: &[usize],
    warnings: &mut Warnings,
    mut set: impl FnMut(usize, Value),
) -> Result<()> {
    let mut told_of_numbers = false;
    cell_lines(file, dims, warnings, |cell, text, warnings| {
        let (value, rest) = literal::leading_value(text).map_err(|why| file.error(first_word(text), why))?;
        let ignored = rest.trim_start();
        let more_numbers = ignored.starts_with(|c: char| c.is_ascii_digit() || "-+.,".contains(c));
        let cut_short = rest.starts_with(|c: char| !c.is_whitespace() && !"%;".contains(c));
        if cut_short || (names_a_cell(ignored) && !ignored.starts_with('%')) || (more_numbers && !told_of_numbers) {
            told_of_numbers |= more_numbers;
            warnings.add(|| file.error(ignored, format_args!("the value is {value}: text after a value is ignored")));
        }
        set(cell, value);
        Ok(())
    })
}

/// Reads a file of `count` variables for each of some cells.
pub(super) fn variables(
    file: &File,
    dims: &[usize],
    count: usize,
    warnings: &mut Warnings,
    mut set: impl FnMut(usize, &[f64]),
) -> Result<()> {
    let mut row = Vec::new();
    cell_lines(file, dims, warnings, |cell, text, warnings| {
        row.clear();
        for word in text.split_ascii_whitespace().take(count) {
            literal::refuse_ambiguity(word).map_err(|why| file.error(word, why))?;
            row.push(literal::defined(word).unwrap_or_else(|_| {
                warnings.add(|| file.error(word, format_args!("`{word}` is not a number, so it is read as 0")));
                0.0
            }));
        }
        if row.len() < count {
            return Err(file.error(text, format_args!("there are {count} variables, but {} values", row.len())));
        }
        set(cell, &row);
        Ok(())
    })
}

/// Reads a `.map` file.
pub(super) fn map(file: &File, cells: usize, warnings: &mut Warnings, mut set: impl FnMut(usize, f64)) -> Result<()> {
    let mut lines = file.text.lines().map(str::trim).filter(|line| !line.is_empty());
    for cell in 0..cells {
        let end = || &file.text[file.text.trim_end().len()..][..0];
        let too_few =
            || file.error(end(), format_args!("the map ends after {cell} values, but there are {cells} cells"));
        let line = lines.next().ok_or_else(too_few)?;
        let (word, rest) = line.split_at(first_word(line).len());
        set(cell, single(literal::number(word).map_err(|why| file.error(word, why))?));
        if !rest.is_empty() {
            warnings.add(|| file.error(rest.trim_start(), "this is ignored: a map has one value a line"));
        }
    }
    if let Some(surplus) = lines.next() {
        let warning = file.error(surplus, format_args!("the map goes on past its {cells} cells"));
        let why = format!("{LATER_VERSIONS_DIFFER}: they put the rest in front of their next data file");
        warnings.add_always(warning.note(why));
    }
    Ok(())
}

/// Passes over white space, and over comments, which CD++ does not allow here.
fn skip_blank(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        if !text.starts_with('%') {
            return text;
        }
        text = &text[text.find('\n').unwrap_or(text.len())..];
    }
}

/// Reads a `.ev` file of inputs for a model with these `ports`.
pub(super) fn events(file: &File, ports: &Ports, precision: &mut Precision) -> Result<Vec<Input>> {
    let (mut inputs, mut rest) = (Vec::new(), skip_blank(&file.text));
    let names = || ports.inputs().iter().map(PortInfo::name);
    while !rest.is_empty() {
        let clock = first_word(rest);
        let time = parse_clock(clock).map_err(|why| file.error(clock, why))?;
        rest = skip_blank(&rest[clock.len()..]);
        let name = first_word(rest);
        rest = skip_blank(&rest[name.len()..]);
        if rest.is_empty() {
            return Err(file.error(clock, "this event is cut short: write `time port value`"));
        }
        let port = names()
            .position(|known| known.eq_ignore_ascii_case(name))
            .ok_or_else(|| file.error(name, format_args!("`top` has no input port `{name}`")).suggest(name, names()))?;
        let (value, after) = literal::leading_value(rest).map_err(|why| file.error(first_word(rest), why))?;
        if after.starts_with(|c: char| !c.is_whitespace() && c != '%') {
            return Err(file.error(first_word(rest), format_args!("`{}` is not a value", first_word(rest))));
        }
        let value = Payload::new(precision.value(value));
        inputs.push(Input { time, port: PortId::new(port), value, order: 0 });
        rest = skip_blank(after);
    }
    inputs.sort_by_key(|input| input.time);
    inputs.iter_mut().zip(0..).for_each(|(input, order)| input.order = order);
    Ok(inputs)
}
