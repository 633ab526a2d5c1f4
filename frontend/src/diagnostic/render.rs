//! Draws diagnostics for a terminal.

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Origin, Renderer, Snippet};

use super::excerpt::{Excerpt, escape};
use super::{Diagnostic, Diagnostics};

pub(super) fn render(diagnostics: &Diagnostics, colour: bool) -> String {
    let renderer = if colour {
        Renderer::styled()
    } else {
        Renderer::plain()
    };
    let mut groups: Vec<_> = diagnostics.iter().map(group).collect();
    if diagnostics.truncated {
        let note = format!("only the first {} errors are shown", groups.len());
        groups.push(Group::with_title(Level::NOTE.primary_title(note)));
    }
    let drawn = groups
        .into_iter()
        .map(|group| renderer.render(&[group]) + "\n");
    drawn.collect::<Vec<_>>().join("\n")
}

fn group(diagnostic: &Diagnostic) -> Group<'_> {
    // An excerpt may be cut or escaped, so the column cannot be left for the renderer to count.
    let origin = Origin::path(escape(&diagnostic.file.to_string_lossy()))
        .line(diagnostic.line)
        .char_column(diagnostic.column);
    Level::ERROR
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
