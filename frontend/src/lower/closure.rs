//! Closures.
//!
//! A closure is the address of a word that holds its function's address, and the function takes the
//! closure as a first parameter. A group of functions shares one record, as in OCaml:
//!
//! ```text
//! [ function 0 ] [ function 1 ] ... [ captured 0 ] [ captured 1 ] ...
//! ```
//!
//! So a function reaches its siblings and its captured values at fixed distances from its own
//! closure, and recursion within a group allocates nothing. A group that captures nothing has no
//! record: each of its closures is constant data, and using one is not capturing it.

use std::rc::Rc;

use tribunal_ir::{self as ir, BinaryOp, Builtin, Callee, Value};

use super::expression::Arguments;
use super::{Lowering, Place};
use crate::typed::{ClosureGroup, Expr, Kind, VariableId};

/// One function of a group.
pub(super) struct Member<'a> {
    index: usize,
    group: &'a ClosureGroup<'a>,
    captured: Rc<[VariableId]>,
}

/// The distance in bytes from one word of a record to another.
fn distance(from: usize, to: usize) -> i32 {
    8 * (to as i32 - from as i32)
}

impl<'a> Lowering<'_, 'a> {
    pub(super) fn closures(&mut self, group: &'a ClosureGroup<'a>) {
        let free = group.free.iter().copied();
        let captured: Rc<[_]> = free
            .filter(|&variable| !matches!(self.unit.place(variable), Place::Static(_)))
            .collect();
        let record = (!captured.is_empty()).then(|| self.record(group.members.len(), &captured));
        for (index, (variable, function)) in group.members.iter().enumerate() {
            let captured = Rc::clone(&captured);
            let member = Member {
                index,
                group,
                captured,
            };
            let function = self.unit.schedule(function, Some(member));
            self.unit.known.insert(*variable, function);
            let code = ir::Symbol::Function(function);
            if let Some(record) = record {
                let code = self.builder.address(code);
                self.builder.store(code, record, distance(0, index));
                let closure = self.offset_address(record, distance(0, index));
                self.declare(*variable, closure);
            } else {
                let data = super::add_data(
                    &mut self.unit.module,
                    "closure",
                    ir::DataItem::Address(code),
                );
                *self.unit.place(*variable) = Place::Static(data);
            }
        }
    }

    /// Allocates a record and fills in the captured values.
    fn record(&mut self, functions: usize, captured: &[VariableId]) -> Value {
        let size = distance(0, functions + captured.len());
        let size = self.builder.constant(ir::Type::I64, size.into());
        let record = self.runtime(Builtin::Alloc, &[size]);
        for (index, &variable) in (functions..).zip(captured) {
            let value = self.read(variable);
            self.builder.store(value, record, distance(0, index));
        }
        record
    }

    /// Makes the record of `member`'s group the home of the variables in it. A group's functions
    /// are lowered one after another, so the first does this for all.
    pub(super) fn enter_closure(&mut self, member: &Member<'a>) {
        self.own_word = member.index;
        if member.index > 0 || member.captured.is_empty() {
            return;
        }
        let members = member.group.members;
        for (word, &(variable, _)) in members.iter().enumerate() {
            *self.unit.place(variable) = Place::Sibling { word };
        }
        for (word, &variable) in (members.len()..).zip(member.captured.iter()) {
            *self.unit.place(variable) = Place::Captured { word };
        }
    }

    pub(super) fn captured(&mut self, word: usize) -> Value {
        let offset = distance(self.own_word, word);
        self.builder
            .load(ir::Type::I64, self.builder.param(0), offset)
    }

    pub(super) fn sibling(&mut self, word: usize) -> Value {
        self.offset_address(self.builder.param(0), distance(self.own_word, word))
    }

    fn offset_address(&mut self, address: Value, offset: i32) -> Value {
        if offset == 0 {
            return address;
        }
        let offset = self.builder.constant(ir::Type::I64, offset.into());
        self.builder.binary(BinaryOp::Add, address, offset)
    }

    /// What to call for a closure, directly if its function is known, and with which arguments.
    pub(super) fn application(
        &mut self,
        closure: &'a Expr<'a>,
        arguments: &'a [Expr<'a>],
    ) -> (Callee, Arguments) {
        let address = self.value(closure);
        let mut arguments = self.values(arguments);
        arguments.insert(0, address);
        let callee = match self.known_function(closure) {
            Some(function) => Callee::Function(function),
            None => Callee::Indirect(self.builder.load(ir::Type::I64, address, 0)),
        };
        (callee, arguments)
    }

    /// The function that a variable is sure to hold, or that is written in place.
    fn known_function(&self, mut closure: &Expr) -> Option<ir::FuncId> {
        if let Kind::Block(
            [
                Expr {
                    kind: Kind::Closures(_),
                    ..
                },
                last,
            ],
        ) = closure.kind
        {
            closure = last;
        }
        match closure.kind {
            Kind::Read(variable) => self.unit.known.get(&variable).copied(),
            _ => None,
        }
    }
}
