//! Every operation at every type, over the cross product of boundary values, with each operand both
//! constant and unknown, against plain Rust.

use tribunal_ir::{
    BinaryOp, Builder, Builtin, Callee, Condition, Conversion, Data, DataId, DataItem, FuncId,
    Inst, Module, Signature, Symbol, Type, UnaryOp, Value,
};

use crate::judges::check_lines;
use crate::rust_arithmetic;

fn boundaries(ty: Type) -> Vec<i64> {
    let mut values: Vec<i64> = if ty.is_int() {
        let powers = [0, 1, 2, 3, 4, 5, 6, 7, 8, 15, 16, 24, 31, 32, 53, 63].map(|n| 1_i64 << n);
        let near = powers
            .into_iter()
            .flat_map(|n| [n.wrapping_sub(1), n, n.wrapping_add(1), n.wrapping_neg()]);
        // The last two round differently to f32 if they go through f64, or lose their lowest bit.
        let others = [
            -3,
            -7,
            10,
            0x0123_4567_89ab_cdef,
            (1 << 60) + (1 << 36) + 1,
            i64::MIN + (1 << 39) + 1,
        ];
        near.chain(others).map(|n| ty.wrap(n)).collect()
    } else {
        let edges = [0, 7, 8, 15, 16, 31, 32, 63, 64].map(|n| ty.float_to_bits(2_f64.powi(n)));
        let infinity = ty.float_to_bits(f64::INFINITY);
        let least_normal = 1 << infinity.trailing_zeros();
        let specials = [0, 1, least_normal - 1, least_normal, infinity - 1, infinity];
        let ordinary = [0.1, 0.5, 1.5, 2.0, 2.5, 1e39, f64::NAN].map(|x| ty.float_to_bits(x));
        let positive = edges
            .into_iter()
            .flat_map(|bits| [bits - 1, bits, bits + 1])
            .chain(specials)
            .chain(ordinary);
        positive
            .flat_map(|bits| [bits, bits | ty.signed_min()])
            .collect()
    };
    values.sort_unstable();
    values.dedup();
    values
}

type OfOperands<Operand, Result> = Box<dyn Fn(&[Operand]) -> Result>;

/// One operation at one type.
struct Subject {
    name: String,
    /// The type and the values of each operand.
    operands: Vec<(Type, Vec<i64>)>,
    result: Type,
    inst: OfOperands<Value, Inst>,
    expected: OfOperands<i64, i64>,
}

impl Subject {
    fn new(
        name: impl std::fmt::Display,
        operands: &[Type],
        result: Type,
        inst: impl Fn(&[Value]) -> Inst + 'static,
        expected: impl Fn(&[i64]) -> i64 + 'static,
    ) -> Self {
        Self {
            name: format!("{name} {operands:?} -> {result}"),
            operands: operands.iter().map(|&ty| (ty, boundaries(ty))).collect(),
            result,
            inst: Box::new(inst),
            expected: Box::new(expected),
        }
    }

    fn check(&self) {
        let mut program = Program::new(self);
        for constants in 0..1 << self.operands.len() {
            let is_constant: Vec<bool> = (0..self.operands.len())
                .map(|index| constants >> index & 1 == 1)
                .collect();
            program.add_form(&is_constant);
        }
        let (module, trials) = program.finish();
        let printed = |(_, operands): &Trial| match (self.expected)(operands) {
            bits if self.result.is_int() => bits.to_string(),
            bits => self.result.float_from_bits(bits).to_string(),
        };
        let expected: Vec<String> = trials.iter().map(printed).collect();
        check_lines(&module, &expected, |index| {
            format!("{} (is constant, bits) {:?}", self.name, trials[index])
        });
    }
}

/// Which operands are constant, and the bits of all.
type Trial = (Vec<bool>, Vec<i64>);

/// A program that prints the result of each trial on a line.
struct Program<'a> {
    subject: &'a Subject,
    module: Module,
    main: Builder,
    show: FuncId,
    tables: Vec<DataId>,
    trials: Vec<Trial>,
}

/// Every way to pick one item from each list, the last varying fastest.
fn product(lists: impl Iterator<Item = Vec<i64>>) -> Vec<Vec<i64>> {
    lists.fold(vec![vec![]], |picks, list| {
        let longer = |pick: &Vec<i64>| {
            list.iter()
                .map(|&item| [&pick[..], &[item]].concat())
                .collect::<Vec<_>>()
        };
        picks.iter().flat_map(longer).collect()
    })
}

impl<'a> Program<'a> {
    fn new(subject: &'a Subject) -> Self {
        let mut module = Module::default();
        let mut data = |name: String, items| module.data.push(Data { name, items });
        let newline = data("newline".into(), vec![DataItem::Str(b"\n".into())]);
        let tables = (subject.operands.iter().enumerate())
            .map(|(index, (ty, values))| {
                data(
                    format!("table{index}"),
                    values
                        .iter()
                        .map(|&bits| DataItem::Number(*ty, bits))
                        .collect(),
                )
            })
            .collect();

        let mut show = Builder::new(
            "show",
            Signature {
                params: vec![subject.result],
                result: None,
            },
        );
        let (print, widen, wide) = match subject.result {
            Type::F32 | Type::F64 => (Builtin::PrintF64, Conversion::Promote, Type::F64),
            _ => (Builtin::PrintInt, Conversion::SExt, Type::I64),
        };
        let value = if subject.result == wide {
            show.param(0)
        } else {
            show.convert(widen, wide, show.param(0))
        };
        show.call_builtin(print, &[value]);
        let newline = show.address(Symbol::Data(newline));
        show.call_builtin(Builtin::PrintStr, &[newline]);
        show.ret(None);

        Self {
            subject,
            show: module.functions.push(show.finish()),
            module,
            main: Builder::new(
                "main",
                Signature {
                    params: vec![],
                    result: Some(Type::I64),
                },
            ),
            tables,
            trials: Vec::new(),
        }
    }

    /// Adds the trials in which just these operands are constant. The others come from the tables.
    fn add_form(&mut self, is_constant: &[bool]) {
        let operands = &self.subject.operands;
        let choices = |wanted: bool| {
            product(
                operands
                    .iter()
                    .zip(is_constant)
                    .map(|((_, values), &constant)| {
                        if constant == wanted {
                            values.clone()
                        } else {
                            vec![0]
                        }
                    }),
            )
        };
        let (constants, unknowns) = (choices(true), choices(false));
        for group in constants.chunks(64) {
            let name = format!("trials{}", self.module.functions.len());
            let mut builder = Builder::new(name, Signature::default());
            self.for_each_unknown(&mut builder, is_constant, Vec::new(), group);
            builder.ret(None);
            let function = self.module.functions.push(builder.finish());
            self.main.call(Callee::Function(function), &[], None);
            for (unknown, constant) in unknowns
                .iter()
                .flat_map(|unknown| group.iter().map(move |constant| (unknown, constant)))
            {
                let bits = unknown.iter().zip(constant).map(|(a, b)| a | b);
                self.trials.push((is_constant.to_vec(), bits.collect()));
            }
        }
    }

    /// Nests a loop for each unknown operand after those that are `loaded`, around the trials.
    fn for_each_unknown(
        &self,
        builder: &mut Builder,
        is_constant: &[bool],
        mut loaded: Vec<Option<Value>>,
        group: &[Vec<i64>],
    ) {
        let index = loaded.len();
        let Some((ty, values)) = self.subject.operands.get(index) else {
            return group
                .iter()
                .for_each(|constants| self.trial(builder, &loaded, constants));
        };
        if is_constant[index] {
            loaded.push(None);
            return self.for_each_unknown(builder, is_constant, loaded, group);
        }
        let (top, done) = (builder.new_block(), builder.new_block());
        let size = i64::from(ty.bytes());
        let [zero, step, end] =
            [0, size, size * values.len() as i64].map(|n| builder.constant(Type::I64, n));
        let cursor = builder.declare(zero);
        builder.jump(top);

        builder.switch_to(top);
        let (table, offset) = (
            builder.address(Symbol::Data(self.tables[index])),
            builder.read(cursor),
        );
        let address = builder.binary(BinaryOp::Add, table, offset);
        loaded.push(Some(builder.load(*ty, address, 0)));
        self.for_each_unknown(builder, is_constant, loaded, group);
        let next = builder.binary(BinaryOp::Add, offset, step);
        builder.assign(cursor, next);
        let more = builder.compare(Condition::Ne, next, end);
        builder.branch(more, top, done);
        builder.switch_to(done);
    }

    fn trial(&self, builder: &mut Builder, loaded: &[Option<Value>], constants: &[i64]) {
        let operands: Vec<Value> = (loaded.iter().zip(constants).zip(&self.subject.operands))
            .map(|((loaded, &bits), (ty, _))| loaded.unwrap_or_else(|| builder.constant(*ty, bits)))
            .collect();
        let result = builder.push((self.subject.inst)(&operands), Some(self.subject.result));
        builder.call(Callee::Function(self.show), &[result], None);
    }

    fn finish(mut self) -> (Module, Vec<Trial>) {
        let zero = self.main.constant(Type::I64, 0);
        self.main.ret(Some(zero));
        self.module.functions.push(self.main.finish());
        (self.module, self.trials)
    }
}

fn types(floats: bool) -> impl Iterator<Item = Type> {
    Type::ALL
        .iter()
        .copied()
        .filter(move |ty| ty.is_float() == floats)
}

fn binary(op: BinaryOp, ty: Type, right: Type) -> Subject {
    let mut subject = Subject::new(
        op,
        &[ty, right],
        ty,
        move |v| Inst::Binary(op, v[0], v[1]),
        move |n| rust_arithmetic::binary(op, ty, n[0], n[1]),
    );
    subject.operands[1].1.retain(|&bits| match op {
        // The sign of a NaN is unspecified, and a trap would end the program.
        BinaryOp::FCopysign => !ty.float_from_bits(bits).is_nan(),
        _ => bits != 0 || !op.is_division(),
    });
    subject
}

#[test]
fn unary_operations() {
    for &op in UnaryOp::ALL {
        for ty in types(op.is_float()) {
            Subject::new(
                op,
                &[ty],
                ty,
                move |v| Inst::Unary(op, v[0]),
                move |n| rust_arithmetic::unary(op, ty, n[0]),
            )
            .check();
        }
    }
}

#[test]
fn binary_operations() {
    for &op in BinaryOp::ALL {
        types(op.is_float()).for_each(|ty| binary(op, ty, ty).check());
    }
}

#[test]
fn shifts_by_a_count_of_another_type() {
    for &op in BinaryOp::ALL.iter().filter(|op| op.is_shift()) {
        for ty in types(false) {
            for count in types(false).filter(|&count| count != ty) {
                let mut subject = binary(op, ty, count);
                subject.operands[0].1 = vec![1, ty.signed_min(), ty.wrap(0x0123_4567_89ab_cdef)];
                subject.check();
            }
        }
    }
}

#[test]
fn comparisons() {
    for &condition in Condition::ALL {
        for ty in types(condition.is_float()) {
            let expected =
                move |n: &[i64]| rust_arithmetic::compare(condition, ty, n[0], n[1]).into();
            Subject::new(
                condition,
                &[ty, ty],
                Type::I8,
                move |v| Inst::Compare(condition, v[0], v[1]),
                expected,
            )
            .check();
        }
    }
}

#[test]
fn conversions() {
    for &conversion in Conversion::ALL {
        let pairs = Type::ALL
            .iter()
            .flat_map(|&from| Type::ALL.iter().map(move |&to| (from, to)));
        for (from, to) in pairs.filter(|&(from, to)| conversion.accepts(from, to)) {
            let expected = move |n: &[i64]| rust_arithmetic::convert(conversion, from, to, n[0]);
            let mut subject = Subject::new(
                conversion,
                &[from],
                to,
                move |v| Inst::Convert(conversion, v[0]),
                expected,
            );
            if conversion == Conversion::Bitcast && from.is_float() {
                subject.operands[0]
                    .1
                    .retain(|&bits| !from.float_from_bits(bits).is_nan());
            }
            subject.check();
        }
    }
}

#[test]
fn selections() {
    for condition in types(false) {
        for &ty in Type::ALL {
            let expected = |n: &[i64]| if n[0] != 0 { n[1] } else { n[2] };
            let mut subject = Subject::new(
                "select",
                &[condition, ty, ty],
                ty,
                |v| Inst::Select(v[0], v[1], v[2]),
                expected,
            );
            subject.operands[1].1 = vec![0, ty.signed_min(), ty.signed_max()];
            subject.operands[2].1 = vec![1, -1];
            subject.check();
        }
    }
}
