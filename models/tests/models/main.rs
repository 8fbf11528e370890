//! Table models and built-in models, on the reference simulator.

mod builtins;
mod specs;
mod table_cases;
mod table_errors;
