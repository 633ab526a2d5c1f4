//! Gives C types to the data and the slots whose address goes nowhere but into loads and stores.
//! Nothing else can see their bytes, so C is free to lay them out in its own way.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;
use tribunal_ir::analysis::Cfg;
use tribunal_ir::{BinaryOp, FuncId, Function, Inst, Module, Symbol, Type, Value};

use super::layout::{Field, Index, Layout, Object, Place};
use super::operand::Sign;
use super::{Form, Style};
use crate::profile::Profile;

#[derive(Default)]
pub(super) struct Objects {
    pub(super) layouts: BTreeMap<Object, Layout>,
    /// How many have no layout, though they are used.
    pub(super) untyped: usize,
    /// The place that each load and store reaches.
    places: FxHashMap<(FuncId, Value), Place>,
}

impl Objects {
    pub(super) fn new(module: &Module, profile: &Profile, style: &Style, sign: Sign) -> Self {
        let mut analysis = EscapeAnalysis {
            profile,
            addresses: FxHashMap::default(),
            places: FxHashMap::default(),
            accesses: BTreeMap::new(),
            escaped: BTreeSet::new(),
        };
        for (id, function) in &module.functions {
            analysis.function(id, function);
        }
        for (id, data) in &module.data {
            for (_, symbol) in data.image().1 {
                analysis.escaped.insert(Object::Data(id));
                if let Symbol::Data(other) = symbol {
                    analysis.escaped.insert(Object::Data(other));
                }
            }
        }
        analysis
            .accesses
            .retain(|object, _| !analysis.escaped.contains(object));
        let used = analysis.accesses.len() + analysis.escaped.len();
        let layouts = analysis
            .accesses
            .into_iter()
            .filter_map(|(object, accesses)| {
                let (size, image) = match object {
                    Object::Slot(id, slot) => (module.functions[id].slots[slot].into(), None),
                    Object::Data(id) => {
                        let image = module.data[id].image().0;
                        (image.len() as i64, Some(image))
                    }
                };
                let mut layout = Layout::new(size, accesses, sign)?;
                if let Some(image) = image {
                    layout.initialise(&image, style.has(Form::Gnu))?;
                }
                if !style.has(Form::BitFields) {
                    layout.forget_ranges();
                }
                Some((object, layout))
            });
        let layouts = BTreeMap::from_iter(layouts);
        Self {
            untyped: used - layouts.len(),
            layouts,
            places: analysis.places,
        }
    }

    /// The place of a load or a store, if that is in an object with a type.
    pub(super) fn place(&self, id: FuncId, value: Value) -> Option<Place> {
        let place = self.places.get(&(id, value));
        place
            .filter(|it| self.layouts.contains_key(&it.object))
            .copied()
    }
}

/// Follows each address from its object to its uses.
struct EscapeAnalysis<'a> {
    profile: &'a Profile,
    addresses: FxHashMap<(FuncId, Value), Place>,
    places: FxHashMap<(FuncId, Value), Place>,
    accesses: BTreeMap<Object, Vec<(Place, Field)>>,
    escaped: BTreeSet<Object>,
}

impl EscapeAnalysis<'_> {
    fn function(&mut self, id: FuncId, function: &Function) {
        for &block in Cfg::new(function).order() {
            let block = &function.blocks[block];
            for &value in &block.body {
                self.instruction(id, function, value);
            }
            block.terminator.for_each_operand(|it| self.escape(id, it));
        }
    }

    fn instruction(&mut self, id: FuncId, function: &Function, value: Value) {
        let start = |object| {
            Some(Place {
                object,
                offset: 0,
                index: None,
            })
        };
        let address = match *function.inst(value) {
            Inst::Address(Symbol::Data(data)) => start(Object::Data(data)),
            Inst::SlotAddress(slot) => start(Object::Slot(id, slot)),
            Inst::Binary(BinaryOp::Add, a, b) => self.sum((id, value), function, [a, b]),
            Inst::Load { address, offset } => {
                let field = Field {
                    ty: function.ty(value),
                    range: Some((0, 0)),
                };
                return self.access((id, value), address, offset, field);
            }
            Inst::Store {
                value: stored,
                address,
                offset,
            } => {
                let range = self
                    .profile
                    .operand(id, value, 0)
                    .map(|it| (it.least, it.greatest));
                self.escape(id, stored);
                return self.access(
                    (id, value),
                    address,
                    offset,
                    Field {
                        ty: function.ty(stored),
                        range,
                    },
                );
            }
            _ => None,
        };
        match address {
            Some(place) => _ = self.addresses.insert((id, value), place),
            None => function
                .inst(value)
                .for_each_operand(|it| self.escape(id, it)),
        }
    }

    /// The place that an addition gives, if it adds a number to an address.
    fn sum(
        &self,
        (id, sum): (FuncId, Value),
        function: &Function,
        operands: [Value; 2],
    ) -> Option<Place> {
        let (mut place, position) = match operands.map(|it| self.addresses.get(&(id, it))) {
            [Some(&place), None] => (place, 1),
            [None, Some(&place)] => (place, 0),
            _ => return None,
        };
        let term = operands[position];
        if let Some(bits) = function.constant(term) {
            place.offset = place.offset.wrapping_add(bits);
            return Some(place);
        }
        let scaled = match *function.inst(term) {
            _ if self.profile.guards(id, term).range => None,
            Inst::Binary(BinaryOp::Shl, value, count) => {
                function.constant(count).map(|it| (value, 1 << (it & 63)))
            }
            Inst::Binary(BinaryOp::Mul, value, factor) => {
                function.constant(factor).map(|it| (value, it))
            }
            _ => None,
        };
        let index = match scaled {
            Some((value, scale @ 1..0x1_0000)) => Index {
                value,
                scale,
                granule: scale,
            },
            _ => {
                let zeros = self
                    .profile
                    .operand(id, sum, position)?
                    .bits
                    .trailing_zeros();
                Index {
                    value: term,
                    scale: 1,
                    granule: 1 << zeros.min(Type::I64.bytes().ilog2()),
                }
            }
        };
        place.index.replace(index).is_none().then_some(place)
    }

    fn access(
        &mut self,
        site @ (id, _): (FuncId, Value),
        address: Value,
        offset: i32,
        field: Field,
    ) {
        if let Some(mut place) = self.addresses.get(&(id, address)).copied() {
            place.offset = place.offset.wrapping_add(offset.into());
            self.places.insert(site, place);
            self.accesses
                .entry(place.object)
                .or_default()
                .push((place, field));
        }
    }

    fn escape(&mut self, id: FuncId, value: Value) {
        self.escaped
            .extend(self.addresses.get(&(id, value)).map(|it| it.object));
    }
}
