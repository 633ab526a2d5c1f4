//! A program on its way to or from a worker.
//!
//! A trial sends each of its programs several times. Either side remembers the last few beside their
//! bytes, so each is written once and read once.

use std::any::Any;
use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use crate::containment::Message;

/// A program's own module, the optimised one, and one for a transform of each.
const FEWEST_REMEMBERED: usize = 4;
/// Those of the trials that go through their stages together, unless they are large.
const MOST_REMEMBERED: usize = 40;
const MOST_BYTES: usize = 1 << 20;

type Program = Arc<dyn Any + Send + Sync>;

thread_local! {
    /// Holding a program keeps it from changing, and keeps any other from having its address.
    static RECENT: RefCell<VecDeque<(Program, Vec<u8>)>> = RefCell::default();
}

pub(crate) struct Shared<T>(pub(crate) Arc<T>);

fn remember(program: Program, bytes: Vec<u8>) {
    RECENT.with_borrow_mut(|recent| {
        recent.push_front((program, bytes));
        let mut total = 0;
        let fitting = recent.iter().take_while(|(_, bytes)| {
            total += bytes.len();
            total <= MOST_BYTES
        });
        recent.truncate(fitting.count().clamp(FEWEST_REMEMBERED, MOST_REMEMBERED));
    });
}

impl<T: Message + Send + Sync> Serialize for Shared<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let program: Program = self.0.clone();
        let is_it = |it: &&(Program, _)| Arc::ptr_eq(&it.0, &program);
        if RECENT.with_borrow(|recent| recent.iter().find(is_it).is_none()) {
            let bytes = postcard::to_stdvec(&*self.0).map_err(ser::Error::custom)?;
            remember(Arc::clone(&program), bytes);
        }
        RECENT.with_borrow(|recent| {
            let (_, bytes) = recent.iter().find(is_it).expect("it has been remembered");
            serializer.serialize_bytes(bytes)
        })
    }
}

impl<'de, T: Message + Send + Sync> Deserialize<'de> for Shared<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = <&[u8]>::deserialize(deserializer)?;
        let known = RECENT.with_borrow(|recent| {
            let mut same = recent.iter().filter(|it| it.1 == bytes);
            same.find_map(|it| Arc::clone(&it.0).downcast().ok())
        });
        if let Some(program) = known {
            return Ok(Self(program));
        }
        let program: Arc<T> = Arc::new(postcard::from_bytes(bytes).map_err(de::Error::custom)?);
        remember(program.clone(), bytes.to_vec());
        Ok(Self(program))
    }
}
