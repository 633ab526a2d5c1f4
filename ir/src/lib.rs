//! Tribunal's SSA IR: builder, verifier, text form, optimiser and interpreter.
