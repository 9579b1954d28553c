//! Which random numbers a call gets.
//!
//! Where calls share them, much of their noise may cancel from their differences. So all cheap calls
//! do: that is one more bias of their level, which the truths correct. A few truths in a row share
//! theirs too, and the model learns how much cancels.

use super::archive::{Archive, Call};
use super::settings;

#[derive(Default)]
pub struct Draws {
    /// The highest in use.
    pub last: u32,
    /// The truths' present draw, and the calls that it has left.
    present: u32,
    left: usize,
}

impl Draws {
    pub fn next(&mut self, archive: &Archive, call: Call) -> u32 {
        if !archive.is_random(call.level) {
            return 0;
        }
        if self.left == 0 || archive.sites[call.site].draws.iter().any(|own| own.0 == self.present)
        {
            self.last += 1;
            // Only the number of draws tells whether a limit's mean holds.
            let has_limits = archive.terms.width() > archive.terms.goals + 1;
            let calls = if has_limits { settings::SHARED_DRAW / 2 } else { settings::SHARED_DRAW };
            (self.present, self.left) = (self.last, calls);
        }
        self.left -= 1;
        self.present
    }
}
