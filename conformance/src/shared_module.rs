//! A module on its way to or from a worker.
//!
//! A trial sends each of its modules several times. Either side remembers the last few beside their
//! bytes, so each is written once and read once.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};
use tribunal_ir::Module;

/// A program's own, the optimised one, and one for a transform of each.
const FEWEST_REMEMBERED: usize = 4;
/// Those of the trials that go through their stages together, unless they are large.
const MOST_REMEMBERED: usize = 40;
const MOST_BYTES: usize = 1 << 20;

thread_local! {
    /// Holding a module keeps it from changing, and keeps any other from having its address.
    static RECENT: RefCell<VecDeque<(Arc<Module>, Vec<u8>)>> = RefCell::default();
}

pub(crate) struct SharedModule(pub(crate) Arc<Module>);

fn remember(module: &Arc<Module>, bytes: Vec<u8>) {
    RECENT.with_borrow_mut(|recent| {
        recent.push_front((Arc::clone(module), bytes));
        let mut total = 0;
        let fitting = recent.iter().take_while(|(_, bytes)| {
            total += bytes.len();
            total <= MOST_BYTES
        });
        recent.truncate(fitting.count().clamp(FEWEST_REMEMBERED, MOST_REMEMBERED));
    });
}

impl Serialize for SharedModule {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let is_it = |it: &&(Arc<Module>, _)| Arc::ptr_eq(&it.0, &self.0);
        if RECENT.with_borrow(|recent| recent.iter().find(is_it).is_none()) {
            let bytes = postcard::to_stdvec(&*self.0).map_err(ser::Error::custom)?;
            remember(&self.0, bytes);
        }
        RECENT.with_borrow(|recent| {
            let (_, bytes) = recent.iter().find(is_it).expect("it has been remembered");
            serializer.serialize_bytes(bytes)
        })
    }
}

impl<'de> Deserialize<'de> for SharedModule {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let bytes = <&[u8]>::deserialize(deserializer)?;
        let known = RECENT.with_borrow(|recent| {
            let same = recent.iter().find(|it| it.1 == bytes);
            same.map(|it| Arc::clone(&it.0))
        });
        if let Some(module) = known {
            return Ok(Self(module));
        }
        let module = Arc::new(postcard::from_bytes(bytes).map_err(de::Error::custom)?);
        remember(&module, bytes.to_vec());
        Ok(Self(module))
    }
}
