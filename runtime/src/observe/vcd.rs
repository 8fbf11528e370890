//! Value change dumps, for waveform viewers.

use super::filter::Selection;
use super::{Observer, invalid, text_of};
use imminent_formalism::{AtomicId, Event, EventKind, Interest, Model, Time};
use std::any::TypeId;
use std::collections::HashMap;
use std::io::{self, BufWriter, Write};

/// Writes a value change dump with a signal for each output port of each atomic.
///
/// `bool` and the integers are wires, floats are reals and `()` is an event. Other types are strings, as
/// GTKWave reads them. The format declares its signals first, so a message from an atomic that was added
/// later is an error, unless [`only`](Self::only) leaves it out.
#[derive(Debug)]
pub struct Vcd<W: Write> {
    writer: BufWriter<W>,
    timescale: String,
    selection: Option<Selection>,
    /// The number of each declared atomic's first signal. `None` before the header.
    first_signals: Option<HashMap<AtomicId, usize>>,
    time: Option<Time>,
}

#[derive(Clone, Copy)]
enum Signal {
    Event,
    Wire(u32),
    Real,
    Text,
}

fn signal_of(message: TypeId) -> Signal {
    macro_rules! wires {
        ($($integer:ty),*) => { [$((TypeId::of::<$integer>(), Signal::Wire(<$integer>::BITS))),*] };
    }
    let others = [
        (TypeId::of::<()>(), Signal::Event),
        (TypeId::of::<bool>(), Signal::Wire(1)),
        (TypeId::of::<f32>(), Signal::Real),
        (TypeId::of::<f64>(), Signal::Real),
    ];
    let mut known = wires!(u8, u16, u32, u64, usize, i8, i16, i32, i64, isize).into_iter().chain(others);
    known.find(|&(id, _)| id == message).map_or(Signal::Text, |(_, signal)| signal)
}

/// A signal's identifier: its number in base 52, in letters.
fn code(number: usize) -> String {
    let digits = std::iter::successors(Some(number), |rest| Some(rest / 52).filter(|&rest| rest > 0));
    digits.map(|rest| char::from(if rest % 52 < 26 { b'a' } else { b'A' } + (rest % 26) as u8)).collect()
}

/// The text as one word of printable ASCII.
///
/// The format ends a word at white space, and takes one that starts with `$` for a keyword. Readers take a backslash
/// for the start of an escape, so it is doubled, and each byte of a character beyond ASCII is an octal escape.
fn word(text: &str) -> String {
    let mut word = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '$' => word.push('_'),
            '\\' => word.push_str(r"\\"),
            _ if character.is_ascii_graphic() => word.push(character),
            _ if character.is_whitespace() || character.is_control() => word.push('_'),
            _ => word.extend(character.to_string().bytes().map(|byte| format!("\\{byte:03o}"))),
        }
    }
    if word.is_empty() { "_".to_owned() } else { word }
}

impl<W: Write> Vcd<W> {
    /// Writes to `writer`, which need not be buffered, with a tick as 1 ns.
    pub fn new(writer: W) -> Vcd<W> {
        let (writer, timescale) = (BufWriter::new(writer), "1 ns".to_owned());
        Vcd { writer, timescale, selection: None, first_signals: None, time: None }
    }

    /// What a tick is: 1, 10 or 100 of `s`, `ms`, `us`, `ns`, `ps` or `fs`, such as `10 ms`.
    #[must_use]
    pub fn timescale(self, timescale: impl Into<String>) -> Vcd<W> {
        Vcd { timescale: timescale.into(), ..self }
    }

    /// Declares and writes only the atomics at or below `paths`.
    #[must_use]
    pub fn only(self, paths: impl IntoIterator<Item = impl Into<String>>) -> Vcd<W> {
        Vcd { selection: Some(Selection::new(paths)), ..self }
    }

    /// Flushes, and gives the writer back.
    pub fn into_inner(self) -> io::Result<W> {
        Ok(self.writer.into_inner()?)
    }

    fn selects(&mut self, model: &Model, atomic: AtomicId) -> bool {
        self.selection.as_mut().is_none_or(|selection| selection.holds(model, atomic))
    }

    /// Leaves and enters scopes, from those that are `open` to `wanted`.
    fn enter(&mut self, open: &mut Vec<String>, wanted: Vec<String>) -> io::Result<()> {
        let shared = open.iter().zip(&wanted).take_while(|(old, new)| old == new).count();
        open[shared..].iter().try_for_each(|_| writeln!(self.writer, "$upscope $end"))?;
        wanted[shared..].iter().try_for_each(|name| writeln!(self.writer, "$scope module {} $end", word(name)))?;
        *open = wanted;
        Ok(())
    }

    fn declare(&mut self, model: &Model) -> io::Result<HashMap<AtomicId, usize>> {
        let (mut first_signals, mut signals, mut open) = (HashMap::new(), 0, Vec::new());
        for (_, family) in model.families().filter(|(_, family)| !family.ports.outputs().is_empty()) {
            for atomic in family.ids() {
                if !self.selects(model, atomic) {
                    continue;
                }
                self.enter(&mut open, model.path(atomic).split('.').map(str::to_owned).collect())?;
                first_signals.insert(atomic, signals);
                for port in family.ports.outputs() {
                    let (kind, bits) = match signal_of(port.message_type()) {
                        Signal::Event => ("event", 1),
                        Signal::Wire(bits) => ("wire", bits),
                        Signal::Real => ("real", 64),
                        Signal::Text => ("string", 1),
                    };
                    writeln!(self.writer, "$var {kind} {bits} {} {} $end", code(signals), word(port.name()))?;
                    signals += 1;
                }
            }
        }
        self.enter(&mut open, Vec::new())?;
        writeln!(self.writer, "$enddefinitions $end").map(|()| first_signals)
    }

    fn change(&mut self, event: &Event, signal: usize) -> io::Result<()> {
        if self.time != Some(event.stamp.time()) {
            self.time = Some(event.stamp.time());
            writeln!(self.writer, "#{}", event.stamp.time())?;
        }
        let (text, code) = (text_of(event), code(signal));
        match signal_of(event.value.value_type()) {
            Signal::Event => writeln!(self.writer, "1{code}"),
            Signal::Wire(1) => writeln!(self.writer, "{}{code}", u8::from(text == "true")),
            Signal::Wire(bits) => {
                let value: i128 = text.parse().map_err(io::Error::other)?;
                writeln!(self.writer, "b{:b} {code}", value & ((1 << bits) - 1))
            }
            Signal::Real => writeln!(self.writer, "r{text} {code}"),
            Signal::Text => writeln!(self.writer, "s{} {code}", word(&text)),
        }
    }
}

impl<W: Write> Observer for Vcd<W> {
    fn interest(&self) -> Interest {
        Interest::SENT
    }

    fn start(&mut self, model: &Model) -> io::Result<()> {
        if self.first_signals.is_none() {
            let unit = ["100", "10", "1"].iter().find_map(|factor| self.timescale.strip_prefix(factor));
            if !matches!(unit.map(str::trim_start), Some("s" | "ms" | "us" | "ns" | "ps" | "fs")) {
                return Err(invalid(format!("`{}` is not a timescale such as `10 ms`", self.timescale)));
            }
            self.selection.iter().try_for_each(|selection| selection.check(model))?;
            writeln!(self.writer, "$timescale {} $end", self.timescale)?;
            self.first_signals = Some(self.declare(model)?);
        }
        Ok(())
    }

    fn observe(&mut self, model: &Model, events: &[Event]) -> io::Result<()> {
        for event in events {
            let EventKind::Sent(port) = event.kind else { continue };
            match self.first_signals.as_ref().and_then(|signals| signals.get(&event.source)).copied() {
                Some(first) => self.change(event, first + port.index())?,
                None if self.selects(model, event.source) => {
                    return Err(invalid(format!("`{}` came after the dump's header", model.path(event.source))));
                }
                None => {}
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn words_are_printable_ascii() {
        assert_eq!(super::word("C:\\new caf\u{e9}\n$end"), r"C:\\new_caf\303\251__end");
    }
}
