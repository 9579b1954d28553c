//! Every value of one level, kriged over the same sites.

use nalgebra::DMatrix;

use crate::model::{Field, Series, Shape};
use crate::search::archive::Values;
use crate::search::settings;

/// The most fits between two improvements of a shape.
const LONGEST_TURN: f64 = 6.0;

/// What a fit hands on to the next: a shape per column, and whose turn it is to be improved.
#[derive(Clone)]
pub struct Shapes {
    by_column: Vec<Shape>,
    turn: usize,
}

impl Shapes {
    pub fn new(width: usize, shape: Shape) -> Self {
        Self { by_column: vec![shape; width], turn: 0 }
    }
}

/// The data of a fit, a row per site. The most relevant site is last.
pub struct Table<'a> {
    pub places: Vec<&'a [f64]>,
    /// Empty unless the simulator is random.
    pub draws: &'a [u32],
    pub values: &'a [Values],
    /// What a cheaper level says of each value.
    pub guides: Option<&'a [Values]>,
    pub guide_noises: &'a [f64],
    pub limits: &'a [(f64, f64)],
}

/// Columns that share their rows and their shape.
struct Group {
    columns: Vec<usize>,
    rows: Vec<usize>,
    field: Field,
}

/// With guides, it is what they leave unexplained.
pub struct Surface {
    groups: Vec<Group>,
    /// Of the columns that are in no group: the one value that they have had, or NaN.
    constants: Values,
    /// By column: the weight of its guide, the standard deviation of its noise, and the typical
    /// slope of what the sites have not seen.
    pub weights: Vec<f64>,
    pub noises: Vec<f64>,
    pub roughness: Vec<f64>,
}

impl Table<'_> {
    /// The rows that say something of a column, and what they say.
    fn column(&self, column: usize) -> (Vec<usize>, Series) {
        let has = |rows: &[Values], row: usize| !rows[row][column].is_nan();
        let mut rows: Vec<_> = (0..self.places.len()).filter(|&i| has(self.values, i)).collect();
        let guides = self.guides.filter(|guides| rows.iter().any(|&i| has(guides, i)));
        rows.retain(|&i| guides.is_none_or(|guides| has(guides, i)));
        let read = |table: &[Values]| rows.iter().map(|&i| table[i][column]).collect::<Vec<_>>();
        let (values, guide) = (read(self.values), guides.map(read));
        // An output that stops at its limit wherever it holds says only that it holds.
        let limit = self.limits[column].1;
        let is_clipped = values.iter().all(|&value| value >= limit)
            && values.iter().any(|&value| value > limit)
            && values.contains(&limit);
        let is_censored = values.iter().filter(|_| is_clipped).map(|&v| v == limit).collect();
        (
            rows,
            Series {
                values,
                guide,
                guide_noise: self.guide_noises.get(column).copied().unwrap_or(0.0),
                is_censored,
            },
        )
    }
}

impl Surface {
    /// `steps` improve the shapes, as far as the time allows. `goal` always gets a field.
    pub fn fit(table: &Table, goal: usize, shapes: &mut Shapes, steps: usize) -> Self {
        let width = table.limits.len();
        let mut surface = Self {
            groups: Vec::new(),
            constants: vec![f64::NAN; width],
            weights: vec![f64::from(table.guides.is_some()); width],
            noises: vec![0.0; width],
            roughness: vec![0.0; width],
        };
        let (count, dimension) = (table.places.len(), table.places.first().map_or(0, |x| x.len()));
        let affordable =
            settings::OPERATIONS / (count * count * (count / 3 + dimension)).max(1) as f64;
        let is_crowded =
            affordable < width as f64 || width * dimension * dimension > settings::ENTRIES;
        let mut plans: Vec<(Vec<usize>, Vec<usize>, Vec<Series>)> = Vec::new();
        // The last column is failure, which is not kriged.
        for column in 0..width - 1 {
            let (rows, series) = table.column(column);
            let Some(&first) = series.values.first() else { continue };
            let guide = series.guide.as_deref().unwrap_or(&[0.0]);
            let is_constant = |values: &[f64]| values.iter().all(|&value| value == values[0]);
            if column != goal && rows.len() > 1 && is_constant(&series.values) && is_constant(guide)
            {
                surface.weights[column] = f64::from(series.guide.is_some());
                surface.constants[column] = first - guide[0];
                continue;
            }
            let may_share = column != goal && is_crowded;
            match plans.iter_mut().find(|plan| may_share && plan.0[0] != goal && plan.1 == rows) {
                Some((columns, _, all)) => {
                    columns.push(column);
                    all.push(series);
                }
                None => plans.push((vec![column], rows, vec![series])),
            }
        }
        // Improving a shape costs several fits, so the groups take turns at it.
        let (groups, turn) = (plans.len(), shapes.turn);
        let turns = (affordable / 4.0 * groups as f64 / width as f64).min(groups as f64);
        shapes.turn += 1;
        for (index, (columns, rows, series)) in plans.into_iter().enumerate() {
            let places: Vec<_> = rows.iter().map(|&row| table.places[row]).collect();
            let period = (groups as f64 / turns).round().min(LONGEST_TURN) as usize;
            let steps = if (turn + index).is_multiple_of(period.max(1)) { steps } else { 0 };
            let shape = &mut shapes.by_column[columns[0]];
            let draws: Vec<_> =
                rows.iter().filter_map(|&row| table.draws.get(row).copied()).collect();
            let field = Field::fit(&places, &draws, &series, shape, steps.saturating_sub(1));
            if steps > 0 {
                field.improve(&places, shape);
            }
            for (index, &column) in columns.iter().enumerate() {
                surface.weights[column] = field.weight(index);
                surface.noises[column] = field.noise(index);
                surface.roughness[column] = field.roughness(index);
            }
            surface.groups.push(Group { columns, rows, field });
        }
        surface
    }

    /// Each row of the table that it was fitted to, without its noise.
    pub fn smoothed(&self, table: &[Values]) -> Vec<Values> {
        let mut values = table.to_vec();
        for Group { columns, rows, field } in &self.groups {
            for (index, &column) in columns.iter().enumerate() {
                for (&row, change) in rows.iter().zip(field.changes(index)) {
                    values[row][column] += change;
                }
            }
        }
        values
    }

    /// Only the `wanted` columns are sure to be right.
    pub fn values(&self, place: &[f64], wanted: &[bool]) -> Values {
        let mut values = self.constants.clone();
        for group in self.groups_of(wanted) {
            group
                .columns
                .iter()
                .zip(group.field.values(place))
                .for_each(|(&j, own)| values[j] = own);
        }
        values
    }

    /// Hands `take` each wanted column that is not constant, and its gradient.
    pub fn gradients(&self, place: &[f64], wanted: &[bool], mut take: impl FnMut(usize, &[f64])) {
        for Group { columns, field, .. } in self.groups_of(wanted) {
            let gradients = field.gradients(place);
            let each = columns.iter().zip(gradients.as_slice().chunks_exact(place.len()));
            each.filter(|(column, _)| wanted[**column])
                .for_each(|(&column, own)| take(column, own));
        }
    }

    /// Adds the Hessian of a sum of the columns, each times its factor.
    pub fn add_curvature(&self, place: &[f64], factors: &[f64], hessian: &mut DMatrix<f64>) {
        let wanted: Vec<_> = factors.iter().map(|&factor| factor != 0.0).collect();
        for Group { columns, field, .. } in self.groups_of(&wanted) {
            field.add_curvature(place, |index| factors[columns[index]], hessian);
        }
    }

    /// By column: how far a place is from what the sites explain.
    pub fn novelties(&self, place: &[f64]) -> Vec<f64> {
        let mut novelties = vec![0.0; self.constants.len()];
        for Group { columns, field, .. } in &self.groups {
            let novelty = field.novelty(place);
            columns.iter().for_each(|&column| novelties[column] = novelty);
        }
        novelties
    }

    /// The error of a sum of the columns, on the way from a place to each of some others. `slopes`
    /// are the columns' errors per novelty.
    pub fn errors(&self, from: &[f64], others: &[Vec<f64>], slopes: &[f64]) -> Vec<f64> {
        let mut errors = vec![0.0_f64; others.len()];
        for Group { columns, field, .. } in &self.groups {
            let slope = columns.iter().fold(0.0_f64, |sum, &column| sum.hypot(slopes[column]));
            if slope > 0.0 {
                let novelties = field.novelties(from, others.iter().map(Vec::as_slice));
                errors
                    .iter_mut()
                    .zip(novelties)
                    .for_each(|(sum, own)| *sum = sum.hypot(slope * own));
            }
        }
        errors
    }

    /// By axis: how much it matters to the columns, each counted by its weight.
    pub fn relevance(&self, weights: &[f64], sums: &mut [f64]) {
        for Group { columns, field, .. } in &self.groups {
            let weight: f64 = columns.iter().map(|&column| weights[column]).sum();
            sums.iter_mut().zip(field.relevance()).for_each(|(sum, own)| *sum += weight * own);
        }
    }

    pub fn varies(&self, column: usize) -> bool {
        self.groups.iter().any(|group| group.columns.contains(&column))
    }

    fn groups_of<'a>(&'a self, wanted: &[bool]) -> impl Iterator<Item = &'a Group> {
        self.groups.iter().filter(|group| group.columns.iter().any(|&column| wanted[column]))
    }
}
