//! General numerics. Nothing here knows of models.

mod func;
pub mod ops;
pub mod solve;
mod whole;

pub use func::Func;
pub use whole::Whole;
