//! Units for a model whose tick is a nanosecond, as a CD++ model's is. Its clock lasts 584 years.
//!
//! Nothing else in the kit assumes that tick. A model of longer spans defines its own units in the same way.

use imminent_formalism::Time;

/// One tick.
pub const NANOSECOND: Time = Time::TICK;
/// A thousand [nanoseconds](NANOSECOND).
pub const MICROSECOND: Time = NANOSECOND.times(1_000);
/// A million [nanoseconds](NANOSECOND).
pub const MILLISECOND: Time = MICROSECOND.times(1_000);
/// 10⁹ [nanoseconds](NANOSECOND).
pub const SECOND: Time = MILLISECOND.times(1_000);
/// 60 [seconds](SECOND).
pub const MINUTE: Time = SECOND.times(60);
/// 60 [minutes](MINUTE).
pub const HOUR: Time = MINUTE.times(60);
/// 24 [hours](HOUR).
pub const DAY: Time = HOUR.times(24);
