//! Known mistakes that can be planted in the kernels, to show that the conformance suite catches them.
//!
//! They exist only in debug builds with the feature `faults`. Elsewhere [`Fault::is_planted`] is the
//! constant `false`, and the code behind it is compiled away.

macro_rules! catalogue {
    ($($(#[doc = $doc:literal])+ $name:ident,)*) => {
        /// A mistake that a kernel could make.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Fault {
            $($(#[doc = $doc])+ $name,)*
        }

        impl Fault {
            /// The whole catalogue.
            pub const ALL: &[Fault] = &[$(Fault::$name),*];
        }
    };
}

catalogue! {
    /// A confluent transition calls the external function.
    ConfluenceIsExternal,
    /// An atomic that starts with a time advance of 0 is imminent a microstep late.
    StartSkipsAMicrostep,
    /// The warnings and requests of `start` are dropped.
    StartRemarksDropped,
    /// A step's events are ordered by their kind before their atomic.
    EventsSortByKind,
    /// A run that has nothing left to do says that it reached its end time.
    IdleReportedAsUntil,
    /// An atomic that a change of structure adds starts a tick late.
    NewbornStartsLate,
    /// A change of structure drops all mail that is on its way.
    ChangeDropsMail,
    /// An atomic keeps its compiled fan-outs when a change of structure alters its links.
    FanoutsSurviveChange,
    /// The general executor panics in a step that may be undone.
    SpeculationPanics,
    /// A change of structure in place loses the delayed messages that the kernel took up with the simulation.
    ChangeDropsEarlierMail,
    /// A broadcast reaches only the first member that another partition holds.
    BroadcastReachesOne,
    /// Time Warp takes the step at the earliest possible input to be safe, and saves nothing for it.
    EarliestInputIsSafe,
    /// Flattening keeps one of two paths between the same ports.
    DuplicatePathsMerged,
    /// A bag is in the order in which its messages happened to arrive.
    BagOrderFollowsArrival,
    /// A bag is not grouped by port.
    BagIgnoresPorts,
    /// A delayed message's sort key changes while the simulation is at rest.
    SortKeyMutatesAtRest,
    /// A delayed message keeps the microstep at which it was sent.
    DelayKeepsMicrostep,
    /// A broken lookahead promise goes unnoticed.
    PromiseUnchecked,
    /// The step at `until` runs.
    RunOvershoots,
    /// The pool reports the last error of a step, not the first.
    PoolReportsLastError,
    /// Mail for after the end of a run is lost, so a second run goes wrong.
    MailLostBetweenRuns,
    /// A partition with no atomics never reports.
    EmptyPartitionHangs,
    /// Counts include steps that a partition ran past another's error.
    CountsPassError,
    /// The first error to be reported wins, not the earliest.
    FirstReportedErrorWins,
    /// A source partition runs ahead of its consumers without bound.
    SourceRunsUnbounded,
    /// Windows forget that an idle partition can be woken.
    IdleNeverWoken,
    /// Windows forget the mail in transit.
    WindowMissesTransit,
    /// Windows forget that a partition's own message can come back.
    EchoForgotten,
    /// A transition runs at the window's bound, where input may still arrive.
    TransitionAtBound,
    /// Null messages creep by microsteps instead of leaping to the next event.
    NullMessagesCreep,
    /// A partition's earliest output ignores the mail that waits in it.
    EarliestOutputMissesMail,
    /// A round is taken before the packets that were sent before it have arrived.
    RoundOvertakesMail,
    /// A partition uses the manager's grant before its mail has arrived.
    GrantBeforeMail,
    /// A message for a step that has just run is not a straggler.
    EqualStampIsNoStraggler,
    /// A straggler also cancels the output half of its stamp.
    StragglerUndoesOutput,
    /// A straggler is handled in place though its receiver then acts in the past.
    LateDeliveryUnchecked,
    /// A rollback sends no anti-message.
    AntiMessageDropped,
    /// A rollback keeps the delayed messages that a partition sent to itself.
    LocalMailSurvivesRollback,
    /// A rollback does not restore random numbers.
    RngSurvivesRollback,
    /// A rollback keeps the events of undone steps.
    EventsSurviveRollback,
    /// A rollback keeps the error, or zero-time loop, of an undone step.
    ErrorSurvivesRollback,
    /// An error is reported while its state is still speculative.
    SpeculativeErrorReported,
    /// GVT forgets the messages in transit.
    GvtMissesTransit,
    /// A GVT round starts before the previous one has ended.
    GvtRoundsOverlap,
    /// Fossils are collected past the step that can still be undone.
    FossilsPassSavedState,
    /// The throttle or memory limit stops the partition that holds GVT.
    ThrottleStopsGvtHolder,
    /// Time Warp ignores its memory limit.
    HistoryUnbounded,
    /// Time Warp never speculates, so a test of rollbacks tests nothing.
    NeverSpeculates,
    /// A sender may read the sleeping flag before its packet is visible.
    PostFenceMissing,
    /// A receiver may look for packets before its sleeping flag is visible.
    SleepFenceMissing,
    /// Closing a mailbox does not wake its owner.
    CloseDoesNotWake,
}

#[cfg(all(feature = "faults", debug_assertions))]
thread_local! {
    static PLANTED: std::cell::Cell<Option<Fault>> = const { std::cell::Cell::new(None) };
}

#[cfg(all(feature = "faults", debug_assertions))]
impl Fault {
    /// Whether the code on this thread should make this mistake.
    #[inline]
    pub fn is_planted(self) -> bool {
        PLANTED.get() == Some(self)
    }

    /// Plants a fault for this thread, or removes it.
    pub fn plant(fault: Option<Fault>) {
        PLANTED.set(fault);
    }
}

#[cfg(not(all(feature = "faults", debug_assertions)))]
impl Fault {
    /// Never, in this build.
    #[inline(always)]
    pub const fn is_planted(self) -> bool {
        false
    }
}
