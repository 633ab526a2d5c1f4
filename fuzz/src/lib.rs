//! What the cargo-fuzz harnesses share.
