//! Finds the run of zero codes that a wiped sector leaves in `.Z`.
//!
//! After two zero codes in a row, a growing table has a string for two zero bytes, and an encoder
//! uses that. So a long run is damage, or else padding at the end of the file.

/// So many zero codes in a row are no encoder's work. They take 36 to 64 bytes.
const TOO_MANY: usize = 32;

/// Counts the zero codes that came last.
#[derive(Default)]
pub(super) struct ZeroRun(usize);

impl ZeroRun {
    /// The place in `codes`, which come next, at which too long a run starts or goes on.
    pub fn find(&self, codes: &[u32]) -> Option<usize> {
        // Such a run cannot fit between two of these places.
        let places = (0..codes.len()).step_by(TOO_MANY);
        places.filter(|&at| codes[at] == 0).find_map(|at| {
            let before = self.len_after(&codes[..at]);
            let len = before + count_zeros(codes[at..].iter());
            (len >= TOO_MANY).then(|| at.saturating_sub(before))
        })
    }

    pub fn pass(&mut self, codes: &[u32]) {
        self.0 = self.len_after(codes).min(TOO_MANY);
    }

    fn len_after(&self, codes: &[u32]) -> usize {
        match count_zeros(codes.iter().rev()) {
            all if all == codes.len() => self.0 + all,
            some => some,
        }
    }
}

fn count_zeros<'a>(codes: impl Iterator<Item = &'a u32>) -> usize {
    codes.take_while(|&&code| code == 0).count()
}
