//! A type-erased value that stores small messages without allocating.
