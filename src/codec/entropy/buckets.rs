//! Buckets of ages, by which both modelled codings name a string within its group.
//!
//! Bucket 0 is the older half of the group, bucket 1 the next quarter, and so on. The newest bucket
//! takes all the rest. A model predicts the bucket, and the ages within it are equally likely.

use std::ops::Range;

use super::range::Coder;

/// The buckets of one group.
#[derive(Clone, Copy)]
pub(crate) struct Buckets {
    /// How many strings the group has.
    pub strings: u32,
    /// The number of the newest bucket.
    pub newest: usize,
}

impl Buckets {
    /// The bucket that holds `age`.
    #[inline(always)]
    pub fn of(self, age: u32) -> usize {
        let near = self.strings.ilog2() - (age + 1).ilog2();
        ((near - u32::from(age >= self.strings >> near)) as usize).min(self.newest)
    }

    /// The ages in `bucket`.
    #[inline(always)]
    pub fn ages(self, bucket: usize) -> Range<u32> {
        let end = self.strings >> bucket;
        let start = if bucket == self.newest { 0 } else { end / 2 };
        start..end
    }

    /// Codes an age within its `bucket`. A decoder gets `None` if the bucket is empty.
    #[inline(always)]
    pub fn code_age(self, coder: &mut impl Coder, bucket: usize, told: u32) -> Option<u32> {
        let Range { start, end } = self.ages(bucket);
        if start == end {
            return None;
        }
        Some(start + coder.uniform(end - start, told.wrapping_sub(start)))
    }
}
