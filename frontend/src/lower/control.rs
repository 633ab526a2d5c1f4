//! Conditions, branches, loops and jumps.

use tribunal_ir::{Block, Edge, Value};

use super::{Lowering, machine_type, value_type};
use crate::limits::with_stack_if;
use crate::typed::{Arm, Connective, Expr, Kind, Loop, Type};

#[derive(Clone, Copy)]
pub(super) struct LoopTargets {
    next: Block,
    exit: Block,
}

/// A block where paths meet, with the parameter that takes their value.
#[derive(Clone, Copy)]
pub(super) struct Join {
    block: Block,
    value: Option<Value>,
}

impl<'a> Lowering<'_, 'a> {
    /// Ends the current block by going to `then` if `condition` holds, or else to `otherwise`.
    fn branch(&mut self, condition: &'a Expr<'a>, then: Block, otherwise: Block) {
        with_stack_if(self.unit.is_deep, || match condition.kind {
            Kind::Not(operand) => self.branch(operand, otherwise, then),
            Kind::Logical(connective, [leading @ .., last]) => {
                for operand in leading {
                    let next = self.builder.new_block();
                    match connective {
                        Connective::And => self.branch(operand, next, otherwise),
                        Connective::Or => self.branch(operand, then, next),
                    }
                    self.builder.switch_to(next);
                }
                self.branch(last, then, otherwise);
            }
            Kind::Chain(first, links) => {
                let (value, _) = self.chain(first, links, condition.ty);
                self.builder.branch(value, then, otherwise);
            }
            _ => {
                let value = self.value(condition);
                self.builder.branch(value, then, otherwise);
            }
        });
    }

    /// Goes on in a new block if `condition` holds.
    fn guard(&mut self, condition: &'a Expr<'a>, otherwise: Block) {
        let then = self.builder.new_block();
        self.branch(condition, then, otherwise);
        self.builder.switch_to(then);
    }

    /// 1 if `condition` holds, and 0 if not.
    pub(super) fn truth_value(&mut self, condition: &'a Expr<'a>) -> Value {
        let [yes, no, end] = [(); 3].map(|()| self.builder.new_block());
        let ty = value_type(condition.ty);
        self.branch(condition, yes, no);
        for (block, truth) in [(yes, 1), (no, 0)] {
            self.builder.switch_to(block);
            let truth = self.builder.constant(ty, truth);
            self.builder.jump(Edge::new(end, &[truth]));
        }
        self.builder.switch_to(end);
        self.builder.add_param(end, ty)
    }

    fn new_join(&mut self, ty: Type) -> Join {
        let block = self.builder.new_block();
        let value = machine_type(ty).map(|ty| self.builder.add_param(block, ty));
        Join { block, value }
    }

    /// Evaluates `expr` and takes its value to `join`.
    fn jump_to_join(&mut self, join: Join, expr: &'a Expr<'a>) {
        let argument = match join.value {
            Some(_) => Some(self.value(expr)),
            None => self.evaluate(expr).and(None),
        };
        self.builder
            .jump(Edge::new(join.block, argument.as_slice()));
    }

    pub(super) fn if_chain(
        &mut self,
        arms: &'a [Arm<'a>],
        otherwise: Option<&'a Expr<'a>>,
        ty: Type,
    ) -> Option<Value> {
        let end = self.new_join(ty);
        for (index, arm) in arms.iter().enumerate() {
            let is_last = otherwise.is_none() && index + 1 == arms.len();
            let next = if is_last {
                end.block
            } else {
                self.builder.new_block()
            };
            self.guard(&arm.condition, next);
            self.jump_to_join(end, &arm.body);
            self.builder.switch_to(next);
        }
        if let Some(otherwise) = otherwise {
            self.jump_to_join(end, otherwise);
            self.builder.switch_to(end.block);
        }
        end.value
    }

    pub(super) fn loop_statement(&mut self, looped: &'a Loop<'a>) {
        let (header, exit) = (self.builder.new_block(), self.builder.new_block());
        let next = looped.step.map_or(header, |_| self.builder.new_block());
        self.builder.jump(header);
        self.builder.switch_to(header);
        if let Some(condition) = &looped.condition {
            self.guard(condition, exit);
        }
        self.loops.push(LoopTargets { next, exit });
        self.evaluate(&looped.body);
        self.loops.pop();
        if let Some(step) = &looped.step {
            self.builder.jump(next);
            self.builder.switch_to(next);
            self.evaluate(step);
        }
        self.builder.jump(header);
        self.builder.switch_to(exit);
    }

    pub(super) fn region(&mut self, body: &'a Expr<'a>) -> Option<Value> {
        let end = self.new_join(body.ty);
        self.regions.push(end);
        self.jump_to_join(end, body);
        self.regions.pop();
        self.builder.switch_to(end.block);
        end.value
    }

    /// Lowers an expression from which control does not come back.
    pub(super) fn jump(&mut self, expr: &'a Expr<'a>) {
        match (expr.kind, self.loops.last(), self.regions.last()) {
            (Kind::Break, Some(targets), _) => self.builder.jump(targets.exit),
            (Kind::Continue, Some(targets), _) => self.builder.jump(targets.next),
            (Kind::Exit(value), _, Some(&end)) => self.jump_to_join(end, value),
            (Kind::Return(value), ..) => {
                let value = value.map(|value| self.value(value));
                self.builder.ret(value);
            }
            (Kind::TailApply(closure, arguments), ..) => {
                let (callee, arguments) = self.application(closure, arguments);
                self.builder.tail_call(callee, &arguments);
            }
            _ => unreachable!("the checker allows only jumps that have a target"),
        }
    }
}
