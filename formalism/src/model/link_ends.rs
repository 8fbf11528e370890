//! What a link may start and end at. The traits add nothing to `Into` but the words of the compiler's errors.

use super::coupled::{Sink, Source};

/// Where a link can start: an output of a component, or an input of the coupled model itself.
#[diagnostic::on_unimplemented(
    message = "a link cannot start at `{Self}`",
    label = "this does not send",
    note = "the sender comes first: `link(sender.output(A::OUT), receiver.input(B::IN))`",
    note = "a link starts at an output of a component, or at an input of the coupled model itself"
)]
pub trait LinkStart<T>: Into<Source<T>> {}

#[diagnostic::do_not_recommend]
impl<T, End: Into<Source<T>>> LinkStart<T> for End {}

/// Where a link that carries `T` can end: an input of a component, or an output of the coupled model itself.
#[diagnostic::on_unimplemented(
    message = "a link that carries `{T}` cannot end at `{Self}`",
    label = "this does not receive `{T}`",
    note = "both ports of a link must have the same type of message",
    note = "a link ends at an input of a component, or at an output of the coupled model itself"
)]
pub trait LinkEnd<T>: Into<Sink<T>> {}

#[diagnostic::do_not_recommend]
impl<T, End: Into<Sink<T>>> LinkEnd<T> for End {}
