//! The objects of a run, and the log of accesses that shows where their order would matter.

use std::collections::BTreeMap;
use std::ops::Range;

use super::tree::{Pointer, Value};
use super::types::Type;
use super::{Flaw, Result, Span};

const MOST_CELLS: usize = 1 << 21;

/// The object that stands for the output. No variable has it.
pub(super) const OUTPUT: usize = 0;

pub(super) struct Memory {
    /// One whose lifetime is over has no cells.
    objects: Vec<Vec<Value>>,
    /// The automatic ones that are live, the newest last.
    stack: Vec<usize>,
    allocated: usize,
    pub(super) strings: Vec<usize>,
    log: Vec<Access>,
}

/// Some cells of an object.
#[derive(Clone)]
pub(super) struct Place {
    pub(super) object: usize,
    pub(super) cells: Range<usize>,
    /// Those of the union that it is a member of.
    pub(super) union: Option<Range<usize>>,
}

struct Access {
    object: usize,
    cells: Range<usize>,
    is_write: bool,
    /// Whether a function has made it, and has returned.
    is_finished: bool,
}

impl Place {
    pub(super) fn new(object: usize, start: usize, ty: &Type) -> Self {
        Self {
            object,
            cells: start..start + ty.cells(),
            union: None,
        }
    }

    fn access(&self, is_write: bool) -> Access {
        let cells = self.union.as_ref().unwrap_or(&self.cells).clone();
        Access {
            object: self.object,
            cells,
            is_write,
            is_finished: false,
        }
    }
}

impl Access {
    fn conflicts(&self, other: &Self) -> bool {
        let overlaps = self.cells.start < other.cells.end && other.cells.start < self.cells.end;
        self.object == other.object && overlaps && (self.is_write || other.is_write)
    }
}

fn unordered(span: Span) -> Flaw {
    Flaw::undefined("side effects whose order is open", span)
}

/// The cells of a static object that has no initialiser.
pub(super) fn zero(ty: &Type) -> Vec<Value> {
    match ty {
        Type::Int(_) => vec![Value::int(0)],
        Type::Float(_) => vec![Value::Float(0.0)],
        Type::Pointer(_) => vec![Value::Null],
        _ => {
            let parts = (0..).map_while(|index| ty.part(index));
            let parts = parts.take(if ty.is_union() { 1 } else { usize::MAX });
            let mut cells = Vec::from_iter(parts.flat_map(|(it, _)| zero(&it)));
            cells.resize(ty.cells(), Value::Unset);
            cells
        }
    }
}

impl Memory {
    pub(super) fn new() -> Self {
        Self {
            objects: vec![Vec::new()],
            stack: Vec::new(),
            allocated: 0,
            strings: Vec::new(),
            log: Vec::new(),
        }
    }

    /// A new object, which holds nothing, and lives until the scope at hand is [left](Self::leave).
    pub(super) fn allocate(&mut self, ty: &Type, span: Span) -> Result<Place> {
        self.allocated += ty.cells();
        if self.allocated > MOST_CELLS {
            return Err(Flaw::uncovered("so much memory", span));
        }
        self.stack.push(self.objects.len());
        self.objects.push(vec![Value::Unset; ty.cells()]);
        Ok(Place::new(self.objects.len() - 1, 0, ty))
    }

    pub(super) fn scope(&self) -> usize {
        self.stack.len()
    }

    pub(super) fn leave(&mut self, scope: usize) {
        for object in self.stack.drain(scope..) {
            self.objects[object] = Vec::new();
        }
    }

    pub(super) fn is_live(&self, object: usize) -> bool {
        !self.objects[object].is_empty()
    }

    /// The pointer that `value` is, if it points into a live object.
    pub(super) fn pointer(&self, value: &Value, span: Span) -> Result<Pointer> {
        match value {
            Value::Pointer(pointer) if self.is_live(pointer.object) => Ok(*pointer),
            Value::Pointer(_) => Err(Flaw::undefined(
                "a pointer that has outlived its object",
                span,
            )),
            _ => Err(Flaw::undefined("a use of a null pointer", span)),
        }
    }

    /// The `ty` that `value` points to.
    pub(super) fn pointee(&self, value: &Value, ty: &Type, span: Span) -> Result<Place> {
        let Pointer {
            object,
            start,
            length,
            index,
        } = self.pointer(value, span)?;
        (index < length)
            .then(|| Place::new(object, start + index * ty.cells(), ty))
            .ok_or_else(|| Flaw::undefined("an access out of bounds", span))
    }

    pub(super) fn load(&mut self, place: &Place, ty: &Type, span: Span) -> Result<Value> {
        self.touch(place, false);
        let cells = &self.objects[place.object][place.cells.clone()];
        let is_unset = |it: &Value| *it == Value::Unset;
        match (ty, cells) {
            (Type::Record(_), _) if !cells.iter().all(is_unset) => Ok(Value::Cells(cells.to_vec())),
            (_, [Value::Unset]) if place.union.is_some() => Err(Flaw::uncovered(
                "a read of another member than a union holds",
                span,
            )),
            _ if cells.iter().any(is_unset) => {
                Err(Flaw::undefined("a read of what has not been written", span))
            }
            (Type::Vector(..), _) => Ok(Value::Cells(cells.to_vec())),
            (_, [pointer @ Value::Pointer(_)]) => self.pointer(pointer, span).map(Value::Pointer),
            _ => Ok(cells[0].clone()),
        }
    }

    pub(super) fn store(&mut self, place: &Place, value: Value, span: Span) -> Result<()> {
        if self.strings.contains(&place.object) {
            return Err(Flaw::undefined("a write to a string literal", span));
        }
        self.touch(place, true);
        let cells = &mut self.objects[place.object];
        cells[place.union.clone().unwrap_or_default()].fill(Value::Unset);
        cells.splice(place.cells.clone(), value.into_cells());
        Ok(())
    }

    pub(super) fn touch(&mut self, place: &Place, is_write: bool) {
        self.log.push(place.access(is_write));
    }

    /// How far the log has come.
    pub(super) fn now(&self) -> usize {
        self.log.len()
    }

    /// Checks that the accesses in `earlier` could as well have come after all those since.
    pub(super) fn check_order(&self, earlier: Range<usize>, span: Span) -> Result<()> {
        let conflicts = |it: &Access| {
            self.log[earlier.end..]
                .iter()
                .any(|other| it.conflicts(other))
        };
        match self.log[earlier.clone()].iter().any(conflicts) {
            true => Err(unordered(span)),
            false => Ok(()),
        }
    }

    /// Checks that no write since `start` could come after one to `place` that is made now.
    pub(super) fn check_write(&self, start: usize, place: &Place, span: Span) -> Result<()> {
        let own = place.access(true);
        match self.log[start..]
            .iter()
            .any(|it| it.is_write && !it.is_finished && it.conflicts(&own))
        {
            true => Err(unordered(span)),
            false => Ok(()),
        }
    }

    /// Sums up the accesses of a call that began at `start`, as one read and one write of each object.
    pub(super) fn finish_call(&mut self, start: usize) {
        let mut hulls = BTreeMap::<_, Range<usize>>::new();
        for Access {
            object,
            cells,
            is_write,
            ..
        } in self.log.split_off(start)
        {
            if object == OUTPUT || self.is_live(object) {
                let hull = hulls.entry((object, is_write)).or_insert(cells.clone());
                *hull = hull.start.min(cells.start)..hull.end.max(cells.end);
            }
        }
        let access = |((object, is_write), cells)| Access {
            object,
            cells,
            is_write,
            is_finished: true,
        };
        self.log.extend(hulls.into_iter().map(access));
    }
}
