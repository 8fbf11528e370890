//! Turning one simulation's past into another future: new random numbers, or an edited state.

use crate::{Error, Simulation};
use imminent_formalism::kernel::{Population, catch};
use imminent_formalism::{Atomic, Cause, Child, Half, Stamp, Time};
use std::any::Any;

impl Simulation {
    /// Gives every atomic new random numbers from here on. They depend on `seed` and on the atomic's past, so two
    /// copies of one simulation that get the same seed share their luck, and never repeat the draws of their past.
    ///
    /// What an atomic has drawn already, such as the time of its next event, stays.
    pub fn reseed(&mut self, seed: u64) -> Result<(), Error> {
        self.host.require_whole("change its seed")?;
        for record in &mut self.objects()?.records {
            record.rng = record.rng.branch(seed);
        }
        self.host.rest()?.seed = seed;
        self.host.options.seed = seed;
        Ok(())
    }

    /// Changes the state of one atomic, or of [one member](Child::member) of a family, from outside the model.
    ///
    /// An edit is no transition: the time advance still counts from the last one. If the edit changes it so that
    /// it has already run out, the atomic acts in the first step that has not run. Like a
    /// [switch](Self::switch), it costs about a visit to every atomic.
    pub fn edit<A: Atomic>(&mut self, child: Child<A>, edit: impl FnOnce(&mut A)) -> Result<(), Error> {
        self.host.require_whole("edit a state")?;
        let model = self.model().clone();
        let frontier = self.frontier();
        let absent = || Error::Input(format!("`{}` has no such atomic to edit", model.name()));
        let atomic = model.id_of(child).ok_or_else(absent)?;
        let population = self.objects()?;
        let index = population.find(atomic).ok_or_else(absent)?;
        let record = population.records[index];
        let state: &mut A = (population.state_mut(index) as &mut dyn Any).downcast_mut().ok_or_else(absent)?;

        // The edit is made on a clone, so that a refused one leaves the simulation as it was.
        let mut edited = state.clone();
        edit(&mut edited);
        let refuse = |cause| Error::Input(model.error(frontier, Half::Transition, atomic, cause).to_string());
        let [before, after]: [Time; 2] =
            catch(|| [state.time_advance(), edited.time_advance()]).map_err(|panic| refuse(Cause::Panicked(panic)))?;
        let next: Stamp = if after == before {
            record.next
        } else {
            record.last.after_advance(after).ok_or_else(|| refuse(Cause::Overflow))?.max(frontier)
        };
        *state = edited;
        population.records[index].next = next;
        Ok(())
    }

    /// Every atomic as an object. The kernel that takes them up gives cell spaces their planes again.
    fn objects(&mut self) -> Result<&mut Population, Error> {
        let model = self.model().clone();
        let snapshot = self.host.rest()?;
        snapshot.make_objects(&model);
        Ok(&mut snapshot.population)
    }
}
