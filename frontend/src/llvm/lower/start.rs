//! The `main` of a lowered module, which sets up the globals, and then calls `@main` or makes each invocation.

use rustc_hash::FxHashMap;
use tribunal_ir::{
    Builtin, Callee, Data, DataItem, EntityRef, FuncId, Function, Symbol, Type as IrType,
};

use super::call::{put, record_bytes, take};
use super::lane::Lane;
use super::objects::{ENTRY_BYTES, MOST_OBJECTS, READ_ONLY, Routine};
use super::{Body, Covered, Shared};
use crate::lanes::emitter::Emitter;
use crate::lanes::float::is_nan;
use crate::llvm::{Module, Op, Scalar, Type};

pub(super) fn lower<'m>(module: &'m Module, shared: &mut Shared<'m>) -> Covered<Function> {
    let e = Emitter::of_words("main", 0, true);
    let allocates = |it: &crate::llvm::Function| {
        it.params.iter().any(|it| it.passing.byval.is_some())
            || it.instructions().any(|it| matches!(it.op, Op::Alloca(..)))
    };
    let objects = if module.functions.iter().any(allocates) {
        MOST_OBJECTS
    } else {
        shared.ids.len() as i128
    };
    let alloc = |bytes: i128| e.call_for_word(Callee::Builtin(Builtin::Alloc), &[e.word(bytes)]);
    let mut body = Body::new(shared, alloc((objects + 2) * ENTRY_BYTES));
    for (index, function) in module.functions.iter().enumerate() {
        let types = Vec::from_iter(
            [&function.result]
                .into_iter()
                .chain(function.params.iter().map(|it| &it.ty)),
        );
        let kind = body.shared.kind_of(
            &types,
            function
                .passing
                .words
                .iter()
                .find(|it| it.ends_with("cc"))
                .copied(),
        );
        body.routine(
            Routine::Create,
            [
                e.address(Symbol::Function(FuncId::new(index))),
                e.word(0),
                e.word(kind),
            ],
        );
    }
    let mut pointers = Vec::new();
    for global in &module.globals {
        let (ty, access) = (
            &global.initial.ty,
            if global.is_constant { READ_ONLY } else { 0 },
        );
        let (size, align) = (
            i128::from(ty.size()?),
            global.align.unwrap_or(ty.alignment()),
        );
        pointers.push(body.routine(
            Routine::Create,
            [
                alloc(2 * size),
                e.word(size),
                e.word(i128::from(align) + access),
            ],
        ));
    }
    for (global, pointer) in module.globals.iter().zip(pointers) {
        body.initialise(Lane::defined(Scalar::Ptr, pointer), &global.initial)?;
    }
    let result = match module.invocations.is_empty() {
        true => body.call_main(module)?,
        false => body.invoke_all(module).map(|()| e.word(0))?,
    };
    e.ret(Some(result));
    Ok(e.finish())
}

impl<'e> Body<'_, '_, 'e> {
    fn call_main(&mut self, module: &Module) -> Covered<crate::lanes::int::Int<'e>> {
        let main = module
            .function("main")
            .ok_or("a file with neither `@main` nor a run line")?;
        let Type::Scalar(result @ Scalar::Int(32 | 64)) = main.result else {
            return Err("a `@main` that returns neither `i32` nor `i64`".into());
        };
        // Nothing says what its arguments are.
        let args = Vec::from_iter(
            main.params
                .iter()
                .flat_map(|it| it.ty.scalars())
                .map(|it| Lane::constant(self.e, it, None)),
        );
        let buffer = self.buffer(args.len())?;
        put(buffer, &args);
        self.e.call(
            Callee::Function(FuncId::new(self.shared.ids[&main.name])),
            &[self.context, buffer, buffer],
            None,
        );
        let result = take(buffer, &[result])[0];
        self.stop_if(
            result.is_open,
            "`@main` returns a value that is poison or undefined",
        );
        Ok(result.bits.sext(64))
    }

    fn invoke_all(&mut self, module: &Module) -> Covered<()> {
        let (e, mut counts, mut printers) = (self.e, FxHashMap::default(), FxHashMap::default());
        let results = self.buffer(
            module
                .functions
                .iter()
                .map(|it| it.result.lanes())
                .max()
                .unwrap_or(0),
        )?;
        for invocation in &module.invocations {
            let (index, mut words) = (self.shared.ids[&invocation.function], Vec::new());
            for arg in &invocation.args {
                for (scalar, bits) in arg
                    .ty
                    .scalars()
                    .into_iter()
                    .zip(arg.lanes().unwrap_or_default())
                {
                    let record = [bits.is_none().into()]
                        .into_iter()
                        .chain(bits.unwrap_or_default().0);
                    words.extend(
                        record
                            .take(record_bytes(scalar) as usize / 8)
                            .map(|it| DataItem::Number(IrType::I64, it as i64)),
                    );
                }
            }
            let name = format!("args{}", self.shared.module.data.len());
            let args = e.address(Symbol::Data(
                self.shared.module.data.push(Data { name, items: words }),
            ));
            e.call(
                Callee::Function(FuncId::new(index)),
                &[self.context, args, results],
                None,
            );

            let (count, ty) = (
                counts.entry(index).or_insert(0),
                &module.functions[index].result,
            );
            e.print(
                e.address(
                    self.shared
                        .text(&format!("@{}({count}) =", invocation.function)),
                ),
            );
            *count += 1;
            let scalar = ty.element().expect("it has been checked");
            let printer = *printers.entry(scalar).or_insert_with(|| {
                let function = printer(scalar, self.shared);
                self.shared.module.functions.push(function)
            });
            e.call(
                Callee::Function(printer),
                &[results, e.word(ty.lanes() as i128)],
                None,
            );
        }
        Ok(())
    }
}

/// A function that prints so many lanes of a buffer, and ends the line.
fn printer(scalar: Scalar, shared: &mut Shared) -> Function {
    let e = Emitter::of_words(format!("print.{scalar}"), 2, false);
    let ([buffer, count], digits) = (e.params(), scalar.bits().div_ceil(4));
    let text = e.slot(9 + digits);
    text.store(e.word((1 + digits).into()), 0);
    text.store(e.constant(8, b' '.into()), 8);
    e.iterate(
        [buffer, count],
        |[_, left]| left,
        |[record, left]| {
            let lane = take(record, &[scalar])[0];
            for place in 0..digits {
                let digit = (lane.bits >> i128::from(4 * (digits - 1 - place))).zext(8) & 15;
                text.store(
                    digit
                        + digit
                            .ult(10)
                            .select(digit.like(b'0'.into()), i128::from(b'a' - 10)),
                    9 + place as i32,
                );
            }
            let number = if scalar.is_float() {
                is_nan(lane.bits).select(e.address(shared.text(" nan")), text)
            } else {
                text
            };
            e.print(lane.is_open.select(e.address(shared.text(" ?")), number));
            [record + i128::from(record_bytes(scalar)), left - 1]
        },
    );
    e.print(e.address(shared.text("\n")));
    e.ret(None);
    e.finish()
}
