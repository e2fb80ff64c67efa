//! What only an operator does. `serve` cannot reach this layer.

pub mod actions;
pub mod console;
pub mod doctor;
