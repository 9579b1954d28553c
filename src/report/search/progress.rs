//! A search over time.

use crate::analysis::study::Study;
use crate::analysis::study::timeline::Moment;
use crate::domain::number::{short, time_unit};
use crate::report::figure;
use crate::report::plot::{Series, Style, plot};

/// The goal, and the violation if the search began with one: each against cost, and the clock.
pub(super) fn figures(study: &Study) -> String {
    let (problem, timeline) = (study.problem, &study.timeline);
    let caption = timeline.trend().map_or(String::new(), |trend| {
        let (word, detail) = trend.words();
        format!("The run {} {word}: {detail}.", if trend.settled { "has" } else { "is still" })
    });
    let (seconds, unit) = time_unit(timeline.seconds.unwrap_or(0.0));
    let pair =
        |title: &str, name: &str, caption: &str, moments: &[Moment], shown: &dyn Fn(f64) -> f64| {
            let Some(last) = moments.last() else { return String::new() };
            let chart = |label: &str, end: f64, across: &dyn Fn(&Moment) -> f64| {
                let points = moments.iter().map(|moment| (across(moment), shown(moment.value)));
                let points = points.chain([(end, shown(last.value))]).collect();
                plot(
                    &[Series { name: name.to_owned(), points, style: Style::Steps }],
                    [label, name],
                    false,
                )
            };
            let by_cost = chart("simulator cost", timeline.cost, &|moment| moment.cost);
            let by_time = timeline.seconds.map(|end| {
                let chart = chart(&format!("wall time ({unit})"), end / seconds, &|moment| {
                    moment.seconds / seconds
                });
                figure(
                    &format!("{title} against wall time"),
                    "Pauses between commands are left out.",
                    &chart,
                )
            });
            figure(&format!("{title} against cost"), caption, &by_cost)
                + &by_time.unwrap_or_default()
        };
    let goal = if problem.has_several_objectives() {
        pair("The front's volume", "% of the final volume", &caption, &timeline.goal, &|share| {
            -100.0 * share
        })
    } else {
        let name = problem.name(problem.objective);
        pair(&format!("Best {name}"), &name, &caption, &timeline.goal, &|f| problem.shown_f(f))
    };
    let trend = if goal.is_empty() { &caption } else { "" };
    let caption = format!("The sum of the squares of what is beyond the limits. {trend}");
    goal + &pair("Least violation", "violation", &caption, &timeline.violation, &|value| value)
}

/// Only if there were several.
pub(super) fn workers(study: &Study) -> String {
    let timeline = &study.timeline;
    let Some((mean, end)) = timeline.mean_workers().zip(timeline.seconds) else {
        return String::new();
    };
    let (seconds, unit) = time_unit(end);
    let span = end / seconds / timeline.workers.len() as f64;
    let series = |name: &str, kind: usize| {
        let counts = timeline.workers.iter().map(|bin| bin[kind]).chain([0.0]);
        let points = counts.zip(0..).map(|(count, place)| (f64::from(place) * span, count));
        Series { name: name.to_owned(), points: points.collect(), style: Style::Steps }
    };
    figure(
        "Workers over time",
        &format!("On average, {} calls were running.", short(mean)),
        &plot(
            &[series("all calls", 1), series("truths", 0)],
            [&format!("wall time ({unit})"), "calls running"],
            false,
        ),
    )
}
