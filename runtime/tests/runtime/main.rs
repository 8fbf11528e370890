//! The runtime, tested through its public items.

mod births;
mod checkpoints;
mod checks;
mod control;
mod crash;
mod experiments;
mod fixture;
mod mesh;
mod networks;
mod observers;
mod real_time;
mod refusals;
mod structure;
mod switching;
