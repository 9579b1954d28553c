//! The design beside the start, in tables that show each value between its limits.

use crate::analysis::designs::Design;
use crate::analysis::study::Study;
use crate::analysis::study::prices::{Kind, usual_distance};
use crate::domain::number::{exact, round};
use crate::domain::problem::{Column, Role};
use crate::report::{escape, figure, stack, table};

/// The differences that are named for another design.
const DIFFERENCES: usize = 4;

/// A value of the start and of the leader, each with its place on a track from 0 to 1.
struct Line {
    name: String,
    texts: [String; 2],
    places: [Option<f64>; 2],
    /// The part of the track that is allowed.
    allowed: (f64, f64),
    limits: String,
    /// `active`, `violated` or nothing.
    state: &'static str,
}

impl Line {
    fn html(&self) -> String {
        let Self { texts: [start, own], allowed: (from, to), state, .. } = self;
        let mark = |class: &str, place: Option<f64>| {
            let left =
                place.filter(|place| !place.is_nan()).map(|place| 100.0 * place.clamp(0.0, 1.0));
            left.map_or(String::new(), |left| {
                format!(r#"<span class="{class}" style="left:{left:.1}%"></span>"#)
            })
        };
        let marks = mark("was", self.places[0]) + &mark("is", self.places[1]);
        let (left, right) = (100.0 * from, 100.0 * (1.0 - to));
        let track = match marks.is_empty() {
            true => String::new(),
            false => format!(
                r#"<span class="allowed" style="left:{left:.1}%;right:{right:.1}%"></span>{marks}"#
            ),
        };
        let [name, start, own, limits] =
            [&self.name, start, own, &self.limits].map(|text| escape(text));
        format!(
            "<tr class=\"{state}\"><td>{name}</td><td class=\"quiet\">{start}</td><td><b>{own}</b></td>\
             <td><div class=\"track\">{track}</div></td><td>{limits}</td></tr>\n"
        )
    }
}

fn sheet(study: &Study, [first, last]: [&str; 2], lines: impl Iterator<Item = Line>) -> String {
    let own = if study.best().is_some() { "best" } else { "closest" };
    let rows: String = lines.map(|line| line.html()).collect();
    format!(
        "<div class=\"sheet\"><table><tr><th>{first}</th><th>start</th><th>{own}</th><th></th>\
         <th>{last}</th></tr>\n{rows}</table></div>"
    )
}

fn digits(value: f64) -> String {
    exact(round(value, 5))
}

/// Two columns. What holds the design back goes under the shorter table.
pub(super) fn figures(study: &Study) -> String {
    let mut columns = [variables(study), outputs(study)];
    let shorter = usize::from(study.problem.dimension() > study.problem.printed_columns().len());
    columns[shorter] += &held_back(study);
    columns.map(|column| stack(&column)).concat()
}

fn variables(study: &Study) -> String {
    let Some((start, leader)) = study.start.as_ref().zip(study.leader.as_ref()) else {
        return String::new();
    };
    let line = |index: usize| {
        let variable = &study.problem.variables[index];
        let (lower, upper) = variable.range();
        let scale = |value: f64| if variable.log { value.ln() } else { value };
        let has_track =
            variable.choices.is_empty() && variable.fixed.is_none() && (upper - lower).is_finite();
        let place = |value| {
            has_track.then(|| (scale(value) - scale(lower)) / (scale(upper) - scale(lower)))
        };
        let is_held = study.prices.iter().any(|p| (p.kind, p.index) == (Kind::Variable, index));
        let values = [start.x[index], leader.x[index]];
        Line {
            name: study.problem.variable_name(index),
            texts: values.map(|value| study.variable_text(index, value)),
            places: values.map(place),
            allowed: (0.0, 1.0),
            limits: study.bounds_text(index),
            state: if is_held { "active" } else { "" },
        }
    };
    figure(
        if study.best().is_some() { "The best design" } else { "The design nearest to feasible" },
        "A ring is the start. Orange is at a bound.",
        &sheet(study, ["variable", "bounds"], (0..study.problem.dimension()).map(line)),
    )
}

fn outputs(study: &Study) -> String {
    let Some((start, leader)) = study.start.as_ref().zip(study.leader.as_ref()) else {
        return String::new();
    };
    let problem = study.problem;
    let line = |column: Column| {
        let values = [start, leader].map(|design| problem.finite(&design.outputs, column));
        let (least, most) = problem.role(column).limits();
        let usual = |limit: f64| {
            let own = values.iter().flatten().map(|value| 1.1 * (value - limit).abs());
            own.fold(usual_distance(problem, &study.truths, column, limit), f64::max)
        };
        // A limit stands a fifth of the way in from its end of the track.
        let ends = match (least, most, problem.role(column)) {
            (_, _, Role::Equals { value, tolerance }) => {
                let room = usual(value).max(2.0 * tolerance);
                Some((value - room, value + room))
            }
            (Some(least), Some(most), _) => {
                Some((least - (most - least) / 3.0, most + (most - least) / 3.0))
            }
            (Some(least), None, _) => Some((least - usual(least) / 4.0, least + usual(least))),
            (None, Some(most), _) => Some((most - usual(most), most + usual(most) / 4.0)),
            (None, None, _) => None,
        };
        let place = |value: Option<f64>| {
            let (value, (from, to)) = value.zip(ends)?;
            Some((value - from) / (to - from)).filter(|place| !place.is_nan())
        };
        Line {
            name: problem.name(column),
            texts: values.map(|value| value.map_or("-".to_owned(), digits)),
            places: values.map(place),
            allowed: (place(least).unwrap_or(0.0), place(most).unwrap_or(1.0)),
            limits: problem.wish(column),
            state: study.state(column),
        }
    };
    figure(
        "Its outputs, at the truth",
        match study.best() {
            _ if problem.constraints.is_empty() => "",
            Some(_) => "The bar is what the limit allows. Orange is at the limit.",
            None => "The bar is what the limit allows. Red is beyond it.",
        },
        &sheet(study, ["output", "wanted"], problem.printed_columns().map(line)),
    )
}

fn held_back(study: &Study) -> String {
    if study.prices.is_empty() {
        return String::new();
    }
    let header = ["active limit", "its price, from the model"].map(str::to_owned).to_vec();
    let rows = table([header].into_iter().chain(study.price_rows()));
    figure(
        "What holds the design back",
        "A price holds for small changes of one limit. It is left out where the points near the \
         best cannot carry it.",
        &format!("<div class=\"sheet\">{rows}</div>"),
    )
}

pub(super) fn rivals(study: &Study) -> String {
    let Some(best) = study.best().filter(|_| !study.rivals.is_empty()) else {
        return String::new();
    };
    let row = |rival: &Design| {
        vec![digits(study.goal(rival)), study.differences(best, rival, DIFFERENCES)]
    };
    let header =
        vec![study.problem.name(study.problem.objective), "where it differs most".to_owned()];
    figure(
        "Other good designs",
        "Each is feasible at the truth: the best of another basin, as good and far away, or with other choices.",
        &table([header].into_iter().chain(study.rivals.iter().map(row))),
    )
}
