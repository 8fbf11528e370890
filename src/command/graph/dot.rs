//! The drawing in Graphviz's language.

use super::boxes::Boxes;
use super::traffic::{Link, Traffic};
use crate::command::report::printable;
use crate::command::units::{counted, grouped};
use imminent_formalism::Time;
use imminent_parallel::PartitionId;
use std::cmp::Reverse;
use std::io::{self, Write};

const FILLS: [&str; 8] = ["#dbeafe", "#fef3c7", "#dcfce7", "#fae8ff", "#ffedd5", "#cffafe", "#e0e7ff", "#ecfccb"];
/// With more arrows than this, and than a few for each box, a drawing says nothing and takes long to lay out.
const MOST_ARROWS: usize = 120;

/// Lines as one quoted label, in which Graphviz finds no escapes or entities but ours.
fn label(lines: &[String]) -> String {
    let escaped =
        |line| printable(line).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;").replace('\n', " ");
    format!("\"{}\"", lines.iter().map(escaped).collect::<Vec<_>>().join("\\n"))
}

pub struct Drawing<'a> {
    pub title: String,
    pub partitions: usize,
    pub boxes: &'a Boxes,
    pub traffic: &'a Traffic,
}

impl Drawing<'_> {
    pub fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let mut links: Vec<&Link> = self.traffic.links.iter().collect();
        links.sort_by_key(|link| Reverse(link.messages));
        let left_out = links.split_off(links.len().min(MOST_ARROWS.max(4 * self.boxes.groups.len())));
        writeln!(out, "digraph allocation {{")?;
        writeln!(
            out,
            "  graph [rankdir=LR, newrank=true, fontname=Helvetica, labelloc=t, label={}];",
            label(&self.heading(&left_out))
        )?;
        writeln!(
            out,
            "  node [fontname=Helvetica, fontsize=11, shape=box, style=\"rounded,filled\", fillcolor=white];"
        )?;
        writeln!(out, "  edge [fontname=Helvetica, fontsize=10];")?;
        PartitionId::all(self.partitions).try_for_each(|partition| self.cluster(out, partition))?;
        let busiest = links.first().map_or(1, |link| link.messages.max(1));
        for &link in &links {
            let width = 1.0 + 3.0 * (link.messages as f64 / busiest as f64).sqrt();
            let colour = if self.is_cut(link) { "#b91c1c" } else { "#64748b" };
            let style = if link.delay == Time::ZERO { "solid" } else { "dashed" };
            let Link { from, to, messages, .. } = link;
            let looks = format!("penwidth={width:.1}, color=\"{colour}\", fontcolor=\"{colour}\", style={style}");
            writeln!(out, "  n{from} -> n{to} [label=\" {} \", {looks}];", grouped(*messages))?;
        }
        writeln!(out, "}}")
    }

    fn is_cut(&self, link: &Link) -> bool {
        self.boxes.groups[link.from].partition != self.boxes.groups[link.to].partition
    }

    fn heading(&self, left_out: &[&Link]) -> Vec<String> {
        let Traffic { within, links, .. } = self.traffic;
        let all: u64 = links.iter().map(|link| link.messages).chain(within.iter().copied()).sum();
        let cut: u64 = links.iter().filter(|link| self.is_cut(link)).map(|link| link.messages).sum();
        let crossing = format!("{} of {} cross partitions (red)", grouped(cut), counted(all, "message"));
        let mut lines = vec![self.title.clone(), crossing + "; dashed links have a delay"];
        if let Some(first) = left_out.first() {
            let (links, each) = (counted(left_out.len() as u64, "link"), counted(first.messages, "message"));
            lines.push(format!("left out: {links} with at most {each} each"));
        }
        lines
    }

    fn cluster(&self, out: &mut impl Write, partition: PartitionId) -> io::Result<()> {
        let members = || self.boxes.groups.iter().enumerate().filter(|(_, group)| group.partition == partition);
        let transitions = |index: usize| self.traffic.transitions[index];
        let atomics = counted(members().map(|(_, group)| group.atomics).sum(), "atomic");
        let load = counted(members().map(|(index, _)| transitions(index)).sum(), "transition");
        let heading = label(&[partition.to_string(), format!("{atomics}, {load}")]);
        let fill = FILLS[partition.index() % FILLS.len()];
        writeln!(out, "  subgraph cluster_{} {{", partition.index())?;
        writeln!(out, "    graph [label={heading}, fontsize=12, style=\"rounded,filled\", color=\"{fill}\"];")?;
        for (index, group) in members() {
            let mut lines = vec![group.name.clone()];
            lines.extend((group.atomics > 1).then(|| counted(group.atomics, "atomic")));
            lines.push(counted(transitions(index), "transition"));
            let within = self.traffic.within[index];
            lines.extend((within > 0).then(|| counted(within, "message") + " within"));
            writeln!(out, "    n{index} [label={}];", label(&lines))?;
        }
        if members().next().is_none() {
            writeln!(out, "    empty{} [label=\"empty\", shape=plaintext, style=\"\"];", partition.index())?;
        }
        writeln!(out, "  }}")
    }
}
