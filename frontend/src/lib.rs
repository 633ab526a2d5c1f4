//! Tribunal's frontend: five small languages lowered to one SSA IR.
