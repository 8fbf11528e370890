//! Cell-DEVS and the CD++ model language for Imminent.
