//! A C compiler's settings: its flags, and the forms of the C that it is given.

use tribunal_backends::c::{Form, Style};

use super::CCompiler;
use super::cross::Cross;
use super::partner::Role;
use crate::compilers::{Axis, Settings};
use crate::{BackendError, Limits};

const PLAIN: &str = "plain";

/// Each form with the percentage of programs that get it.
const FORMS: &[(Form, u32)] = &[
    (Form::Nested, 70),
    (Form::Structured, 30),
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

/// The programs that it compiles whole, for each that it shares with a trusted compiler.
const WHOLE_FOR_EACH_SPLIT: usize = 4;

/// The levels that a failure is tried at, the lowest first.
const LEVELS: [&str; 3] = ["-O0", "-O1", "-O2"];

/// The options that choose a style or a role.
pub(crate) fn words() -> Vec<&'static str> {
    Form::ALL
        .iter()
        .map(|it| it.name())
        .chain([PLAIN])
        .chain(Role::ALL.map(Role::name))
        .collect()
}

fn is_level(flag: &str) -> bool {
    flag.starts_with("-O")
}

impl CCompiler {
    pub(super) fn configured(&self, options: &[String]) -> Result<Self, BackendError> {
        let (mut base, mut options) = (self.clone(), options.to_vec());
        if let Some((family, emulators)) = &self.origin
            && let Some(option) = options
                .extract_if(.., |it| it.starts_with("target="))
                .last()
            && let cross = Cross::named(&option["target=".len()..])?
            && cross.map(|it| it.name) != self.cross.map(|it| it.name)
        {
            base = Self {
                cross,
                ..family.backend(emulators)
            };
            base.commands = cross.map_or(base.commands, |it| it.commands(family, emulators).into());
            options.splice(..0, self.commands.path_option());
        }
        let (commands, chosen) = base.commands.configured(&options, &words())?;
        let role = Role::ALL.into_iter().find(|it| chosen.contains(&it.name()));
        let has_style = chosen.len() > usize::from(role.is_some());
        let mut style = Style::default();
        style
            .forms
            .extend(Form::ALL.iter().filter(|it| chosen.contains(&it.name())));
        let mut configured = Self {
            commands: commands.into(),
            style: Some(style).filter(|_| has_style),
            role,
            ..base.clone()
        };
        if configured.commands.path != base.commands.path
            || configured.target_flags() != base.target_flags()
        {
            configured.probed = Default::default();
        }
        Ok(configured)
    }

    fn form_names(&self) -> Vec<String> {
        (self.style.iter().flat_map(|it| &it.forms))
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

    /// The flags that change one thing about its optimiser. It is asked once.
    pub(super) fn single_flags(&self) -> Vec<String> {
        let limits = Limits::default();
        let Ok(toolchain) = self.toolchain(&limits) else {
            return Vec::new();
        };
        let ask = || (toolchain.family?.single_flags)(self, &limits).ok();
        toolchain
            .single_flags
            .get_or_init(|| ask().unwrap_or_default())
            .clone()
    }

    pub(super) fn describe_settings(&self) -> Settings {
        let mut settings = self.commands.settings();
        settings.fixed.extend(self.target_option());
        settings.chosen.extend(self.form_names());
        settings.chosen.extend(self.role_option());
        // The sets of flags in a config file are taken as they are.
        if !settings.open.is_empty() && self.origin.is_some() {
            settings.open.push(Axis::FewInTurns(self.single_flags()));
        }
        if self.style.is_none() && self.role.is_none() && self.has_partner() {
            let mut roles = vec![Vec::new(); WHOLE_FOR_EACH_SPLIT * Role::ALL.len()];
            roles.extend(Role::ALL.map(|it| vec![it.name().to_owned()]));
            settings.open.push(Axis::OneOf(roles));
        }
        if self.style.is_none() {
            let forms = FORMS.iter().filter(|&&(form, _)| self.takes(form));
            settings.open.push(Axis::Forms {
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
