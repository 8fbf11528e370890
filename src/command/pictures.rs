//! `--gif`, `--png` and `--html`.

use super::files::{Claims, Destination, Writer};
use super::source::Source;
use super::{Failure, cadmium, report};
use imminent_cell::{Layout, Value};
use imminent_formalism::{AtomicId, Event, Interest, Time};
use imminent_pictures::{Clock, Film, Options, Palette, Recorder, Space};
use std::io;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(next_help_heading = "Pictures")]
pub struct PictureOptions {
    /// Write an animation of the cells
    #[arg(long, value_name = "FILE", groups = ["picture", "single"])]
    gif: Option<PathBuf>,
    /// Write the last frame
    #[arg(long, value_name = "FILE", groups = ["picture", "single"])]
    png: Option<PathBuf>,
    /// Write a self-contained page that plays the cells, or for other models shows a timeline
    #[arg(long, value_name = "FILE", groups = ["picture", "single"])]
    html: Option<PathBuf>,
    /// Take colours from this .pal file [default: the one beside the model]
    #[arg(long, value_name = "FILE", requires = "picture")]
    palette: Option<PathBuf>,
    /// Choose a plane for --gif, --png and --npy; may be repeated [default: those that change]
    #[arg(long, value_name = "SPACE[~PORT][:PLANE]", requires = "picture", value_parser = Plane::parse)]
    show: Vec<Plane>,
    /// Keep at most this many frames [default: 256]
    #[arg(long, value_name = "N", requires = "picture", value_parser = clap::value_parser!(u16).range(2..))]
    frames: Option<u16>,
}

#[derive(Clone)]
struct Plane {
    space: String,
    port: String,
    index: usize,
}

impl Plane {
    fn parse(text: &str) -> Result<Plane, String> {
        let (name, index) = text.split_once(':').unwrap_or((text, "0"));
        let (space, port) = name.split_once('~').unwrap_or((name, ""));
        let index = index.parse().map_err(|_| format!("the plane `{index}` is not a whole number"))?;
        Ok(Plane { space: space.to_lowercase(), port: port.to_lowercase(), index })
    }
}

type Draw = fn(&Film, &mut Writer) -> io::Result<()>;

/// What turns a run's events into the values of cells.
enum Cells {
    Cdpp(Layout),
    Scenario(imminent_cadmium::Layout),
}

impl Cells {
    fn of(source: &Source) -> Option<Cells> {
        let cdpp = source.layout.clone().filter(|layout| !layout.spaces().is_empty());
        cdpp.map(Cells::Cdpp).or_else(|| source.scenario.clone().map(Cells::Scenario))
    }

    fn spaces(&self, palette: Option<Palette>) -> Vec<Space> {
        match self {
            Cells::Cdpp(layout) => {
                let spaces = layout.spaces().iter().map(|it| Space::new(it.name(), it.dims()).ports(it.ports()));
                spaces.map(|space| space.palette(palette.clone())).collect()
            }
            Cells::Scenario(layout) => vec![cadmium::picture_space(layout, palette)],
        }
    }

    fn have_several_planes(&self) -> bool {
        let planes = |shape: &[usize], ports: usize| shape.iter().skip(2).product::<usize>() * ports;
        let count = match self {
            Cells::Cdpp(layout) => layout.spaces().iter().map(|space| planes(space.dims(), space.ports().len())).sum(),
            Cells::Scenario(layout) => planes(layout.shape().unwrap_or_default(), layout.fields().len()),
        };
        count > 1
    }

    fn clock(&self) -> Clock {
        match self {
            Cells::Cdpp(_) => Clock::Nanoseconds,
            Cells::Scenario(_) => Clock::Billionths,
        }
    }
}

/// Records a run, and draws it at the end.
pub struct Pictures {
    cells: Cells,
    recorder: Recorder,
    files: Vec<(Destination, Draw)>,
    /// Whether there is a PNG whose planes depend on which of several change.
    pub has_unchosen_planes: bool,
}

impl PictureOptions {
    /// Whether any picture is asked for.
    pub fn are_wanted(&self) -> bool {
        self.gif.is_some() || self.png.is_some() || self.html.is_some()
    }

    /// The space and port of the first `--show`.
    pub fn first_shown(&self) -> Option<(&str, &str)> {
        self.show.first().map(|plane| (plane.space.as_str(), plane.port.as_str()))
    }

    /// The palette, whose file is then safe from being overwritten.
    fn palette(&self, source: &Source, claims: &mut Claims) -> Result<Option<Palette>, Failure> {
        if let Some(path) = &self.palette {
            claims.protect([path]);
            return Palette::read(path).map(Some).map_err(Failure::input);
        }
        if let Some(text) = source.palette {
            return Palette::parse(text).map(Some).map_err(Failure::input);
        }
        let found = self.found_palette(source);
        claims.protect(&found);
        let complain = |error: &_| report::warn(format_args!("{error}; the pictures have default colours"));
        Ok(found.and_then(|path| Palette::read(path).inspect_err(complain).ok()))
    }

    /// The palette beside a CD++ model, if pictures are wanted and nothing else gives their colours.
    fn found_palette(&self, source: &Source) -> Option<PathBuf> {
        let is_wanted = self.are_wanted() && self.timeline(source).is_none();
        let has_colours = self.palette.is_some() || source.palette.is_some() || source.scenario.is_some();
        source.files.first().filter(|_| is_wanted && !has_colours).and_then(Palette::find_beside)
    }

    /// Adds to the summary a palette that the user did not name.
    pub fn announce(&self, source: &Source) {
        if let Some(path) = self.found_palette(source).filter(|path| Palette::read(path).is_ok()) {
            report::status("Palette", path.display());
        }
    }

    /// The file of `--html`, if the model has no cells, so that its page is a timeline.
    pub fn timeline(&self, source: &Source) -> Option<&Path> {
        self.html.as_deref().filter(|_| Cells::of(source).is_none())
    }

    /// Gets ready to record, if any picture of cells is asked for.
    pub fn open(&self, source: &Source, claims: &mut Claims) -> Result<Option<Pictures>, Failure> {
        let Some(cells) = Cells::of(source) else { return self.refuse_options_for_cells(source).map(|()| None) };
        let kinds: [(_, _, Draw); 3] = [
            ("--gif", &self.gif, |film, out| film.write_gif(out)),
            ("--png", &self.png, |film, out| film.write_png(out)),
            ("--html", &self.html, |film, out| film.write_html(out)),
        ];
        if kinds.iter().all(|(_, path, _)| path.is_none()) {
            return Ok(None);
        }
        let recorder = self.recorder(source, &cells, self.palette(source, claims)?)?;
        let mut files = Vec::new();
        for (option, path, draw) in kinds {
            files.extend(claims.open(option, path.as_deref())?.map(|file| (file, draw)));
        }
        let has_unchosen_planes = self.png.is_some() && self.show.is_empty() && cells.have_several_planes();
        Ok(Some(Pictures { cells, recorder, files, has_unchosen_planes }))
    }

    fn refuse_options_for_cells(&self, source: &Source) -> Result<(), Failure> {
        let options = [
            ("--gif", self.gif.is_some()),
            ("--png", self.png.is_some()),
            ("--palette", self.palette.is_some()),
            ("--show", !self.show.is_empty()),
            ("--frames", self.frames.is_some()),
        ];
        match options.iter().find(|(_, is_given)| *is_given) {
            Some((option, _)) => Err(Failure::input(format_args!("{option}: `{}` has no cells", source.name))),
            None => Ok(()),
        }
    }

    fn recorder(&self, source: &Source, cells: &Cells, palette: Option<Palette>) -> Result<Recorder, Failure> {
        let options = Options::default().clock(cells.clock()).title(source.title());
        let options = self.frames.into_iter().map(usize::from).fold(options, Options::frames);
        let mut recorder = Recorder::new(cells.spaces(palette), options).map_err(Failure::input)?;
        for Plane { space, port, index } in &self.show {
            recorder.show(space, port, *index).map_err(|error| Failure::input(format_args!("--show: {error}")))?;
        }
        Ok(recorder)
    }
}

impl Pictures {
    /// The events that they are made from.
    pub fn interest(&self) -> Interest {
        match self.cells {
            Cells::Cdpp(_) => Interest::SENT_IN_BULK,
            Cells::Scenario(_) => Interest::SENT,
        }
    }

    /// Takes the next events of the run.
    pub fn record(&mut self, events: &[Event]) {
        for event in events {
            let time = event.stamp.time();
            match &self.cells {
                Cells::Cdpp(layout) => layout.visit_publications(event, |space, cell, port, value| {
                    self.recorder.publish(time.ticks(), space, port, cell, value.first());
                }),
                Cells::Scenario(layout) => layout.visit_publication(event, |field, value| {
                    self.recorder.publish(time.ticks(), 0, field, event.source.index(), value);
                }),
            }
        }
    }

    /// Notes what a cell shows from `time` on.
    pub fn publish(&mut self, time: Time, space: usize, cell: usize, port: usize, value: &Value) {
        self.recorder.publish(time.ticks(), space, port, cell, value.first());
    }

    /// Notes what an atomic of a resumed scenario shows from `time` on.
    pub fn publish_state(&mut self, time: Time, atomic: AtomicId, state: &dyn imminent_formalism::Value) {
        if let Cells::Scenario(layout) = &self.cells {
            let cell = atomic.index();
            layout.visit_published(state, |field, value| self.recorder.publish(time.ticks(), 0, field, cell, value));
        }
    }

    /// Writes every picture that can be written.
    pub fn finish(self) -> Vec<Result<(), Failure>> {
        let film = self.recorder.finish();
        self.files.into_iter().map(|(file, draw)| file.write(|out| draw(&film, out))).collect()
    }
}
