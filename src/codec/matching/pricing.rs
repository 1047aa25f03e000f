//! What the optimal parse must know of the coding that it feeds.

use super::matches::{Kind, Match, Recent};
use crate::codec::entropy::price::Price;
use crate::error::Result;

/// What each length of a match costs. The last stands for all that are longer.
pub(crate) type LengthPrices = [u16; 64];

/// Sets the prices of steps, and takes those that are settled. A step is a match, or `None` for a
/// literal.
pub(crate) trait Pricing {
    /// What the prices depend on along a path, apart from the recent distances.
    type State: Copy + Default;
    /// What the prices of all steps from one node share.
    type Context;
    /// The least that a code stands for.
    const LEAST_CODE: usize;

    /// Where the settled steps end, and what they leave.
    fn settled(&self) -> (usize, Self::State, Recent);

    /// The state after a literal or a match.
    fn after(state: Self::State, step: Option<Match>) -> Self::State;

    /// Whether another step can be settled.
    fn has_room(&self) -> bool;

    /// Whether steps define strings.
    fn learns(&self) -> bool;

    /// How many strings a code at `at` counts its age among, after so many `unsettled` steps.
    fn strings(&self, at: usize, unsettled: usize) -> usize;

    /// Ages are below this.
    fn ages(&self) -> usize;

    /// For the steps that start at `at`.
    fn context(&self, at: usize, state: Self::State, recent: Recent) -> Self::Context;

    fn literal_price(&self, context: &Self::Context) -> Price;

    /// The price of a match apart from its length, and the prices of its lengths. Only a code has
    /// an `age`.
    fn match_price(
        &mut self,
        context: &Self::Context,
        kind: Kind,
        age: usize,
    ) -> (Price, &LengthPrices);

    /// Takes the next literal or match.
    fn settle(&mut self, step: Option<Match>) -> Result<()>;
}
