//! Which rule sections a space uses, and which cells run which.

use super::Builder;
use super::classic::LATER_VERSIONS_DIFFER;
use crate::diagnostic::Result;
use crate::limits;
use crate::rules::ast::Rule;
use crate::rules::parse;
use crate::space::{Paged, RuleSection, SectionId, cells_between, coordinates};
use crate::text::Section;
use crate::text::literal::{self, show_position};
use std::collections::BTreeMap;

/// The rule sections that one space has asked for so far. The others are never parsed.
#[derive(Default)]
pub(super) struct RuleSections<'a> {
    ids: BTreeMap<&'a str, SectionId>,
    pub(super) sections: Vec<RuleSection>,
    pub(super) rules: Vec<Vec<Rule<'a>>>,
}

const NO_RULES: SectionId = SectionId::MAX;

/// The name of a zone's rules, and its ranges.
type Zone<'a> = (&'a str, Vec<&'a str>);

/// Splits the words of `zone` into `name { range ... }` groups, whether or not spaces surround the braces.
fn zone_list<'a>(section: &Section<'a>) -> Result<Vec<Zone<'a>>> {
    let items = section.items("zone");
    let parts = items.iter().flat_map(|item| item.split_inclusive(['{', '}'])).flat_map(|part| {
        let (text, brace) = part.split_at(part.trim_end_matches(['{', '}']).len());
        [text.trim(), brace]
    });
    let (mut parts, mut zones) = (parts.filter(|part| !part.is_empty()), Vec::new());
    while let Some(name) = parts.next() {
        let malformed = || section.error(name, "expected a zone, `section { (a,b)..(c,d) }`");
        parts.next().filter(|brace| *brace == "{").ok_or_else(malformed)?;
        let mut ranges = Vec::new();
        loop {
            match parts.next().ok_or_else(malformed)? {
                "}" => break zones.push((name, ranges)),
                range => ranges.push(range),
            }
        }
    }
    Ok(zones)
}

impl<'a> Builder<'a> {
    /// The rule section that the word `name` of `referrer` names.
    fn rules(&mut self, known: &mut RuleSections<'a>, referrer: &Section<'a>, name: &'a str) -> Result<SectionId> {
        if let Some(&id) = known.ids.get(name) {
            return Ok(id);
        } else if known.ids.len() == limits::NAMES {
            return Err(referrer.error(name, format_args!("this passes the limit of {} sections", limits::NAMES)));
        }
        let section = self.sections.named(name, referrer)?;
        if section.first("else").is_none() {
            section.required("rule")?;
        }
        self.warn_of_misspelt_keys(section, &["rule", "else"]);
        let id = known.ids.len() as SectionId;
        let rules = parse(section, &self.loader.functions, &mut self.left.tokens, &mut self.warnings)?;
        for rule in &rules {
            self.precision.note_rule(rule);
        }
        known.rules.push(rules);
        known.sections.push(RuleSection { name: self.text.span_of(section.name), otherwise: None });
        known.ids.insert(name, id);
        Ok(id)
    }

    /// As [`rules`](Self::rules), with the chain of `else` sections that an input may go on to.
    pub(super) fn handler(
        &mut self,
        known: &mut RuleSections<'a>,
        space: &Section<'a>,
        name: &'a str,
    ) -> Result<SectionId> {
        let first = self.rules(known, space, name)?;
        let (mut chain, mut section) = (vec![first], self.sections.named(name, space)?);
        while let Some(name) = section.first("else") {
            let (last, next) = (usize::from(chain[chain.len() - 1]), self.rules(known, section, name)?);
            if chain.contains(&next) {
                return Err(section.error(name, format_args!("`else` leads back to `[{name}]`")));
            } else if known.sections[last].otherwise.replace(next).is_some() {
                break;
            }
            chain.push(next);
            section = self.sections.named(name, section)?;
        }
        Ok(first)
    }

    /// The local rules of every cell.
    pub(super) fn zones(
        &mut self,
        section: &Section<'a>,
        dims: &[usize],
        known: &mut RuleSections<'a>,
    ) -> Result<Paged<SectionId>> {
        let local = section.first("localTransition").map(|name| self.rules(known, section, name)).transpose()?;
        let (mut zones, list) = (Paged::uniform(local.unwrap_or(NO_RULES)), zone_list(section)?);
        let mut on_edge = None;
        for (name, ranges) in &list {
            let id = self.rules(known, section, name)?;
            for &range in ranges {
                let corners = section.read(range, |text| literal::range(text, dims.len()))?;
                let first = cells_between(dims, &corners).next().map(|run| coordinates(dims, run.start));
                match first {
                    None => self.warnings.add(|| section.error(range, "this range is outside the space")),
                    Some(first) if first.contains(&0) && Some(id) != local => on_edge = on_edge.or(Some(range)),
                    Some(_) => {}
                }
                for run in cells_between(dims, &corners) {
                    let left = self.left.zone_cells.checked_sub(run.len());
                    self.left.zone_cells =
                        left.ok_or_else(|| section.error(range, "the zones overlap past the limit"))?;
                    zones.fill(run, id);
                }
            }
        }
        if let Some(range) = on_edge.filter(|_| !self.loader.classic) {
            let message = format!("{LATER_VERSIONS_DIFFER}: this zone holds cells with a coordinate of 0");
            let why = "they give such cells `localTransition` by mistake; here, as in classic CD++, the zone applies";
            self.warnings.add_always(section.error(range, message).note(why));
        }
        let cells = if local.is_none() { dims.iter().product() } else { 0 };
        match (0..cells).find(|&cell| zones.get(cell) == NO_RULES) {
            None => Ok(zones),
            Some(_) if list.is_empty() => Err(section.missing("localTransition")),
            Some(cell) => {
                let cell = show_position(&coordinates(dims, cell));
                Err(section.missing("localTransition").note(format_args!("no zone holds the cell {cell}")))
            }
        }
    }
}
