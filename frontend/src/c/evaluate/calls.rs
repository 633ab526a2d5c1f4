//! Calls: of the program's own functions, of builtins, and of the macros of `<stdarg.h>`.

use super::{Flow, Frame, Machine};
use crate::c::builtins::{Builtin, formatted};
use crate::c::bytes::{BYTE, Bytes, flattened};
use crate::c::memory::{OUTPUT, Place};
use crate::c::tree::{Category, Expression, Value};
use crate::c::types::Type;
use crate::c::{Flaw, Result, Span, arithmetic};

impl Machine<'_> {
    /// Gives what the function returns, unless it runs off its end. The first `fixed` arguments have parameters.
    pub(super) fn call(
        &mut self,
        function: usize,
        mut arguments: Vec<(Type, Value)>,
        fixed: usize,
        span: Span,
    ) -> Result<Option<Value>> {
        let (function, start, scope) = (
            &self.unit.functions[function],
            self.memory.now(),
            self.memory.scope(),
        );
        let mut frame = Frame {
            slots: vec![OUTPUT; function.slots],
            arguments: arguments.split_off(fixed),
            open_lists: 0,
        };
        for (slot, (ty, value)) in frame.slots.iter_mut().zip(arguments) {
            let place = self.memory.allocate(&ty, span)?;
            self.memory.store(&place, value, span)?;
            *slot = place.object;
        }
        let caller = std::mem::replace(&mut self.frame, frame);
        let flow = self.sequence(&function.body, 0)?;
        let frame = std::mem::replace(&mut self.frame, caller);
        self.memory.leave(scope);
        self.memory.finish_call(start);
        match flow {
            _ if frame.open_lists > 0 => {
                Err(Flaw::undefined("a `va_start` without its `va_end`", span))
            }
            Flow::Goto(_) => Err(Flaw::uncovered("a `goto` backwards or into a block", span)),
            Flow::Return(value) => Ok(Some(value)),
            _ => Ok(None),
        }
    }

    pub(super) fn invoke(
        &mut self,
        operands: &[Expression],
        ty: &Type,
        span: Span,
    ) -> Result<Value> {
        let mut values = self.unordered(operands)?.into_iter();
        let (Some(Value::Function(function)), Some(signature)) =
            (values.next(), operands[0].ty.signature())
        else {
            return Err(Flaw::undefined("a call of a null pointer", span));
        };
        let arguments = operands[1..]
            .iter()
            .map(|it| it.ty.clone())
            .zip(values)
            .collect();
        let outer = self.outermost;
        self.outermost.get_or_insert(span);
        self.depth += 1;
        let result = self.call(function, arguments, signature.params.len(), span)?;
        (self.outermost, self.depth) = (outer, self.depth - 1);
        let result = result.or((*ty == Type::Void).then_some(Value::Unset));
        result.ok_or_else(|| Flaw::uncovered("a function that ends without its result", span))
    }

    pub(super) fn builtin(
        &mut self,
        builtin: &Builtin,
        operands: &[Expression],
        ty: &Type,
        span: Span,
    ) -> Result<Value> {
        if let [
            list @ Expression {
                ty: Type::VaList,
                category: Category::Object,
                ..
            },
        ] = operands
        {
            return self.variadic(builtin, list, ty, span);
        }
        let (start, values) = (self.memory.now(), self.unordered(operands)?);
        match builtin {
            Builtin::Print(pieces) => {
                let bytes = formatted(pieces, &values);
                self.memory.touch(&Place::new(OUTPUT, 0, &Type::INT), true);
                self.stdout.extend(&bytes);
                Ok(Value::int(bytes.len()))
            }
            Builtin::Overflow(operation) => {
                let exact = Value::Int(operation(values[0].number(), values[1].number()));
                let ty = operands[2].ty.pointee().expect("its type has been checked");
                let place = self.memory.pointee(&values[2], ty, span)?;
                let wrapped = arithmetic::convert(exact.clone(), ty, span)?;
                self.memory.check_write(start, &place, span)?;
                self.memory.store(&place, wrapped.clone(), span)?;
                Ok(Value::int(wrapped != exact))
            }
            Builtin::Bits(function) => {
                let width = operands[0]
                    .ty
                    .int()
                    .expect("its type has been checked")
                    .bits;
                let result = function(values[0].number().magnitude(), width);
                (result.map(Value::int))
                    .or_else(|| values.get(1).cloned())
                    .ok_or_else(|| Flaw::undefined("a count of the zeros of zero", span))
            }
            Builtin::Move | Builtin::Fill => {
                let (place, mut bytes) = self.bytes(&operands[0], &values[0], span)?;
                let count = values.last().expect("it has been checked");
                let target = bytes.range(&values[1], count, span)?;
                if let Builtin::Move = builtin {
                    let (_, mut source) = self.bytes(&operands[2], &values[2], span)?;
                    target.clone_from_slice(source.range(&values[3], count, span)?);
                } else {
                    target.fill(Value::Int(BYTE.wrap(values[2].number().clone())));
                }
                self.memory.check_write(start, &place, span)?;
                self.memory.store(&place, bytes.into_cells(), span)?;
                Ok(Value::Unset)
            }
            Builtin::Shuffle(chosen) => {
                let lanes = Vec::from_iter(values.into_iter().flat_map(Value::into_cells));
                Ok(Value::Cells(
                    chosen.iter().map(|&it| lanes[it].clone()).collect(),
                ))
            }
            Builtin::VaStart | Builtin::VaArg | Builtin::VaEnd => unreachable!("they take a list"),
        }
    }

    /// What `pointer`, which is the value of `operand`, points to.
    fn bytes(
        &mut self,
        operand: &Expression,
        pointer: &Value,
        span: Span,
    ) -> Result<(Place, Bytes)> {
        let ty = operand
            .ty
            .pointee()
            .and_then(flattened)
            .expect("its type has been checked");
        let place = self.memory.pointee(pointer, &ty, span)?;
        let cells = self.memory.load(&place, &ty, span)?;
        Ok((place, Bytes::of(cells, ty, self.model)))
    }

    fn variadic(
        &mut self,
        builtin: &Builtin,
        list: &Expression,
        ty: &Type,
        span: Span,
    ) -> Result<Value> {
        let place = self.place(list)?;
        let (state, frame) = (
            self.memory.load(&place, &list.ty, span).ok(),
            &mut self.frame,
        );
        let (state, result) = match (builtin, state) {
            (Builtin::VaStart, None) => {
                frame.open_lists += 1;
                (Value::Arguments(0), Value::Unset)
            }
            (Builtin::VaArg, Some(Value::Arguments(next)))
                if frame.arguments.get(next).is_some_and(|it| it.0 == *ty) =>
            {
                (Value::Arguments(next + 1), frame.arguments[next].1.clone())
            }
            (Builtin::VaEnd, Some(_)) => {
                frame.open_lists -= 1;
                (Value::Unset, Value::Unset)
            }
            _ => return Err(Flaw::uncovered("this use of a `va_list`", span)),
        };
        self.memory.store(&place, state, span).map(|()| result)
    }
}
