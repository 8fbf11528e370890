//! Table models and built-in models.

mod builtins;
mod kernels;
mod specs;
mod table_cases;
mod table_errors;
