//! Draws diagnostics for a terminal.

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::excerpt::{Excerpt, escape};
use super::{Diagnostic, Diagnostics};

fn renderer(colour: bool) -> Renderer {
    match colour {
        true => Renderer::styled(),
        false => Renderer::plain(),
    }
}

pub(super) fn render_one(diagnostic: &Diagnostic, colour: bool) -> String {
    draw(&renderer(colour), group(diagnostic))
}

pub(super) fn render(diagnostics: &Diagnostics, colour: bool) -> String {
    let renderer = renderer(colour);
    let mut groups: Vec<_> = diagnostics.iter().map(group).collect();
    if diagnostics.truncated {
        let note = format!("only the first {} errors are shown", groups.len());
        groups.push(Group::with_title(Level::NOTE.primary_title(note)));
    }
    let drawn = groups.into_iter().map(|group| draw(&renderer, group));
    drawn.collect::<Vec<_>>().join("\n")
}

fn draw(renderer: &Renderer, group: Group) -> String {
    // The renderer takes a snippet without a path for one from another file, and gives it a header
    // that is only `:::`. Every other line has a title, an arrow or a gutter.
    let is_empty_header = |line: &str| {
        line.contains(":::") && !line.contains(['|', '>', '=']) && !line.contains("error")
    };
    let drawn = renderer.render(&[group]);
    let lines = drawn.lines().filter(|line| !is_empty_header(line));
    lines.flat_map(|line| [line, "\n"]).collect()
}

fn group(diagnostic: &Diagnostic) -> Group<'_> {
    // An excerpt may be cut or escaped, so the column cannot be left for the renderer to count.
    let origin = Origin::path(escape(&diagnostic.file.to_string_lossy()))
        .line(diagnostic.line)
        .char_column(diagnostic.column);
    let level = match diagnostic.is_warning {
        true => Level::WARNING,
        false => Level::ERROR,
    };
    level
        .primary_title(&diagnostic.message)
        .element(origin)
        .elements(diagnostic.excerpts.iter().map(snippet))
        .elements(diagnostic.hint.iter().map(|hint| Level::HELP.message(hint)))
}

fn snippet(excerpt: &Excerpt) -> Snippet<'_, Annotation<'_>> {
    let annotations = excerpt.marks.iter().map(|mark| {
        let kind = if mark.is_primary {
            AnnotationKind::Primary
        } else {
            AnnotationKind::Context
        };
        kind.span(mark.range.clone()).label(mark.remark.as_deref())
    });
    Snippet::source(&excerpt.text)
        .line_start(excerpt.line)
        .annotations(annotations)
}
