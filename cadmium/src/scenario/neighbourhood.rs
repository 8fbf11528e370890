//! The `neighborhood` of a grid's entry: a union of parts, each with a vicinity.

use super::Reader;
use super::json::{self, Fault, Object, Read, Within};
use crate::graph::{CellId, Lattice, Link, Position};
use serde_json::Value;
use std::sync::Arc;

const TYPES: [&str; 11] = [
    "moore",
    "chebyshev",
    "chessboard",
    "von_neumann",
    "manhattan",
    "taxicab",
    "snake",
    "euclidean",
    "minkowski",
    "relative",
    "absolute",
];

/// Both lists are in the order of the parts. Where several elements name one cell, the last counts.
#[derive(Default)]
pub(super) struct Neighbourhood {
    /// Offsets, each with the index of its vicinity.
    relative: Vec<(Position, u32)>,
    absolute: Vec<Link>,
}

impl Neighbourhood {
    /// The most links that it gives a cell, counting repeats.
    pub(super) fn len(&self) -> usize {
        self.relative.len() + self.absolute.len()
    }

    /// Appends the links of `cell`. The absolute ones come last, since they beat the others.
    pub(super) fn add_links(&self, lattice: &Lattice, cell: CellId, links: &mut Vec<Link>) {
        if cell.index() < lattice.volume() {
            let position = lattice.position(cell);
            for &(ref offset, vicinity) in &self.relative {
                links.extend(lattice.neighbour(&position, offset).map(|source| Link { source, vicinity }));
            }
        }
        links.extend(&self.absolute);
    }
}

/// How the length of an offset is measured.
#[derive(Clone, Copy)]
enum Norm {
    Greatest,
    /// The p-norm.
    Power(f64),
}

impl Norm {
    fn is_within(self, offset: &[i32], range: f64) -> bool {
        let lengths = offset.iter().map(|by| f64::from(by.unsigned_abs()));
        let Norm::Power(p) = self else { return lengths.fold(0.0, f64::max) <= range };
        let sum: f64 = lengths.map(|length| libm::pow(length, p)).sum();
        // The first form is exact for a whole range, and the second for a range that is written as a root.
        sum <= libm::pow(range, p) || libm::pow(sum, p.recip()) <= range
    }
}

impl Reader {
    pub(super) fn neighbourhood(&mut self, entry: &Arc<str>, keys: &Object, lattice: &Lattice) -> Read<Neighbourhood> {
        let mut neighbourhood = Neighbourhood::default();
        let parts = json::optional(keys, "neighborhood", |parts| json::list(parts, json::object))?;
        for (index, part) in parts.unwrap_or_default().into_iter().enumerate() {
            let vicinity = self.add_vicinity(part.get("vicinity"), entry, index);
            self.add_part(&mut neighbourhood, part, vicinity, lattice).within(index).within("neighborhood")?;
        }
        Ok(neighbourhood)
    }

    fn add_part(&mut self, whole: &mut Neighbourhood, part: &Object, vicinity: u32, lattice: &Lattice) -> Read<()> {
        let range = || json::optional(part, "range", at_least_1).map(|range| range.unwrap_or(1.0));
        let offsets = match json::required(part, "type", json::string)? {
            "moore" | "chebyshev" | "chessboard" => self.ball(Norm::Greatest, range()?, lattice)?,
            "von_neumann" | "manhattan" | "taxicab" | "snake" => self.ball(Norm::Power(1.0), range()?, lattice)?,
            "euclidean" => self.ball(Norm::Power(2.0), range()?, lattice)?,
            "minkowski" => self.ball(Norm::Power(json::required(part, "p", at_least_1)?.trunc()), range()?, lattice)?,
            "relative" => json::required(part, "neighbors", |all| json::list(all, |one| offset(one, lattice)))?,
            "absolute" => {
                let cells = json::required(part, "neighbors", |all| json::list(all, |one| cell(one, lattice)))?;
                whole.absolute.extend(cells.into_iter().map(|source| Link { source, vicinity }));
                return Ok(());
            }
            other => {
                let fault = Fault::new(format_args!("unknown type of neighbourhood `{other}`"));
                let fault = fault.help(format_args!("the types are {}", TYPES.join(", ")));
                return Err(fault.suggest(other, TYPES).within("type"));
            }
        };
        whole.relative.extend(offsets.into_iter().map(|offset| (offset, vicinity)));
        Ok(())
    }

    /// The offsets within `range`, the zero offset included, but for those as long as the grid.
    fn ball(&mut self, norm: Norm, range: f64, lattice: &Lattice) -> Read<Vec<Position>> {
        let reaches: Vec<usize> = lattice.shape.iter().map(|size| (range as usize).min(size - 1)).collect();
        let shape: Vec<usize> = reaches.iter().map(|reach| 2 * reach + 1).collect();
        let candidates = shape.iter().copied().fold(1, usize::saturating_mul);
        self.offsets_left = self.offsets_left.checked_sub(candidates).ok_or_else(|| {
            Fault::new(format_args!("the ranges pass the limit of {} offsets in all", self.max_cells)).within("range")
        })?;
        let origin = reaches.iter().map(|&reach| -(reach as i32)).collect();
        let around = Lattice { shape, origin, wrapped: false, strays: Vec::new() };
        let offsets = (0..candidates).map(|index| around.position(CellId::new(index)));
        Ok(offsets.filter(|offset| norm.is_within(offset, range)).collect())
    }
}

fn at_least_1(value: &Value) -> Read<f64> {
    value.as_f64().filter(|number| *number >= 1.0).ok_or_else(|| Fault::expected("a number, 1 or more", value))
}

fn offset(value: &Value, lattice: &Lattice) -> Read<Position> {
    let offset = json::position(value, lattice.shape.len())?;
    if offset.iter().zip(&lattice.shape).any(|(by, &size)| by.unsigned_abs() as usize >= size) {
        return Err(Fault::new(format_args!("the offset {offset} is too long for the shape {:?}", lattice.shape)));
    }
    Ok(offset)
}

fn cell(value: &Value, lattice: &Lattice) -> Read<CellId> {
    let position = json::position(value, lattice.shape.len())?;
    lattice.cell_at(&position).ok_or_else(|| {
        let last = lattice.position(CellId::new(lattice.volume() - 1));
        Fault::new(format_args!("the neighbour {position} is outside the grid, {} to {last}", lattice.origin))
    })
}
