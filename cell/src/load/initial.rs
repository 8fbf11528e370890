//! The initial values and variables of a space's cells.

use super::{Builder, data};
use crate::diagnostic::{Diagnostic, Result};
use crate::space::{Initial, Paged};
use crate::text::{Section, literal};
use crate::value::{Tuples, UNDEFINED, single};
use crate::{Raster, SpaceInfo};
use std::collections::BTreeSet;
use std::sync::Arc;

impl<'a> Builder<'a> {
    pub(super) fn initial(&mut self, section: &Section<'a>, dims: &[usize], variables: usize) -> Result<Initial> {
        let mut tuples = Tuples::default();
        let word = section.required("initialValue")?;
        let usual = if word.starts_with('[') { section.items("initialValue")[0] } else { word };
        let usual = self.precision.value(section.read(usual, literal::value)?);
        let mut values = Paged::uniform(tuples.pack(&usual));
        number_rows(section, dims, &mut values)?;
        digit_rows(section, dims, &mut values)?;
        if let Some(file) = self.data_file(section, "initialCellsValue")? {
            data::values(&file, dims, &mut self.warnings, |cell, value| {
                values.set(cell, tuples.pack(&self.precision.value(value)));
            })?;
        }
        if let Some(file) = self.data_file(section, "initialMapValue")? {
            data::map(&file, dims.iter().product(), &mut self.warnings, |cell, value| values.set(cell, value))?;
        }

        let values = match self.raster_for(section.name) {
            Some(raster) => {
                tuples = Tuples::default();
                raster.for_space(section.name, dims)?
            }
            None => Arc::new(values),
        };

        let (mut rows, mut variable_rows) = (self.usual_variables(section, variables)?, Paged::uniform(0));
        if let Some(file) = self.data_file(section, "initialVariablesValue")? {
            data::variables(&file, dims, variables, &mut self.warnings, |cell, row| {
                variable_rows.set(cell, rows.len() as u32);
                rows.extend(row.iter().map(|&number| self.precision.number(number)));
            })?;
        }
        Ok(Initial { values, tuples, variable_rows, variables: rows })
    }

    /// The raster that replaces a space's initial values. One that names no space is for the first.
    fn raster_for(&self, space: &str) -> Option<&'a Raster> {
        let is_for_it = |name: &Option<String>| name.as_ref().map_or(self.spaces.is_empty(), |name| name == space);
        self.loader.rasters.iter().find(|(name, _)| is_for_it(name)).map(|(_, raster)| raster)
    }

    /// Makes sure that each raster has been used, and for the space that was meant.
    pub(super) fn check_rasters(&self) -> Result<()> {
        let spaces: Vec<&str> = self.spaces.iter().map(SpaceInfo::name).collect();
        let list = if spaces.is_empty() { "none".to_owned() } else { spaces.join(", ") };
        let mut given = BTreeSet::new();
        for (name, _) in &self.loader.rasters {
            let space = match (name.as_deref(), &spaces[..]) {
                (Some(name), _) | (None, &[name]) => name,
                (None, _) => {
                    let message = format_args!("initial values must name their space; the model's spaces are: {list}");
                    return Err(Diagnostic::new(message));
                }
            };
            if !spaces.contains(&space) {
                let message = format_args!("there is no space `{space}` for initial values; the spaces are: {list}");
                return Err(Diagnostic::new(message));
            } else if !given.insert(space) {
                return Err(Diagnostic::new(format_args!("the space `{space}` is given initial values twice")));
            }
        }
        Ok(())
    }

    fn usual_variables(&mut self, section: &Section<'a>, count: usize) -> Result<Vec<f64>> {
        let words = section.words("stateValues");
        let mismatch =
            |word| section.error(word, format_args!("there are {count} variables, but {} values", words.len()));
        match words.last() {
            None => return Ok(vec![UNDEFINED; count]),
            Some(last) if words.len() < count => return Err(mismatch(last)),
            Some(_) if words.len() > count => self.warnings.add(|| mismatch(words[count])),
            Some(_) => {}
        }
        words[..count].iter().map(|word| section.read(word, literal::number).map(single)).collect()
    }
}

/// The first cell of the row that `word` numbers.
fn row_start<'a>(section: &Section<'a>, dims: &[usize], word: &'a str) -> Result<usize> {
    let &[height, width] = dims else {
        return Err(section.error(word, "initial rows are only for spaces of two dimensions"));
    };
    match section.read(word, literal::count)? {
        row if row < height => Ok(row * width),
        _ => Err(section.error(word, format_args!("there is no row {word}: the rows are 0 to {}", height - 1))),
    }
}

fn wrong_width(section: &Section<'_>, word: &str, given: usize, width: usize) -> Diagnostic {
    section.error(word, format_args!("this row has {given} values, but the space is {width} wide"))
}

fn number_rows(section: &Section<'_>, dims: &[usize], values: &mut Paged<f64>) -> Result<()> {
    for row in section.words("initialRow").chunks(dims[1] + 1) {
        let start = row_start(section, dims, row[0])?;
        for (column, word) in row[1..].iter().enumerate() {
            values.set(start + column, single(section.read(word, literal::number)?));
        }
        if row.len() <= dims[1] {
            return Err(wrong_width(section, row[0], row.len() - 1, dims[1]));
        }
    }
    Ok(())
}

fn digit_rows(section: &Section<'_>, dims: &[usize], values: &mut Paged<f64>) -> Result<()> {
    for row in section.words("initialRowValue").chunks(2) {
        let (start, digits) = (row_start(section, dims, row[0])?, row.get(1).copied().unwrap_or_default());
        if digits.chars().count() != dims[1] {
            return Err(wrong_width(section, row[row.len() - 1], digits.chars().count(), dims[1]));
        }
        values.set_all(start, dims[1], digits.chars().map(|digit| digit.to_digit(10).map_or(UNDEFINED, f64::from)));
    }
    Ok(())
}
