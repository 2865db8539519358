//! The memory that kernels work on.
//!
//! Every access is checked against the bounds of its buffer. What the types cannot see, the plan
//! provides: threads write only their own lanes, read no lanes but their own until the loop has ended,
//! and never write to the model's data.

use std::marker::PhantomData;

const CACHE_LINE: usize = 64;

/// The cells from some position to the end of a buffer.
#[derive(Clone, Copy)]
pub struct Cells<'a> {
    pub(super) start: *mut f64,
    pub(super) len: usize,
    buffer: PhantomData<&'a [f64]>,
}

// SAFETY: threads share `Cells` only within a loop of lanes, where each writes its own lanes alone.
unsafe impl Send for Cells<'_> {}
// SAFETY: as for `Send`.
unsafe impl Sync for Cells<'_> {}

impl<'a> Cells<'a> {
    /// Numbers that no step writes.
    pub fn of_data(data: &'a [f64]) -> Cells<'a> {
        Cells { start: data.as_ptr().cast_mut(), len: data.len(), buffer: PhantomData }
    }

    pub fn of_cell(cell: &'a mut f64) -> Cells<'a> {
        Cells { start: cell, len: 1, buffer: PhantomData }
    }

    #[inline(always)]
    pub fn skip(self, count: usize) -> Cells<'a> {
        let count = count.min(self.len);
        Cells { start: self.start.wrapping_add(count), len: self.len - count, ..self }
    }

    #[inline(always)]
    pub fn is(self, other: Cells) -> bool {
        self.start == other.start
    }

    #[inline(always)]
    pub fn get(self, at: usize) -> f64 {
        assert!(at < self.len, "the plan reads outside its memory");
        // SAFETY: in bounds, and no other thread writes this cell now.
        unsafe { self.start.add(at).read() }
    }

    #[inline(always)]
    pub fn set(self, at: usize, value: f64) {
        assert!(at < self.len, "the plan writes outside its memory");
        // SAFETY: in bounds of an `Arena`, and no other thread uses this cell now.
        unsafe { self.start.add(at).write(value) }
    }

    #[inline]
    pub fn fill(self, count: usize, value: f64) {
        assert!(count <= self.len, "the plan writes outside its memory");
        // SAFETY: in bounds of an `Arena`, and no other thread uses these cells now.
        unsafe { std::slice::from_raw_parts_mut(self.start, count) }.fill(value);
    }
}

/// Zeroed cells that start on a cache line.
pub struct Arena {
    buffer: Vec<f64>,
    start: usize,
}

impl Arena {
    pub fn new(len: usize) -> Arena {
        let buffer = vec![0.0; len + CACHE_LINE / size_of::<f64>()];
        Arena { start: buffer.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE / size_of::<f64>()), buffer }
    }

    pub fn cells(&mut self) -> Cells<'_> {
        let cells = &mut self.buffer[self.start..];
        Cells { start: cells.as_mut_ptr(), len: cells.len(), buffer: PhantomData }
    }
}
