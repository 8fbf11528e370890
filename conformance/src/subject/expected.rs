//! What must happen in a campaign, so that no subject passes without its paths having been taken.

use imminent_cell::InstructionSet;

/// What every kernel must meet in a campaign.
pub(super) const MODELS_DO: &[&str] = &[
    "confluent",
    "ended_idle",
    "ended_at_until",
    "ended_by_failure",
    "ended_by_panic",
    "ended_by_overflow",
    "ended_by_broken_promise",
    "ended_by_zero_time_loop",
    "hand_overs",
    "cdpp_cell_steps",
    "typed_cell_steps",
    "graph_cell_steps",
    "watched_bags",
    "cells_among_probes",
    "runs_without_an_end",
    "watched_schedules",
];

/// The ways of the general executor.
pub(super) const ENGINES_DO: &[&str] = &[
    "lone_steps",
    "lone_deliveries",
    "fetches_ahead",
    "sweeps",
    "watched_steps",
    "bitmap_sorts",
    "message_runs",
    "uncompiled_fanouts",
    "fanout_classes",
    "calendar_purges",
    "calendar_refits",
];

/// The ways of the grid executor, with each set of instructions that this machine has.
pub(super) fn grid_paths() -> Vec<&'static str> {
    let ways = [
        "grid: typed tiles",
        "grid: steps run alone",
        "grid: vector tiles that left lanes",
        "grid: cells run as objects",
        "grid: collections of tuples",
    ];
    InstructionSet::available().map(InstructionSet::path).chain(ways).collect()
}

/// The ways that executors take only where a model is cut into partitions.
pub(super) const CUTS_DO: &[&str] =
    &["broadcasts", "directory_tables", "directory_searches", "grid: batches heard", "grid: shares copied from planes"];
pub(super) const PARTITIONS_DO: &[&str] = &["remote_messages", "halts", "memory_stalls", "weighed_cases"];
pub(super) const WINDOWS_DO: &[&str] =
    &["null_messages", "window_rounds", "split_steps", "promise_walks", "promises_skipped"];
pub(super) const TIME_WARP_DOES: &[&str] = &[
    "stragglers",
    "equal_stamp_stragglers",
    "late_deliveries",
    "rollbacks",
    "anti_messages",
    "cascades",
    "held_errors",
    "gvt_rounds",
    "fossil_collections",
    "throttle_stalls",
    "increments_restored",
    "grid: steps undone",
    "split_steps",
];

pub(super) const USERS_DO: &[&str] = &[
    "switches",
    "resumes",
    "resumes_within_an_instant",
    "stopped_by_steps",
    "stopped_by_condition",
    "stopped_by_cancel",
    "late_inputs",
    "changes_by_caller",
    "changes_by_model",
    "changes_in_place",
    "members_joined",
    "members_left",
    "runs_with_periodic_actions",
    "runs_with_several_observers",
    "runs_by_single_steps",
    "runs_with_several_conditions",
    "runs_through_a_file",
    "refused_checkpoints",
    "stored_planes",
    "refusals_of_a_part",
    "first_release_checkpoints",
    "checkpoints_read_in_parts",
    "replications",
    "failed_starts",
    "failed_observers",
    "written_traces",
    "equal_checkpoints",
    "new_seeds",
    "edited_states",
    "conditions_after_actions",
    "publications_in_bulk",
    "runs_to_idleness",
    "inputs_from_actions",
    "inputs_from_a_channel",
    "conditions_after_wall_actions",
    "bad_calls",
    "bad_files",
    "calls_after_an_error",
    "rollbacks",
    "null_messages",
];

pub(super) const AUTO_DOES: &[&str] = &[
    "auto_switches_to_sequential",
    "auto_switches_to_pool",
    "auto_switches_to_lbts",
    "auto_switches_to_cmb",
    "auto_switches_to_timewarp",
    "auto_switches_with_inputs_pending",
    "auto_trials_won",
    "auto_reallocations",
];

pub(super) const LAWS_DO: &[&str] = &[
    "regroupings",
    "delay_lines",
    "rules_spelt_out",
    "changes_at_the_start",
    "inputs_split_by_a_resume",
    "distinct_streams",
];
