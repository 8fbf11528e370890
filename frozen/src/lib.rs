//! Programs and checkpoints of the release `c5595db`, which every later release must run and open.
//!
//! Nothing in `programs/`, `pages/` or `checkpoints/` is ever edited, and `.ci/run` checks them against
//! `SHA256SUMS`. If one fails, the library has broken a promise. A later release adds files of its own.
//!
//! The programs run as doctests, so that they are linked once. The command's tests resume the checkpoints
//! that `checkpoints/cases.tsv` lists.

#[cfg(doctest)]
mod programs {
    macro_rules! programs {
        ($($name:ident),*) => {$(
            #[doc = concat!("```\n", include_str!(concat!("../programs/", stringify!($name), ".rs")), "```")]
            mod $name {}
        )*};
    }
    programs!(clock, culture, glider, live, mm1, pipeline, protocol, ring);
    programs!(changed_structure, protocol_calls, readme, table, tutorial);

    #[doc = include_str!("../pages/guide.md")]
    mod guide {}

    #[doc = include_str!("../pages/manual.md")]
    mod manual {}

    #[cfg(feature = "mpi")]
    #[doc = include_str!("../pages/cluster.md")]
    mod cluster {}
}
