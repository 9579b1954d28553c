//! The opening, and what each way of searching does in its turn.

use super::archive::{Archive, Call, Id};
use super::global::Explorer;
use super::local::{Descent, Move, Setting};
use super::turns::Way;
use super::units::Units;
use super::{Request, Search, Situation, Stage, levels, settings};
use crate::domain::problem::Level;

/// The stages in a row without a call, after which a descent has no more to give.
const EMPTY_STAGES: usize = 12;
/// From this precision on, a stage without a call is in vain too.
const EMPTY_PRECISION: f64 = 1e-6;

impl Search<'_> {
    /// What comes before a descent: the starts' truths, the choice of the level, and the units.
    pub(super) fn begin(&mut self, situation: Situation, is_closing: bool) -> Move {
        let (truth, level) = (
            self.archive.truth(),
            levels::cheap(&self.archive, self.first_level.unwrap_or(Level(0))),
        );
        if level != std::mem::replace(&mut self.level, level) {
            (self.explorer, self.units) = (Explorer::default(), None);
            let from = self.best_known();
            self.main =
                self.main.take().map(|main| Descent::new(&self.archive, main.aim, level, from));
        }
        // One start's truth teaches little, so one worker leaves it until a stage has been in vain.
        let can_afford =
            self.archive.truth_cost().is_some() && situation.truths.min(situation.rounds) > 3.0;
        let may_wait = self.starts.len() == 1
            && self.archive.space.dimension() > 0
            && situation.workers == 1
            && !self.archive.problem.noisy
            && can_afford;
        let mut starts = self.starts.iter().map(|&site| Call { site, level: truth });
        if let Some(call) = starts.find(|&call| !may_wait && self.archive.is_new(call)) {
            return Move::Call(call);
        } else if self.main.is_some() || self.archive.space.dimension() == 0 {
            return Move::Converged;
        } else if self.starts.len() > 1 && self.starts.iter().any(|&id| self.archive.is_busy(id)) {
            return Move::Wait;
        }
        let from = self.best_known();
        if self.first_level.is_none() && !is_closing {
            match levels::first(&self.archive, from) {
                Ok(first) => self.first_level = Some(first),
                Err(call) => return self.obtain(call),
            }
            return self.begin(situation, is_closing);
        }
        if self.units.is_none() && level != truth && !is_closing {
            match levels::is_jagged(&mut self.archive, from, level) {
                Ok(is_jagged) => self.archive.is_jagged = is_jagged,
                Err(call) => return self.obtain(call),
            }
        }
        if self.units.is_none()
            && self.archive.reached(level).len() <= self.archive.space.dimension() + 3
        {
            self.units = Some(Units::new(&self.archive, from, level));
        }
        let next = self
            .units
            .as_mut()
            .filter(|_| !is_closing)
            .map_or(Move::Converged, |units| units.next(&mut self.archive));
        if let Move::Converged = next {
            self.main = Some(Descent::new(&self.archive, self.aim(), level, from));
        }
        next
    }

    fn obtain(&self, call: Call) -> Move {
        if self.archive.is_new(call) { Move::Call(call) } else { Move::Wait }
    }

    pub(super) fn descend(&mut self, setting: Setting) -> Move {
        for _ in 0..EMPTY_STAGES {
            let (rival, incumbent) = (self.rival(&self.aim()), self.incumbent(&self.aim()));
            let Some(main) = &mut self.main else { break };
            let rival = if self.archive.problem.noisy { f64::INFINITY } else { rival };
            let setting =
                Setting { rival, precision: self.stage.precision, origin: self.origin, ..setting };
            // One feasible truth fills a gap in a front.
            let is_done =
                self.archive.terms.goals > 1 && main.has_landed(&self.archive, setting.spare > 0);
            let next = if is_done || is_misled(&self.archive, main) {
                Move::Converged
            } else {
                main.next(&mut self.archive, setting, &mut self.rng)
            };
            let is_in_vain = self.has_converged
                && self.stage.incumbent == incumbent
                && (self.stage.has_called
                    || incumbent.is_none()
                    || self.stage.precision < EMPTY_PRECISION);
            match next {
                Move::Converged => self.next_stage(incumbent, is_in_vain),
                next => return next,
            }
            let start = Call { site: self.starts[0], level: self.archive.truth() };
            if self.archive.is_new(start) && is_in_vain {
                return Move::Call(start);
            }
        }
        self.resting.push(Way::Local);
        Move::Converged
    }

    /// The main descent has converged. It goes on more finely; or, if it was in vain, starts
    /// afresh without the cheap level, or with it again.
    fn next_stage(&mut self, incumbent: Option<Id>, is_in_vain: bool) {
        let (from, truth) = (self.best_known(), self.archive.truth());
        let Some(mut main) = self.main.take() else { return };
        let errand =
            (self.archive.terms.goals > 1).then(|| self.gaps.next(&self.archive, &mut self.rng));
        let mut precision = settings::PRECISION;
        if let Some(errand) = errand.flatten() {
            self.origin = errand.origin.unwrap_or(self.starts[0]);
            main = main.turned(&self.archive, errand.aim, errand.start);
            precision = settings::FRONT_PRECISION;
        } else if is_misled(&self.archive, &main)
            || (is_in_vain && may_switch(&self.archive, &main))
        {
            let level = if main.level == truth { self.level } else { truth };
            main = Descent::new(&self.archive, main.aim, level, from);
        } else {
            precision = (self.stage.precision * settings::REFINEMENT).max(1e-30);
            main.revive();
        }
        (main.standing.has_stalled, self.has_converged) = (true, true);
        (self.main, self.stage) = (Some(main), Stage { precision, incumbent, has_called: false });
    }

    /// The cheap level may have led away from the basin of the start, and may not show it at all.
    fn go_home_if_due(&mut self) {
        let (truth, size) = (self.archive.truth(), self.archive.space.dimension());
        let is_due = self.turns.spent(Way::Global) > settings::HOME * (size + 3) as f64
            && self.main.as_ref().is_some_and(|main| may_switch(&self.archive, main))
            && self.level != truth
            && self.archive.terms.goals == 1;
        if is_due && !std::mem::replace(&mut self.has_gone_home, true) {
            let start = self.archive.allowed_near(self.starts[0]);
            self.explorer.descent = Some(Descent::new(&self.archive, self.aim(), truth, start));
        }
    }

    pub(super) fn explore(&mut self, setting: Setting) -> Move {
        self.go_home_if_due();
        let (aim, around) = (
            self.explorer.descent.as_ref().map_or_else(|| self.aim(), |own| own.aim.clone()),
            self.best_known(),
        );
        let (rival, main) = (self.rival(&aim), self.main.as_ref().map(|main| main.standing));
        let outside = main.filter(|_| rival == f64::INFINITY).map_or(0.0, |main| main.violation);
        let violation = (outside / 2.0).max(settings::NEARLY_FEASIBLE);
        let setting = Setting { rival, violation, ..setting };
        let next =
            self.explorer.next(&mut self.archive, &aim, self.level, around, setting, &mut self.rng);
        // Under noise no single truth shows a gain, so the descents compare their models.
        let has_won = |other: &mut Descent| {
            other.checks.len() > 2 && other.standing.merit < rival - other.standing.noise
        };
        if self.archive.problem.noisy
            && let Some(winner) = self.explorer.descent.take_if(has_won)
        {
            self.main = Some(winner);
        }
        next
    }

    pub(super) fn consult_nomad(&mut self) -> Option<Request> {
        let main = self
            .main
            .as_ref()
            .filter(|_| self.archive.terms.goals == 1 && !self.archive.problem.noisy)?;
        let (radius, from) = (
            main.radius().clamp(settings::RADIUS / 10.0, settings::RADIUS / 2.0),
            self.best_known(),
        );
        let frame =
            self.archive.space.widths(&self.archive.space.ball(self.archive.place(from), radius));
        self.way = Some(Way::Nomad);
        // A point that costs nothing must not make its turn endless.
        self.turns.charge(Way::Nomad, 0.01);
        Some(Request::Nomad { from: self.archive.sites[from].x.clone(), frame })
    }
}

/// Noise and hidden limits make checks miss, whatever the cheap level is worth.
fn may_switch(archive: &Archive, descent: &Descent) -> bool {
    !archive.problem.noisy && !descent.standing.is_blind
}

/// Whether the cheap level has wasted more truths than a slope without it would take. Truths that
/// run side by side waste no time.
fn is_misled(archive: &Archive, descent: &Descent) -> bool {
    let most = settings::MISSES * (archive.space.dimension() + 3) as f64;
    descent.standing.misses as f64 > most
        && may_switch(archive, descent)
        && archive.pending.is_empty()
}
