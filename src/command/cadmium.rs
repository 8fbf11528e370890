//! Cadmium's scenarios: the rules that a command knows, and loading a file with one of them.

use super::source::Source;
use super::units::TimeUnit;
use super::{Failure, registry};
use imminent_cadmium::{Layout, Loaded, Scenario, UNIT};
use imminent_cell::{Diagnostic, Files};
use imminent_pictures::{Palette, Space};
use std::path::Path;

type Load = dyn Fn(&Scenario) -> Result<Loaded, Diagnostic> + Send + Sync;

/// A rule for scenarios, without its types.
pub struct NamedRule {
    pub name: &'static str,
    pub load: Box<Load>,
}

/// Reads the scenario in `path`, and gives its cells the rule of this name.
pub fn load(path: &Path, rule: &str) -> Result<Source, Failure> {
    let unknown = || Failure::input(format_args!("--rule: there is no rule `{rule}`; {}", known_rules()));
    let rule = registry::get().rule_named(rule).ok_or_else(unknown)?;
    let scenario = Scenario::read(path).map_err(Failure::input)?;
    let loaded = (rule.load)(&scenario).map_err(Failure::input)?;

    let mut source = Source::new(path.display().to_string(), loaded.model, TimeUnit::Decimal(UNIT.ticks()));
    source.identity = format!("{},{:016x}", rule.name, scenario.hash());
    source.files = vec![path.to_owned()];
    source.scenario = Some(loaded.layout);
    source.warnings = scenario.warnings().iter().map(ToString::to_string).collect();
    Ok(source)
}

/// What to say of a file that is no table model, if it looks like a scenario.
pub fn without_a_rule(path: &Path) -> Option<Failure> {
    let text = Files::disk().read_text(path).ok()?;
    let has_its_keys = ["\"cells\"", "\"cell_map\""].iter().any(|key| text.contains(key));
    if !has_its_keys || text.contains("table-model/") {
        return None;
    }
    let name = path.display().to_string();
    Some(match Scenario::parse(&name, text) {
        Err(error) => Failure::input(error),
        Ok(_) => Failure::input(format_args!(
            "`{name}` is a Cadmium scenario, which holds no behaviour: name its rule with --rule; {}",
            known_rules()
        )),
    })
}

fn known_rules() -> String {
    let names: Vec<String> = registry::get().rules.iter().map(|rule| format!("`{}`", rule.name)).collect();
    let known = if names.is_empty() { "none".to_owned() } else { names.join(", ") };
    format!("this program has {known}, and docs/from-cadmium.md shows how to add one")
}

/// A scenario's cells as pictures draw them, with a port for each field.
pub fn picture_space(layout: &Layout, palette: Option<Palette>) -> Space {
    const LONGEST_SINGLE_ROW: usize = 16;
    // A graph has no shape, so its cells fill rows.
    let width = layout.cell_count().min(LONGEST_SINGLE_ROW).max(layout.cell_count().isqrt());
    let rows = [layout.cell_count().div_ceil(width), width];
    let mut space = Space::new("cells", layout.shape().unwrap_or(&rows)).ports(layout.fields());
    if palette.is_some() {
        return space.palette(palette);
    }
    for (field, name) in layout.fields().iter().enumerate() {
        if let Some(colours) = layout.colours(field) {
            space = space.port_palette(name, Palette::from_ranges(colours.ranges.iter().copied()));
        }
    }
    space
}
