//! A Cell-DEVS space, which runs through the CD++ loader like a user's file.

use super::Built;
use imminent_cell::{Files, Loader, MILLISECOND};
use imminent_reference::Time;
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
    /// In milliseconds.
    pub(crate) until: u32,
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

    pub(crate) fn build(&self) -> Result<Built, String> {
        let loader = Loader::new().files(Files::memory([("space.ma", self.text())]));
        let loaded = loader.load("space.ma").map_err(|error| error.to_string())?;
        let until = Time::new(u64::from(self.until) * MILLISECOND.ticks());
        Ok(Built { model: loaded.model, inputs: loaded.inputs, until, trail: None })
    }
}
