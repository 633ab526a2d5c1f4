//! A chart of how many things have happened so far, as SVG.

use maud::{Markup, html};

const LEFT: f64 = 40.0;
const RIGHT: f64 = 700.0;
const TOP: f64 = 12.0;
const BOTTOM: f64 = 160.0;
const VIEW: &str = "0 0 736 204";

/// A line that steps up at each of `events`, which are a place from 0 to `extent` and a name.
pub(super) fn staircase(mut events: Vec<(f64, &str)>, extent: f64, unit: &str) -> Markup {
    events.sort_by(|a, b| a.0.total_cmp(&b.0));
    let extent = events
        .iter()
        .fold(extent.max(1e-3), |most, event| most.max(event.0));
    let height = events.len().max(1) as f64;
    let x = |place: f64| (LEFT + (RIGHT - LEFT) * place / extent).round();
    let y = |count: f64| (BOTTOM - (BOTTOM - TOP) * count / height).round();

    let corners = (1..)
        .zip(&events)
        .map(|(count, &(place, name))| (x(place), y(f64::from(count)), name));
    let steps = String::from_iter(corners.clone().map(|(x, y, _)| format!("H{x}V{y}")));
    html! {
        svg viewBox=(VIEW) role="img" {
            (label((LEFT + RIGHT) / 2.0, BOTTOM + 38.0, "middle", unit))
            @for (count, text) in ticks(height, 1.0) {
                line x1=(LEFT) x2=(RIGHT) y1=(y(count)) y2=(y(count)) {}
                (label(LEFT - 8.0, y(count) + 4.0, "end", &text))
            }
            @for (place, text) in ticks(extent, 1e-3) { (label(x(place), BOTTOM + 18.0, "middle", &text)) }
            @for (x, y, name) in corners { circle cx=(x) cy=(y) r="4" { title { (name) } } }
            path d=(format!("M{LEFT} {BOTTOM}{steps}H{RIGHT}")) {}
        }
    }
}

fn label(x: f64, y: f64, anchor: &str, text: &str) -> Markup {
    html! { text x=(x) y=(y) text-anchor=(anchor) { (text) } }
}

/// At most six round numbers from 0 to `extent`, at least `finest` apart, each with its text.
fn ticks(extent: f64, finest: f64) -> impl Iterator<Item = (f64, String)> {
    let rough = (extent / 5.0).max(finest);
    let power = 10_f64.powf(rough.log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * power);
    let step = steps.find(|&step| step >= rough).unwrap_or(10.0 * power);
    let decimals = (-step.log10().floor()).max(0.0) as usize;
    let values = (0..=5).map(move |index| f64::from(index) * step);
    let values = values.take_while(move |&value| value <= extent);
    values.map(move |value| (value, format!("{value:.decimals$}")))
}

#[cfg(test)]
mod tests {
    #[test]
    fn ticks_are_round() {
        let ticks = |extent, finest| {
            super::ticks(extent, finest)
                .map(|tick| tick.1)
                .collect::<Vec<_>>()
        };
        assert_eq!(ticks(2.0, 1.0), ["0", "1", "2"]);
        assert_eq!(ticks(0.7, 1e-3), ["0.0", "0.2", "0.4", "0.6"]);
        assert_eq!(ticks(13_000.0, 1e-3), ["0", "5000", "10000"]);
    }
}
