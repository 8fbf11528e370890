//! Simulations as users of Imminent hold them.
