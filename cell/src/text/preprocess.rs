//! Comments, `#include` and `#Macro`.

use super::source::{MacroUse, Origin};
use super::{File, Files, Text};
use crate::diagnostic::{Diagnostic, Result};
use crate::limits;
use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;
use std::rc::Rc;

/// The text of `model`, preprocessed unless `preprocess` is false.
pub(crate) fn expand(model: File, files: &Files, preprocess: bool) -> Result<Text> {
    let whole = 0..model.text.len();
    let pieces = if preprocess { pieces(&model, &model.text) } else { vec![Piece::Text(whole)] };
    let text = Text { files: vec![model], ..Text::default() };
    let mut expander =
        Expander { files, text, includes: Vec::new(), opened: 0, macros: HashMap::new(), active: Vec::new() };
    expander.copy(0, &pieces, None)?;
    let mut text = expander.text;
    text.lower = text.written.to_ascii_lowercase();
    Ok(text)
}

/// A part of a file, by its bytes.
enum Piece {
    Text(Range<usize>),
    Include(Range<usize>),
    Use { name: String, written: Range<usize> },
}

struct Macro {
    file: u32,
    header: Range<usize>,
    /// `None` if there is no `#EndMacro`.
    body: Option<Vec<Piece>>,
}

struct Expander<'a> {
    files: &'a Files,
    text: Text,
    /// The file names in the `#include` lines so far, of which the first `opened` have been read.
    includes: Vec<Range<usize>>,
    opened: usize,
    macros: HashMap<String, Rc<Macro>>,
    /// The macros that are being expanded, outermost first.
    active: Vec<String>,
}

/// What follows `keyword`, if `text` starts with it in any letter case.
fn after<'a>(text: &'a str, keyword: &str) -> Option<&'a str> {
    text.split_at_checked(keyword.len()).filter(|(head, _)| head.eq_ignore_ascii_case(keyword)).map(|(_, rest)| rest)
}

/// Splits `#keyword(argument)rest` into the argument and the rest.
fn directive<'a>(text: &'a str, keyword: &str) -> Option<(&'a str, &'a str)> {
    const LONGEST_ARGUMENT: usize = 1_024;
    let inside = after(text, keyword)?.trim_start_matches([' ', '\t']).strip_prefix('(')?;
    let close = inside.bytes().take(LONGEST_ARGUMENT).position(|byte| byte == b')')?;
    Some((inside[..close].trim(), &inside[close + 1..]))
}

/// Cuts `part` of `file` at its comments and directives.
fn pieces(file: &File, part: &str) -> Vec<Piece> {
    let mut pieces = Vec::new();
    let keep = |pieces: &mut Vec<Piece>, kept: &str| match (pieces.last_mut(), file.range_of(kept)) {
        (Some(Piece::Text(last)), bytes) if last.end == bytes.start => last.end = bytes.end,
        (_, bytes) if bytes.is_empty() => {}
        (_, bytes) => pieces.push(Piece::Text(bytes)),
    };
    for whole_line in part.split_inclusive('\n') {
        let (line, line_break) = whole_line.split_at(whole_line.trim_end_matches('\n').len());
        let mut code = &line[..line.find('%').unwrap_or(line.len())];
        if let Some((name, _)) = directive(code.trim_start(), "#include") {
            pieces.push(Piece::Include(file.range_of(name)));
            code = &code[..0];
        }
        while let Some((at, (name, rest))) =
            code.match_indices('#').find_map(|(at, _)| Some((at, directive(&code[at..], "#macro")?)))
        {
            keep(&mut pieces, &code[..at]);
            let written = file.range_of(&code[at..code.len() - rest.len()]);
            pieces.push(Piece::Use { name: name.to_lowercase(), written });
            code = rest;
        }
        keep(&mut pieces, code);
        keep(&mut pieces, line_break);
    }
    pieces
}

/// The macros of `file`, in order.
fn definitions(file: &File, index: u32) -> Vec<(String, Macro)> {
    let mut found = Vec::new();
    let mut lines = file.text.split_inclusive('\n');
    while let Some(line) = lines.next() {
        let Some((name, _)) = directive(line.trim_start(), "#beginmacro") else { continue };
        let end = lines.find(|line| after(line.trim_start(), "#endmacro").is_some());
        let body = end.map(|end| pieces(file, &file.text[file.range_of(line).end..file.range_of(end).start]));
        found.push((name.to_lowercase(), Macro { file: index, header: file.range_of(name), body }));
    }
    found
}

impl Expander<'_> {
    fn copy(&mut self, file: u32, pieces: &[Piece], within: Option<u32>) -> Result<()> {
        let origin = |bytes: &Range<usize>| Origin { file, offset: bytes.start as u32, within };
        for piece in pieces {
            let (done, bytes) = match piece {
                Piece::Text(bytes) => (self.append(origin(bytes), bytes.clone()), bytes),
                Piece::Include(name) if within.is_none() => (self.include(name.clone()), name),
                Piece::Include(name) => (Err(Diagnostic::new("a macro cannot hold an `#include`")), name),
                Piece::Use { name, written } => (self.substitute(name, origin(written), written.len()), written),
            };
            done.map_err(|error| match error.location() {
                Some(_) => error,
                None => self.text.place_origin(origin(bytes), bytes.len() as u32, error),
            })?;
        }
        Ok(())
    }

    fn append(&mut self, origin: Origin, bytes: Range<usize>) -> Result<()> {
        let Text { written, files, runs, .. } = &mut self.text;
        if written.len() + bytes.len() + runs.len() * size_of::<Origin>() > limits::MODEL_BYTES {
            let limit = limits::MODEL_BYTES >> 20;
            return Err(Diagnostic::new(format_args!("the model's text passes the limit of {limit} MiB")));
        }
        runs.push((written.len() as u32, origin));
        *written += &files[origin.file as usize].text[bytes];
        Ok(())
    }

    fn include(&mut self, name: Range<usize>) -> Result<()> {
        let model = &self.text.model_file().text;
        if self.includes.iter().any(|earlier| model[earlier.clone()] == model[name.clone()]) {
            return Ok(());
        } else if self.includes.len() == limits::INCLUDES {
            return Err(Diagnostic::new(format_args!("this passes the limit of {} includes", limits::INCLUDES)));
        }
        self.includes.push(name);
        Ok(())
    }

    fn substitute(&mut self, name: &str, origin: Origin, length: usize) -> Result<()> {
        let written = &self.text.files[origin.file as usize].text[origin.offset as usize..][..length];
        let shown = directive(written, "#macro").map_or(name, |(shown, _)| shown).to_owned();
        if self.active.iter().any(|active| active == name) {
            return Err(Diagnostic::new(format_args!("the macro `{shown}` uses itself")));
        } else if self.active.len() == limits::MACRO_DEPTH || self.text.uses.len() == limits::MACRO_USES {
            let (uses, depth) = (limits::MACRO_USES, limits::MACRO_DEPTH);
            return Err(Diagnostic::new(format_args!("macros pass the limit of {uses} uses or {depth} levels")));
        }
        let found = self.find(name, &shown)?;
        let Some(body) = &found.body else {
            let place = self.text.files[found.file as usize].locate(found.header.clone());
            return Err(Diagnostic::new(format_args!("the macro `{shown}` has no `#EndMacro`")).at(place));
        };
        self.text.uses.push(MacroUse { origin, length: length as u32 });
        self.active.push(name.to_owned());
        self.copy(found.file, body, Some(self.text.uses.len() as u32 - 1))?;
        self.active.pop();
        self.text.written.push('\n');
        Ok(())
    }

    /// Opens included files only until one defines `name`.
    fn find(&mut self, name: &str, shown: &str) -> Result<Rc<Macro>> {
        loop {
            if let Some(found) = self.macros.get(name) {
                return Ok(found.clone());
            }
            let Some(include) = self.includes.get(self.opened) else {
                let error = Diagnostic::new(format_args!("unknown macro `{shown}`"));
                return Err(match self.opened {
                    0 => error.help("macros come from a file that an earlier `#include(FILE)` names"),
                    _ => error.suggest(name, self.macros.keys()),
                });
            };
            let model = self.text.model_file();
            let folder = model.path.parent().unwrap_or(Path::new(""));
            let file = self.files.open_beside(&model.text[include.clone()], folder).map_err(|error| {
                error.at(model.locate(include.clone())).note(format_args!("it is needed for the macro `{shown}`"))
            })?;
            for (name, found) in definitions(&file, self.text.files.len() as u32) {
                self.macros.entry(name).or_insert_with(|| Rc::new(found));
            }
            self.text.files.push(file);
            self.opened += 1;
        }
    }
}
