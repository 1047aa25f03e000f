//! Where on the command line each value stood, for the flags that hold for what follows them.

use clap::{ArgMatches, Args, Command, FromArgMatches};

/// It adds no flag. It must be the first field of its struct, since each field takes its own values
/// out of the matches.
pub(super) struct Positions(ArgMatches);

impl Positions {
    /// One for each value of the field named `field`, in rising order.
    pub fn of(&self, field: &str) -> impl Iterator<Item = usize> {
        self.0.indices_of(field).into_iter().flatten()
    }
}

impl Args for Positions {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}

impl FromArgMatches for Positions {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        Ok(Self(matches.clone()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.clone_from(matches);
        Ok(())
    }
}
