//! The reference for C that Tribunal cannot run itself: GCC and Clang without optimisation.

use tribunal_frontend::Program;

use super::Family;
use super::report::SANITISERS;
use crate::{Ending, Limits};

/// These catch some of what the sanitisers miss, which a reduction would soon find: uninitialised
/// variables, the order of evaluation, missing results, and calls that do not fit their callees.
const SUSPICIONS: [&str; 12] = [
    "-ftrivial-auto-var-init=pattern",
    "-Werror=uninitialized",
    "-Werror=sequence-point",
    "-Werror=return-type",
    "-Werror=implicit-function-declaration",
    "-Werror=implicit-int",
    "-Werror=int-conversion",
    "-Werror=incompatible-pointer-types",
    "-Werror=format",
    "-Wno-format-security",
    "-Wno-format-extra-args",
    "-Wno-format-zero-length",
];

/// A leak is not undefined.
const WITHOUT_LEAKS: &str =
    "\nconst char *__asan_default_options(void) { return \"detect_leaks=0\"; }\n";

const TRIVIAL: &str = "int main(void) { return 0; }\n";

/// The output and the status that `program` has under each compiler that takes it, or why it is not known.
pub(crate) fn consensus(program: &Program) -> Result<(Vec<u8>, u8), String> {
    let (mut results, mut refusal, mut is_sanitised) = (Vec::new(), None, false);
    for family in Family::ALL {
        let (name, compiler) = (family.name, family.compiler());
        if compiler.commands.check_programs().is_err() {
            continue;
        }
        let run = |text: String, flags: &[&str]| {
            let program = Program {
                text,
                ..program.clone()
            };
            compiler
                .with_flags(flags.iter().copied())
                .run_as_written(&program, &Limits::default())
                .map_err(|it| it.to_string())
        };
        let plain = run(program.text.clone(), &["-O0"])?;
        match plain.ending {
            Ending::Exited(status) => results.push((plain.stdout.clone(), status)),
            Ending::Rejected(_) => {
                refusal.get_or_insert(format!("{name} {}", plain.ending));
                continue;
            }
            ending => {
                return Err(format!(
                    "it does not run to its end under {name} -O0: {ending}"
                ));
            }
        }
        let flags = [&SANITISERS[..], &SUSPICIONS, family.suspicions].concat();
        let sanitised = run(program.text.clone() + WITHOUT_LEAKS, &flags)?;
        if (&sanitised.stdout, &sanitised.ending, &sanitised.stderr)
            == (&plain.stdout, &plain.ending, &plain.stderr)
        {
            is_sanitised = true;
        } else if run(TRIVIAL.to_owned(), &flags)?.ending == Ending::Exited(0) {
            let said = format!("{}\n{}", sanitised.stderr, sanitised.ending);
            let complaint = said.lines().find(|it| it.to_lowercase().contains("error"));
            return Err(format!(
                "it is not clean under the sanitisers and warnings of {name}: {}",
                complaint.unwrap_or("its outcome changes")
            ));
        }
    }
    match &results[..] {
        [] => Err(refusal
            .unwrap_or("there is no GCC or Clang on the PATH to be its reference".to_owned())),
        [first, second] if first != second => Err("GCC and Clang differ on it at -O0".to_owned()),
        _ if !is_sanitised => Err(
            "no compiler that takes it has sanitisers, to rule out undefined behaviour".to_owned(),
        ),
        _ => Ok(results.swap_remove(0)),
    }
}
