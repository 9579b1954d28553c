//! HTML pages that need no network: one store's report, and a comparison's.

mod canvas;
pub mod comparison;
mod evidence;
mod plot;
mod rows;
pub mod run;
mod search;

const STYLE: &str = include_str!("../../assets/report.css");

/// Text that stays text in HTML.
fn escape(text: &str) -> String {
    let text = crate::input::text::printable(text);
    text.replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

/// A live page loads itself again every few seconds.
fn page(title: &str, body: &str, is_live: bool) -> String {
    let refresh = if is_live { r#"<meta http-equiv="refresh" content="5">"# } else { "" };
    let title = escape(title);
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\
         <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src \
         'unsafe-inline'\">\
         {refresh}<title>{title}</title><style>{STYLE}</style></head>\n\
         <body><h1>{title}</h1>\n{body}</body></html>\n"
    )
}

/// Each is a value and its label.
fn tiles(tiles: impl IntoIterator<Item = (String, String)>) -> String {
    let tile = |(value, label): (String, String)| {
        format!("<div><b>{}</b>{}</div>", escape(&value), escape(&label))
    };
    format!(
        "<section class=\"tiles\">{}</section>\n",
        tiles.into_iter().map(tile).collect::<String>()
    )
}

/// Figures that share one cell of the page.
fn stack(figures: &str) -> String {
    if figures.is_empty() { String::new() } else { format!("<div class=\"stack\">{figures}</div>") }
}

fn figure(title: &str, caption: &str, chart: &str) -> String {
    format!(
        "<figure><h2>{}</h2>{chart}<figcaption>{}</figcaption></figure>\n",
        escape(title),
        escape(caption)
    )
}

/// The first row is the header.
fn table(rows: impl IntoIterator<Item = Vec<String>>) -> String {
    let row = |(index, cells): (usize, Vec<String>)| {
        let tag = if index == 0 { "th" } else { "td" };
        format!(
            "<tr>{}</tr>",
            cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect::<String>()
        )
    };
    format!("<table>{}</table>\n", rows.into_iter().enumerate().map(row).collect::<String>())
}
