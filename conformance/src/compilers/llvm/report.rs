//! A reduced failure as a `.ll` file that stands alone, with its assembly.

use std::fmt::Write;
use std::sync::Arc;

use tribunal_frontend::llvm::{Bits, Module, Operand, Scalar, Type};
use tribunal_frontend::{Language, Program};

use super::Llvm;
use super::toolchain::{Output, llvm_commands};
use crate::compilers::command::{INPUT, OUTPUT};
use crate::exhibit::LlvmFile;
use crate::text::shell_line;
use crate::{Charge, Exhibit, JudgeError, Report, Symptom};

type Reduce<'a> = &'a dyn Fn(Charge) -> Result<Charge, JudgeError>;

/// What a report's `@main` keeps from the optimiser, which could otherwise fold the fault away.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Hidden {
    Nothing,
    Callee,
    Arguments,
}

fn read(text: String) -> Option<Exhibit> {
    Module::parse(&Program::new(Language::Llvm, "report.ll", text))
        .ok()
        .map(|it| Arc::new(it).into())
}

fn module_of(charge: &Charge) -> Option<&Module> {
    charge.exhibit.foreign::<LlvmFile>().map(|it| &*it.module)
}

pub(super) fn write(
    compiler: &Llvm,
    charge: &Charge,
    name: &str,
    reduce: Reduce,
) -> Result<Report, JudgeError> {
    let mut charge = charge.clone();
    if let (None, Some(module)) = (module_of(&charge), charge.module()?) {
        let text = compiler.emit(&module)?;
        match read(text.clone())
            .map(|it| charge.on(it))
            .transpose()?
            .flatten()
        {
            Some(moved) => charge = reduce(moved)?,
            None => {
                let needs_runtime = charge
                    .symptom
                    .gist()
                    .is_none()
                    .then_some("It needs Tribunal's runtime, whose routines it declares.");
                return finish(
                    compiler,
                    &charge,
                    name,
                    &outcomes(&charge)?,
                    text,
                    needs_runtime,
                );
            }
        }
    }
    let module = module_of(&charge).expect("it is in LLVM IR by now");
    let functions = compiler.print(module)?;
    let whole = || compiler.text_of(&charge.exhibit);
    if charge.symptom.gist().is_some() {
        let is_alike = |it| Symptom::without_code(charge.judge(), &it, "") == charge.symptom;
        // The code that passes a function its arguments may be what fails.
        for text in [functions].into_iter().chain(module.callers()) {
            if compiler
                .compile(&text, &charge.limits)?
                .is_err_and(is_alike)
            {
                return finish(compiler, &charge, name, &outcomes(&charge)?, text, None);
            }
        }
        return finish(compiler, &charge, name, &outcomes(&charge)?, whole()?, None);
    } else if module.invocations.is_empty() {
        return finish(
            compiler,
            &charge,
            name,
            &outcomes(&charge)?,
            functions,
            None,
        );
    }
    let (index, lane) = first_wrong_lane(&charge)?;
    let how = match compiler.options.target.name == std::env::consts::ARCH {
        true => ": cc -static report.o -lm && ./a.out",
        false => ", link report.o with a C compiler for the target, and run that.",
    };
    for hidden in [Hidden::Nothing, Hidden::Callee, Hidden::Arguments] {
        let (text, values) = with_main(module, index, lane.as_ref(), hidden);
        if let Some(shown) = read(text).map(|it| charge.on(it)).transpose()?.flatten() {
            return finish(
                compiler,
                &shown,
                name,
                &format!("{}{values} To see it{how}", outcomes(&shown)?),
                compiler.text_of(&shown.exhibit)?,
                None,
            );
        }
    }
    let doubt = "No file that stands alone shows the fault. This one is what failed, and needs Tribunal's runtime.";
    finish(
        compiler,
        &charge,
        name,
        &outcomes(&charge)?,
        whole()?,
        Some(doubt),
    )
}

fn outcomes(charge: &Charge) -> Result<String, JudgeError> {
    let (wrong, right) = (&charge.testimony.outcome, charge.right_outcome()?);
    Ok(match charge.symptom.gist() {
        Some(gist) => format!("It does not compile: {gist}"),
        None if right.ending == wrong.ending => {
            let [right, wrong] = [&right, wrong]
                .map(|it| String::from_iter(String::from_utf8_lossy(&it.stdout).chars().take(200)));
            format!("Right: printed {right:?}. Wrong: printed {wrong:?}.")
        }
        None => format!(
            "Right: {}. Wrong: {}.",
            right.ending,
            wrong.ending.to_string().lines().next().unwrap_or_default()
        ),
    })
}

/// A lane of a result, with what is printed for it.
struct WrongLane {
    place: usize,
    right: String,
    wrong: String,
}

/// The first invocation that goes wrong, and the lane, unless it gives no result.
fn first_wrong_lane(charge: &Charge) -> Result<(usize, Option<WrongLane>), JudgeError> {
    let [right, wrong] = [&charge.right_outcome()?, &charge.testimony.outcome]
        .map(|it| String::from_utf8_lossy(&it.stdout).into_owned());
    let index = right
        .lines()
        .zip(wrong.lines())
        .take_while(|(a, b)| a == b)
        .count();
    let lanes = |text: &str| {
        Some(Vec::from_iter(
            text.lines()
                .nth(index)?
                .rsplit_once(" = ")?
                .1
                .split(' ')
                .map(str::to_owned),
        ))
    };
    let pairs = lanes(&right)
        .into_iter()
        .flatten()
        .zip(lanes(&wrong).into_iter().flatten());
    let lane = pairs.enumerate().find(|(_, (right, wrong))| right != wrong);
    Ok((
        index,
        lane.map(|(place, (right, wrong))| WrongLane {
            place,
            right,
            wrong,
        }),
    ))
}

/// `module` with a `@main` that makes one invocation and returns 1 if `lane` is wrong, and a sentence about that lane.
fn with_main(
    module: &Module,
    index: usize,
    lane: Option<&WrongLane>,
    hidden: Hidden,
) -> (String, String) {
    let invocation = &module.invocations[index.min(module.invocations.len() - 1)];
    let mut module = Module {
        invocations: Vec::new(),
        ..module.clone()
    };
    let function = module
        .functions
        .iter_mut()
        .find(|it| it.name == invocation.function)
        .expect("it has been checked");
    function.attributes.retain(|it| !it.ends_with("inline"));
    function.attributes.push("noinline".to_owned());
    function.is_internal = false;
    let (mut globals, mut body, mut args) = (String::new(), String::new(), Vec::new());
    for (index, (arg, param)) in invocation.args.iter().zip(&function.params).enumerate() {
        let (ty, mut value) = (
            &arg.ty,
            arg.to_string().split_off(arg.ty.to_string().len() + 1),
        );
        if hidden == Hidden::Arguments {
            _ = writeln!(globals, "@arg{index} = global {arg}");
            _ = writeln!(body, "%arg{index} = load volatile {ty}, ptr @arg{index}");
            value = format!("%arg{index}");
        }
        args.push(format!("{ty} {}{value}", param.passing));
    }
    let (ty, mut name) = (function.result.clone(), "%result");
    let mut callee = format!("@{}", function.name);
    if hidden == Hidden::Callee {
        _ = writeln!(globals, "@callee = global ptr {callee}");
        body += "%callee = load volatile ptr, ptr @callee\n";
        callee = "%callee".to_owned();
    }
    _ = writeln!(
        body,
        "%result = call {}{ty} {callee}({})",
        function.passing,
        args.join(", ")
    );
    let Some((
        WrongLane {
            place,
            right,
            wrong,
        },
        scalar,
    )) = lane.zip(ty.element())
    else {
        return (
            format!("{module}{globals}define i32 @main() {{\n{body}ret i32 0\n}}"),
            String::new(),
        );
    };
    if ty.length().is_some() {
        _ = writeln!(body, "%lane = extractelement {ty} %result, i32 {place}");
        name = "%lane";
    }
    let bits = |it| Operand::bits(&Type::int(scalar.bits()), it).to_string();
    _ = match (Bits::parse(right, 16).map(bits), scalar) {
        (None, _) => writeln!(body, "%wrong = fcmp ord {scalar} {name}, 0.0"),
        (Some(bits), Scalar::Float(width)) => writeln!(
            body,
            "%bits = bitcast {scalar} {name} to i{width}\n%wrong = icmp ne {bits}, %bits"
        ),
        (Some(bits), _) => writeln!(body, "%wrong = icmp ne {bits}, {name}"),
    };
    let text = format!(
        "{module}{globals}define i32 @main() {{\n{body}%status = zext i1 %wrong to i32\nret i32 %status\n}}"
    );
    let [right, wrong] = [right, wrong].map(|it| {
        if it == "nan" {
            "a NaN".to_owned()
        } else {
            format!("0x{it}")
        }
    });
    (
        text,
        format!(" {name} should be {right}, and was {wrong} in the run that found it."),
    )
}

/// Puts the commands and the `values` before `text`.
fn finish(
    compiler: &Llvm,
    charge: &Charge,
    name: &str,
    values: &str,
    text: String,
    doubt: Option<&str>,
) -> Result<Report, JudgeError> {
    let (toolchain, options) = (compiler.toolchain()?, &compiler.options);
    let line = |commands: Vec<Vec<String>>| {
        let last = commands.len() - 1;
        let lines = commands.into_iter().enumerate().map(|(index, mut words)| {
            if options.path.is_none() {
                words[0] = words[0].rsplit('/').next().unwrap_or_default().to_owned();
            }
            let (input, output) = (
                if index == 0 { name } else { "-" },
                if index == last { "report.o" } else { "-" },
            );
            shell_line(&Vec::from_iter(
                words
                    .iter()
                    .map(|it| it.replace(INPUT, input).replace(OUTPUT, output)),
            ))
        });
        Vec::from_iter(lines).join(" | ")
    };
    let own = line(toolchain.commands(options, Output::Object));
    let mut head = format!("; {}: {own}\n", toolchain.version);
    if own.contains(" -cc1 ") {
        _ = writeln!(
            head,
            "; That is: {}",
            line(llvm_commands(
                "opt".as_ref(),
                "llc".as_ref(),
                options,
                Output::Object
            ))
        );
    }
    _ = writeln!(
        head,
        "; {values}{}",
        doubt.map(|it| format!(" {it}")).unwrap_or_default()
    );
    let listing = toolchain
        .compile(&text, options, Output::Assembly, &charge.limits)?
        .ok();
    let listing = listing.map(|it| {
        (
            "report.asm".to_owned(),
            String::from_utf8_lossy(&it).into_owned(),
        )
    });
    Ok(Report {
        files: [(name.to_owned(), head + &text)]
            .into_iter()
            .chain(listing)
            .collect(),
        doubt: doubt.map(str::to_owned),
    })
}
