//! Draws types. Legalisation is where a code generator is least exercised, so many are of odd widths and lengths.

use std::cmp::Ordering;

use tribunal_frontend::llvm::{Class, Operator, Scalar, Shape, Type};

use crate::{Choices, Feature, Features};

/// A larger vector takes long to compile, and is only split into smaller ones.
const MOST_BITS: u32 = 1024;

/// The types that one program draws from.
pub(super) struct Palette {
    features: Features,
    /// Those that most of its functions compute in, so that they share trampolines.
    favourites: Vec<Type>,
}

impl Palette {
    pub(super) fn draw(choices: &mut Choices, features: Features) -> Self {
        let mut palette = Self {
            features,
            favourites: Vec::new(),
        };
        palette.favourites = (0..choices.range(6..=14))
            .map(|_| palette.fresh(choices))
            .collect();
        palette
    }

    pub(super) fn favourite(&self, choices: &mut Choices) -> Type {
        self.favourites[choices.below(self.favourites.len())].clone()
    }

    fn fresh(&self, choices: &mut Choices) -> Type {
        let class = if choices.chance(20) {
            Class::Float
        } else {
            Class::Int
        };
        let element = self.element(choices, class).unwrap_or(Scalar::Int(32));
        Type::of(
            choices
                .chance(75)
                .then(|| self.length(choices, element))
                .flatten(),
            element,
        )
    }

    pub(super) fn element(&self, choices: &mut Choices, class: Class) -> Option<Scalar> {
        let has = |feature| self.features.contains(feature);
        let width = match choices.below(20) {
            _ if class == Class::Float => {
                return has(Feature::Floats)
                    .then(|| Scalar::Float(choices.pick(&[32, 64, 16, 32, 64])));
            }
            _ if class == Class::Ptr => return None,
            0..=11 => choices.pick(&[32, 64, 8, 16]),
            12 | 13 => 1,
            14 => choices.pick(&[128, 128, 128, 256]),
            15 | 16 => choices.pick(&[2, 3, 4, 7, 9, 12, 15, 17, 24, 31, 33, 40, 48, 63]),
            17 => choices.pick(&[65, 72, 96, 127, 129, 192, 255]),
            _ => choices.range(2..=64) as u32,
        };
        let is_allowed = (width <= 64 || has(Feature::WideIntegers))
            && (width >= 32 || has(Feature::NarrowIntegers));
        Some(Scalar::Int(if is_allowed { width } else { 32 }))
    }

    pub(super) fn length(&self, choices: &mut Choices, element: Scalar) -> Option<u32> {
        let length = match choices.below(10) {
            // That of a register.
            0..=2 => {
                choices.pick(&[128, 128, 64, 256, 256, 512])
                    / element.bits().next_power_of_two().max(8)
            }
            3..=5 => choices.pick(&[2, 4, 8, 2, 4, 16]),
            6 => 1,
            7 | 8 => choices.pick(&[3, 3, 5, 6, 7]),
            _ => choices.pick(&[9, 12, 15, 17, 24, 32, 33]),
        };
        self.features
            .contains(Feature::Vectors)
            .then(|| length.min(MOST_BITS / element.bits()).clamp(1, 64))
    }

    /// A lane of `class` for a vector like `ty`, often next to that of `ty` in width.
    fn neighbour(&self, choices: &mut Choices, ty: &Type, class: Class) -> Option<Type> {
        let (own, drawn) = (ty.element()?.bits(), self.element(choices, class)?);
        let element = match (drawn, choices.below(6)) {
            (Scalar::Int(_), 0) if (8..=32).contains(&own) => Scalar::Int(2 * own),
            (Scalar::Int(_), 1) if own >= 16 && self.features.contains(Feature::NarrowIntegers) => {
                Scalar::Int(own / 2)
            }
            _ => drawn,
        };
        Some(ty.with_element(element)).filter(|it| it.bits() <= Some(MOST_BITS))
    }

    /// Types of operands from which `operator` gives a `result`. Where that leaves one open, it is `like` if that is given.
    pub(super) fn operands(
        &self,
        choices: &mut Choices,
        operator: &Operator,
        result: &Type,
        like: Option<&Type>,
    ) -> Option<Vec<Type>> {
        let (element, own) = (result.element()?, || result.clone());
        let beside = |choices: &mut Choices, class| {
            like.cloned()
                .or_else(|| self.neighbour(choices, result, class))
        };
        let vector = |choices: &mut Choices| {
            like.cloned()
                .or_else(|| Some(Type::Vector(self.length(choices, element)?, element)))
        };
        let index = Type::int(choices.pick(&[32, 32, 64, 8]));
        let types = match operator.shape {
            Shape::Same(arity, _) => vec![own(); arity],
            Shape::Freeze => vec![own()],
            Shape::Flagged => vec![own(), Type::BOOL],
            Shape::Overflow if element != Scalar::Int(1) => vec![own(); 2],
            Shape::Overflow | Shape::Order => vec![beside(choices, Class::Int)?; 2],
            Shape::Compare(class) => vec![beside(choices, class)?; 2],
            Shape::Cast(from, _, order) => {
                let fits = |it: &Type| {
                    order.is_none_or(|order| {
                        it.element().map(|it| element.bits().cmp(&it.bits())) == Some(order)
                    })
                };
                let source = (0..4).filter_map(|_| beside(choices, from)).find(fits)?;
                // The reference converts floats only to and from 128 bits.
                let widths = [element.bits(), source.element()?.bits()];
                (order.is_some() || widths.iter().all(|it| it.cmp(&128) != Ordering::Greater))
                    .then(|| vec![source])?
            }
            Shape::Bitcast => {
                let class = if choices.chance(25) {
                    Class::Float
                } else {
                    Class::Int
                };
                let (bits, mut drawn) = (
                    result.bits()?,
                    (0..4).filter_map(|_| self.element(choices, class)),
                );
                let source = drawn
                    .find(|&it| bits % it.bits() == 0 && bits / it.bits() <= 64 && it != element)?;
                let length = Some(bits / source.bits()).filter(|&it| it > 1 || choices.chance(20));
                (length.is_none() || self.features.contains(Feature::Vectors))
                    .then(|| vec![Type::of(length, source)])?
            }
            Shape::Select => vec![
                if choices.chance(80) {
                    result.with_element(Scalar::Int(1))
                } else {
                    Type::BOOL
                },
                own(),
                own(),
            ],
            Shape::Extract => vec![vector(choices)?, index],
            Shape::Insert => vec![own(), Type::Scalar(element), index],
            Shape::Shuffle => {
                let source = if choices.chance(60) {
                    own()
                } else {
                    vector(choices)?
                };
                vec![
                    source.clone(),
                    source,
                    Type::Vector(result.length()?, Scalar::Int(32)),
                ]
            }
            Shape::Reduce(_) => vec![vector(choices)?],
            Shape::Accumulate => vec![own(), vector(choices)?],
        };
        let references = Vec::from_iter(types.iter());
        let whole = operator
            .result(&references)
            .filter(|_| operator.shape == Shape::Overflow);
        operator
            .accepts(&references, whole.as_ref().unwrap_or(result))
            .then_some(types)
    }
}
