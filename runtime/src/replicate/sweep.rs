//! Replications at every combination of the values of some keys.

use super::Estimates;
use crate::Error;
use imminent_text::csv;
use std::fmt::{self, Display};
use std::io::{self, BufWriter, Write};
use std::str::FromStr;

/// A grid of settings, at each [`Point`] of which a model is built and replicated.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Sweep {
    keys: Vec<(String, Vec<String>)>,
}

/// One value for each key of a [`Sweep`]. It displays as `key=value,key=value`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Point {
    settings: Vec<(String, String)>,
}

/// The estimates at each point of a [`Sweep`].
#[derive(Clone, Debug, PartialEq)]
pub struct SweepResults {
    points: Vec<(Point, Estimates)>,
}

impl Sweep {
    /// The most points in a sweep.
    pub const POINT_LIMIT: usize = 100_000;

    /// A sweep with no keys, which has one point.
    pub fn new() -> Sweep {
        Sweep::default()
    }

    /// Adds a key with its values. The last key changes fastest.
    pub fn key(mut self, name: impl Into<String>, values: impl IntoIterator<Item = impl Display>) -> Sweep {
        self.keys.push((name.into(), values.into_iter().map(|value| value.to_string()).collect()));
        self
    }

    /// Every combination of the keys' values.
    pub fn points(&self) -> Result<Vec<Point>, Error> {
        let mut points = vec![Point::default()];
        for (index, (name, values)) in self.keys.iter().enumerate() {
            if values.is_empty() {
                return Err(Error::Options(format!("the key `{name}` has no values to sweep")));
            }
            if self.keys[..index].iter().any(|(earlier, _)| earlier == name) {
                return Err(Error::Options(format!("the key `{name}` is swept twice")));
            }
            if points.len().saturating_mul(values.len()) > Sweep::POINT_LIMIT {
                return Err(Error::Options(format!("a sweep may have at most {} points", Sweep::POINT_LIMIT)));
            }
            points = points.iter().flat_map(|point| values.iter().map(|value| point.with(name, value))).collect();
        }
        Ok(points)
    }

    /// Calls `replicate` at each point in turn. Give each the same seeds, so that the points can be paired.
    pub fn run(&self, mut replicate: impl FnMut(&Point) -> Result<Estimates, Error>) -> Result<SweepResults, Error> {
        let mut points = Vec::new();
        for point in self.points()? {
            let estimates = replicate(&point).map_err(|cause| match cause {
                Error::Cancelled => cause,
                _ => Error::Sweep { point: point.to_string(), cause: Box::new(cause) },
            })?;
            points.push((point, estimates));
        }
        Ok(SweepResults { points })
    }
}

impl Point {
    /// The value of `key`, as a `T`.
    pub fn get<T: FromStr<Err: Display>>(&self, key: &str) -> Result<T, Error> {
        let unknown = || Error::Options(format!("the sweep has no key `{key}`"));
        let (_, value) = self.iter().find(|(name, _)| *name == key).ok_or_else(unknown)?;
        value.parse().map_err(|why| Error::Options(format!("`{key}={value}`: {why}")))
    }

    /// Each key with its value.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.settings.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    fn with(&self, name: &str, value: &str) -> Point {
        let mut point = self.clone();
        point.settings.push((name.to_owned(), value.to_owned()));
        point
    }
}

impl Display for Point {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let settings: Vec<String> = self.iter().map(|(name, value)| format!("{name}={value}")).collect();
        f.pad(&settings.join(","))
    }
}

impl SweepResults {
    /// Each point with its estimates.
    pub fn iter(&self) -> impl Iterator<Item = (&Point, &Estimates)> {
        self.points.iter().map(|(point, estimates)| (point, estimates))
    }

    /// Writes a row for each point and figure: the keys, then `figure`, `runs`, `mean`, `deviation`, `half_width`,
    /// and the [paired](Estimates::minus) `difference` from the first point with its `difference_half_width`.
    pub fn write_csv(&self, writer: impl Write) -> io::Result<()> {
        let mut table = SweepCsv::new(BufWriter::new(writer));
        self.iter().try_for_each(|(point, estimates)| table.write(point, estimates))
    }
}

impl Display for SweepResults {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let points: Vec<String> = self.iter().map(|(point, estimates)| format!("{point}: {estimates}")).collect();
        f.write_str(&points.join("\n\n"))
    }
}

/// Writes the table of [`SweepResults::write_csv`] point by point, so that a sweep that is cut short keeps its rows.
#[doc(hidden)]
pub struct SweepCsv<W> {
    table: csv::Writer<W>,
    first: Option<Estimates>,
}

impl<W: Write> SweepCsv<W> {
    const COLUMNS: [&str; 7] =
        ["figure", "runs", "mean", "deviation", "half_width", "difference", "difference_half_width"];

    pub fn new(writer: W) -> Self {
        SweepCsv { table: csv::Writer::new(writer), first: None }
    }

    /// Writes and flushes the rows of one point. What is undefined or infinite is left empty.
    pub fn write(&mut self, point: &Point, estimates: &Estimates) -> io::Result<()> {
        let differences = self.first.as_ref().and_then(|first| estimates.minus(first).ok());
        if self.first.is_none() {
            self.table.header(point.iter().map(|(name, _)| name).chain(Self::COLUMNS))?;
            self.first = Some(estimates.clone());
        }
        for (figure, estimate) in estimates.iter() {
            for (_, value) in point.iter() {
                self.table.value(value);
            }
            self.table.name(figure).number(estimate.runs);
            let difference = differences.as_ref().and_then(|differences| differences.get(figure));
            let paired = difference.map_or([f64::NAN; 2], |difference| [difference.mean, difference.half_width]);
            for number in [estimate.mean, estimate.deviation, estimate.half_width].into_iter().chain(paired) {
                if number.is_finite() {
                    self.table.number(number);
                } else {
                    self.table.name("");
                }
            }
            self.table.end_row()?;
        }
        self.table.flush()
    }
}
