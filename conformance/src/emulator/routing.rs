//! Where a judge's code runs: on the host, under an emulator, or nowhere.

use std::sync::LazyLock;

use tribunal_backends::{Cranelift, Target};

use super::Emulator;
use crate::judge::Engine;
use crate::{Judge, JudgeError};

pub(crate) enum Route<'a> {
    Host,
    Emulated(&'a Emulator),
    /// With the reason.
    Nowhere(String),
}

static HOST: LazyLock<Vec<&str>> = LazyLock::new(|| {
    Cranelift::new("native").map_or_else(|_| Vec::new(), |native| enabled(&native))
});

fn enabled(cranelift: &Cranelift) -> Vec<&'static str> {
    let extensions = cranelift.extensions().into_iter();
    extensions
        .filter_map(|(name, is_on)| is_on.then_some(name))
        .collect()
}

fn without(all: &[&'static str], some: &[&str]) -> Vec<&'static str> {
    all.iter()
        .copied()
        .filter(|it| !some.contains(it))
        .collect()
}

fn every_extension(target: &Target) -> Vec<&'static str> {
    target.extensions.iter().map(|probe| probe.name).collect()
}

impl Judge {
    /// This judge, once its emulator has been found to work, and with every extension that that has
    /// among its defaults. A judge that needs no emulator, or does not run code, is unchanged.
    ///
    /// Without this, a missing emulator is an error of the first trial.
    pub fn fitted_to_emulator(mut self) -> Result<Self, JudgeError> {
        let (Some(cranelift), target) = (self.cranelift(), self.target()) else {
            return Ok(self);
        };
        if target.is_x86_64() || !self.runs() {
            return Ok(self);
        }
        let present = self.emulators.of(target).among(&every_extension(target))?;
        if present != target.default_extensions {
            let options = format!("extensions={},{}", present.join("+"), cranelift.options());
            self.engine = Engine::Native(std::sync::Arc::new(crate::native::rebuilt(&options)));
        }
        Ok(self)
    }

    /// The extensions of its target, if it is Cranelift, of which this machine can run any subset.
    /// A judge that does not run code may use them all.
    pub fn runnable_extensions(&self) -> Vec<&'static str> {
        let (target, all) = (self.target(), every_extension(self.target()));
        let emulated = |names: &[_]| self.emulators.of(target).among(names).unwrap_or_default();
        if self.cranelift().is_none() {
            Vec::new()
        } else if !self.runs() {
            all
        } else if !target.is_x86_64()
            || !emulated(&without(&all, &HOST)).is_empty() && emulated(&HOST) == *HOST
        {
            emulated(&all)
        } else {
            HOST.clone()
        }
    }

    /// The name and version of the emulator that runs its code, if one does.
    pub fn emulator(&self) -> Option<String> {
        match self.route() {
            Ok(Route::Emulated(emulator)) if self.runs() => Some(emulator.version().into()),
            _ => None,
        }
    }

    /// A sentence for each known fault that its emulator has, and so for what is not judged.
    pub fn emulator_notes(&self) -> Vec<String> {
        let (true, Ok(Route::Emulated(emulator))) = (self.runs(), self.route()) else {
            return Vec::new();
        };
        let faults = emulator.faults().unwrap_or_default().into_iter();
        let note = |fault| {
            let version = emulator.version();
            format!("in {version}, {fault}, so code with that instruction convicts nobody")
        };
        faults.map(|fault| note(fault.name)).collect()
    }

    fn target(&self) -> &'static Target {
        let named = self
            .cranelift()
            .and_then(|it| Target::named(it.architecture()));
        named.unwrap_or(Target::X86_64)
    }

    pub(crate) fn route(&self) -> Result<Route<'_>, JudgeError> {
        let needed = self.cranelift().map(enabled).unwrap_or_default();
        let emulator = self.emulators.of(self.target());
        let lacking = if self.target().is_x86_64() {
            let beyond_host = without(&needed, &HOST);
            if beyond_host.is_empty() {
                return Ok(Route::Host);
            }
            // Here the emulator is a bonus, and its absence no error.
            let has = |names: &[&str]| emulator.among(names).is_ok_and(|it| it == names);
            match has(&beyond_host) && has(&needed) {
                true => Vec::new(),
                false => beyond_host,
            }
        } else {
            emulator.processor()?;
            without(&needed, &emulator.among(&needed)?)
        };
        Ok(match lacking.join(", ") {
            none if none.is_empty() => Route::Emulated(emulator),
            names => Route::Nowhere(format!(
                "neither this processor nor an emulator here has what it needs: {names}"
            )),
        })
    }
}
