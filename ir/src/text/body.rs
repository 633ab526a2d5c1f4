//! Parses one function of IR text, in two passes: the first defines every name, and the second
//! reads the instructions that use them.

use std::ops::Range;

use super::line::{Line, Word};
use super::parse::{Context, Names};
use super::{ParseError, Parsed};
use crate::verify::Place;
use crate::{
    BinaryOp, Block, Builtin, Call, Callee, Condition, Conversion, Edge, FuncId, Function, Inst,
    Signature, Slot, Switch, Symbol, Terminator, Trap, Type, UnaryOp, Value, Values,
};

const TERMINATORS: [&str; 6] = ["jump", "branch", "switch", "return", "tail_call", "trap"];
const OTHER_INSTRUCTIONS: [&str; 6] = ["const", "select", "addr", "load", "store", "call"];

pub(super) fn parse<'a>(
    id: FuncId,
    name: Word<'a>,
    header: Line<'a>,
    lines: &[Line<'a>],
    context: &mut Context<'a>,
) -> Function {
    let mut parser = Parser {
        function: Function::new(name.text, Signature::default()),
        values: Names::default(),
        blocks: Names::default(),
        slots: Names::default(),
        block: Block::ENTRY,
        state: State::Empty,
        last_line: name.span(),
        pending: Vec::new(),
    };
    let mut errors = Vec::from_iter(parser.header(header).err());
    for &line in lines {
        errors.extend(parser.declare(line).err());
        parser.last_line = line.span();
    }
    if errors.is_empty() {
        errors.extend(parser.close_block().err());
    }
    if !errors.is_empty() {
        // Names may be missing, and each use of one would be a further error.
        parser.pending.clear();
    }
    errors
        .into_iter()
        .for_each(|error| context.report(Err(error)));

    for (target, line) in std::mem::take(&mut parser.pending) {
        if context.has_given_up() {
            break;
        }
        context.report(parser.fill(target, line, context));
        let place = match target {
            Target::Inst(value) => Place::Value(id, value),
            Target::Terminator(block) => Place::Terminator(id, block),
        };
        context.spans.push((place, line.span()));
    }
    parser.function
}

/// What the rest of a line will define.
#[derive(Clone, Copy)]
enum Target {
    Inst(Value),
    Terminator(Block),
}

/// How far the current block has come.
#[derive(PartialEq)]
enum State {
    /// The entry block, which may still get a label.
    Empty,
    Open,
    Terminated,
}

struct Parser<'a> {
    function: Function,
    values: Names<'a, Value>,
    blocks: Names<'a, Block>,
    slots: Names<'a, Slot>,
    block: Block,
    state: State,
    last_line: Range<usize>,
    pending: Vec<(Target, Line<'a>)>,
}

/// The first pass.
impl<'a> Parser<'a> {
    /// header = params ("->" type)? "{"
    fn header(&mut self, mut line: Line<'a>) -> Parsed<()> {
        self.params(&mut line)?;
        let params = self.function.blocks[Block::ENTRY].params.iter();
        self.function.signature = Signature {
            params: params.map(|&param| self.function.ty(param)).collect(),
            result: line.eat("->").then(|| line.ty()).transpose()?,
        };
        line.expect("{")?;
        line.finish()
    }

    /// params = "(" (name ":" type ("," name ":" type)*)? ")"
    fn params(&mut self, line: &mut Line<'a>) -> Parsed<()> {
        line.list(|line| {
            let name = line.word("a parameter")?;
            line.expect(":")?;
            let param = self.function.add_param(self.block, line.ty()?);
            self.values.define(name, param)
        })
    }

    /// line = "slot" name "," size | label | (name ":" type "=")? instruction | terminator
    fn declare(&mut self, whole: Line<'a>) -> Parsed<()> {
        let mut line = whole;
        let first = line.word("an instruction or a label")?;
        let named = line.eat(":");
        if line.at("(") || named && line.at_end() {
            return self.label(first, line);
        }
        if !named && first.text == "slot" {
            return self.slot(line);
        }
        if !named && line.at("=") {
            let hint = Some(format!("write `{}: i64 = ...`", first.text));
            return Err(ParseError {
                hint,
                ..first.error("the result", "needs a type")
            });
        }
        if std::mem::replace(&mut self.state, State::Open) == State::Terminated {
            let message = "the block has ended at its terminator, so this line needs a label";
            return Err(ParseError::new(whole.span(), message));
        }

        if named {
            let value = self
                .function
                .append(self.block, Inst::Param, Some(line.ty()?));
            line.expect("=")?;
            self.pending.push((Target::Inst(value), line));
            return self.values.define(first, value);
        }
        let target = match first.text {
            "store" | "call" => Target::Inst(self.function.append(self.block, Inst::Param, None)),
            word if TERMINATORS.contains(&word) => {
                self.state = State::Terminated;
                Target::Terminator(self.block)
            }
            word if instructions().any(|known| known == word) => {
                return Err(first.error("the result of", "needs a name and a type"));
            }
            _ => return Err(first.unknown("instruction", instructions().chain(TERMINATORS))),
        };
        self.pending.push((target, whole));
        Ok(())
    }

    /// label = name params? ":"
    fn label(&mut self, name: Word<'a>, mut line: Line<'a>) -> Parsed<()> {
        let mut closed = Ok(());
        if self.state != State::Empty {
            closed = self.close_block();
            self.block = self.function.add_block();
        }
        self.state = State::Open;
        self.blocks.define(name, self.block)?;
        if line.at("(") {
            if self.block == Block::ENTRY {
                return Err(name.error("the entry block", "takes its parameters from the function"));
            }
            self.params(&mut line)?;
            line.expect(":")?;
        }
        closed.and(line.finish())
    }

    fn close_block(&self) -> Parsed<()> {
        if self.state == State::Terminated {
            return Ok(());
        }
        Err(ParseError {
            hint: Some(format!("end it with one of: {}", TERMINATORS.join(", "))),
            ..ParseError::new(
                self.last_line.clone(),
                "the block ends without a terminator",
            )
        })
    }

    fn slot(&mut self, mut line: Line<'a>) -> Parsed<()> {
        let name = line.word("the name of a slot")?;
        line.expect(",")?;
        let slot = self.function.slots.push(line.number(Type::I32)? as u32);
        self.slots.define(name, slot)?;
        line.finish()
    }
}

fn instructions() -> impl Iterator<Item = &'static str> {
    (OTHER_INSTRUCTIONS.into_iter())
        .chain(UnaryOp::ALL.iter().map(|op| op.name()))
        .chain(BinaryOp::ALL.iter().map(|op| op.name()))
        .chain(Condition::ALL.iter().map(|op| op.name()))
        .chain(Conversion::ALL.iter().map(|op| op.name()))
}

/// The second pass.
impl Parser<'_> {
    fn fill(&mut self, target: Target, mut line: Line<'_>, context: &Context<'_>) -> Parsed<()> {
        match target {
            Target::Inst(value) => {
                let ty = self.function.values[value].ty.unwrap_or(Type::I64);
                self.function.values[value].inst = self.instruction(&mut line, ty, context)?;
            }
            Target::Terminator(block) => {
                self.function.blocks[block].terminator = self.terminator(&mut line, context)?;
            }
        }
        line.finish()
    }

    fn instruction(&self, line: &mut Line<'_>, ty: Type, context: &Context<'_>) -> Parsed<Inst> {
        let word = line.word("an instruction")?;
        Ok(match word.text {
            "const" => Inst::Const(line.number(ty)?),
            "select" => Inst::Select(self.value(line)?, self.next(line)?, self.next(line)?),
            "addr" if line.at("@") => Inst::Address(context.symbol(line)?),
            "addr" => Inst::SlotAddress(self.slots.get("slot", line.word("a symbol or a slot")?)?),
            "load" => Inst::Load {
                address: self.value(line)?,
                offset: offset(line)?,
            },
            "store" => Inst::Store {
                value: self.value(line)?,
                address: self.next(line)?,
                offset: offset(line)?,
            },
            "call" => Inst::Call(self.call(line, context)?),
            name => {
                if let Some(op) = UnaryOp::from_name(name) {
                    Inst::Unary(op, self.value(line)?)
                } else if let Some(op) = BinaryOp::from_name(name) {
                    Inst::Binary(op, self.value(line)?, self.next(line)?)
                } else if let Some(condition) = Condition::from_name(name) {
                    Inst::Compare(condition, self.value(line)?, self.next(line)?)
                } else if let Some(conversion) = Conversion::from_name(name) {
                    Inst::Convert(conversion, self.value(line)?)
                } else {
                    return Err(word.unknown("instruction", instructions()));
                }
            }
        })
    }

    fn terminator(&self, line: &mut Line<'_>, context: &Context<'_>) -> Parsed<Terminator> {
        Ok(match line.word("a terminator")?.text {
            "jump" => Terminator::Jump(self.edge(line)?),
            "branch" => {
                let condition = self.value(line)?;
                let mut edge = || line.expect(",").and_then(|()| self.edge(line));
                Terminator::Branch(condition, [edge()?, edge()?])
            }
            "switch" => Terminator::Switch(Box::new(self.switch(line)?)),
            "return" => Terminator::Return((!line.at_end()).then(|| self.value(line)).transpose()?),
            "tail_call" => Terminator::TailCall(self.call(line, context)?),
            _ => {
                let kind = line.atom("a trap, such as `unreachable` or `division-by-zero`")?;
                let known = Trap::NAMES.into_iter();
                Terminator::Trap(
                    Trap::from_name(kind.text).ok_or_else(|| kind.unknown("trap", known))?,
                )
            }
        })
    }

    /// switch = value ("," number ":" edge)* "," "default" ":" edge
    fn switch(&self, line: &mut Line<'_>) -> Parsed<Switch> {
        let value = self.value(line)?;
        let mut switch = Switch {
            value,
            keys: Vec::new(),
            edges: Vec::new(),
        };
        while switch.edges.len() == switch.keys.len() {
            if !line.eat(",") {
                return Err(line.expected("`, default: BLOCK`"));
            }
            if !line.eat_keyword("default") {
                switch.keys.push(line.number(self.function.ty(value))?);
            }
            line.expect(":")?;
            switch.edges.push(self.edge(line)?);
        }
        Ok(switch)
    }

    /// call = (symbol | builtin | "*" value) args
    fn call(&self, line: &mut Line<'_>, context: &Context<'_>) -> Parsed<Box<Call>> {
        let callee = if line.eat("*") {
            Callee::Indirect(self.value(line)?)
        } else if line.at("@") {
            let name = { *line }.symbol()?;
            match context.symbol(line)? {
                Symbol::Function(id) => Callee::Function(id),
                Symbol::Data(_) => return Err(name.error("", "is data, not a function")),
            }
        } else {
            let name = line.word("`@function`, `*address` or a builtin")?;
            let known = Builtin::ALL.iter().map(|builtin| builtin.name());
            Callee::Builtin(
                Builtin::from_name(name.text).ok_or_else(|| name.unknown("builtin", known))?,
            )
        };
        Ok(Box::new(Call {
            callee,
            args: self.args(line)?,
        }))
    }

    /// edge = name args?
    fn edge(&self, line: &mut Line<'_>) -> Parsed<Edge> {
        let block = self.blocks.get("block", line.word("a block")?)?;
        let args = if line.at("(") {
            self.args(line)?
        } else {
            Values::new()
        };
        Ok(Edge { block, args })
    }

    /// args = "(" (value ("," value)*)? ")"
    fn args(&self, line: &mut Line<'_>) -> Parsed<Values> {
        let mut args = Values::new();
        line.list(|line| self.value(line).map(|arg| args.push(arg)))?;
        Ok(args)
    }

    fn value(&self, line: &mut Line<'_>) -> Parsed<Value> {
        self.values.get("value", line.word("the name of a value")?)
    }

    /// A comma, and the value after it.
    fn next(&self, line: &mut Line<'_>) -> Parsed<Value> {
        line.expect(",")?;
        self.value(line)
    }
}

/// offset = (("+" | "-") digits)?
fn offset(line: &mut Line<'_>) -> Parsed<i32> {
    let negative = line.eat("-");
    if !negative && !line.eat("+") {
        return Ok(0);
    }
    let digits = line.atom("an offset")?;
    let offset = format!("{}{}", if negative { "-" } else { "" }, digits.text).parse();
    offset.map_err(|_| digits.error("", "is not a decimal offset that fits in 32 bits"))
}
