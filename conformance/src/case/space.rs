//! A plain Cell-DEVS space, as saved cases may hold it. The generators make [richer ones](super::cdpp).

use super::{Built, MOST_ATOMICS};
use imminent_cell::typed::{Cell, Delay, Grid, Neighbourhood, View};
use imminent_cell::{Files, Loader, MILLISECOND};
use imminent_formalism::{Model, Time};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Space {
    /// The initial values, a digit for each cell.
    pub(crate) rows: Vec<String>,
    pub(crate) wrapped: bool,
    pub(crate) inertial: bool,
    pub(crate) neighbours: Vec<(i32, i32)>,
    /// In the CD++ language. A last rule that always holds keeps the cell's value.
    pub(crate) rules: Vec<String>,
    /// If there is one, the space has a fixed rule in Rust instead, whose delays are at least this.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(crate) least_delay: Option<u32>,
    /// In milliseconds.
    pub(crate) until: u32,
}

fn milliseconds(count: u32) -> Time {
    Time::new(u64::from(count) * MILLISECOND.ticks())
}

impl Space {
    pub(crate) fn cells(&self) -> usize {
        self.rows.iter().map(String::len).sum()
    }

    fn text(&self) -> String {
        let (height, width) = (self.rows.len(), self.rows.first().map_or(0, String::len));
        let delay = if self.inertial { "inertial" } else { "transport" };
        let border = if self.wrapped { "wrapped" } else { "nowrapped" };
        let neighbours: String = self.neighbours.iter().map(|(row, column)| format!(" ({row},{column})")).collect();
        let rows: String =
            self.rows.iter().enumerate().map(|(index, row)| format!("initialRowValue : {index} {row}\n")).collect();
        let rules: String = self.rules.iter().map(|rule| format!("rule : {rule}\n")).collect();
        format!(
            "[top]\ncomponents : space\n\n[space]\ntype : cell\ndim : ({height},{width})\ndelay : {delay}\n\
             defaultDelayTime : 1\nborder : {border}\nneighbors : (0,0){neighbours}\ninitialValue : 0\n{rows}\
             localTransition : rules\n\n[rules]\n{rules}rule : {{ (0,0) }} 1 {{ t }}\n"
        )
    }

    fn typed(&self, least_delay: u32) -> Result<Model, String> {
        let rule = move |cell: &mut View<u8>| {
            let value = cell.neighbours().fold(cell.rng().below(2) as u8, |sum, value| sum.wrapping_add(*value)) % 3;
            (value != *cell.value()).then(|| (value, milliseconds(least_delay.saturating_add(value.into()))))
        };
        let rows = self.rows.clone();
        let shape = [rows.len(), rows.iter().map(String::len).min().unwrap_or(0)];
        let grid = Grid::new("space", &shape, move |at: &[usize]| rows[at[0]].as_bytes()[at[1]] % 4, rule)
            .neighbourhood(Neighbourhood::moore(1))
            .wrapped(self.wrapped)
            .delay(if self.inertial { Delay::Inertial } else { Delay::Transport })
            .lookahead(milliseconds(least_delay));
        let (model, _) = grid.build().map_err(|error| error.to_string())?;
        Ok(model.with_codecs(Cell::<u8>::codecs()))
    }

    pub(crate) fn build(&self) -> Result<Built, String> {
        let until = milliseconds(self.until);
        if let Some(least_delay) = self.least_delay {
            return Ok(Built::new(self.typed(least_delay)?, Vec::new(), until));
        }
        let loader = Loader::new().max_cells(MOST_ATOMICS).files(Files::memory([("space.ma", self.text())]));
        let loaded = loader.load("space.ma").map_err(|error| error.to_string())?;
        Ok(Built::new(loaded.model, loaded.inputs, until))
    }
}
