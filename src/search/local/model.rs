//! The truth near a place, output by output:
//!
//! truth ≈ weight × cheap level + remainder.
//!
//! Both terms are kriged. The remainder has a value and a slope wherever truths have shown them.
//! An output that the cheap level gets wrong has a weight near 0, and without a cheap level the
//! remainder is all.

use nalgebra::DMatrix;

use super::cliff::Edge;
use super::layer::{Layer, filled};
use super::sample::Sample;
use super::surface::Shapes;
use crate::domain::problem::Level;
use crate::model::{Shape, median};
use crate::search::archive::{Archive, FAILED, Id, Query, Values};
use crate::search::settings;
use crate::search::vector::{add, distance, excess, norm};

/// Which of the two terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Term {
    Cheap,
    Remainder,
}

/// What one model hands on to the next.
#[derive(Clone)]
pub struct Memory {
    cheap: Shapes,
    remainder: Shapes,
    truths: usize,
    origin: Id,
    /// The sites that a model takes in however far they are.
    latest: Vec<Id>,
    /// The distance within which the noise of its own level hides the slopes.
    pub blur: f64,
}

impl Memory {
    pub fn new(archive: &Archive, origin: Id) -> Self {
        let shape = |noise| {
            Shape::expecting(noise, settings::LENGTH, settings::LEAST_LENGTH)
                .free_from(settings::TURNING)
        };
        let shapes = |noise| Shapes::new(archive.terms.width(), shape(noise));
        let noise = if archive.problem.noisy { settings::NOISY } else { settings::QUIET };
        Self {
            cheap: shapes(settings::QUIET),
            remainder: shapes(noise),
            truths: 0,
            origin,
            latest: Vec::new(),
            blur: 0.0,
        }
    }

    /// Takes note of a call, made while this many others run.
    pub fn note(&mut self, site: Id, running: usize) {
        self.latest.retain(|&id| id != site);
        self.latest.insert(0, site);
        self.latest.truncate(3 + running);
    }

    pub fn is_recent(&self, site: Id) -> bool {
        self.latest.contains(&site)
    }
}

pub struct Model {
    level: Level,
    is_random: bool,
    edge: Option<Edge>,
    cheap: Option<Layer>,
    remainder: Layer,
    /// The sites that it rests on, and the place that they surround.
    pub near: Vec<Id>,
    pub around: Vec<f64>,
    /// By column: how fast it changes there; 0 if it does not.
    pub slopes: Vec<f64>,
}

impl Model {
    /// `level` is the cheap one, or the truth if there is none.
    pub fn fit(
        archive: &Archive,
        level: Level,
        centre: Id,
        goal: usize,
        memory: &mut Memory,
    ) -> Self {
        let (truth, around, limits) =
            (archive.truth(), archive.place(centre), &archive.terms.limits);
        let blur = if level == truth { memory.blur } else { 0.0 };
        let mut truths = Sample::around(archive, truth, around, blur, &memory.latest);
        // A truth is compared with the cheap level's value without its noise, so that is needed too.
        let mut more = memory.latest.clone();
        more.extend(truths.ids.iter().filter(|_| archive.problem.noisy));
        let sample =
            (level != truth).then(|| Sample::around(archive, level, around, memory.blur, &more));
        let mut cheap =
            sample.as_ref().map(|own| Layer::fit(archive, own, None, goal, &mut memory.cheap, 1));

        let guides = cheap
            .as_mut()
            .zip(sample.as_ref())
            .map(|(cheap, sample)| pair(archive, cheap, sample, &mut truths, goal));

        let count = archive.reached(truth).len();
        let steps = match std::mem::replace(&mut memory.truths, count) {
            before if before == count => 0,
            // While the truths are few, their extent is the best guide to the shape.
            _ if count <= 6 => {
                memory.remainder = Memory::new(archive, centre).remainder;
                4
            }
            _ if cheap.is_some() => 3,
            _ => 1,
        };
        let mut remainder = Layer::fit(
            archive,
            &truths,
            guides.as_deref().zip(cheap.as_ref().map(|own| &own.surface.noises[..])),
            goal,
            &mut memory.remainder,
            steps,
        );
        // Whether a limit holds at a truth is a fact, unless the simulator is random.
        for column in (archive.terms.goals..limits.len()).filter(|_| !archive.problem.noisy) {
            remainder.restore(&truths, column, limits[column].1);
        }
        let cheap_marks = sample.as_ref().map_or(Vec::new(), |own| own.marks(archive));
        let edge = Edge::of_levels(
            &cheap_marks,
            truths.marks(archive),
            around,
            archive.place(memory.origin),
        );
        let mut near = [sample.map_or(Vec::new(), |own| own.ids), truths.ids].concat();
        near.sort_unstable();
        near.dedup();
        let (is_random, around, slopes) = (archive.problem.noisy, around.to_vec(), Vec::new());
        let mut model = Self { level, is_random, edge, cheap, remainder, near, around, slopes };
        model.survey(archive, centre, goal);
        model
    }

    /// What to expect of a site's truth. NaN is for an output that no call has computed.
    pub fn at(&self, archive: &Archive, id: Id) -> Values {
        let (place, truth) = (archive.place(id), self.remainder.row(archive, id));
        let cheap = || self.cheap.as_ref().map(|cheap| cheap.at(archive, id));
        let mut values =
            filled(truth, || self.sum(cheap(), place, &vec![true; archive.terms.width()]));
        let last = values.len() - 1;
        values[last] =
            self.distance_to_edge(place).min(if truth.is_some() { 0.0 } else { f64::MAX });
        values
    }

    /// Whether a site's truth has failed, or else its cheap call where the truth would too.
    pub fn has_failed(&self, archive: &Archive, id: Id) -> bool {
        let mark = |layer: &Layer| layer.row(archive, id).map(|row| row[row.len() - 1] == FAILED);
        let is_spared = || self.edge.as_ref().is_some_and(|edge| edge.spares(archive.place(id)));
        mark(&self.remainder)
            .or_else(|| Some(mark(self.cheap.as_ref()?)? && !is_spared()))
            .unwrap_or(false)
    }

    /// Whether a limit is hidden from the cheap level: it gives no value, or always the same one,
    /// which breaks the limit or is not the truth's.
    pub fn is_blind(&self, archive: &Archive, centre: Id) -> bool {
        let (Some(cheap), terms) = (&self.cheap, &archive.terms) else { return false };
        let values = cheap.at(archive, centre);
        let is_hidden = |column: usize| {
            let is_off =
                values[column].is_nan() || excess(values[column], terms.limits[column]) != 0.0;
            !cheap.surface.varies(column)
                && (is_off
                    || (self.remainder.rows.len() > 1 && self.remainder.surface.varies(column)))
        };
        (terms.goals..terms.width() - 1).any(is_hidden)
    }

    /// By column: the cheap level's weight.
    pub fn weights(&self) -> &[f64] {
        &self.remainder.surface.weights
    }

    fn distance_to_edge(&self, place: &[f64]) -> f64 {
        self.edge.as_ref().map_or(-1.0, |edge| edge.distance(place))
    }

    /// Only the `wanted` columns are sure to be right.
    pub fn values(&self, place: &[f64], wanted: &[bool]) -> Values {
        self.sum(
            self.cheap.as_ref().map(|cheap| cheap.surface.values(place, wanted)),
            place,
            wanted,
        )
    }

    /// What the cheap level says, uncorrected: of a site, and of a place.
    pub fn cheap_at(&self, archive: &Archive, id: Id) -> Values {
        self.cheap.as_ref().unwrap_or(&self.remainder).at(archive, id)
    }

    pub fn cheap_values(&self, place: &[f64]) -> Values {
        self.cheap
            .as_ref()
            .unwrap_or(&self.remainder)
            .surface
            .values(place, &vec![true; self.slopes.len()])
    }

    /// Empty for a column that is not wanted.
    pub fn gradients(&self, place: &[f64], wanted: &[bool]) -> Vec<Vec<f64>> {
        let zeros = |&wanted: &bool| vec![0.0; if wanted { place.len() } else { 0 }];
        let mut all: Vec<_> = wanted.iter().map(zeros).collect();
        self.remainder.surface.gradients(place, wanted, |j, own| add(&mut all[j], 1.0, own));
        if let Some(cheap) = &self.cheap {
            cheap
                .surface
                .gradients(place, wanted, |j, own| add(&mut all[j], self.weights()[j], own));
        }
        if let Some((edge, last)) = self.edge.as_ref().zip(all.last_mut()) {
            add(last, 1.0, &edge.normal);
        }
        all
    }

    /// The Hessian of a sum of the columns, each times its factor.
    pub fn curvature(&self, place: &[f64], factors: &[f64]) -> DMatrix<f64> {
        let mut hessian = DMatrix::zeros(place.len(), place.len());
        self.remainder.surface.add_curvature(place, factors, &mut hessian);
        if let Some(cheap) = &self.cheap {
            let factors: Vec<_> = factors.iter().zip(self.weights()).map(|(a, b)| a * b).collect();
            cheap.surface.add_curvature(place, &factors, &mut hessian);
        }
        hessian
    }

    /// By column: the typical error in what it expects of a truth; under noise, of the mean.
    pub fn errors(&self, place: &[f64]) -> Vec<f64> {
        let each =
            self.doubts(Term::Remainder).into_iter().zip(self.remainder.surface.novelties(place));
        let noises = self.noises(Term::Cheap).into_iter().zip(self.noises(Term::Remainder));
        let noises =
            noises.map(|(cheap, own)| (cheap / 2.0).hypot(own) * f64::from(!self.is_random));
        let mut errors: Vec<_> = each
            .zip(noises)
            .map(|((doubt, novelty), noise)| noise.hypot(doubt * novelty))
            .collect();
        // Many truths of one place cancel its cheap noise, but not that of its surroundings.
        if let Some(cheap) = self.cheap.as_ref().filter(|_| self.is_random) {
            for ((error, doubt), novelty) in
                errors.iter_mut().zip(self.doubts(Term::Cheap)).zip(cheap.surface.novelties(place))
            {
                *error = error.hypot(doubt * novelty / 2.0);
            }
        }
        errors
    }

    /// By column: the margin for this many typical errors. It grows more slowly than a step can gain
    /// on it, or else each step to clear it would widen it.
    pub fn margins(&self, place: &[f64], count: f64) -> Vec<f64> {
        let most = self
            .remainder
            .surface
            .novelties(place)
            .into_iter()
            .zip(&self.slopes)
            .map(|(novelty, slope)| 0.4 * slope * novelty);
        let noises = self.noises(Term::Cheap).into_iter().zip(self.noises(Term::Remainder));
        let each = self.errors(place).into_iter().zip(most).zip(noises);
        each.map(|((error, most), (cheap, own))| {
            (count * error).min(most + count * cheap.hypot(own))
        })
        .collect()
    }

    /// By axis: how far to move along it, beside the others. `weights` are by column.
    pub fn proportions(&self, weights: &[f64]) -> Vec<f64> {
        let mut sums = vec![f64::MIN_POSITIVE; self.around.len()];
        self.cheap.as_ref().unwrap_or(&self.remainder).surface.relevance(weights, &mut sums);
        let typical = (sums.iter().map(|sum| sum.ln()).sum::<f64>() / sums.len() as f64).exp();
        sums.iter().map(|sum| (typical / sum).powf(settings::STRETCH / 2.0)).collect()
    }

    /// By column: the standard deviation of a term's noise.
    pub fn noises(&self, term: Term) -> Vec<f64> {
        match (term, &self.cheap) {
            (Term::Cheap, Some(cheap)) => self.weighted(&cheap.surface.noises),
            _ => self.remainder.surface.noises.clone(),
        }
    }

    /// The typical error of one term in a sum of the columns, on the way from a place to each of
    /// some others.
    pub fn errors_of_change(
        &self,
        term: Term,
        from: &[f64],
        others: &[Vec<f64>],
        factors: &[f64],
    ) -> Vec<f64> {
        let layer = self.cheap.as_ref().filter(|_| term == Term::Cheap).unwrap_or(&self.remainder);
        let slopes: Vec<_> =
            self.doubts(term).iter().zip(factors).map(|(a, b)| a * b.abs()).collect();
        layer.surface.errors(from, others, &slopes)
    }

    /// By column: a term's typical error per novelty. A few truths that agree with the cheap level
    /// do not show that it is right along every other direction.
    fn doubts(&self, term: Term) -> Vec<f64> {
        let roughness = &self.remainder.surface.roughness;
        match (term, &self.cheap) {
            (_, None) => roughness.clone(),
            (Term::Cheap, Some(cheap)) => self.weighted(&cheap.surface.roughness),
            (Term::Remainder, Some(_)) => {
                let doubt = settings::DOUBT / self.remainder.rows.len().max(1) as f64;
                roughness
                    .iter()
                    .zip(&self.slopes)
                    .map(|(own, slope)| own.hypot(doubt * slope))
                    .collect()
            }
        }
    }

    fn weighted(&self, sizes: &[f64]) -> Vec<f64> {
        sizes.iter().zip(self.weights()).map(|(size, weight)| size * weight.abs()).collect()
    }

    fn sum(&self, cheap: Option<Values>, place: &[f64], wanted: &[bool]) -> Values {
        let mut values = self.remainder.surface.values(place, wanted);
        for ((value, own), weight) in
            values.iter_mut().zip(cheap.iter().flatten()).zip(self.weights())
        {
            if !own.is_nan() {
                *value = if value.is_nan() { *own } else { *value + weight * own };
            }
        }
        let last = values.len() - 1;
        values[last] = self.distance_to_edge(place);
        values
    }

    /// Sets the slopes at a site: the gradient's length, or at the bottom of a bowl the slope
    /// towards the nearest sites.
    pub fn survey(&mut self, archive: &Archive, centre: Id, goal: usize) {
        let (place, here) = (archive.place(centre), self.at(archive, centre));
        let nearest = archive.nearest(self.level, Query::near(place, 2 + place.len().min(10)));
        let others: Vec<_> = (nearest.into_iter().filter(|&id| id != centre))
            .map(|id| (self.at(archive, id), distance(archive.place(id), place)))
            .collect();
        let steepness = |(j, gradient): (usize, &Vec<f64>)| {
            let secants = others.iter().map(|(values, way)| (values[j] - here[j]).abs() / way);
            match norm(gradient).max(median(secants.filter(|s| s.is_finite())).unwrap_or(0.0)) {
                // Any unit will do for a goal that has never changed.
                0.0 if j == goal => {
                    if here[j].is_normal() {
                        here[j].abs()
                    } else {
                        1.0
                    }
                }
                slope => slope,
            }
        };
        self.slopes = self
            .gradients(place, &vec![true; here.len()])
            .iter()
            .enumerate()
            .map(steepness)
            .collect();
    }
}

/// What the cheap level says at each truth. An output keeps its roughness if the truth shares it.
fn pair(
    archive: &Archive,
    cheap: &mut Layer,
    sample: &Sample,
    truths: &mut Sample,
    goal: usize,
) -> Vec<Values> {
    let guides =
        |cheap: &Layer, ids: &[Id]| ids.iter().map(|&id| cheap.at(archive, id)).collect::<Vec<_>>();
    let smooth = guides(cheap, &truths.ids);
    // A truth is wild too if it dwarfs all that the cheap level has said.
    let size = sample.rows.iter().chain(&smooth).map(|row| row[goal].abs()).fold(0.0, f64::max);
    truths.fail_where(|row| size > 0.0 && row[goal] > settings::WILD * size);
    for (column, limits) in
        archive.terms.limits.iter().enumerate().filter(|_| !archive.problem.noisy)
    {
        let errors = truths.ids.iter().zip(&truths.rows).zip(&smooth).filter_map(
            |((&id, truth), smooth)| {
                let raw = archive.sites[id].at(sample.level)?[column];
                Some([raw, smooth[column]].map(|own| truth[column] - own))
                    .filter(|own| !own[0].is_nan())
            },
        );
        let errors: Vec<_> = errors.collect();
        let unevenness =
            |k: usize| errors.windows(2).map(|pair| (pair[0][k] - pair[1][k]).abs()).sum::<f64>();
        let is_exact = !errors.is_empty() && errors.iter().all(|own| own[0] == 0.0);
        if is_exact || unevenness(0) < 0.8 * unevenness(1) {
            cheap.restore(sample, column, limits.1);
        }
    }
    guides(cheap, &truths.ids)
}
