//! The routines that LLVM's code calls for what a processor lacks, as functions of Tribunal's IR.
//!
//! They use only integers and the four basic operations on floats, so none calls another.

use cranelift_codegen::ir::Opcode;
use tribunal_ir::{BinaryOp, Function};

use super::Scalar;
use super::lower::float::{self, FLOATS};
use crate::lanes::emitter::Emitter;
use crate::lanes::int::Int;

/// A routine of compiler-rt or of libm.
pub struct Helper {
    /// The types of its parameters.
    pub params: Vec<Scalar>,
    /// The type of its result.
    pub result: Scalar,
    /// It has the routine's name. It takes a low and a high word for each parameter, and then 0 or 1,
    /// for the word of the result that it is to give.
    pub function: Function,
}

fn helper(
    name: String,
    params: &[Scalar],
    result: Scalar,
    compute: impl for<'e> FnOnce(&[Int<'e>]) -> Int<'e>,
) -> Helper {
    let e = Emitter::of_words(name, 2 * params.len() + 1, true);
    let word = |index| {
        let param = e.builder().param(index);
        e.int(param)
    };
    let args = params
        .iter()
        .enumerate()
        .map(|(index, it)| word(2 * index).concat(word(2 * index + 1)).zext(it.bits()));
    let (low, high) = compute(&Vec::from_iter(args)).zext(128).split();
    e.ret(Some(word(2 * params.len()).select(high, low)));
    Helper {
        params: params.to_vec(),
        result,
        function: e.finish(),
    }
}

/// All of them.
pub fn helpers() -> Vec<Helper> {
    use BinaryOp::*;
    const WIDE: Scalar = Scalar::Int(128);
    const FORMATS: [(&str, u32); 3] = [("hf", 16), ("sf", 32), ("df", 64)];
    let mut all = Vec::new();
    for (name, op) in [
        ("mul", Mul),
        ("div", SDiv),
        ("udiv", UDiv),
        ("mod", SRem),
        ("umod", URem),
        ("ashl", Shl),
        ("lshr", UShr),
        ("ashr", SShr),
    ] {
        let second = if op.is_shift() { Scalar::Int(32) } else { WIDE };
        all.push(helper(
            format!("__{name}ti3"),
            &[WIDE, second],
            WIDE,
            |it| it[0].binary(op, it[1]),
        ));
    }
    for (mode, width) in FORMATS {
        let ty = Scalar::Float(width);
        for (is_signed, fix, from) in [(true, "fix", "float"), (false, "fixuns", "floatun")] {
            all.push(helper(format!("__{fix}{mode}ti"), &[ty], WIDE, |it| {
                FLOATS.truncate(it[0], 128, is_signed).0
            }));
            all.push(helper(format!("__{from}ti{mode}"), &[WIDE], ty, |it| {
                float::of_integer(it[0], is_signed, width)
            }));
        }
    }
    let [half, single, double] = FORMATS.map(|(_, width)| Scalar::Float(width));
    let conversions = [
        ("__extendhfsf2", half, single),
        ("__extendhfdf2", half, double),
        ("__truncsfhf2", single, half),
        ("__truncdfhf2", double, half),
        ("__gnu_h2f_ieee", Scalar::Int(16), single),
        ("__gnu_f2h_ieee", single, Scalar::Int(16)),
    ];
    all.extend(conversions.map(|(name, from, to)| {
        helper(name.to_owned(), &[from], to, |it| {
            float::resized(it[0], to.bits())
        })
    }));
    let rounding = [
        "floor",
        "ceil",
        "trunc",
        "round",
        "roundeven",
        "rint",
        "nearbyint",
    ]
    .map(|it| (it, it, 1));
    let others = [
        ("fmod", "frem", 2),
        ("fmin", "minnum", 2),
        ("fmax", "maxnum", 2),
        ("fminimum", "minimum", 2),
        ("fmaximum", "maximum", 2),
        ("fminimum_num", "minnum", 2),
        ("fmaximum_num", "maxnum", 2),
        ("fma", "fma", 3),
    ];
    for (name, operation, arity) in rounding.into_iter().chain(others) {
        for (suffix, ty) in [("f", single), ("", double)] {
            all.push(helper(
                format!("{name}{suffix}"),
                &vec![ty; arity],
                ty,
                |args| {
                    float::value(operation, args, &|opcode: Opcode, args| {
                        FLOATS.soft_arithmetic(opcode, args)
                    })
                },
            ));
        }
    }
    all
}
