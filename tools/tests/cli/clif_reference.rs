//! What CLIF promises and leaves open, as the reference reads it.
