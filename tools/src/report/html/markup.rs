//! The parts that both pages are made of.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use crate::terminal::{escape, shorten};

/// Characters of a program or a listing that are shown.
const PANEL_LENGTH: usize = 20_000;

/// With more items than this in a list, each starts folded.
const UNFOLDED_ITEMS: usize = 5;

/// A table with a row of headings. Each of `rows` is a run of cells.
pub(super) fn table<'a>(
    headings: impl IntoIterator<Item = &'a str>,
    rows: impl IntoIterator<Item = Markup>,
) -> Markup {
    // A judge's options have no spaces to break at.
    let breakable = |heading: &str| {
        html! {
            @for (index, part) in heading.split_inclusive(',').enumerate() { @if index > 0 { wbr; } (part) }
        }
    };
    html! {
        div.scroll { table {
            thead { tr { @for heading in headings { th { (breakable(heading)) } } } }
            tbody { @for cells in rows { tr { (cells) } } }
        } }
    }
}

/// Preformatted text under a title.
pub(super) fn panel(title: &str, text: &str) -> Markup {
    html! { div { h3 { (title) } pre { (shorten(text, PANEL_LENGTH)) } } }
}

/// One of `items` in a list, which can be folded away behind its summary.
pub(super) fn fold(summary: Markup, content: Markup, items: usize) -> Markup {
    html! { details.item open[items <= UNFOLDED_ITEMS] { summary { (summary) } (content) } }
}

/// Large figures, each above its name.
pub(super) fn figures<'a>(figures: impl IntoIterator<Item = (String, &'a str)>) -> Markup {
    html! { div.figures { @for (value, name) in figures { div { b { (value) } span { (name) } } } } }
}

/// The whole document, in which no control character from a program or a compiler is left.
pub(super) fn page(title: &str, body: Markup) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                meta http-equiv="Content-Security-Policy"
                    content="default-src 'none'; style-src 'unsafe-inline'";
                title { (title) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body { h1 { (title) } (body) footer { "Tribunal " (*crate::VERSION) } }
        }
    };
    escape(page.into_string().replace('\t', "    ")) + "\n"
}

/// Whether [`page`] has written this.
pub(crate) fn is_own(page: &[u8]) -> bool {
    String::from_utf8_lossy(page).contains("<footer>Tribunal ")
}
