//! A page with a lane for each atomic, a mark for each transition and an arrow for each message.
//!
//! A [`Timeline`] knows nothing of models: it takes texts, in order of time. It keeps the start of a run whole and
//! leaves out the rest once it is full, since a sample of transitions would show states that lead nowhere.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::json;
use std::io::{self, Write};

/// The JSON of all marks stays under this, so that the page opens within seconds.
const MOST_BYTES: usize = 32 << 20;
/// A longer state or message is cut.
const MOST_CHARACTERS: usize = 2_000;

/// A time, as a number of the axis's unit and as people should read it.
#[derive(Clone, Debug, Default)]
pub struct Moment {
    /// Its place on the axis.
    pub at: f64,
    /// Its exact text.
    pub text: String,
}

/// The number of a lane, in the order in which they were added.
#[derive(Clone, Copy, Debug)]
pub struct Lane(usize);

/// What a mark stands for. The page knows these by their numbers.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    /// The state at the start, or what the atomic said then.
    Start = 0,
    /// An internal transition.
    Internal = 1,
    /// An external transition.
    External = 2,
    /// A confluent transition.
    Confluent = 3,
}

/// What one atomic did in one step.
#[derive(Clone, Debug)]
pub struct Mark {
    /// Who.
    pub lane: Lane,
    /// When.
    pub time: Moment,
    /// Which step of that time.
    pub microstep: u32,
    /// What.
    pub kind: Kind,
    /// Its state from then on, or `None` if that stays as it was.
    pub state: Option<String>,
    /// Whether it then only waits for input.
    pub is_passive: bool,
    /// When it acts next, in words.
    pub next: String,
    /// A label and a text for each message or warning.
    pub remarks: Vec<(&'static str, String)>,
    /// Where and when each message that it received was sent.
    pub senders: Vec<(Lane, f64)>,
}

/// Records marks in bounded memory, and writes them as one self-contained page.
#[derive(Debug, Default)]
pub struct Timeline {
    title: String,
    unit: String,
    /// Each lane's name and rank.
    lanes: Vec<(String, usize)>,
    lacks_lanes: bool,
    /// The elements of a JSON array.
    marks: String,
    start: Moment,
    end: Moment,
    full_at: Option<Moment>,
}

fn shortened(mut text: String) -> String {
    if let Some((end, _)) = text.char_indices().nth(MOST_CHARACTERS) {
        text.replace_range(end.., "…");
    }
    text
}

impl Timeline {
    /// The most lanes that a page has.
    pub const MOST_LANES: usize = 1_000;

    /// An empty timeline, whose axis counts `unit`.
    pub fn new(title: impl Into<String>, unit: impl Into<String>) -> Timeline {
        Timeline { title: title.into(), unit: unit.into(), ..Timeline::default() }
    }

    /// Says where the axis begins.
    pub fn begin_at(&mut self, start: Moment) {
        self.start = start;
    }

    /// Says where the axis ends, unless the timeline is full by then or has a later mark.
    pub fn end_at(&mut self, end: Moment) {
        if self.full_at.is_none() && end.at > self.end.at {
            self.end = end;
        }
    }

    /// Adds a lane, if there is room. The page shows lanes by ascending `rank`.
    pub fn add_lane(&mut self, name: String, rank: usize) -> Option<Lane> {
        if self.lanes.len() == Timeline::MOST_LANES {
            self.lacks_lanes = true;
            return None;
        }
        self.lanes.push((name, rank));
        Some(Lane(self.lanes.len() - 1))
    }

    /// Whether a lane has been refused.
    pub fn lacks_lanes(&self) -> bool {
        self.lacks_lanes
    }

    /// The time of the first mark for which there was no room.
    pub fn full_at(&self) -> Option<&Moment> {
        self.full_at.as_ref()
    }

    /// Adds a mark that is no earlier than any before it, unless the timeline is full.
    pub fn add(&mut self, mark: Mark) {
        self.add_within(mark, MOST_BYTES);
    }

    fn add_within(&mut self, mark: Mark, most_bytes: usize) {
        if self.full_at.is_some() {
            return;
        }
        let Mark { lane, time, microstep, kind, state, is_passive, next, remarks, senders } = mark;
        let remarks: Vec<_> = remarks.into_iter().map(|(label, text)| (label, shortened(text))).collect();
        let senders: Vec<_> = senders.into_iter().map(|(lane, at)| (lane.0, at)).collect();
        let state = state.map(shortened);
        let row = json!([lane.0, time.at, time.text, microstep, kind as u8, state, is_passive, next, remarks, senders]);
        let row = row.to_string();
        if self.marks.len() + row.len() > most_bytes {
            self.full_at = Some(time.clone());
        } else {
            self.marks += if self.marks.is_empty() { "" } else { "," };
            self.marks += &row;
        }
        self.end = time;
    }

    /// Writes the page. Text from a model is in it only compressed, and its script shows that only as text.
    pub fn write_html(&self, mut writer: impl Write) -> io::Result<()> {
        let heading = json!({
            "title": self.title, "unit": self.unit, "lanes": self.lanes, "lacksLanes": self.lacks_lanes,
            "start": [self.start.at, self.start.text], "end": [self.end.at, self.end.text],
            "isFull": self.full_at.is_some(),
        });
        let data = format!("[{heading},[{}]]", self.marks);
        write!(
            writer,
            include_str!("page/timeline.html"),
            style = concat!(include_str!("page/page.css"), include_str!("page/timeline.css")),
            script = include_str!("page/timeline.js"),
            data = STANDARD.encode(miniz_oxide::deflate::compress_to_vec_zlib(data.as_bytes(), 3)),
        )?;
        writer.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_timeline_ends_at_the_first_mark_that_it_left_out() {
        let mut timeline = Timeline::new("", "");
        let lane = timeline.add_lane("a".into(), 0).unwrap();
        for (at, length) in [(1.0, 1), (2.0, 10 * MOST_CHARACTERS), (3.0, MOST_CHARACTERS), (4.0, 1)] {
            let mark = Mark {
                lane,
                time: Moment { at, text: String::new() },
                microstep: 0,
                kind: Kind::Internal,
                state: Some("é".repeat(length)),
                is_passive: false,
                next: String::new(),
                remarks: Vec::new(),
                senders: Vec::new(),
            };
            timeline.add_within(mark, 3 * MOST_CHARACTERS);
        }
        timeline.end_at(Moment { at: 9.0, text: String::new() });
        assert_eq!((timeline.full_at().unwrap().at, timeline.end.at), (3.0, 3.0));
        assert_eq!(timeline.marks.matches('é').count(), 1 + MOST_CHARACTERS);
    }
}
