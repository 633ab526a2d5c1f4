//! Parses the outer level of IR text: data, and where each function starts and ends.

use std::ops::Range;

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;

use super::line::{Line, Word, lines};
use super::{ParseError, Parsed, body};
use crate::verify::{self, Place};
use crate::{Data, DataId, DataItem, FuncId, Module, Symbol};

/// More errors than anyone reads. The parser stops here, so that garbage is refused quickly.
const MOST_ERRORS: usize = 100;

/// What the parsers of all functions share.
#[derive(Default)]
pub(super) struct Context<'a> {
    symbols: Names<'a, Symbol>,
    /// The text of each place that the verifier may find fault with.
    pub(super) spans: Vec<(Place, Range<usize>)>,
    errors: Vec<ParseError>,
}

impl Context<'_> {
    pub(super) fn symbol(&self, line: &mut Line<'_>) -> Parsed<Symbol> {
        self.symbols.get("symbol", line.symbol()?)
    }

    pub(super) fn report(&mut self, result: Parsed<()>) {
        self.errors.extend(result.err());
    }

    pub(super) fn has_given_up(&self) -> bool {
        self.errors.len() >= MOST_ERRORS
    }
}

/// A namespace.
pub(super) struct Names<'a, T>(FxHashMap<&'a str, T>);

impl<T> Default for Names<'_, T> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<'a, T: Copy> Names<'a, T> {
    pub(super) fn define(&mut self, name: Word<'a>, meaning: T) -> Parsed<()> {
        match self.0.insert(name.text, meaning) {
            None => Ok(()),
            Some(_) => Err(name.error("", "is defined twice")),
        }
    }

    pub(super) fn get(&self, kind: &str, name: Word<'_>) -> Parsed<T> {
        let meaning = self.0.get(name.text).copied();
        meaning.ok_or_else(|| name.unknown(kind, self.0.keys().copied()))
    }
}

/// Reads a module from its text form, and verifies it. The errors come in the order of the text.
pub fn parse(text: &str) -> Result<Module, Vec<ParseError>> {
    let mut context = Context::default();
    let items = outline(text, &mut context);
    let mut module = Module::default();
    for (name, item) in items {
        match item {
            Item::Data(line) => {
                let mut data = Data {
                    name: name.text.into(),
                    items: Vec::new(),
                };
                context.report(data_items(line, &context, &mut data.items));
                module.data.push(data);
            }
            Item::Function(header, lines) => {
                let id = module.functions.next_key();
                module
                    .functions
                    .push(body::parse(id, name, header, &lines, &mut context));
            }
        }
        if context.has_given_up() {
            break;
        }
    }

    let mut errors = context.errors;
    if errors.is_empty() {
        let faults = verify::errors(&module).take(MOST_ERRORS);
        errors.extend(faults.map(|fault| {
            let span = context
                .spans
                .iter()
                .find(|(place, _)| *place == fault.place);
            ParseError::new(span.map_or(0..0, |(_, span)| span.clone()), fault.message)
        }));
    }
    errors.sort_by_key(|error| error.span.start);
    if errors.is_empty() {
        Ok(module)
    } else {
        Err(errors)
    }
}

/// A definition, from just after its name.
enum Item<'a> {
    Data(Line<'a>),
    Function(Line<'a>, Vec<Line<'a>>),
}

/// module = ("data" symbol data_items | "fn" symbol header body "}")*
///
/// Defines all the symbols, so that a use can come before its definition.
fn outline<'a>(text: &'a str, context: &mut Context<'a>) -> Vec<(Word<'a>, Item<'a>)> {
    let mut items = Vec::new();
    let (mut data, mut functions) = ((0..).map(DataId::new), (0..).map(FuncId::new));
    let mut lines = lines(text).peekable();
    while let Some(mut line) = lines.next().filter(|_| !context.has_given_up()) {
        let is_data = line.eat_keyword("data");
        let name = match is_data || line.eat_keyword("fn") {
            true => line.symbol(),
            false => Err(line.expected("`fn` or `data`")),
        };
        let mut body = Vec::new();
        if !is_data {
            body.extend(std::iter::from_fn(|| {
                lines.next_if(|&line| !ends_body(line))
            }));
            match lines.next_if(|line| line.at("}")) {
                Some(mut closing) => {
                    context.report(closing.expect("}").and_then(|()| closing.finish()))
                }
                None => {
                    context.errors.extend(name.as_ref().map(|name| {
                        name.error("function", "has no closing `}` on a line of its own")
                    }))
                }
            }
        }
        let name = match name {
            Ok(name) => name,
            Err(error) => {
                context.errors.push(error);
                continue;
            }
        };
        let (symbol, item) = match is_data {
            true => (data.next().map(Symbol::Data), Item::Data(line)),
            false => (
                functions.next().map(Symbol::Function),
                Item::Function(line, body),
            ),
        };
        let symbol = symbol.expect("the ranges are endless");
        let defined = context.symbols.define(name, symbol);
        context.report(defined);
        context.spans.push((Place::Symbol(symbol), name.span()));
        items.push((name, item));
    }
    items
}

fn ends_body(mut line: Line<'_>) -> bool {
    line.at("}") || (line.eat_keyword("fn") || line.eat_keyword("data")) && line.at("@")
}

/// data_items = "=" (item ("," item)*)?
/// item = type number | string | symbol
fn data_items(mut line: Line<'_>, context: &Context<'_>, items: &mut Vec<DataItem>) -> Parsed<()> {
    line.expect("=")?;
    while !line.at_end() {
        if !items.is_empty() {
            line.expect(",")?;
        }
        items.push(if line.at("\"") {
            DataItem::Str(line.string()?)
        } else if line.at("@") {
            DataItem::Address(context.symbol(&mut line)?)
        } else {
            let ty = line.ty()?;
            DataItem::Number(ty, line.number(ty)?)
        });
    }
    Ok(())
}
