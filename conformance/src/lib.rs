//! Tribunal's judges, verdicts, conformance suite and runner.
