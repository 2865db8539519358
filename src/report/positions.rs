//! Walks the positions of a result.

use crate::session::Dimension;

/// The number of positions, or `usize::MAX` if there are more.
pub fn count(axes: &[Dimension]) -> usize {
    axes.iter().fold(1, |count, axis| count.saturating_mul(axis.labels.len()))
}

/// The position on each axis of the value at `index`. The last axis runs fastest.
pub fn of(axes: &[Dimension], mut index: usize) -> Vec<usize> {
    let mut positions = vec![0; axes.len()];
    for (position, axis) in positions.iter_mut().zip(axes).rev() {
        let len = axis.labels.len().max(1);
        (*position, index) = (index % len, index / len);
    }
    positions
}

/// The names of the axes, made distinct from each other and from `output` and `value`, the other columns.
pub fn headers(axes: &[Dimension]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for axis in axes {
        let (mut name, mut number) = (axis.name.clone(), 1);
        while name == "value" || name == "output" || names.contains(&name) {
            number += 1;
            name = format!("{}_{number}", axis.name);
        }
        names.push(name);
    }
    names
}

/// The size in words, such as `policy (100) × t (13)`.
pub fn shape(axes: &[Dimension]) -> String {
    let sizes: Vec<_> = axes.iter().map(|axis| format!("{} ({})", axis.name, axis.labels.len())).collect();
    sizes.join(" × ")
}
