//! Reads a test file with Cranelift's reader and verifier, and makes diagnostics of their errors.

use std::panic::{AssertUnwindSafe, catch_unwind};

use cranelift_codegen::ir::{Endianness, Function};
use cranelift_codegen::isa::CallConv;
use cranelift_codegen::verify_function;
use cranelift_reader::{Comparison, Details, ParseOptions, RunCommand};
use tribunal_ir::Module;

use super::call_graph::CallGraph;
use super::header::{self, Header, LineError};
use super::{Check, Invocation, TestFile, value};
use crate::diagnostic::{Report, Span};
use crate::program::{refuse, text_of};
use crate::{Diagnostics, Program, limits};

impl TestFile {
    /// Reads `program` as CLIF, and checks it with Cranelift's verifier.
    pub fn parse(program: &Program) -> Result<Self, Diagnostics> {
        let text = text_of(program)?;
        let (file, _) = read(&text).map_err(|errors| diagnose(program, &text, errors))?;
        Ok(file)
    }
}

/// The little-endian lowering, with what it does not cover as an error.
pub(crate) fn compile(program: &Program, text: &str) -> Result<Module, Diagnostics> {
    let lowered = read(text).and_then(|(file, lines)| {
        let module = file.lower(Endianness::Little);
        module.map_err(|error| vec![(lines[error.function], error.to_string())])
    });
    lowered.map_err(|errors| diagnose(program, text, errors))
}

/// The reader gives no columns, so an error spans its line's text.
fn diagnose(program: &Program, text: &str, errors: Vec<LineError>) -> Diagnostics {
    let lines: Vec<_> = text.trim_end().split('\n').collect();
    let reports = errors.into_iter().map(|(number, message)| {
        let line = lines[number.clamp(1, lines.len()) - 1].trim();
        let start = offset_in(text, line);
        Report::new(Span::new(start..start + line.len()), message)
    });
    refuse(program, text, reports)
}

fn offset_in(text: &str, part: &str) -> usize {
    part.as_ptr().addr() - text.as_ptr().addr()
}

/// The file, and the line of each function.
fn read(text: &str) -> Result<(TestFile, Vec<usize>), Vec<LineError>> {
    let header = header::read(text).map_err(|error| vec![error])?;
    check_entity_numbers(&header.rest).map_err(|error| vec![error])?;
    // The reader and the verifier assert some things that bad text can make false.
    let result = catch_unwind(AssertUnwindSafe(|| read_functions(header)));
    result.unwrap_or_else(|_| Err(vec![(1, "Cranelift cannot read this file".to_owned())]))
}

/// The reader makes every entity up to the highest number that it meets, whatever memory it takes.
fn check_entity_numbers(text: &str) -> Result<(), LineError> {
    const PREFIXES: [&str; 9] = ["v", "block", "ss", "dss", "dt", "gv", "sig", "fn", "region"];
    for (line, number) in text.lines().zip(1..) {
        let code = line.split(';').next().unwrap_or_default();
        for word in code.split(|it: char| !it.is_ascii_alphanumeric() && !"_%".contains(it)) {
            let (prefix, digits) = word.split_at(word.trim_end_matches(char::is_numeric).len());
            let is_high = digits.parse().is_ok_and(|it: u64| it > limits::CLIF_ENTITY);
            if is_high && PREFIXES.contains(&prefix) {
                let most = limits::CLIF_ENTITY;
                return Err((number, format!("`{word}` is numbered above {most}")));
            }
        }
    }
    Ok(())
}

fn read_functions(header: Header) -> Result<(TestFile, Vec<usize>), Vec<LineError>> {
    let (mut file, text) = (header.file, header.rest.as_str());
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
    for (comment, above) in before.chain(below) {
        let line = 1 + line_ends.partition_point(|&end| end < offset_in(text, comment));
        let named = invoked_name(comment).and_then(|name| graph.find(name));
        // Under `test run`, Cranelift calls the function above the line, whatever it names, and its
        // own files rely on that.
        let callees = match header.says_run {
            true => [above, named],
            false => [named.or(above), None],
        };
        let attempts = callees.into_iter().flatten().map(|callee| {
            let command = read_command(comment, &file.functions[callee])?;
            Ok(command.map(|(args, check)| Invocation {
                line: Some(line),
                ..Invocation::new(callee, args, check)
            }))
        });
        match attempts.reduce(Result::or) {
            Some(Ok(invocation)) => invocations.extend(invocation),
            Some(Err(message)) => errors.push((line, message)),
            None => {}
        }
    }
    errors.sort_by_key(|&(line, _)| line);
    file.invocations = invocations;
    match errors.is_empty() {
        true => Ok((file, lines)),
        false => Err(errors),
    }
}

fn invoked_name(comment: &str) -> Option<&str> {
    Some(comment.split_once(':')?.1.split_once('(')?.0.trim())
}

type Command = (Vec<cranelift_codegen::data_value::DataValue>, Check);

fn read_command(comment: &str, function: &Function) -> Result<Option<Command>, String> {
    let command = cranelift_reader::parse_run_command(comment, &function.signature);
    Ok(command.map_err(|error| error.message)?.map(|it| match it {
        RunCommand::Print(call) => (call.args, Check::Print),
        RunCommand::Run(call, Comparison::Equals, values) => (call.args, Check::Equals(values)),
        RunCommand::Run(call, Comparison::NotEquals, values) => {
            // For a bare `; run` the reader gives a zero of `i8`, whatever the result's type.
            let typed = values.iter().zip(&function.signature.returns);
            let typed = typed.map(|(it, to)| value::from_bits(value::to_bits(it), to.value_type));
            (call.args, Check::Differs(typed.collect()))
        }
    }))
}
