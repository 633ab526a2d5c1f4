//! Turns a list of options into a configured Cranelift target.

use cranelift_codegen::isa::{self, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable, Flags, SetError};

use crate::SpecError;

const DEFAULTS: &str =
    "opt_level=speed,enable_verifier=false,preserve_frame_pointers=true,unwind_info=false";

fn host_target() -> isa::Builder {
    let mut target = isa::lookup_by_name("x86_64-unknown-linux-gnu").expect("x86 is compiled in");
    if cfg!(target_arch = "x86_64") {
        cranelift_native::infer_native_flags(&mut target).expect("x86-64 has SSE2");
    }
    target
}

pub(super) fn isa(options: &str) -> Result<OwnedTargetIsa, SpecError> {
    let (mut shared, mut target) = (settings::builder(), host_target());
    for option in DEFAULTS.split(',').chain(options.split_terminator(',')) {
        let (name, value) = match option.split_once('=') {
            Some((name, value)) => (name.trim(), Some(value.trim())),
            None => (option.trim(), None),
        };
        let apply = |settings: &mut dyn Configurable| match value {
            Some(value) => settings.set(name, value),
            None => settings.enable(name),
        };
        let applied = match apply(&mut shared) {
            Err(SetError::BadName(_)) => apply(&mut target),
            applied => applied,
        };
        applied.map_err(|error| match error {
            SetError::BadName(_) => {
                let known = shared
                    .iter()
                    .chain(target.iter())
                    .map(|setting| setting.name);
                SpecError::unknown("Cranelift setting", name, known)
            }
            SetError::BadValue(expected) => {
                SpecError(format!("the Cranelift setting `{name}` takes {expected}"))
            }
            SetError::BadType if value.is_some() => {
                SpecError(format!("the Cranelift preset `{name}` takes no value"))
            }
            SetError::BadType => SpecError(format!(
                "the Cranelift setting `{name}` needs a value: `{name}=...`"
            )),
        })?;
    }
    let isa = (target.finish(Flags::new(shared)))
        .map_err(|error| SpecError(format!("Cranelift refuses these settings: {error}")))?;
    Ok(isa)
}
