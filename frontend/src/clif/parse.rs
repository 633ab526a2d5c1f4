//! Reads a test file with Cranelift's reader and verifier, and makes diagnostics of their errors.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use cranelift_codegen::ir::Endianness;
use cranelift_codegen::isa::CallConv;
use cranelift_codegen::verify_function;
use cranelift_reader::{Details, ParseOptions};
use tribunal_ir::Module;

use super::call_graph::CallGraph;
use super::header::{self, Header, LineError};
use super::run_line::RunLine;
use super::{Invocation, TestFile, function_text, numbering};
use crate::diagnostic::{Report, Reporter, Span};
use crate::lexer::damaged_character;
use crate::program::{refuse, text_of};
use crate::text::is_damaged;
use crate::{Diagnostic, Diagnostics, Program};

impl TestFile {
    /// Reads `program` as CLIF, and checks it with Cranelift's verifier.
    pub fn parse(program: &Program) -> Result<Self, Diagnostics> {
        Ok(read(program, &text_of(program)?)?.file)
    }
}

/// The little-endian lowering, with what it does not cover as an error.
pub(crate) fn compile(program: &Program, text: &str) -> Result<Module, Diagnostics> {
    let Read { file, lines, .. } = read(program, text)?;
    file.lower(Endianness::Little).map_err(|error| {
        let errors = vec![(lines[error.function], error.to_string())];
        refuse(program, text, reports(text, errors))
    })
}

/// The run lines that do not call the function that they name.
pub(crate) fn warnings(program: &Program, text: &str) -> Vec<Diagnostic> {
    let slips = read(program, text).map_or(Vec::new(), |it| it.slips);
    let mut reporter = Reporter::default();
    reporter.add_file(program.path.clone(), text);
    for report in reports(text, slips) {
        reporter.warn(report.hint("put the line below the function that it is for, and name that"));
    }
    reporter.into_warnings()
}

/// The reader gives no columns, so a report spans its line's text.
fn reports(text: &str, errors: Vec<LineError>) -> impl Iterator<Item = Report> {
    let lines: Vec<_> = text.trim_end().split('\n').collect();
    errors.into_iter().map(move |(number, message)| {
        let line = lines[number.clamp(1, lines.len()) - 1].trim();
        let start = offset_in(text, line);
        Report::new(Span::new(start..start + line.len()), message)
    })
}

fn offset_in(text: &str, part: &str) -> usize {
    part.as_ptr().addr() - text.as_ptr().addr()
}

struct Read {
    file: TestFile,
    /// The line of each function.
    lines: Vec<usize>,
    slips: Vec<LineError>,
}

fn read(program: &Program, text: &str) -> Result<Read, Diagnostics> {
    let mut code = text.lines().filter_map(|line| line.split(';').next());
    if let Some(offset) = code.find_map(|it| Some(offset_in(text, it) + it.find(is_damaged)?)) {
        return Err(refuse(program, text, [damaged_character(offset)]));
    }
    let refusal = |errors| refuse(program, text, reports(text, errors));
    let header = header::read(text).map_err(|error| refusal(vec![error]))?;
    let (closed, renamings) = numbering::close_gaps(&header.rest);
    // The reader and the verifier assert some things that bad text can make false.
    let result = catch_unwind(AssertUnwindSafe(|| read_functions(header, &closed)));
    let result =
        result.unwrap_or_else(|_| Err(vec![(1, "Cranelift cannot read this file".into())]));
    let mut read = result.map_err(|mut errors| {
        for (line, message) in &mut errors {
            let earlier = renamings.partition_point(|(start, _)| start <= line);
            if let Some((_, renaming)) = renamings[..earlier].last() {
                *message = renaming.apply(message);
            }
        }
        refusal(errors)
    })?;
    let renamed =
        (read.file.functions.iter().zip(&renamings)).filter(|(_, (_, it))| !it.is_empty());
    let texts = renamed.map(|(function, (_, renaming))| {
        let text = function_text(function);
        let as_written = renaming.apply(&text);
        (text, as_written)
    });
    read.file.as_written = Arc::new(texts.collect());
    Ok(read)
}

fn read_functions(header: Header, text: &str) -> Result<Read, Vec<LineError>> {
    let mut file = header.file;
    let options = ParseOptions {
        default_calling_convention: CallConv::SystemV,
        ..ParseOptions::default()
    };
    let parsed = cranelift_reader::parse_test(text, options)
        .map_err(|error| vec![(error.location.line_number, error.message)])?;
    let (functions, details): (_, Vec<Details>) = parsed.functions.into_iter().unzip();
    file.functions = functions;

    let line_ends: Vec<_> = text.match_indices('\n').map(|(at, _)| at).collect();
    let lines: Vec<_> = details.iter().map(|it| it.location.line_number).collect();
    let (graph, mut errors, mut invocations) = (CallGraph::new(&file), Vec::new(), Vec::new());
    if let Some(repeat) = graph.duplicate() {
        let name = &file.functions[repeat].name;
        errors.push((lines[repeat], format!("{name} is defined twice")));
    }
    for (function, details) in file.functions.iter().zip(&details) {
        if let Err(faults) = verify_function(function, header.isa.as_fisa()) {
            errors.extend(faults.0.into_iter().map(|fault| {
                let location = details.map.location(fault.location);
                let line = location.unwrap_or(details.location).line_number;
                (line, fault.message)
            }));
        }
    }
    let below = details.iter().enumerate().flat_map(|(index, details)| {
        (details.comments.iter()).map(move |comment| (comment.text, Some(index)))
    });
    let before = parsed.preamble_comments.iter().map(|it| (it.text, None));
    let mut slips = Vec::new();
    for (comment, above) in before.chain(below) {
        let line = 1 + line_ends.partition_point(|&end| end < offset_in(text, comment));
        let command = RunLine::new(comment).map_err(|message| errors.push((line, message)));
        let Ok(Some(command)) = command else {
            continue;
        };
        let named = command.name().and_then(|name| graph.find(name));
        // Under `test run`, Cranelift calls the function above the line, whatever it names, and its
        // own files rely on that.
        let callees = match header.says_run {
            true => [above, named],
            false => [named.or(above), None],
        };
        let attempts = callees.into_iter().flatten().map(|callee| {
            let (args, check) = command.read(&file.functions[callee])?;
            Ok(Invocation {
                line: Some(line),
                is_misnamed: named.is_some_and(|named| named != callee),
                ..Invocation::new(callee, args, check)
            })
        });
        match (attempts.reduce(Result::or), command.name()) {
            (Some(Ok(invocation)), name) => {
                if let Some(name) = name.filter(|_| invocation.is_misnamed) {
                    let above = &file.functions[invocation.function].name;
                    let slip =
                        format!("this line names {name}, but runs {above}, which is above it");
                    slips.push((line, slip));
                }
                invocations.push(invocation);
            }
            (Some(Err(message)), _) => errors.push((line, message)),
            (None, Some(name)) => {
                slips.push((line, format!("this line runs nothing: there is no {name}")))
            }
            (None, None) => {}
        }
    }
    errors.sort_by_key(|&(line, _)| line);
    file.invocations = invocations;
    match errors.is_empty() {
        true => Ok(Read { file, lines, slips }),
        false => Err(errors),
    }
}
