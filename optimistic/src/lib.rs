//! The Time Warp kernel of Imminent.
