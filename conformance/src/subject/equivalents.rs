//! Models that must behave alike. These laws test the reference itself, which has no oracle above it.

use crate::generate::Dice;
use crate::oracle::{Rows, Trial};
use crate::{Coverage, Divergence};
use imminent_formalism::kernel::{Simulator, Snapshot, Stretch};
use imminent_formalism::{
    Atomic, Bag, Context, In, Interest, Interface, Model, Out, Outputs, Payload, Ports, Stamp, Time,
};
use imminent_models::table::{Behaviour, Body, Component, Confluence, End, Link, Phase, TableAtomic, TableModel};
use imminent_parallel::{Plan, Sequential};
use imminent_reference::Reference;
use std::collections::VecDeque;

const GROUP: &str = "~group";
const LINE: &str = "~line";
/// The seed of a table atomic that stands for a delay line. Its burst is the delay.
const LINE_SEED: u32 = u32::MAX;

pub(super) fn judge(trial: &Trial) -> Result<Coverage, Divergence> {
    let mut coverage = Coverage::default();
    let Some(table) = trial.case.table().filter(|_| trial.ending.is_ok()) else { return Ok(coverage) };

    let (mut regrouped, mut dice) = (table.clone(), Dice::seeded(trial.case.seed, 0));
    coverage.add("regroupings", rewrite(&mut regrouped.root, &mut |parts, links| regroup(parts, links, &mut dice)));
    let model = regrouped.build().map_err(Divergence::new)?;
    let without_groups = |row: String| Some(row.replace(&format!(".{GROUP}"), ""));
    compare(trial, &regrouped, &model, "regrouping changes the trace", without_groups)?;

    let mut lined = table.clone();
    coverage.add("delay_lines", rewrite(&mut lined.root, &mut lay_lines));
    let model = lined.build_with(|_, atomic| Part::of(atomic)).map_err(Divergence::new)?;
    let without_lines = |row: String| (!row.contains(LINE)).then_some(row);
    compare(trial, &lined, &model, "delay lines differ from link delays", without_lines)?;
    Ok(coverage)
}

/// Runs a rewritten model on the reference and, since that flattens it, on the sequential kernel.
fn compare(
    trial: &Trial,
    table: &TableModel,
    model: &Model,
    what: &str,
    edit: impl Fn(String) -> Option<String>,
) -> Result<(), Divergence> {
    let rest = || Snapshot::start(model, 0).map_err(Divergence::new);
    let kernels: [Box<dyn Simulator>; 2] =
        [Box::new(Reference::new(model, rest()?)), Box::new(Sequential::new(Plan::new(model)?, rest()?, None)?)];
    for mut kernel in kernels {
        let mut events = Vec::new();
        table.kernel_inputs().iter().for_each(|input| kernel.inject(input));
        kernel.run(Stretch { interest: Interest::ALL, ..Stretch::new(Stamp::ZERO, trial.until()) }, &mut events)?;
        Rows::of(&trial.built.model, &trial.events)?.compare(what, Rows::of(model, &events)?.edited(&edit))?;
    }
    Ok(())
}

/// Applies `change` to every coupled model, and adds up what it returns.
fn rewrite(component: &mut Component, change: &mut dyn FnMut(&mut Vec<Component>, &mut Vec<Link>) -> u64) -> u64 {
    let Body::Coupled { components, links } = &mut component.body else { return 0 };
    components.iter_mut().map(|child| rewrite(child, change)).sum::<u64>() + change(components, links)
}

/// Moves some components into a new coupled model, with a port for each link that enters or leaves it.
fn regroup(components: &mut Vec<Component>, links: &mut Vec<Link>, dice: &mut Dice) -> u64 {
    let members: Vec<Component> = components.extract_if(.., |_| dice.percent(50)).collect();
    let is_inside = |end: &End| members.iter().any(|member| end.component.as_ref() == Some(&member.name));
    let mut inner: Vec<Link> =
        links.extract_if(.., |link| is_inside(&link.from) && is_inside(&link.to) && dice.percent(70)).collect();
    let (mut inputs, mut outputs) = (0, 0);
    for link in links {
        if is_inside(&link.from) {
            let from = std::mem::replace(&mut link.from, End::of(GROUP, outputs));
            inner.push(Link { from, to: End::own(outputs), delay: 0 });
            outputs += 1;
        }
        if is_inside(&link.to) {
            let to = std::mem::replace(&mut link.to, End::of(GROUP, inputs));
            inner.push(Link { from: End::own(inputs), to, delay: 0 });
            inputs += 1;
        }
    }
    let (has_members, body) = (!members.is_empty(), Body::Coupled { components: members, links: inner });
    components.insert(dice.below(components.len() + 1), Component { name: GROUP.to_owned(), inputs, outputs, body });
    has_members.into()
}

/// Puts an atomic in place of each link's delay.
fn lay_lines(components: &mut Vec<Component>, links: &mut Vec<Link>) -> u64 {
    let delayed: Vec<Link> = links.extract_if(.., |link| link.delay > 0).collect();
    for (index, Link { from, to, delay }) in delayed.iter().cloned().enumerate() {
        let name = format!("{LINE}{index}");
        links.extend([Link { from, to: End::of(&name, 0), delay: 0 }, Link { from: End::of(&name, 0), to, delay: 0 }]);
        let phases = vec![Phase { advance: None, emit: Vec::new(), after_internal: vec![0], after_input: vec![None] }];
        let behaviour = Behaviour { seed: LINE_SEED, confluent: Confluence::InternalFirst, burst: delay, phases };
        components.push(Component { name, inputs: 1, outputs: 1, body: Body::Atomic(behaviour) });
    }
    delayed.len() as u64
}

/// A table atomic, or the delay line that it stands for.
#[derive(Clone, Debug)]
struct Part {
    table: TableAtomic,
    /// A line's messages, each with the time that it has left.
    line: Option<VecDeque<(Time, u32)>>,
}

impl Part {
    fn of(table: TableAtomic) -> Part {
        Part { line: (table.behaviour().seed == LINE_SEED).then(VecDeque::new), table }
    }
}

impl Interface for Part {
    fn ports(&self) -> Ports {
        self.table.ports()
    }
}

impl Atomic for Part {
    fn time_advance(&self) -> Time {
        let Some(line) = &self.line else { return self.table.time_advance() };
        line.front().map_or(Time::INFINITY, |&(left, _)| left)
    }

    fn output(&self, out: &mut Outputs<'_, Self>) {
        let Some(line) = &self.line else { return self.table.output(&mut out.cast()) };
        let due = line.iter().filter(|(left, _)| *left == self.time_advance());
        due.for_each(|&(_, message)| out.send(Out::new(0), message));
    }

    fn internal(&mut self, cx: &mut Context<'_>) {
        let elapsed = self.time_advance();
        let Some(line) = &mut self.line else { return self.table.internal(cx) };
        line.retain(|(left, _)| *left > elapsed);
        line.iter_mut().for_each(|(left, _)| *left -= elapsed);
    }

    fn external(&mut self, elapsed: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        let Some(line) = &mut self.line else { return self.table.external(elapsed, bag.cast(), cx) };
        line.iter_mut().for_each(|(left, _)| *left -= elapsed);
        let delay = Time::new(self.table.behaviour().burst.into());
        line.extend(bag.on(In::<Self, u32>::new(0)).map(|&message| (delay, message)));
    }

    fn confluent(&mut self, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        if self.line.is_none() {
            return self.table.confluent(bag.cast(), cx);
        }
        self.internal(cx);
        self.external(Time::ZERO, bag, cx);
    }

    fn report(&self) -> Payload {
        self.table.report()
    }
}
