//! Cuts a block into the literals and matches that the extended codings send.
//!
//! A code can name only the start of an earlier literal or match. So, unlike in LZ77, the hash
//! tables hold just those places, and the parse decides what can be matched later.
//!
//! | Parse | Candidates | Takes |
//! |---|---|---|
//! | [`greedy`] | One for each hash | The first match that it finds; in a table, the distance that fits best |
//! | [`lazy`] | [`rows`] of them | The match that saves most, here or a byte later |
//! | [`optimal`] | Rows too, at nearly every place | The steps that cost least in sum, by the coding's [`pricing`] |

pub(super) mod compare;
pub(super) mod greedy;
pub(super) mod lazy;
pub(super) mod matches;
mod near;
pub(super) mod optimal;
pub(super) mod pricing;
pub(super) mod rows;
pub(super) mod table;
