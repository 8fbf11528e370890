//! Ready-made atomics that pass on items of any type.
//!
//! A block that can hold a function keeps all else in a `State`, which is what a checkpoint saves. Its parameters
//! are in there too, so that a checkpoint of a model with other parameters is refused.

mod delay;
mod event_file;
mod line;
mod meter;
mod queue;
mod replay;
mod router;
mod server;
mod sink;
mod source;

pub use delay::Delay;
pub use meter::Meter;
pub use queue::Queue;
pub use replay::Replay;
pub use router::Router;
pub use server::Server;
pub use sink::Sink;
pub use source::{Job, Source};

use crate::Shared;
use imminent_formalism::{Codecs, Message, Rng};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// A modeller's function of an item.
type Property<T, R> = Shared<Box<dyn Fn(&T) -> R + Send + Sync>>;
/// A modeller's function of an item, which may draw random numbers.
type RandomProperty<T, R> = Shared<Box<dyn Fn(&T, &mut Rng) -> R + Send + Sync>>;

/// The codecs of the item type `T` and of every block for it, for checkpoints and MPI.
pub fn block_codecs<T: Message + Sync + Serialize + DeserializeOwned>() -> Codecs {
    Codecs::new()
        .with::<T>()
        .with::<Delay<T>>()
        .with::<Replay<T>>()
        .with_persistent::<Queue<T>>()
        .with_persistent::<Router<T>>()
        .with_persistent::<Server<T>>()
        .with_persistent::<Sink<T>>()
        .with_persistent::<Source<T>>()
}

/// Implements `Persist` for a block, by its field `state`.
macro_rules! persist_state {
    ($block:ident, $state:ty) => {
        impl<T> imminent_formalism::Persist for $block<T>
        where
            T: imminent_formalism::Message + serde::Serialize + serde::de::DeserializeOwned,
        {
            type Saved = $state;

            fn save(&self) -> $state {
                self.state.clone()
            }

            fn restore(&mut self, saved: $state) -> Result<(), String> {
                self.state = saved;
                Ok(())
            }
        }
    };
}
use persist_state;
