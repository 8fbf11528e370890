//! The atomics of a simulation between steps, whichever kernel holds them.

use imminent_formalism::kernel::{AtomicStates, catch_panic, in_order_of_position};
use imminent_formalism::{Atomic, AtomicId, Cause, Child, Figures, Half, Model, ModelError, Time, Value};

/// A view of every atomic's state. After a failure it is empty.
pub struct States<'a> {
    pub(crate) model: &'a Model,
    pub(crate) populations: Vec<&'a dyn AtomicStates>,
}

impl<'a> States<'a> {
    /// The state of an atomic, or of [one member](Child::member) of a family, unless it has been removed.
    pub fn get<A: Atomic>(&self, child: Child<A>) -> Option<&'a A> {
        self.any(self.model.id_of(child)?)?.get()
    }

    /// The states of a family's members, in order.
    pub fn members<A: Atomic>(&self, family: Child<A>) -> impl Iterator<Item = &'a A> {
        self.model.members(family).filter_map(|member| self.get(member))
    }

    /// The state of the atomic at a position, whatever its type.
    pub fn any(&self, atomic: AtomicId) -> Option<&'a dyn Value> {
        self.populations.iter().find_map(|&population| Some(population.state(atomic)? as &dyn Value))
    }

    /// Every atomic with its state, in order of position.
    pub fn iter(&self) -> impl Iterator<Item = (AtomicId, &'a dyn Value)> + use<'a> {
        in_order_of_position(self.populations.clone())
            .map(|(atomic, population)| (atomic, population.state(atomic).expect(LISTED) as &dyn Value))
    }

    /// The groups in which the kernel keeps the atomics. That of a cell space can be read as planes.
    #[doc(hidden)]
    pub fn populations(&self) -> &[&'a dyn AtomicStates] {
        &self.populations
    }

    /// Adds in order of position, since a sum of floats depends on the order.
    pub(crate) fn figures(&self, now: Time) -> Result<Figures, ModelError> {
        let mut figures = Figures::at(now);
        let with_figures = self.populations.iter().copied().filter(|population| population.has_figures());
        for (atomic, population) in in_order_of_position(with_figures.collect()) {
            add_figures(self.model, population, atomic, &mut figures)?;
        }
        Ok(figures)
    }
}

const LISTED: &str = "a population holds the atomics that it lists";

/// Adds the figures of one atomic. A panic there is blamed on its latest transition.
pub fn add_figures(
    model: &Model,
    population: &dyn AtomicStates,
    atomic: AtomicId,
    figures: &mut Figures,
) -> Result<(), ModelError> {
    if !population.has_figures() {
        return Ok(());
    }
    catch_panic(|| population.state(atomic).expect(LISTED).figures(figures)).map_err(|panic| {
        let last = population.last_step_of(atomic).unwrap_or_else(|| population.export(atomic).expect(LISTED).last);
        model.error(last, Half::Transition, atomic, Cause::Panicked(panic.message)).at(panic.site)
    })
}
