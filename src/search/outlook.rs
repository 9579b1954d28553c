//! The archive as a descent sees it: the sites that are its own, and what it expects of them.

use super::archive::{Archive, Id, Site};
use super::ladder::Ladder;
use super::merit::Sample;
use super::nearby::Query;
use super::space::Ball;
use crate::domain::point::squared_distance;

/// The sites nearest to its focus that a search looks at, so that its time stays flat.
pub const HORIZON: usize = 300;
/// How far rounding may take a site out of a fence, in its radii.
const LEEWAY: f64 = 1.5;

#[derive(Clone, Copy)]
pub struct Outlook<'a> {
    pub archive: &'a Archive<'a>,
    pub ladder: &'a Ladder,
    /// The run's best site.
    pub incumbent: Id,
    /// The budget is nearly spent: what has been found must be checked now.
    pub is_closing: bool,
}

impl<'a> Outlook<'a> {
    /// The likeliest truth of a site.
    pub fn likely(&self, id: Id) -> Sample<'a> {
        self.cautious(id, 0.0)
    }

    /// With each constraint worse by so many typical errors.
    pub fn cautious(&self, id: Id, errors: f64) -> Sample<'a> {
        self.shifted(id, 0.0, errors)
    }

    /// With every value better by one typical error.
    pub fn hopeful(&self, id: Id) -> Sample<'a> {
        self.shifted(id, -1.0, -1.0)
    }

    pub fn all(&self, ids: &[Id], caution: f64) -> Vec<Sample<'a>> {
        ids.iter().map(|&id| self.cautious(id, caution)).collect()
    }

    fn shifted(&self, id: Id, objective: f64, constraints: f64) -> Sample<'a> {
        let estimates = self.ladder.estimates(self.archive, id).into_iter().enumerate();
        let errors = |column| if column == 0 { objective } else { constraints };
        let values = estimates.map(|(column, e)| e.mean + errors(column) * e.error).collect();
        Sample { id, place: &self.archive.sites[id].place, values }
    }

    /// The sites that have reached a rung, inside the fences or rounded just out of them: those of
    /// `own` if there is such a list, and else those around `focus`.
    pub fn within(&self, rung: usize, fences: &[Ball], focus: Id, own: Option<&[Id]>) -> Vec<Id> {
        let sites = &self.archive.sites;
        let wanted = |site: &Site| {
            self.ladder.height(site) >= Some(rung)
                && fences.iter().all(|fence| self.archive.space.depth(fence, &site.place) <= LEEWAY)
        };
        if let Some(own) = own {
            return own
                .iter()
                .rev()
                .copied()
                .filter(|&id| wanted(&sites[id]))
                .take(HORIZON)
                .collect();
        }
        let place = &sites[focus].place;
        let furthest = |fence: &Ball| {
            let reaches = self.archive.space.axes.iter().map(|axis| axis.reach(fence.radius));
            squared_distance(place, &fence.centre).sqrt() + LEEWAY * reaches.fold(0.0, f64::max)
        };
        let radius = fences.iter().map(furthest).fold(f64::INFINITY, f64::min);
        let query = Query { place, radius, most: HORIZON };
        let mut ids = self.archive.nearest(self.ladder.rungs[rung], query, wanted);
        ids.extend(Some(self.incumbent).filter(|id| wanted(&sites[*id]) && !ids.contains(id)));
        ids
    }
}
