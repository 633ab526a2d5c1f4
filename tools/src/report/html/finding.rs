//! One finding on a campaign's page: its outcomes, its programs and its listings.

use std::fs;
use std::path::Path;

use maud::{Markup, html};
use tribunal_frontend::read_text;
use tribunal_fuzz::{Finding, Statement};

use super::markup::{fold, panel, table};
use crate::terminal::{counted, escape_line, shell_line, shorten};

const OUTPUT_LENGTH: usize = 80;

pub(super) fn finding(finding: &Finding, campaign: &Path, siblings: usize) -> Markup {
    let summary = html! {
        b { (finding.id) }
        span.bad { " " (finding.kind) " in " (finding.blame) " " }
        span.faint { (finding.essence) "; " (counted(finding.count as usize, "program")) }
        @if let Some(name) = &finding.known { span.good { " known: " (name) } }
        @if finding.unfinished.is_some() { span.doubtful { " unfinished, so perhaps not new" } }
    };
    let first = &finding.first;
    let content = html! {
        p.faint {
            "First in program " (first.program) ": " (first.language) ", seed " (first.seed) "."
            @if let Some(emulator) = &finding.emulator { " The code ran under " (emulator) "." }
        }
        @for remark in finding.remarks() { p.doubtful { "Note that " (remark) "." } }
        @if let Some(name) = &finding.report {
            div.wrapped { (panel(&format!("The report to file: {name}"), &contents(&finding.folder(campaign).join(name)))) }
        }
        div.outcomes { (table(["judge", "ending", "output", ""], finding.outcomes.iter().map(statement))) }
        @for failed in finding.outcomes.iter().filter(|it| it.fault.is_some() && !it.stderr.is_empty()) {
            (panel("Standard error", &failed.stderr))
        }
        div.columns {
            @for name in shown_files(finding) { (panel(name, &contents(&finding.folder(campaign).join(name)))) }
        }
        div.wrapped { (panel("To repeat", &shell_line(&finding.repeat(campaign)))) }
    };
    fold(summary, content, siblings)
}

/// The reduced program, its IR if that is something else, any report that is not shown above, and the listings.
fn shown_files(finding: &Finding) -> impl Iterator<Item = &String> {
    let named = |name: &'static str| {
        finding
            .files
            .iter()
            .find(|it| *it == name && **it != finding.reduced)
    };
    let ir = named("optimised.tir").or(named("reduced.tir"));
    let listings = finding.files.iter().filter(|it| it.ends_with(".asm"));
    let files = [
        Some(&finding.reduced),
        ir,
        named("report.clif"),
        named("report.ll"),
        named("reduced.c"),
    ];
    let files = files.into_iter().flatten().chain(listings);
    files.filter(|&it| Some(it) != finding.report.as_ref())
}

/// A file's text, or why there is none. A link is not followed, since the page may be published.
fn contents(path: &Path) -> String {
    if fs::symlink_metadata(path).is_ok_and(|file| !file.is_file()) {
        return "(not a regular file)".into();
    }
    read_text(path).unwrap_or_else(|error| format!("({error})"))
}

fn statement(statement: &Statement) -> Markup {
    html! {
        td { (statement.title()) }
        td { (statement.ending) }
        td { code { (shorten(&escape_line(&statement.stdout), OUTPUT_LENGTH)) } }
        td.bad[statement.fault.is_some()] { (statement.fault.as_deref().unwrap_or_default()) }
    }
}
