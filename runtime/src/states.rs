//! The atomics of a simulation between steps, whichever kernel holds them.

use imminent_formalism::kernel::{Population, catch};
use imminent_formalism::{Atomic, AtomicId, Cause, Child, Figures, Half, Model, ModelError, Time, Value};

/// A view of every atomic's state. After a failure it is empty.
pub struct States<'a> {
    pub(crate) model: &'a Model,
    pub(crate) populations: Vec<&'a Population>,
}

impl<'a> States<'a> {
    /// The state of an atomic, or of [one member](Child::member) of a family, unless it has been removed.
    pub fn get<A: Atomic>(&self, child: Child<A>) -> Option<&'a A> {
        self.any(self.model.id_of(child)?)?.get()
    }

    /// The states of a family's members, in order.
    pub fn members<A: Atomic>(&self, family: Child<A>) -> impl Iterator<Item = &'a A> {
        (0..).map_while(move |index| self.get(family.member(index)))
    }

    /// The state of the atomic at a position, whatever its type.
    pub fn any(&self, atomic: AtomicId) -> Option<&'a dyn Value> {
        self.populations.iter().find_map(|population| Some(population.state(population.find(atomic)?)))
    }

    /// Every atomic with its state, in order of position.
    pub fn iter(&self) -> impl Iterator<Item = (AtomicId, &'a dyn Value)> + use<'a> {
        self.places().map(|(population, index)| (population.ids[index], population.state(index)))
    }

    /// Adds in order of position, since a sum of floats depends on the order.
    pub(crate) fn figures(&self, now: Time) -> Result<Figures, ModelError> {
        let mut figures = Figures::at(now);
        for (population, index) in self.places() {
            let record = &population.records[index];
            catch(|| population.banks[record.bank as usize].figures(record.slot, &mut figures)).map_err(|panic| {
                self.model.error(record.last, Half::Transition, population.ids[index], Cause::Panicked(panic))
            })?;
        }
        Ok(figures)
    }

    fn places(&self) -> impl Iterator<Item = (&'a Population, usize)> + use<'a> {
        let mut cursors: Vec<(&Population, usize)> =
            self.populations.iter().map(|&population| (population, 0)).collect();
        std::iter::from_fn(move || {
            let unfinished = cursors.iter_mut().filter(|(population, index)| *index < population.ids.len());
            let (population, index) = unfinished.min_by_key(|(population, index)| population.ids[*index])?;
            *index += 1;
            Some((*population, *index - 1))
        })
    }
}
