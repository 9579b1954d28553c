//! What NOMAD is told of a stopped point. It builds its models from this.

use super::dominance;
use super::experience::Experience;
use super::screen::Screen;
use crate::config::method::StoppedValues;
use crate::domain::answer::Reason;
use crate::domain::front::Front;
use crate::domain::number;
use crate::domain::point::squared_distance;
use crate::domain::problem::{Column, Problem};
use crate::domain::simulation::Outputs;
use crate::domain::standing::Standing;
use crate::method::Stop;

/// The digits of an estimate: more would only lengthen the answer line.
const DIGITS: usize = 12;

/// A stopped point, and what is known around it.
pub struct Stopped<'a> {
    pub problem: &'a Problem,
    pub experience: &'a Experience,
    pub screen: &'a Screen,
    pub x: &'a [f64],
    pub standing: Standing,
    /// With several objectives.
    pub front: Option<&'a Front>,
}

impl Stopped<'_> {
    pub fn values(&self, outputs: &Outputs, stop: &Stop, choice: StoppedValues) -> Outputs {
        let problem = self.problem;
        let mut told = outputs.clone();
        if problem.is_cut_short(outputs) {
            return told;
        }
        let forecast = |column| self.screen.forecast(column, problem.finite(outputs, column));
        // An exact value keeps its digits.
        let estimate = |column| {
            forecast(column).map(|(value, _)| {
                if value == outputs[column] { value } else { number::round(value, DIGITS) }
            })
        };
        for column in problem.judged_columns() {
            let follows = self.screen.evidence(column).follows();
            let value = match choice {
                StoppedValues::Raw => None,
                StoppedValues::Corrected => follows.then(|| estimate(column)).flatten(),
                StoppedValues::Filled => estimate(column).or_else(|| self.nearest_truth(column)),
            };
            told[column] = value.unwrap_or(outputs[column]);
        }

        // Whatever the values, they must carry the verdict.
        let raise = |told: &mut Outputs, column, limit: f64| {
            if problem
                .value(told, column)
                .is_some_and(|value| value <= limit + problem.nomads_epsilon())
            {
                let (value, error) = forecast(column).unwrap_or((limit, 0.0));
                let least = limit + (1e-10 * limit.abs()).max(10.0 * problem.nomads_epsilon());
                told[column] = number::round(value.max(limit + error / 2.0).max(least), DIGITS);
            }
        };
        let blamed = stop.constraints.iter().map(|number| problem.constraints[number - 1].column);
        match self.standing {
            Standing::Feasible(best) if stop.reason == Reason::NoBetter => {
                let error = |column| forecast(column).map_or(0.0, |(_, error)| error);
                let cover = self.front.and_then(|front| {
                    let errors: Vec<_> = problem.objectives().map(error).collect();
                    dominance::nearest_cover(front, &problem.objective_values(&told), &errors)
                });
                for (column, &limit) in problem.objectives().zip(cover.unwrap_or(&[best])) {
                    raise(&mut told, column, limit);
                }
            }
            Standing::Feasible(_) => blamed.for_each(|column| raise(&mut told, column, 0.0)),
            Standing::Infeasible(least) => {
                for column in blamed {
                    told[column] = told[column].max(estimate(column).unwrap_or(told[column]));
                }
                // NOMAD would list it beside the true point, unless that is better in f too.
                if self.standing.is_rivalled_by(problem, &told) {
                    raise(&mut told, problem.objective, least.f);
                }
            }
        }
        told
    }

    fn nearest_truth(&self, column: Column) -> Option<f64> {
        let (problem, point) = (self.problem, self.problem.scaled(self.x));
        let values = self.experience.latest_first().filter_map(|o| {
            let value = problem.finite(o.outputs(problem.true_fidelity())?, column)?;
            Some((squared_distance(&problem.scaled(&o.x), &point), value))
        });
        values.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, value)| value)
    }
}
