//! What stands at the top level of a module: globals and functions, with their attributes.

use super::{Parsed, RUN, Reader, name_of};
use crate::llvm::{
    Block, Function, Global, Invocation, Module, Name, Param, Passing, Type, architecture_of,
};

/// The attributes of a function that change its code, and promise nothing.
const KEPT_ATTRIBUTES: [&str; 9] = [
    "noinline",
    "alwaysinline",
    "optnone",
    "optsize",
    "minsize",
    "\"target-cpu\"",
    "\"target-features\"",
    "\"prefer-vector-width\"",
    "\"min-legal-vector-width\"",
];

impl<'a> Reader<'a> {
    /// Reads one line of the top level, or a function. It gives the name that this is about.
    pub(super) fn item(&mut self, first: &str, module: &mut Module) -> Parsed<Option<Name>> {
        let mut name = None;
        match first {
            "define" => {
                let function = self.function()?;
                name = Some(function.name.clone());
                module.functions.push(function);
                return Ok(name);
            }
            RUN => {
                self.position += 1;
                let function = self.name('@')?;
                self.expect("(")?;
                let args = self.list(")", Self::operand)?;
                if !self.is_at_line_start() {
                    return self.expected("the end of the run line");
                }
                name = Some(function.clone());
                module.invocations.push(Invocation { function, args });
            }
            "target" if self.peek_at(1) == "triple" => {
                let architecture = architecture_of(self.peek_at(3).trim_matches('"'));
                module.target = Some(architecture).filter(|it| !it.is_empty());
                self.position += 1;
            }
            "module" => return self.uncovered("`module asm`"),
            "target" | "source_filename" | "declare" | "attributes" | "uselistorder" => {
                self.position += 1
            }
            _ if first.starts_with('@') => {
                let global = self.global()?;
                name = global.as_ref().map(|it| it.name.clone());
                module.globals.extend(global);
            }
            _ if first.starts_with(['!', '$', '%', '^']) => self.position += 1,
            _ => return self.expected("a definition"),
        }
        self.skip_line();
        Ok(name)
    }

    /// `@name = linkage (global | constant) type value (, align N)?`, or nothing for a declaration.
    fn global(&mut self) -> Parsed<Option<Global>> {
        let (name, mut is_internal) = (self.name('@')?, false);
        if name.starts_with("llvm.global_") {
            return self.uncovered(format_args!("`@{name}`"));
        }
        self.expect("=")?;
        while !matches!(self.peek(), "global" | "constant") {
            if matches!(self.peek(), "external" | "extern_weak" | "appending") {
                return Ok(None);
            }
            is_internal |= matches!(self.peek(), "internal" | "private");
            self.skip_word()?;
        }
        let is_constant = self.next() == "constant";
        let (initial, align) = (self.operand()?, self.alignment_in_line()?);
        Ok(Some(Global {
            name,
            initial,
            is_constant,
            is_internal,
            align,
        }))
    }

    /// Passes over the rest of the line, and gives any `align N` in it.
    pub(super) fn alignment_in_line(&mut self) -> Parsed<Option<u64>> {
        let mut align = None;
        let goes_on = |it: &Self| !it.is_at_line_start() || it.peek() == "align";
        while goes_on(self) && self.peek() != "}" {
            match self.eat("align") {
                true => align = Some(self.alignment()?),
                false => self.skip_word()?,
            }
            // Metadata may be written out in place.
            if self.tokens[self.position - 1].text == "!" {
                self.skip_line();
            }
        }
        Ok(align)
    }

    pub(super) fn alignment(&mut self) -> Parsed<u64> {
        let is_enclosed = self.eat("(");
        let align = match self.peek().parse::<u32>() {
            Ok(align) if align.is_power_of_two() => self.count()?,
            _ => return self.expected("a power of two"),
        };
        if is_enclosed {
            self.expect(")")?;
        }
        Ok(align)
    }

    /// The attributes of a parameter or a result, up to where `ends` holds.
    pub(super) fn passing(&mut self, ends: impl Fn(&Self) -> bool) -> Parsed<Passing> {
        const WORDS: [&str; 8] = [
            "signext",
            "zeroext",
            "inreg",
            "fastcc",
            "coldcc",
            "tailcc",
            "preserve_mostcc",
            "preserve_allcc",
        ];
        let mut passing = Passing::default();
        while !ends(self) {
            match self.peek() {
                word @ ("byval" | "sret") => {
                    self.position += 1;
                    self.expect("(")?;
                    *(if word == "byval" {
                        &mut passing.byval
                    } else {
                        &mut passing.sret
                    }) = Some(self.ty()?);
                    self.expect(")")?;
                }
                "align" => passing.align = Some((self.next(), self.alignment()?).1),
                word if !word.starts_with(|it: char| it.is_ascii_alphabetic()) => {
                    return self.expected("a type or a value");
                }
                word if WORDS.contains(&word) => passing
                    .words
                    .extend((self.next(), WORDS.iter().find(|&&it| it == word)).1),
                word if word != "ccc" && word.ends_with("cc") => {
                    return self.uncovered(format_args!("the convention `{word}`"));
                }
                _ => self.skip_word()?,
            }
        }
        Ok(passing)
    }

    /// `define linkage attributes type @name(params) attributes { blocks }`
    fn function(&mut self) -> Parsed<Function> {
        self.expect("define")?;
        let is_internal = matches!(self.peek(), "internal" | "private");
        let passing = Passing {
            align: None,
            ..self.passing(Self::is_at_type)?
        };
        let (result, name, mut unnamed) = (self.ty()?, self.name('@')?, 0);
        self.expect("(")?;
        let params = self.list(")", |this| {
            if this.peek() == "..." {
                return this.uncovered("a variable number of arguments");
            }
            let ty = this.ty()?;
            let mut passing = this.passing(|it| it.peek().starts_with(['%', ',', ')']))?;
            passing.align.take_if(|_| passing.byval.is_none());
            let written = this.peek().starts_with('%').then(|| this.next());
            let number = written.map_or(Some(unnamed), |it| it[1..].parse::<u32>().ok());
            unnamed = number.map_or(unnamed, |it| it.saturating_add(1));
            let name = name_of(&number.map_or_else(
                || written.unwrap_or("%")[1..].to_owned(),
                |it| it.to_string(),
            ));
            Ok(Param { name, ty, passing })
        })?;
        let attributes = self.attributes("{")?;
        let mut blocks = Vec::new();
        // A block or a result that the text does not name has the next number.
        let mut numbered = |name: Option<Name>| {
            let name = name.unwrap_or_else(|| name_of(&unnamed.to_string()));
            let number = name.strip_prefix('_').and_then(|it| it.parse::<u32>().ok());
            unnamed = number.map_or(unnamed, |it| it.saturating_add(1));
            name
        };
        while !self.eat("}") {
            let label = (self.peek_at(1) == ":").then(|| (name_of(self.next()), self.next()).0);
            if label.is_some() || blocks.is_empty() {
                blocks.push(Block {
                    label: numbered(label),
                    instructions: Vec::new(),
                });
            } else if let Some(mut instruction) = self.instruction()? {
                if instruction.ty != Type::Void {
                    instruction.result = Some(numbered(instruction.result));
                }
                let block = blocks.last_mut().expect("there is one");
                block.instructions.push(instruction);
            }
        }
        Ok(Function {
            name,
            params,
            result,
            passing,
            is_internal,
            attributes,
            blocks,
        })
    }

    /// Those of a function's attributes that are kept, up to and with `end`.
    pub(super) fn attributes(&mut self, end: &str) -> Parsed<Vec<String>> {
        let mut kept = Vec::new();
        while !self.eat(end) {
            let word = self.peek();
            if let Some(&group) = self.definitions.get(word).filter(|_| word.starts_with('#')) {
                let back = std::mem::replace(&mut self.position, group + 1);
                kept.extend(self.nested(|it| it.attributes("}"))?);
                self.position = back;
            } else if KEPT_ATTRIBUTES.contains(&word) {
                kept.push(if self.peek_at(1) == "=" {
                    format!("{word}={}", self.peek_at(2))
                } else {
                    word.to_owned()
                });
            }
            self.skip_word()?;
        }
        Ok(kept)
    }
}
