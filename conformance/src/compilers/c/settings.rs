//! A C compiler's settings: its flags, and the forms of the C that it is given.

use tribunal_backends::c::{Form, Style};

use super::CCompiler;
use crate::BackendError;
use crate::compilers::{Axis, Settings};

const PLAIN: &str = "plain";

/// Each form with the percentage of programs that get it.
const FORMS: &[(Form, u32)] = &[
    (Form::Nested, 70),
    (Form::Unguarded, 70),
    (Form::Typed, 70),
    (Form::BitFields, 35),
    (Form::Globals, 40),
    (Form::Extern, 55),
    (Form::Gnu, 70),
    (Form::NoInline, 25),
];

/// The percentage of programs that keep the default style.
const PLAIN_PERCENT: u32 = 15;

/// The levels that a failure is tried at, the lowest first.
const LEVELS: [&str; 3] = ["-O0", "-O1", "-O2"];

/// The options that choose a style.
pub(crate) fn words() -> Vec<&'static str> {
    Form::ALL
        .iter()
        .map(|it| it.name())
        .chain([PLAIN])
        .collect()
}

fn is_level(flag: &str) -> bool {
    flag.starts_with("-O")
}

impl CCompiler {
    pub(super) fn configured(&self, options: &[String]) -> Result<Self, BackendError> {
        let (commands, chosen) = self.commands.configured(options, &words())?;
        let mut style = Style::default();
        style
            .forms
            .extend(Form::ALL.iter().filter(|it| chosen.contains(&it.name())));
        Ok(Self {
            probed: match commands.path == self.commands.path {
                true => self.probed.clone(),
                false => Default::default(),
            },
            commands: commands.into(),
            style: Some(style).filter(|_| !chosen.is_empty()),
        })
    }

    fn form_names(&self) -> Vec<String> {
        self.style()
            .forms
            .iter()
            .map(|it| it.name().to_owned())
            .collect()
    }

    pub(super) fn style_options(&self) -> Vec<String> {
        match &self.style {
            Some(style) if style.forms.is_empty() => vec![PLAIN.to_owned()],
            _ => self.form_names(),
        }
    }

    /// Whether it can be expected to know `form`.
    fn takes(&self, form: Form) -> bool {
        ![Form::Gnu, Form::NoInline].contains(&form) || self.family().is_some()
    }

    pub(super) fn describe_settings(&self) -> Settings {
        let mut settings = self.commands.settings();
        settings.chosen.extend(self.form_names());
        if self.style.is_none() {
            let forms = FORMS.iter().filter(|&&(form, _)| self.takes(form));
            settings.open.push(Axis::Mixture {
                plain_percent: PLAIN_PERCENT,
                options: forms
                    .map(|&(form, percent)| (form.name().to_owned(), percent))
                    .collect(),
            });
        }
        let own = self.commands.first().into_iter().rfind(|it| is_level(it));
        if let Some(own) = own.filter(|_| self.family().is_some()) {
            let others = settings
                .chosen
                .iter()
                .map(String::as_str)
                .filter(|it| !is_level(it));
            let levels = LEVELS
                .into_iter()
                .take_while(|&it| it != own)
                .chain([&own[..]]);
            let at = |level| {
                [level]
                    .into_iter()
                    .chain(others.clone())
                    .map(str::to_owned)
                    .collect()
            };
            settings.weaker = levels.map(at).collect();
        }
        settings
    }
}
