//! Runs a test file in Cranelift's interpreter.
//!
//! It recurses for calls and panics at what it lacks, so it runs in a worker process.

use cranelift_codegen::data_value::DataValue;
use cranelift_codegen::ir::{AbiParam, Endianness, Function, LibCall};
use cranelift_interpreter::environment::FunctionStore;
use cranelift_interpreter::interpreter::{
    Interpreter, InterpreterError, InterpreterState, LibCallValues,
};
use cranelift_interpreter::step::{ControlFlow, CraneliftTrap};
use cranelift_interpreter::value::DataValueExt;
use serde::{Deserialize, Serialize};
use tribunal_frontend::clif::TestFile;
use tribunal_ir::Trap;
use tribunal_ir::interp::Resource;

use crate::containment::{Stage, contain};
use crate::{Ending, JudgeError, Limits, Outcome};

/// Values, as they go to the worker and come back.
type Encoded = Vec<[u8; 16]>;

#[derive(Serialize, Deserialize)]
struct Request {
    functions: Vec<Function>,
    invocations: Vec<(usize, Encoded)>,
    is_big_endian: bool,
    fuel: u64,
}

/// Why the invocations did not all return.
#[derive(Serialize, Deserialize)]
enum Stop {
    Trapped(Trap),
    OutOfFuel,
}

/// The outcome that the file's driver would have. The reference took `steps` calls and jumps.
pub(super) fn run(
    file: &TestFile,
    native: Endianness,
    steps: u64,
    limits: Limits,
) -> Result<Outcome, JudgeError> {
    let invocations = file.invocations.iter();
    let size: usize = file.functions.iter().map(|it| it.dfg.num_insts()).sum();
    let request = Request {
        functions: file.functions.clone(),
        invocations: invocations
            .map(|it| (it.function, encode(&it.args)))
            .collect(),
        is_big_endian: native == Endianness::Big,
        // Its fuel counts instructions, and none can come twice without a call or a jump.
        fuel: steps.saturating_add(1).saturating_mul(size as u64),
    };
    let (results, stop) = match contain(limits.timeout, request, interpret)? {
        Ok(answer) => answer,
        Err(Ending::CompilerCrashed(how)) => return Ok(Ending::Unsupported(how).into()),
        Err(Ending::CompilerHung) => return Ok(Ending::Exhausted(Resource::Time).into()),
        Err(ending) => return Ok(ending.into()),
    };
    let results = results
        .iter()
        .zip(&file.invocations)
        .map(|(values, it)| decode(values, &file.functions[it.function].signature.returns));
    let (text, failures) = file.transcript(&results.collect::<Vec<_>>());
    Ok(Outcome {
        stderr: String::new(),
        stdout: text.into_bytes(),
        ending: match stop {
            None => Ending::Returned(failures),
            Some(Stop::Trapped(trap)) => Ending::Trapped(Some(trap)),
            Some(Stop::OutOfFuel) => Ending::Exhausted(Resource::Fuel),
        },
    })
}

fn interpret(request: Request) -> Stage<(Vec<Encoded>, Option<Stop>)> {
    let mut store = FunctionStore::default();
    for function in &request.functions {
        store.add(function.name.to_string(), function);
    }
    let state = InterpreterState {
        native_endianness: match request.is_big_endian {
            true => Endianness::Big,
            false => Endianness::Little,
        },
        libcall_handler: library,
        ..InterpreterState::default().with_function_store(store)
    };
    let mut interpreter = Interpreter::new(state).with_fuel(Some(request.fuel));
    let mut results = Vec::new();
    for (index, args) in &request.invocations {
        let function = &request.functions[*index];
        let args = decode(args, &function.signature.params);
        let lacks = |what: String| Err(Ending::Unsupported(what));
        let stop = match interpreter.call_by_name(&function.name.to_string(), &args) {
            Ok(ControlFlow::Return(values)) => {
                results.push(encode(&values));
                continue;
            }
            Ok(ControlFlow::Trap(trap)) => match trap {
                CraneliftTrap::User(code) => Stop::Trapped(Trap::from_code(code.as_raw())),
                CraneliftTrap::UnreachableCodeReached => Stop::Trapped(Trap::Unreachable),
                CraneliftTrap::Debug => {
                    return lacks("a library call that is not on floats".into());
                }
                CraneliftTrap::BadSignature | CraneliftTrap::HeapMisaligned => {
                    return lacks(trap.to_string());
                }
            },
            Err(InterpreterError::FuelExhausted) => Stop::OutOfFuel,
            Ok(other) => return lacks(format!("{other:?}")),
            Err(error) => return lacks(format!("{error:?}")),
        };
        return Ok((results, Some(stop)));
    }
    Ok((results, None))
}

/// The interpreter leaves library calls to its embedder, and lets them reach no memory.
fn library(libcall: LibCall, args: LibCallValues) -> Result<LibCallValues, CraneliftTrap> {
    use LibCall::*;
    let result = match (libcall, args.as_slice()) {
        (CeilF32 | CeilF64, [x]) => x.clone().ceil().ok(),
        (FloorF32 | FloorF64, [x]) => x.clone().floor().ok(),
        (TruncF32 | TruncF64, [x]) => x.clone().trunc().ok(),
        (NearestF32 | NearestF64, [x]) => x.clone().nearest().ok(),
        (FmaF32 | FmaF64, [x, y, z]) => x.clone().fma(y.clone(), z.clone()).ok(),
        _ => None,
    };
    // No covered instruction gives this trap.
    Ok([result.ok_or(CraneliftTrap::Debug)?].into())
}

fn encode(values: &[DataValue]) -> Encoded {
    let bytes = values.iter().map(|value| {
        let mut bytes = [0; 16];
        value.write_to_slice_le(&mut bytes);
        bytes
    });
    bytes.collect()
}

fn decode(values: &Encoded, params: &[AbiParam]) -> Vec<DataValue> {
    let typed = values.iter().zip(params);
    (typed.map(|(bytes, param)| DataValue::read_from_slice_le(bytes, param.value_type))).collect()
}
