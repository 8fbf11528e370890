//! The ways in which a command ends early, and their exit statuses.

use super::report;
use std::fmt::Display;
use std::io;
use std::process::ExitCode;

/// Why a command did not succeed.
#[derive(Clone, Debug)]
pub enum Failure {
    /// Bad usage or input.
    Input(String),
    /// A divergence, a model's failure, or a write that failed.
    Run(String),
    /// The user asked for a stop, and everything is flushed and saved.
    Interrupted,
    /// Nobody reads the output any more.
    ClosedPipe,
    /// Another process has printed the error, and ended with this status.
    Reported(u8),
}

impl Failure {
    /// Bad usage or input: exit status 2.
    pub fn input(message: impl Display) -> Failure {
        Failure::Input(message.to_string())
    }

    /// A failure while running: exit status 1.
    pub fn run(message: impl Display) -> Failure {
        Failure::Run(message.to_string())
    }

    /// A write to `target` that failed.
    pub fn writing(target: impl Display, error: &io::Error) -> Failure {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
            _ => Failure::run(format_args!("cannot write {target}: {error}")),
        }
    }

    /// The gravest failure of several things that were all tried. The other errors are printed here.
    pub fn gravest(outcomes: impl IntoIterator<Item = Result<(), Failure>>) -> Result<(), Failure> {
        let mut failures: Vec<Failure> = outcomes.into_iter().filter_map(Result::err).collect();
        failures.sort_by_key(|failure| (failure.message().is_some(), matches!(failure, Failure::Interrupted)));
        let gravest = failures.pop();
        failures.iter().filter_map(Failure::message).for_each(report::error);
        gravest.map_or(Ok(()), Err)
    }

    /// What there is to say, if anything.
    pub fn message(&self) -> Option<&str> {
        match self {
            Failure::Input(message) | Failure::Run(message) => Some(message),
            _ => None,
        }
    }

    /// Prints what there is to say, and gives the exit status.
    pub fn report(&self) -> ExitCode {
        self.message().into_iter().for_each(report::error);
        ExitCode::from(match self {
            Failure::ClosedPipe => 0,
            Failure::Reported(status) => *status,
            Failure::Run(_) => 1,
            Failure::Input(_) => 2,
            Failure::Interrupted => super::interrupt::EXIT_STATUS,
        })
    }
}
