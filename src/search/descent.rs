//! A local search over the rungs of a ladder (Alexandrov et al., 1998; March and Willcox, 2012).
//!
//! The lowest rung is searched by a [`Region`]. Each higher one has a [`Stage`]: it fences in the
//! search below it, lets that run for a round, checks the round's best point, and moves the fence
//! by the result. Every rung is judged by what it says of the truth.

use fastrand::Rng;

use super::archive::{Archive, Id};
use super::ladder::{Ladder, Sight};
use super::merit::{Merit, Sample, chance_feasible, is_feasible};
use super::outlook::Outlook;
use super::poll;
use super::region::{FIRST_RADIUS, Move, Region, Scene};
use super::space::Ball;
use super::stage::{Check, Stage, Standings};
use crate::domain::point::squared_distance;

/// The steps on which progress is judged: of the lowest rung, and of one above it.
const WINDOW: (usize, usize) = (4, 2);

/// The typical errors by which a constraint must be expected to hold: at first, at least and at
/// most. It rises after a check that is infeasible, and falls after one that is not.
const CAUTION: (f64, f64, f64) = (0.8, 0.4, 2.0);
/// A site is too like a running check if it lies within this share of that check's step.
const ALIKE: f64 = 0.05;

pub struct Descent {
    /// The best site of the lowest rung.
    pub focus: Id,
    /// For a descent that started elsewhere: the sites that are its own.
    pub own: Option<Vec<Id>>,
    /// How far the best check of such a descent is behind the run's best.
    pub gap: f64,
    /// What its checks at the truth have gained in merit, since this was last taken.
    pub progress: f64,
    /// The cost of the cheap calls since its last truth, in truths.
    unchecked: f64,
    merit: Merit,
    caution: f64,
    region: Region,
    /// By rung; the lowest has no use for one.
    stages: Vec<Stage>,
    /// Of the constraints around its focus.
    pub sight: Sight,
}

impl Descent {
    pub fn new(archive: &Archive, ladder: &Ladder, from: Id, radius: f64) -> Self {
        Self {
            focus: from,
            own: None,
            gap: f64::INFINITY,
            progress: 0.0,
            unchecked: 0.0,
            merit: Merit::new(archive.width()),
            caution: CAUTION.0,
            region: Region::new(archive.width(), radius),
            stages: ladder.rungs.iter().map(|_| Stage::default()).collect(),
            sight: Sight::Full,
        }
    }

    /// The scale on which it is working.
    pub fn radius(&self) -> f64 {
        self.stages.last().and_then(|stage| stage.reach).unwrap_or(self.region.radius)
    }

    pub fn advance(&mut self, outlook: Outlook, rng: &mut Rng) -> Move {
        let top = outlook.ladder.top();
        let next = self.work(outlook, rng, top, &[]);
        if let Move::Call { level, .. } = next {
            let (is_truth, share) =
                (level == outlook.ladder.rungs[top], outlook.archive.share(level));
            self.unchecked = if is_truth { 0.0 } else { self.unchecked + share };
        }
        if self.own.is_some() {
            let (checked, best) =
                (self.samples(outlook, top, &[]), outlook.likely(outlook.incumbent));
            let gap = |own: &Sample| self.merit.gain(&own.values, &best.values);
            self.gap = self.merit.best(&checked).map_or(f64::INFINITY, gap);
        }
        next
    }

    /// The next call, at this rung or below it, towards a better point at this rung.
    fn work(&mut self, outlook: Outlook, rng: &mut Rng, rung: usize, outer: &[Ball]) -> Move {
        if rung == 0 {
            return self.search(outlook, rng, outer);
        }
        let (archive, ladder) = (outlook.archive, outlook.ladder);
        let (level, is_top) = (ladder.rungs[rung], rung == ladder.top());
        self.review(outlook, rung);
        let (centre, fence) = self.set_fence(outlook, rung, outer);
        let fences = [outer, fence.as_slice()].concat();

        // A check that is still running is taken to keep its promise.
        let running = self.stages[rung].checks.iter().map(|check| outlook.likely(check.site));
        let rivals: Vec<_> = centre.iter().cloned().chain(running).collect();
        let to_beat =
            self.merit.best(&rivals).cloned().unwrap_or_else(|| outlook.likely(outlook.incumbent));
        let below = self.samples(outlook, rung - 1, &fences);
        let leader = self.merit.best(&below).unwrap_or(&to_beat);
        let standings = Standings {
            to_beat: &to_beat,
            leader,
            caution: self.caution(outlook),
            window: archive.pending(ladder.rungs[rung - 1]).count()
                + if rung == 1 { WINDOW.0 } else { WINDOW.1 },
            most_steps: 3 * archive.space.dimension(),
        };
        let cost = |level| archive.cost(level).unwrap_or(0.0);
        let (round, mut has_converged) = (&self.stages[rung].round, outlook.is_closing);
        if !outlook.is_closing && !round.is_over(outlook, &self.merit, &standings, cost(level)) {
            match self.work(outlook, rng, rung - 1, &fences) {
                Move::Call { place, level, is_step } => {
                    let round = &mut self.stages[rung].round;
                    if is_step && level == ladder.rungs[rung - 1] {
                        round.steps.push((leader.id, round.spent));
                    }
                    (round.spent, round.calls) = (round.spent + cost(level), round.calls + 1);
                    return Move::Call { place, level, is_step };
                }
                Move::Wait => return Move::Wait,
                Move::Converged => has_converged = true,
            }
        }

        let from = centre.as_ref().map_or(to_beat.id, |centre| centre.id);
        let is_open = |id: &Id| {
            let (site, from) = (&archive.sites[*id], &archive.sites[from].place);
            let is_alike = |running| {
                squared_distance(running, &site.place)
                    < ALIKE.powi(2) * squared_distance(running, from)
            };
            ladder.height(site) < Some(rung)
                && site.pending.is_none()
                && !archive.pending(level).any(is_alike)
        };
        let open: Vec<_> = below.iter().map(|sample| sample.id).filter(is_open).collect();
        self.stages[rung].round = Default::default();
        // That nothing is promised may be the correction's fault: check what it may hide.
        let hope =
            || self.best_hope(outlook, &open, &to_beat).filter(|_| is_top && centre.is_some());
        match (self.choose(outlook, &open, &to_beat).or_else(hope), centre) {
            (Some(site), _) => {
                let checks = &mut self.stages[rung].checks;
                checks.push(Check { from, site, is_extra: !checks.is_empty() });
                Move::Call { place: archive.sites[site].place.clone(), level, is_step: true }
            }
            _ if is_top && archive.pending(level).next().is_some() => Move::Wait,
            (None, Some(centre)) if is_top => self.poll_the_truth(outlook, &centre),
            // How long to go on without a result is for the truth's round to say.
            _ if !is_top && !has_converged => {
                self.stages[rung + 1].round.fruitless += 1;
                self.work(outlook, rng, rung, outer)
            }
            _ if self.stages[rung].checks.is_empty() => Move::Converged,
            _ => Move::Wait,
        }
    }

    /// A stage's best site, and the fence around it.
    fn set_fence<'a>(
        &mut self,
        outlook: Outlook<'a>,
        rung: usize,
        outer: &[Ball],
    ) -> (Option<Sample<'a>>, Option<Ball>) {
        let (archive, is_top) = (outlook.archive, rung == outlook.ladder.top());
        let is_fresh = is_top && self.stages[rung].round.calls == 0;
        if is_fresh || (is_top && self.stages[rung].reach.is_none()) {
            self.sight = outlook.ladder.sight(archive, self.focus);
        }
        let checked = self.samples(outlook, rung, outer);
        let stage = &mut self.stages[rung];
        if is_top && self.sight > Sight::Full {
            stage.reach.get_or_insert(FIRST_RADIUS);
        }
        // A hidden constraint has no price that could be trusted.
        let near =
            stage.reach.map(|reach| if self.sight > Sight::Full { 0.0 } else { 1.5 * reach });
        let near =
            stage.centre.zip(near).map(|(id, near)| Ball::new(&archive.sites[id].place, near));
        let Some(centre) = self.merit.centre(&archive.space, &checked, near).cloned() else {
            return (None, None);
        };
        stage.centre = Some(centre.id);
        let fence = stage.reach.map(|reach| Ball::new(centre.place, reach));
        (Some(centre), fence)
    }

    /// The site whose check promises most, weighed by its chance of being feasible. Where no such
    /// chance is worth much, the best by merit: that closes in on the constraints from outside.
    fn choose(&self, outlook: Outlook, open: &[Id], to_beat: &Sample) -> Option<Id> {
        if self.is_scouting(outlook) {
            // Far from every pair the correction is a guess, which only a check can mend. So once a
            // scout has cost as much as one, it gets one.
            let samples = outlook.all(open, 0.0);
            let own_best = self
                .merit
                .best(&samples)
                .filter(|best| self.unchecked >= 1.0 && !best.values[0].is_nan());
            return self.best_hope(outlook, open, to_beat).or(own_best.map(|best| best.id));
        }
        let samples = outlook.all(open, self.caution);
        let best = self.merit.best(&samples)?;
        let promised = self.merit.gain(&to_beat.values, &best.values);
        let expected = |&id: &Id| {
            let chance = chance_feasible(&outlook.ladder.estimates(outlook.archive, id));
            (id, chance * self.merit.gain(&to_beat.values, &outlook.likely(id).values))
        };
        let is_worthy = |own: &(Id, f64)| own.1.is_finite() && own.1 > (0.1 * promised).max(0.0);
        let surest = open.iter().map(expected).filter(is_worthy).max_by(|a, b| a.1.total_cmp(&b.1));
        let (site, promised) = surest.unwrap_or((best.id, promised));
        // A gain that is lost in the estimate's own error is no reason for a check.
        let error = outlook.likely(site).values[0] - outlook.hopeful(site).values[0];
        (promised > if outlook.is_closing { 0.0 } else { (0.1 * error).max(0.0) }).then_some(site)
    }

    /// The site that would be best if the correction erred in its favour, if that is a gain.
    fn best_hope(&self, outlook: Outlook, open: &[Id], to_beat: &Sample) -> Option<Id> {
        let hopeful: Vec<_> = open.iter().map(|&id| outlook.hopeful(id)).collect();
        let best = self.merit.best(&hopeful)?;
        (self.merit.gain(&to_beat.values, &best.values) > 0.0).then_some(best.id)
    }

    /// A truth along an axis on which the correction's slope is not known.
    fn poll_the_truth(&mut self, outlook: Outlook, centre: &Sample) -> Move {
        let (archive, stage) = (outlook.archive, &self.stages[outlook.ladder.top()]);
        let level = archive.problem.truth();
        let ball = Ball::new(
            centre.place,
            stage.reach.or(stage.stride).unwrap_or(FIRST_RADIUS).clamp(1e-4, FIRST_RADIUS),
        );
        let truths = archive.neighbours(level, centre.place, |site| site.at(level).is_some());
        let known = truths.iter().map(|&id| &archive.sites[id].place[..]);
        let axes = poll::unknown_axes(&archive.space, &ball, known, poll::KNOWN);
        let mut polls = axes.into_iter().flat_map(|axis| poll::steps(&archive.space, &ball, axis));
        self.region.radius = self.region.radius.max(0.5 * ball.radius);
        let place = polls.find(|place| !archive.is_taken(place, level));
        place.map_or(Move::Converged, |place| Move::Call { place, level, is_step: false })
    }

    /// Learns from a stage's finished checks.
    fn review(&mut self, outlook: Outlook, rung: usize) {
        let is_over = |check: &mut Check| outlook.archive.sites[check.site].pending.is_none();
        let finished: Vec<_> = self.stages[rung].checks.extract_if(.., is_over).collect();
        for check in finished {
            let caution = self.caution(outlook);
            let [old, new] = [check.from, check.site].map(|id| outlook.cautious(id, caution));
            let stride = squared_distance(old.place, new.place).sqrt();
            // A step of which half must be taken back to mend it is no gain, whatever it saves.
            if self.merit.violation(&new.values) > self.merit.violation(&old.values) + stride / 2.0
            {
                self.merit
                    .raise_until(&new.values, |merit| merit.gain(&old.values, &new.values) <= 0.0);
            }
            let gain = self.merit.gain(&old.values, &new.values).max(0.0);
            let is_top = rung == outlook.ladder.top();
            self.progress += if is_top && gain.is_finite() { gain } else { 0.0 };
            // One fault of the model must not close the fence once for each worker.
            if check.is_extra && gain == 0.0 {
                continue;
            }
            if is_top && !check.is_extra {
                let factor = if is_feasible(&new.values) { 1.0 / 1.2 } else { 1.2 };
                self.caution = (factor * self.caution).clamp(CAUTION.1, CAUTION.2);
            }
            let stage = &mut self.stages[rung];
            stage.move_fence(gain > 0.0, stride, if self.sight > Sight::Full { 1.3 } else { 2.0 });
            // The corrections have changed, so the search below has room to move again.
            let radius = self.region.radius.max((stride / 2.0).min(FIRST_RADIUS));
            self.region.radius = radius.min(stage.reach.unwrap_or(radius));
        }
    }

    /// The lowest rung's next call.
    fn search(&mut self, outlook: Outlook, rng: &mut Rng, fences: &[Ball]) -> Move {
        let (archive, ladder) = (outlook.archive, outlook.ladder);
        let place = |id: Id| &archive.sites[id].place[..];
        let near =
            fences.is_empty().then(|| Ball::new(place(self.focus), 3.0 * self.region.radius));
        let candidates = self.samples(outlook, 0, fences);
        self.focus =
            self.merit.centre(&archive.space, &candidates, near).map_or(self.focus, |s| s.id);
        let neighbours = archive
            .neighbours(ladder.rungs[0], place(self.focus), |site| ladder.height(site).is_some());
        let samples = self.cautious(outlook, &neighbours);
        self.merit.measure(&samples);

        // In a smaller region, a step would show nothing but the noise of the values that matter.
        let matters = |&j: &usize| j == 0 || samples[0].values[j] + 3.0 * ladder.noise(j) > 0.0;
        let blur =
            (0..archive.width()).filter(matters).map(|j| ladder.noise(j) / self.merit.slope(j));
        let finest = fences.iter().map(|fence| fence.radius).reduce(f64::min);
        let blur = blur.fold(0.0, f64::max).min(finest.unwrap_or(FIRST_RADIUS)).min(FIRST_RADIUS);
        self.region.radius = self.region.radius.max(0.7 * blur);
        let least_radius = finest.map_or(0.0, |radius| radius / 100.0);
        let scene =
            Scene { archive, level: ladder.rungs[0], samples: &samples, fences, least_radius };
        self.region.propose(&scene, &mut self.merit, rng)
    }

    /// Whether it started elsewhere, and has not yet checked a point of its own at the truth.
    fn is_scouting(&self, outlook: Outlook) -> bool {
        let truth = outlook.archive.problem.truth();
        let is_checked = |id: &Id| outlook.archive.sites[*id].at(truth).is_some();
        self.own.as_ref().is_some_and(|own| !own.iter().any(is_checked))
    }

    fn caution(&self, outlook: Outlook) -> f64 {
        if self.is_scouting(outlook) { 0.0 } else { self.caution }
    }

    /// A margin that grew with the distance from the checks would put a cusp at each, which no
    /// surrogate follows. So most of it is that of the focus.
    fn cautious<'a>(&self, outlook: Outlook<'a>, ids: &[Id]) -> Vec<Sample<'a>> {
        let caution = self.caution(outlook);
        let own = if self.sight > Sight::Full { 1.0 } else { 0.3 };
        let [at, above] =
            [0.0, caution * (1.0 - own)].map(|errors| outlook.cautious(self.focus, errors).values);
        let mut samples = outlook.all(ids, caution * own);
        for sample in &mut samples {
            let margins = above.iter().zip(&at).map(|(above, at)| above - at);
            sample
                .values
                .iter_mut()
                .zip(margins)
                .filter(|(_, margin)| margin.is_finite())
                .for_each(|(value, margin)| *value += margin);
        }
        samples
    }

    /// Its sites that have reached a rung, inside the fences.
    fn samples<'a>(&self, outlook: Outlook<'a>, rung: usize, fences: &[Ball]) -> Vec<Sample<'a>> {
        self.cautious(outlook, &outlook.within(rung, fences, self.focus, self.own.as_deref()))
    }
}
