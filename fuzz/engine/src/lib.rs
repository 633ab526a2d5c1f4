//! Tribunal's program generators, reducer and fuzzing campaigns.
