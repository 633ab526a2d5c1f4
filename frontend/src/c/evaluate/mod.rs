//! Runs a checked program, and stops at whatever has no single meaning.

mod calls;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::memory::{Memory, OUTPUT, Place, zero};
use super::tree::{
    Assignment, Expression, Initialiser, Label, Loop, Node, Operator, Pointer, Statement, Unit,
    Value,
};
use super::types::{Int, Type};
use super::{Analysis, Flaw, Model, Phrase, Result, Role, Site, Span, arithmetic, tokens};

/// The expressions and the turns of loops that a run may take.
const FUEL: u32 = 400_000;

/// How deep calls, statements and expressions may nest in all.
const MOST_DEPTH: u32 = 300;

pub(super) fn run(unit: &Unit, model: Model, analysis: &mut Analysis) -> Result<()> {
    let (mut machine, span) = (
        Machine::new(unit, model, &mut analysis.phrases),
        Span::default(),
    );
    let objects = unit
        .globals
        .iter()
        .map(|it| machine.memory.allocate(&it.initialiser.ty, span));
    for (place, global) in objects
        .collect::<Result<Vec<_>>>()?
        .iter()
        .zip(&unit.globals)
    {
        machine.initialise(place, &global.initialiser, span)?;
        machine
            .memory
            .strings
            .extend(global.is_string.then_some(place.object));
    }
    let result = machine
        .call(unit.main, Vec::new(), 0, span)?
        .unwrap_or(Value::int(0));
    let byte = Int {
        bits: 8,
        is_signed: false,
        ..Int::INT
    };
    analysis.status = byte
        .wrap(result.number().clone())
        .to_u8()
        .unwrap_or_default();
    analysis.stdout = machine.stdout;
    Ok(())
}

/// The value of an integer constant expression.
pub(super) fn constant(expression: &Expression, model: Model) -> Result<BigInt> {
    let value = Machine::new(&Unit::default(), model, &mut []).value(expression)?;
    Ok(value.number().clone())
}

struct Machine<'a> {
    unit: &'a Unit,
    model: Model,
    phrases: &'a mut [Phrase],
    memory: Memory,
    stdout: Vec<u8>,
    frame: Frame,
    /// What a [`Node::Old`] gives.
    old: Value,
    fuel: u32,
    depth: u32,
    /// The call in `main` that is under way.
    outermost: Option<Span>,
}

#[derive(Default)]
struct Frame {
    /// The object of each variable.
    slots: Vec<usize>,
    /// Those that went to its `...`.
    arguments: Vec<(Type, Value)>,
    open_lists: usize,
}

/// Where a statement goes on.
enum Flow<'a> {
    Next,
    Break,
    Continue,
    Goto(&'a Label),
    Return(Value),
}

fn position(statements: &[Statement], label: &Label) -> Option<usize> {
    statements
        .iter()
        .position(|it| matches!(it, Statement::Label(it) if it == label))
}

impl<'a> Machine<'a> {
    fn new(unit: &'a Unit, model: Model, phrases: &'a mut [Phrase]) -> Self {
        Self {
            unit,
            model,
            phrases,
            memory: Memory::new(),
            stdout: Vec::new(),
            frame: Frame::default(),
            old: Value::Unset,
            fuel: FUEL,
            depth: 0,
            outermost: None,
        }
    }

    fn step(&mut self, span: Span) -> Result<()> {
        self.fuel -= 1;
        match self.fuel == 0 || self.depth > MOST_DEPTH {
            true => Err(Flaw::uncovered(
                "so long or so deep a run",
                self.outermost.unwrap_or(span),
            )),
            false => Ok(()),
        }
    }

    fn sequence(&mut self, statements: &'a [Statement], mut index: usize) -> Result<Flow<'a>> {
        while let Some(statement) = statements.get(index) {
            index += match statement {
                // What these make lives as long as their block.
                Statement::Declaration(..) | Statement::Expression(_) => {
                    self.statement(statement).map(|_| 1)?
                }
                _ => match self.scoped(|this| this.statement(statement))? {
                    Flow::Next => 1,
                    Flow::Goto(label)
                        if let Some(ahead) = position(&statements[index..], label) =>
                    {
                        ahead
                    }
                    flow => return Ok(flow),
                },
            };
        }
        Ok(Flow::Next)
    }

    fn scoped<T>(&mut self, run: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let scope = self.memory.scope();
        self.depth += 1;
        let result = run(self)?;
        self.depth -= 1;
        self.memory.leave(scope);
        Ok(result)
    }

    fn statement(&mut self, statement: &'a Statement) -> Result<Flow<'a>> {
        match statement {
            Statement::Expression(expression) => _ = self.value(expression)?,
            Statement::Declaration(slot, ty, initialiser) => {
                let span = self.outermost.unwrap_or_default();
                let place = self.memory.allocate(ty, span)?;
                self.frame.slots[*slot] = place.object;
                initialiser
                    .iter()
                    .try_for_each(|it| self.initialise(&place, it, span))?;
            }
            Statement::Length(length, expected) => {
                if self.value(length)? != Value::int(*expected) {
                    let flaw = Flaw::uncovered("a length that has changed", length.span);
                    return Err(flaw.at(Site::Statement));
                }
            }
            Statement::Label(_) => {}
            Statement::Block(statements) => return self.sequence(statements, 0),
            Statement::If(condition, then, otherwise) => {
                let arm = if self.value(condition)?.is_true() {
                    then
                } else {
                    otherwise
                };
                return self.scoped(|this| this.statement(arm));
            }
            Statement::Loop(body) => return self.iterate(body),
            Statement::Switch(key, body) => {
                let case = Label::Case(self.value(key)?.number().clone());
                let start = position(body, &case).or_else(|| position(body, &Label::Default));
                match self.sequence(body, start.unwrap_or(body.len()))? {
                    Flow::Break => {}
                    flow => return Ok(flow),
                }
            }
            Statement::Break => return Ok(Flow::Break),
            Statement::Continue => return Ok(Flow::Continue),
            Statement::Goto(label) => return Ok(Flow::Goto(label)),
            Statement::Return(value) => {
                let value = value
                    .as_ref()
                    .map_or(Ok(Value::Unset), |it| self.value(it))?;
                return Ok(Flow::Return(value));
            }
        }
        Ok(Flow::Next)
    }

    fn iterate(
        &mut self,
        Loop {
            keyword,
            tests_first,
            test,
            step,
            body,
        }: &'a Loop,
    ) -> Result<Flow<'a>> {
        let holds = |this: &mut Self, clause: &Option<Expression>| match clause {
            Some(clause) => this.scoped(|this| Ok(this.value(clause)?.is_true())),
            None => Ok(true),
        };
        let mut goes_on = !tests_first || holds(self, test)?;
        while goes_on {
            self.step(*keyword)?;
            match self.scoped(|this| this.statement(body))? {
                Flow::Next | Flow::Continue => _ = holds(self, step)?,
                Flow::Break => break,
                flow => return Ok(flow),
            }
            goes_on = holds(self, test)?;
        }
        Ok(Flow::Next)
    }

    fn initialise(&mut self, place: &Place, initialiser: &Initialiser, span: Span) -> Result<()> {
        let mut cells = zero(&initialiser.ty);
        for union in &initialiser.unions {
            cells[union.clone()].fill(Value::Unset);
        }
        let values = self.unordered(initialiser.values.iter().map(|(_, it)| it))?;
        for ((start, expression), value) in initialiser.values.iter().zip(values) {
            cells.splice(*start..start + expression.ty.cells(), value.into_cells());
        }
        self.memory.store(place, Value::Cells(cells), span)
    }

    /// The values of operands that a compiler may evaluate in any order.
    fn unordered<'e>(
        &mut self,
        operands: impl IntoIterator<Item = &'e Expression>,
    ) -> Result<Vec<Value>> {
        let start = self.memory.now();
        operands
            .into_iter()
            .map(|it| self.beside(start, it))
            .collect()
    }

    /// The value of an operand that is not ordered after what has been done since `start`.
    fn beside(&mut self, start: usize, operand: &Expression) -> Result<Value> {
        let (earlier, value) = (start..self.memory.now(), self.value(operand)?);
        self.memory
            .check_order(earlier, operand.span)
            .map(|()| value)
    }

    fn place(&mut self, expression: &Expression) -> Result<Place> {
        let Expression { node, ty, span, .. } = expression;
        let beyond = || Flaw::undefined("an access out of bounds", *span);
        Ok(match node {
            Node::Global(index) => Place::new(OUTPUT + 1 + index, 0, ty),
            Node::Local(slot) if self.memory.is_live(self.frame.slots[*slot]) => {
                Place::new(self.frame.slots[*slot], 0, ty)
            }
            Node::Local(_) => {
                return Err(Flaw::uncovered(
                    "a variable whose declaration was jumped over",
                    *span,
                ));
            }
            Node::Member(record, offset) => {
                let Place { object, cells, .. } = self.place(record)?;
                let member = Place::new(object, cells.start + offset, ty);
                Place {
                    union: record.ty.is_union().then_some(cells),
                    ..member
                }
            }
            Node::Lane(operands) => {
                let (start, vector) = (self.memory.now(), self.place(&operands[0])?);
                // A compiler may read the whole vector, and before the index.
                self.memory.touch(&vector, false);
                let index = self.beside(start, &operands[1])?.number().to_usize();
                let index = index
                    .filter(|&it| it < vector.cells.len())
                    .ok_or_else(beyond)?;
                Place::new(vector.object, vector.cells.start + index, ty)
            }
            Node::Dereference(pointer) => {
                let pointer = self.value(pointer)?;
                self.memory.pointee(&pointer, ty, *span)?
            }
            Node::CompoundLiteral(initialiser) => {
                let place = self.memory.allocate(ty, *span)?;
                self.initialise(&place, initialiser, *span)
                    .map(|()| place)?
            }
            _ => {
                let (value, place) = (self.value(expression)?, self.memory.allocate(ty, *span)?);
                self.memory.store(&place, value, *span).map(|()| place)?
            }
        })
    }

    fn value(&mut self, expression: &Expression) -> Result<Value> {
        self.step(expression.span)?;
        self.depth += 1;
        let value = self.compute(expression)?;
        self.depth -= 1;
        let phrase = expression.phrase.and_then(|it| self.phrases.get_mut(it));
        if let Some(Phrase {
            role: Role::Expression(first @ None),
            ..
        }) = phrase
        {
            *first = tokens::literal(&value, &expression.ty);
        }
        Ok(value)
    }

    fn compute(&mut self, expression: &Expression) -> Result<Value> {
        let (ty, span) = (&expression.ty, expression.span);
        let pointer = |place: Place, length| {
            Value::Pointer(Pointer {
                object: place.object,
                start: place.cells.start,
                length,
                index: 0,
            })
        };
        match &expression.node {
            Node::Literal(value) => Ok(value.clone()),
            Node::Old => Ok(self.old.clone()),
            Node::Address(object) => match &object.node {
                Node::Dereference(pointer) => self.value(pointer),
                _ => Ok(pointer(self.place(object)?, 1)),
            },
            Node::Decay(array) => {
                let length = array.ty.cells() / ty.pointee().map_or(1, Type::cells);
                Ok(pointer(self.place(array)?, length))
            }
            Node::Convert(operand) => arithmetic::convert(self.value(operand)?, ty, span),
            Node::Reinterpret(operand) => Ok(arithmetic::reinterpret(
                self.value(operand)?,
                &operand.ty,
                ty,
                self.model,
            )),
            Node::Unary(operator, operand) => {
                arithmetic::unary(*operator, self.value(operand)?, ty)
            }
            Node::Binary(operator, operands) => self.binary(*operator, operands, span),
            Node::Conditional(operands) => {
                let holds = self.value(&operands[0])?.is_true();
                self.value(&operands[if holds { 1 } else { 2 }])
            }
            Node::Assign(operands, kind) => self.assign(operands, *kind, span),
            Node::Call(operands) => self.invoke(operands, ty, span),
            Node::Builtin(builtin, operands) => self.builtin(builtin, operands, ty, span),
            _ => {
                let place = self.place(expression)?;
                self.memory.load(&place, ty, span)
            }
        }
    }

    fn binary(
        &mut self,
        operator: Operator,
        [left, right]: &[Expression; 2],
        span: Span,
    ) -> Result<Value> {
        let (start, first) = (self.memory.now(), self.value(left)?);
        match operator.symbol {
            "," => self.value(right),
            "&&" => Ok(Value::int(first.is_true() && self.value(right)?.is_true())),
            "||" => Ok(Value::int(first.is_true() || self.value(right)?.is_true())),
            symbol => match (&left.ty, self.beside(start, right)?) {
                (Type::Pointer(_), second) => {
                    self.on_pointers(symbol, &first, &second, &left.ty, span)
                }
                (ty, second) => arithmetic::binary(operator, &first, &second, ty, span),
            },
        }
    }

    fn on_pointers(
        &self,
        symbol: &str,
        first: &Value,
        second: &Value,
        ty: &Type,
        span: Span,
    ) -> Result<Value> {
        let is_equality = matches!(symbol, "==" | "!=");
        if is_equality && !matches!((first, second), (Value::Pointer(_), Value::Pointer(_))) {
            return Ok(Value::int((first == second) == (symbol == "==")));
        }
        let a = self.memory.pointer(first, span)?;
        if let Value::Int(count) = second {
            let index = if symbol == "+" {
                a.index + count
            } else {
                a.index - count
            };
            let index = index.to_usize().filter(|&it| it <= a.length);
            let moved = index.map(|index| Value::Pointer(Pointer { index, ..a }));
            return moved.ok_or_else(|| Flaw::undefined("a pointer out of bounds", span));
        }
        let b = self.memory.pointer(second, span)?;
        // Two strings may share their bytes, and one object may follow another.
        let is_plain =
            |it: Pointer| it.index < it.length && !self.memory.strings.contains(&it.object);
        let address = |it: Pointer| {
            (
                it.object,
                it.start + it.index * ty.pointee().map_or(1, Type::cells),
            )
        };
        match (a.object, a.start) == (b.object, b.start) {
            true if symbol == "-" => Ok(Value::int(a.index as i64 - b.index as i64)),
            true => Ok(Value::int(arithmetic::holds(symbol, a.index.cmp(&b.index)))),
            false if is_equality && is_plain(a) && is_plain(b) => {
                Ok(Value::int((address(a) == address(b)) == (symbol == "==")))
            }
            false => Err(Flaw::uncovered(
                "an operation on pointers into two arrays",
                span,
            )),
        }
    }

    fn assign(
        &mut self,
        [target, value]: &[Expression; 2],
        kind: Assignment,
        span: Span,
    ) -> Result<Value> {
        let (start, place) = (self.memory.now(), self.place(target)?);
        let old = match kind {
            Assignment::Plain => Value::Unset,
            Assignment::Compound | Assignment::Postfix => {
                self.memory.load(&place, &target.ty, span)?
            }
        };
        self.old = old.clone();
        let new = self.beside(start, value).map_err(|flaw| match flaw.site {
            // An increment has no operator that another could replace.
            Site::Operator if flaw.span == span => flaw.at(Site::Expression),
            _ => flaw,
        })?;
        self.memory.check_write(start, &place, span)?;
        self.memory.store(&place, new.clone(), span)?;
        Ok(if kind == Assignment::Postfix {
            old
        } else {
            new
        })
    }
}
