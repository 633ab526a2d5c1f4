//! HTML that is built so that text can never become markup.

use std::fmt::{self, Display};

use crate::terminal::{escape, shorten};

/// Characters of a program or a listing that are shown.
const PANEL_LENGTH: usize = 20_000;

/// With more items than this in a list, each starts folded.
const UNFOLDED_ITEMS: usize = 5;

/// Markup. The only way in for a string that is not a literal is through escaping.
#[derive(Clone, Default)]
pub(super) struct Html(String);

impl<T: AsRef<str>> From<T> for Html {
    fn from(text: T) -> Self {
        let mut html = String::new();
        for character in escape(text.as_ref().replace('\t', "    ")).chars() {
            match character {
                '&' => html += "&amp;",
                '<' => html += "&lt;",
                '>' => html += "&gt;",
                '"' => html += "&quot;",
                _ => html.push(character),
            }
        }
        Self(html)
    }
}

impl FromIterator<Self> for Html {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        Self(parts.into_iter().map(|part| part.0).collect())
    }
}

impl Display for Html {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

pub(super) fn join(parts: impl IntoIterator<Item = Html>) -> Html {
    parts.into_iter().collect()
}

/// An element. `selector` is its name, and then any classes: `td.good`.
pub(super) fn tag(selector: &'static str, content: impl Into<Html>) -> Html {
    tag_with(selector, &[], content)
}

pub(super) fn tag_with(
    selector: &'static str,
    attributes: &[(&'static str, &dyn Display)],
    content: impl Into<Html>,
) -> Html {
    let (name, classes) = selector.split_once('.').unwrap_or((selector, ""));
    let mut html = format!("<{name}");
    if !classes.is_empty() {
        html += &format!(" class=\"{}\"", classes.replace('.', " "));
    }
    for (key, value) in attributes {
        html += &format!(" {key}=\"{}\"", Html::from(value.to_string()));
    }
    Html(format!("{html}>{}</{name}>", content.into()))
}

/// A table with a row of headings. Each of `rows` is a run of cells.
pub(super) fn table<'a>(
    headings: impl IntoIterator<Item = &'a str>,
    rows: impl IntoIterator<Item = Html>,
) -> Html {
    let head = tag("tr", join(headings.into_iter().map(|text| tag("th", text))));
    let body = join(rows.into_iter().map(|cells| tag("tr", cells)));
    tag(
        "div.scroll",
        tag("table", join([tag("thead", head), tag("tbody", body)])),
    )
}

/// Preformatted text under a title.
pub(super) fn panel(title: &str, text: &str) -> Html {
    tag(
        "div",
        join([tag("h3", title), tag("pre", shorten(text, PANEL_LENGTH))]),
    )
}

/// One of `items` in a list, which can be folded away behind its summary.
pub(super) fn fold(summary: Html, content: Html, items: usize) -> Html {
    let open: &[(_, &dyn Display)] = if items <= UNFOLDED_ITEMS {
        &[("open", &"")]
    } else {
        &[]
    };
    tag_with(
        "details.item",
        open,
        join([tag("summary", summary), content]),
    )
}

/// Large figures, each above its name.
pub(super) fn figures<'a>(figures: impl IntoIterator<Item = (String, &'a str)>) -> Html {
    let figure = |(value, name)| tag("div", join([tag("b", value), tag("span", name)]));
    tag("div.figures", join(figures.into_iter().map(figure)))
}

pub(super) fn page(title: &str, body: Html) -> String {
    let style = include_str!("page.css");
    let (title, version) = (Html::from(title), Html::from(&*crate::VERSION));
    format!(
        "<!doctype html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta http-equiv=\"Content-Security-Policy\" \
         content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <title>{title}</title>\n<style>\n{style}</style>\n</head>\n\
         <body>\n<h1>{title}</h1>\n{body}\n<footer>Tribunal {version}</footer>\n</body>\n</html>\n"
    )
}
