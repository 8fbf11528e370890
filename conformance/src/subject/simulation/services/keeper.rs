//! A fixed model, for the checks that need typed ports or a second type of state.

use crate::Divergence;
use imminent_formalism::{Atomic, Bag, Codecs, Context, Coupled, InputPort, Message, Model, Outputs, Time, ports};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// Unlike plain numbers, these two have no codec unless they are given one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Number(pub(super) u32);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Birth;

/// Keeps what it receives, with the time. `T` is only a part of its type.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Keeper<T> {
    pub(super) received: Vec<(u64, u32)>,
    unused: Option<T>,
}
ports!(impl<T: Message> Keeper<T> { in IN: Number });

impl<T: Message + Clone> Atomic for Keeper<T> {
    fn time_advance(&self) -> Time {
        if self.received.is_empty() { Time::ZERO } else { Time::INFINITY }
    }

    fn output(&self, _: &mut Outputs<'_, Self>) {}

    fn internal(&mut self, cx: &mut Context<'_>) {
        self.received.push((cx.now().ticks(), 0));
    }

    fn external(&mut self, _: Time, bag: Bag<'_, Self>, cx: &mut Context<'_>) {
        self.received.extend(bag.on(Self::IN).map(|number| (cx.now().ticks(), number.0)));
    }
}

/// A keeper of the root's inputs. A change adds a `Keeper<Later>`.
pub(super) fn keeper<Later>() -> Result<(Model, InputPort<Number>), Divergence>
where
    Later: Message + Clone + Default + Serialize + DeserializeOwned,
{
    let mut root = Coupled::new("top");
    let (input, first) = (root.add_input("in"), root.add("first", Keeper::<bool>::default()));
    root.link(input, first.input(Keeper::IN));
    let codecs = Codecs::new().with::<Keeper<bool>>().with::<Keeper<Later>>().with::<Number>().with::<Birth>();
    let model = Model::new(root).map_err(Divergence::new)?.with_codecs(codecs);
    Ok((model.on_change(|_: &Birth, edit| edit.add("top", "later", Keeper::<Later>::default()).map(drop)), input))
}
