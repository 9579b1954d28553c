//! Which random numbers a call gets.
//!
//! Where calls share them, much of their noise may cancel from their differences. So all cheap calls
//! do: that is one more bias of their level, which the truths correct. A few truths in a row share
//! theirs too, and the model learns how much cancels.

use super::archive::{Archive, Call, Id};
use super::settings;

#[derive(Default)]
pub struct Draws {
    /// The highest in use.
    pub last: u32,
    /// The truths' present draw, and the sites that have had it.
    present: u32,
    sites: Vec<Id>,
}

impl Draws {
    pub fn next(&mut self, archive: &Archive, call: Call) -> u32 {
        if !archive.is_random(call.level) {
            return 0;
        }
        // They are enough for a slope; but only the number of draws tells whether a limit's mean holds.
        let has_limits = archive.terms.width() > archive.terms.goals + 1;
        let most = settings::SHARED_DRAW + if has_limits { 0 } else { archive.space.dimension() };
        if self.sites.is_empty() || self.sites.len() >= most || self.sites.contains(&call.site) {
            self.last += 1;
            (self.present, self.sites) = (self.last, Vec::new());
        }
        self.sites.push(call.site);
        self.present
    }
}
