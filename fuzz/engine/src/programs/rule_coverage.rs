//! Which of Cranelift's ISLE rules the generators make fire, by the log of its `trace-log` feature.

use std::cell::RefCell;
use std::collections::{BTreeMap, HashSet};
use std::fmt::Write;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Mutex;

use cranelift_codegen::ir::{Opcode, types};
use cranelift_isle::ast::{Def, Expr, Pattern, Rule};
use cranelift_isle::lexer::Lexer;
use rayon::prelude::*;
use tribunal_backends::{Backend, Cranelift};
use tribunal_conformance::Judge;
use tribunal_frontend::Language;

use crate::programs::trees::{OPERATIONS, RULE_FILES, TYPES, folder_of};
use crate::{Campaign, Features};

/// The terms that Cranelift itself calls. A rule for any other is reached through these.
const ENTRY_POINTS: [&str; 4] = ["simplify", "simplify_skeleton", "lower", "lower_branch"];

/// What the Cranelift backend emits for the IR, beside the operations that the IR has an equal of.
const SCAFFOLDING: &str = "iconst f32const f64const load store stack_addr symbol_value func_addr jump \
    brif br_table trap return call call_indirect return_call return_call_indirect";

/// Parts of the names of the predicates that only a type outside the IR satisfies.
const FOREIGN_PREDICATES: [&str; 6] = ["vec", "multi_lane", "ty_128", "i128", "dyn", "avx512"];

static FIRED: Mutex<Vec<String>> = Mutex::new(Vec::new());

thread_local! {
    /// The places in the generated code that this thread has heard from.
    static SEEN: RefCell<HashSet<(usize, u32)>> = RefCell::default();
}

struct Logger;

impl log::Log for Logger {
    fn enabled(&self, metadata: &log::Metadata) -> bool {
        metadata.level() == log::Level::Debug
    }

    fn log(&self, record: &log::Record) {
        let place = (
            record.file().map_or(0, |it| it.as_ptr().addr()),
            record.line().unwrap_or(0),
        );
        if SEEN.with_borrow_mut(|seen| seen.insert(place)) {
            FIRED
                .lock()
                .expect("no thread panics here")
                .push(record.args().to_string());
        }
    }

    fn flush(&self) {}
}

/// Compiles the programs of `campaigns`, each of which has a count, and runs none. Gives a table of
/// the rules that fired in each file, and then the rules that are within reach and never did.
///
/// With CLIF, every rule counts as within reach. Otherwise a rule does unless it needs a type or an
/// operation that the IR lacks, or is used only by rules that do.
pub fn rule_coverage(campaigns: &[Campaign]) -> String {
    log::set_logger(&Logger).expect("this is the only logger");
    log::set_max_level(log::LevelFilter::Debug);
    let hook = panic::take_hook();
    panic::set_hook(Box::new(|_| {}));
    campaigns.iter().for_each(compile_all);
    panic::set_hook(hook);

    let fired = FIRED.lock().expect("no thread panics here");
    let places = fired
        .iter()
        .filter_map(|line| line.strip_prefix("ISLE ")?.split_once("src/"));
    let fired: HashSet<&str> = places.map(|(_, place)| place).collect();
    let mut folders = vec!["opts"];
    let judges = campaigns.iter().flat_map(|it| &it.judges);
    folders.extend(
        judges
            .filter_map(cranelift_of)
            .map(|it| folder_of(it.architecture())),
    );
    folders.dedup();
    let has_clif = campaigns
        .iter()
        .any(|it| it.languages.contains(&Language::Clif));
    let entries = folders
        .into_iter()
        .flat_map(|folder| entries(folder, &fired, has_clif));
    report(&entries.collect::<Vec<_>>())
}

/// Cranelift in this process, where the log can be heard.
fn cranelift_of(judge: &Judge) -> Option<Cranelift> {
    let options = (judge.backend_name() == "cranelift").then(|| judge.compiler().options())?;
    Cranelift::new(&options.join(",")).ok()
}

fn compile_all(campaign: &Campaign) {
    (0..campaign.count.unwrap_or(0))
        .into_par_iter()
        .for_each(|index| {
            let program = campaign.program(index, Features::default());
            for (subject, judges) in campaign.subjects(program).expect("a worker starts") {
                let mut trial = None;
                for judge in &judges {
                    let Some(cranelift) = cranelift_of(judge) else {
                        continue;
                    };
                    if let Some(file) = subject.exhibit().test_file() {
                        let cranelift = cranelift
                            .for_test_file(&file.settings, None)
                            .expect("they are ours");
                        for function in &file.functions {
                            _ = panic::catch_unwind(AssertUnwindSafe(|| {
                                cranelift.listing(function)
                            }));
                        }
                        continue;
                    }
                    let trial = trial.get_or_insert_with(|| {
                        subject.trial(campaign.limits()).expect("a worker starts")
                    });
                    if let Ok(Some(module)) = trial.module_for(judge) {
                        _ = panic::catch_unwind(AssertUnwindSafe(|| cranelift.compile(&module)));
                    }
                }
            }
        });
}

/// One rule, and what became of it.
struct Entry {
    file: &'static str,
    line: usize,
    term: String,
    /// The terms that it calls.
    calls: Vec<String>,
    is_foreign: bool,
    has_fired: bool,
    is_in_reach: bool,
}

fn entries(folder: &str, fired: &HashSet<&str>, has_clif: bool) -> Vec<Entry> {
    let mut entries = Vec::new();
    let foreign = foreign_words();
    for &(file, text) in RULE_FILES
        .iter()
        .filter(|(path, _)| path.starts_with(folder))
    {
        let defs = Lexer::new(0, text).and_then(cranelift_isle::parser::parse);
        for def in defs.expect("Cranelift has compiled them") {
            let Def::Rule(rule) = def else { continue };
            let line = text[..rule.pos.offset].matches('\n').count() + 1;
            let (matched, calls) = words(&rule);
            let is_foreign = |word: &String| {
                foreign.contains(word) || FOREIGN_PREDICATES.iter().any(|it| word.contains(it))
            };
            // The log counts lines from 0.
            let has_fired = fired.contains(&format!("{file} line {}", line - 1)[..]);
            entries.push(Entry {
                file,
                line,
                term: rule
                    .pattern
                    .root_term()
                    .map(|it| it.0.clone())
                    .unwrap_or_default(),
                calls,
                is_foreign: matched.iter().any(is_foreign),
                has_fired,
                is_in_reach: has_clif || has_fired,
            });
        }
    }
    let mut called: HashSet<String> = ENTRY_POINTS.map(String::from).into();
    loop {
        let before = called.len();
        for entry in &mut entries {
            entry.is_in_reach |= !entry.is_foreign && called.contains(&entry.term);
            called.extend(entry.calls.iter().filter(|_| entry.is_in_reach).cloned());
        }
        if called.len() == before {
            return entries;
        }
    }
}

/// ISLE's names for the opcodes, types and conditions that the IR does not have.
fn foreign_words() -> HashSet<String> {
    let is_own = |opcode: &Opcode| {
        SCAFFOLDING
            .split_whitespace()
            .any(|it| it == opcode.to_string())
            || OPERATIONS
                .iter()
                .any(|it| it.opcode == *opcode && crate::programs::ir::has_equal(it))
    };
    let opcodes = Opcode::all()
        .iter()
        .filter(|it| !is_own(it))
        .map(Opcode::to_string);
    let is_wide = |ty: &&types::Type| ty.is_vector() || ty.bits() > 64 || **ty == types::F16;
    let types = TYPES
        .iter()
        .filter(is_wide)
        .map(|ty| ty.to_string().to_uppercase());
    let conditions = cranelift_codegen::ir::condcodes::FloatCC::all().iter();
    let conditions = conditions
        .map(|it| format!("FloatCC.{it:?}"))
        .filter(|it| it.contains("rdered"));
    opcodes.chain(types).chain(conditions).collect()
}

/// The terms and constants that a rule matches, and the terms that it calls.
fn words(rule: &Rule) -> (Vec<String>, Vec<String>) {
    fn of_pattern(pattern: &Pattern, words: &mut Vec<String>) {
        if let Pattern::Term { sym: word, .. } | Pattern::ConstPrim { val: word, .. } = pattern {
            words.push(word.0.clone());
        }
        crate::programs::trees::parts(pattern)
            .iter()
            .for_each(|part| of_pattern(part, words));
    }
    let calls = |expr: &Expr| {
        let mut terms = Vec::new();
        expr.terms(&mut |_, term| terms.push(term.0.clone()));
        terms
    };
    let (mut matched, mut called) = (Vec::new(), calls(&rule.expr));
    of_pattern(&rule.pattern, &mut matched);
    for condition in &rule.iflets {
        of_pattern(&condition.pattern, &mut matched);
        matched.extend(calls(&condition.expr));
        called.extend(calls(&condition.expr));
    }
    (matched, called)
}

fn report(entries: &[Entry]) -> String {
    let mut rows = BTreeMap::<&str, [usize; 3]>::new();
    for entry in entries {
        let total = entry.file.starts_with("opts").then_some("opts, in all");
        for name in [entry.file].into_iter().chain(total) {
            let [fired, in_reach, all] = rows.entry(name).or_default();
            *fired += usize::from(entry.has_fired);
            *in_reach += usize::from(entry.is_in_reach);
            *all += 1;
        }
    }
    let mut text = format!(
        "{:<32}{:>7}{:>10}{:>8}{:>7}\n",
        "file", "fired", "in reach", "share", "rules"
    );
    for (name, [fired, in_reach, all]) in rows {
        let share = 100.0 * fired as f64 / in_reach.max(1) as f64;
        _ = writeln!(
            text,
            "{name:<32}{fired:>7}{in_reach:>10}{share:>7.1}%{all:>7}"
        );
    }
    text += "\nWithin reach, and never fired:\n";
    for entry in entries.iter().filter(|it| it.is_in_reach && !it.has_fired) {
        _ = writeln!(text, "src/{}:{} {}", entry.file, entry.line, entry.term);
    }
    text
}
