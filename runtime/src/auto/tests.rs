//! Seeded tests.
