//! `reduced.c`: a fault of a C compiler's as a file that stands alone.
//!
//! Such faults are fragile, so each way to shorten the file is put to the compiler. Every step keeps
//! the program's meaning, or is one of the IR's, so none can bring in undefined behaviour.

use std::any::Any;
use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};

use regex_lite::{Captures, Regex};
use tribunal_backends::c::{self, Form, Runtime, Style};
use tribunal_frontend::Language;
use tribunal_ir::Module;

use super::partner::{PARTNER_FLAGS, Split};
use super::{CCompiler, Family, given, printed_floats, trivial_module};
use crate::charge::most_dispensable;
use crate::compilers::command::{Commands, FOLDER, INPUT, OUTPUT};
use crate::exhibit::CFile;
use crate::text::{escape, headline, shell_line};
use crate::{Charge, Exhibit, Judge, JudgeError, Outcome, Report, Standing, Testimony, Trial};

/// The forms that shorten a file, and then those that may keep a fault in a shorter one.
const SHORTENING: [Form; 2] = [Form::Nested, Form::Unguarded];
const OPTIONAL: [Form; 7] = [
    Form::Nested,
    Form::Structured,
    Form::Unguarded,
    Form::Typed,
    Form::Extern,
    Form::NoInline,
    Form::Gnu,
];

pub(super) const SANITISERS: [&str; 3] = [
    "-O0",
    "-fsanitize=address,undefined,float-cast-overflow",
    "-fno-sanitize-recover=all",
];

static POSITION: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\S*main\.c(:\d+|, line \d+)*:? ?").expect("it is valid"));

static SHORT_FUNCTION: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?m)^(\w.*\) \{)\n    ([^#/\n]*;)\n\}$").expect("it is valid"));

static PRAGMA: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"^(#if .*)\n#pragma .*\n#endif\n").expect("it is valid"));

const WIDEST_LINE: usize = 100;

const USUAL_STACK_BYTES: u64 = 8 << 20;

/// The file starts with the compiler's version, the command, both values and the checks.
pub(super) fn write(
    compiler: &CCompiler,
    charge: &Charge,
    name: &str,
    reduce: &dyn Fn(Charge) -> Result<Charge, JudgeError>,
) -> Result<Option<Report>, JudgeError> {
    let Some(program) = given(charge)? else {
        return Ok(None);
    };
    let draft = Draft::new(compiler, charge, program);
    if draft.0.exhibit.module().is_none() {
        return draft.checked(name).map(Some);
    }
    let Some(standalone) = draft.shortest_failing()? else {
        let doubt = "No file that stands alone shows the fault. This one is the C that failed, with Tribunal's runtime.";
        return Ok(Some(draft.report(name, doubt, Some(doubt.to_owned()))));
    };
    let draft = Draft(reduce(standalone.0)?).without_float_printer()?;
    let draft = draft.shortest_failing()?.unwrap_or(draft);
    draft.with_fewest_kept()?.checked(name).map(Some)
}

/// The name of the trusted compiler's file that goes with the report `name`, without its extension.
fn partner_of(name: &str) -> String {
    format!("{}-partner", name.trim_end_matches(".c"))
}

/// `text` with each function of one short statement on one line.
fn compact(text: &str) -> String {
    let join = |function: &Captures| {
        let line = format!("{} {} }}", &function[1], &function[2]);
        if line.len() <= WIDEST_LINE {
            line
        } else {
            function[0].to_owned()
        }
    };
    SHORT_FUNCTION.replace_all(text, join).into_owned()
}

/// A failure on C, or on IR whose judge has the style to write it in.
#[derive(Clone)]
struct Draft(Charge);

impl Draft {
    /// The compiler takes `program`, whichever languages it is otherwise kept to.
    fn new(compiler: &CCompiler, charge: &Charge, program: Exhibit) -> Self {
        let commands = Commands {
            languages: vec![Language::Ir, Language::C],
            ..Commands::clone(&compiler.commands)
        };
        let compiler = CCompiler {
            commands: commands.into(),
            ..compiler.clone()
        };
        let mut charge = charge.clone();
        (charge.exhibit, charge.expectation) = (program, None);
        charge.testimony.judge = Judge::new(charge.judge().backend_name(), Arc::new(compiler));
        Self(charge)
    }

    fn compiler(&self) -> &CCompiler {
        let compiler: &dyn Any = self.0.judge().compiler();
        compiler.downcast_ref().expect("a draft keeps its compiler")
    }

    fn module(&self) -> &Module {
        self.0.exhibit.module().expect("only IR is shortened")
    }

    fn text(&self) -> String {
        match self.0.exhibit.module() {
            Some(module) => c::emit(module, &self.compiler().style(), Runtime::Included),
            None => self.0.exhibit.program().text,
        }
    }

    /// Its two files, if it takes a trusted compiler to show the failure.
    fn split(&self) -> Option<Split> {
        let program = Some(self.0.exhibit.program()).filter(|it| it.language == Language::C)?;
        self.compiler().split(&CFile::new(&program))
    }

    fn checked(&self, name: &str) -> Result<Report, JudgeError> {
        let (checks, is_checked) = self.check()?;
        let lines = [
            self.title()?,
            self.command(name),
            self.values()?,
            checks.clone(),
        ];
        Ok(self.report(name, &lines.join("\n   "), (!is_checked).then_some(checks)))
    }

    fn report(&self, name: &str, comment: &str, doubt: Option<String>) -> Report {
        // Nothing that a compiler says may end the comment.
        let comment = escape(comment).replace("*/", "* /");
        let (own, theirs) = match self.split() {
            Some(Split { own, theirs, .. }) => (own, Some(theirs)),
            None => (self.without_idle_pragma(), None),
        };
        let mut files = vec![(
            name.to_owned(),
            format!("/* {comment} */\n{}", compact(&own)),
        )];
        files.extend(theirs.map(|it| (format!("{}.c", partner_of(name)), it)));
        Report { files, doubt }
    }

    /// Its text, without a pragma at the start whose condition the compiler does not meet.
    fn without_idle_pragma(&self) -> String {
        let text = self.text();
        let is_idle = |condition: &str| {
            let probe = format!("{condition}\n#error\n#endif\nint main(void) {{ return 0; }}\n");
            let folder = self.compiler().folder_for(probe, None, &self.0.limits);
            folder.and_then(|it| it.ask()).is_ok_and(|it| it.is_some())
        };
        match PRAGMA.captures(&text) {
            Some(found) if is_idle(&found[1]) => text[found[0].len()..].to_owned(),
            _ => text,
        }
    }

    fn edited(&self, edit: impl FnOnce(&mut Style)) -> Self {
        let (mut compiler, mut charge) = (self.compiler().clone(), self.0.clone());
        edit(compiler.style.get_or_insert_default());
        charge.testimony.judge = charge.judge().with_compiler(Arc::new(compiler));
        Self(charge)
    }

    fn standalone(&self) -> Self {
        self.edited(|it| _ = it.forms.insert(Form::Standalone))
    }

    /// This draft with the outcome that it now has, if it shows the failure.
    fn confirmed(&self) -> Result<Option<Self>, JudgeError> {
        Ok(self.0.against(self.0.judge())?.map(Self))
    }

    fn without_float_printer(self) -> Result<Self, JudgeError> {
        let module = self.module();
        for shorter in printed_floats::returned(module).chain(printed_floats::as_bits(module)) {
            if let Some(shown) =
                (self.0.on(shorter.into())?).filter(|it| it.symptom == self.0.symptom)
            {
                return Ok(Self(shown));
            }
        }
        Ok(self.clone())
    }

    /// The shortest file that stands alone and shows the failure, of those that other forms give.
    fn shortest_failing(&self) -> Result<Option<Self>, JudgeError> {
        let mut candidates = vec![self.standalone()];
        for form in OPTIONAL {
            let toggled =
                |it: &Self| it.edited(|style| style.forms = &style.forms ^ &BTreeSet::from([form]));
            candidates.extend(Vec::from_iter(candidates.iter().map(toggled)));
        }
        let mut candidates = Vec::from_iter(candidates.into_iter().map(|it| (it.text(), it)));
        candidates.sort_by_cached_key(|(text, _)| (text.lines().count(), text.len(), text.clone()));
        candidates.dedup_by(|(later, _), (earlier, _)| later == earlier);
        let mut confirmed = candidates.iter().map(|(_, draft)| draft.confirmed());
        confirmed.find_map(Result::transpose).transpose()
    }

    /// Where a shortening form loses the failure, it may yet apply to all but a few values.
    fn with_fewest_kept(self) -> Result<Self, JudgeError> {
        let functions = self.module().functions.iter();
        let values = Vec::from_iter(
            functions.flat_map(|(id, it)| it.values.keys().map(move |value| (id, value))),
        );
        let shortened = |is_freed: &[bool]| {
            self.edited(|style| {
                style.forms.extend(SHORTENING);
                let kept = values
                    .iter()
                    .zip(is_freed)
                    .filter(|&(_, &is_freed)| !is_freed);
                style.kept.extend(kept.map(|(&value, _)| value));
            })
        };
        let fails = |is_freed: &[bool]| Ok(shortened(is_freed).confirmed()?.is_some());
        if SHORTENING.iter().all(|&it| self.compiler().style().has(it))
            || !fails(&vec![false; values.len()])?
        {
            return Ok(self);
        }
        let least = shortened(&most_dispensable(values.len(), fails)?).confirmed()?;
        let lines = |it: &Self| it.text().lines().count();
        Ok(least.filter(|it| lines(it) < lines(&self)).unwrap_or(self))
    }

    fn title(&self) -> Result<String, JudgeError> {
        let toolchain = self.compiler().toolchain(&self.0.limits)?;
        let version = match &toolchain.version[..] {
            "" => self.0.judge().backend_name(),
            version => version,
        };
        let pass = self
            .0
            .faulty_pass()?
            .map(|it| format!(", first after the pass {}", it.name));
        let kind = self.0.testimony.fault().map_or("", |it| it.name());
        Ok(format!("{version}: {kind}{}", pass.unwrap_or_default()))
    }

    fn command(&self, name: &str) -> String {
        let fill = |word: &String| {
            word.replace(INPUT, name)
                .replace(OUTPUT, "./a.out")
                .replace(FOLDER, ".")
        };
        let mut words = Vec::from_iter(self.compiler().commands.first().iter().map(fill));
        let mut before = String::new();
        if let Some(Split { partner, .. }) = self.split() {
            let stem = partner_of(name);
            let source = shell_line(&[format!("{stem}.c")]);
            before = format!("{} {} {source} && ", partner.name, PARTNER_FLAGS.join(" "));
            words.push(format!("{stem}.o"));
        }
        let trial = Trial::new(self.0.exhibit.clone(), self.0.limits);
        if trial.is_ok_and(|it| it.most_stack_bytes() > USUAL_STACK_BYTES) {
            before += "ulimit -s unlimited && ";
        }
        let run = Vec::from_iter(self.compiler().commands.run.iter().map(fill));
        match self.compiler().commands.compile {
            Some(_) => format!("{before}{} && {}", shell_line(&words), shell_line(&run)),
            None => format!("{before}{}", shell_line(&words)),
        }
    }

    fn values(&self) -> Result<String, JudgeError> {
        let words = |Outcome { ending, stdout, .. }: &Outcome| {
            let ending = ending.to_string();
            // A position in the file that failed is none in the report.
            let ending = POSITION.replace_all(&headline(&ending), "").into_owned();
            match String::from_utf8_lossy(&stdout[..stdout.len().min(200)]) {
                output if output.is_empty() => ending.to_owned(),
                output => format!("printed {output:?}, and {ending}"),
            }
        };
        let (right, wrong) = (
            words(&self.0.right_outcome()?),
            words(&self.0.testimony.outcome),
        );
        if self.0.exhibit.module().is_none() {
            // What C's `main` returns is seen only as an exit status.
            let right = right.replace("returned ", "exited with ");
            return Ok(format!("Right: {right}. Wrong: {wrong}."));
        }
        let how = if wrong.contains("returned ") {
            " That is the result of test(). main prints it, and exits with 1 if it is wrong."
        } else {
            ""
        };
        Ok(format!("Right: {right}. Wrong: {wrong}.{how}"))
    }

    /// What the checks against undefined behaviour show, and whether the file passes them. They are put
    /// to the culprit, and to the machine's GCC or Clang if that cannot answer.
    fn check(&self) -> Result<(String, bool), JudgeError> {
        let (culprit, limits) = (self.compiler(), self.0.limits);
        let others = Family::ALL.map(Family::compiler);
        let others = others
            .iter()
            .filter(|it| it.commands.check_programs().is_ok());
        let mut unsanitised = None;
        for (index, compiler) in [culprit].into_iter().chain(others).enumerate() {
            let toolchain = compiler.toolchain(&limits)?;
            let hear = |program: &Exhibit, flags: &[&str]| {
                let mut compiler = compiler.with_flags(flags.iter().copied());
                (compiler.style, compiler.role) = (culprit.style.clone(), None);
                let judge = Judge::new("checker", Arc::new(compiler));
                match Trial::new(program.clone(), limits)?.hear(&[judge]) {
                    Err(JudgeError::SetUp { .. }) => Ok(None),
                    verdict => Ok::<_, JudgeError>(verdict?.testimonies.pop()),
                }
            };
            let agrees = |it: &Option<Testimony>| {
                it.as_ref()
                    .is_some_and(|it| it.standing == Standing::Agrees)
            };
            if toolchain.family.is_none() || !agrees(&hear(&self.0.exhibit, &["-O0"])?) {
                continue;
            }
            let whose = (index > 0).then(|| format!(" with {}", toolchain.version));
            let right = format!("It is right at -O0{}", whose.unwrap_or_default());
            let sanitised = hear(&self.0.exhibit, &SANITISERS)?;
            if agrees(&sanitised) {
                return Ok((
                    format!(
                        "{right}, and clean under the address and undefined-behaviour sanitisers."
                    ),
                    true,
                ));
            } else if let Some(Testimony { outcome, .. }) = sanitised
                && agrees(&hear(&trivial_module().into(), &SANITISERS)?)
            {
                let ending = outcome.ending;
                return Ok((
                    format!(
                        "{right}, but NOT clean under the sanitisers, so do not report it: {ending}"
                    ),
                    false,
                ));
            }
            unsanitised.get_or_insert(right);
        }
        Ok(match unsanitised {
            Some(right) => (
                format!("{right}. No compiler here could run it under the sanitisers."),
                true,
            ),
            None => (
                "It has NOT been seen to be right at -O0, with any compiler here.".to_owned(),
                false,
            ),
        })
    }
}
