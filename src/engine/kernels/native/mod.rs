//! Joins a run of instructions into one loop of machine code, whose values stay in vector registers.
//!
//! It does the same operations in the same order as the kernels, so it gives the same bits, but for the sign of
//! a zero. Only x86-64 with AVX2 or AVX-512 has it; elsewhere the kernels run one by one.

mod registers;
mod values;
mod x86;

pub use values::Instruction;

use super::{Cells, Width};
use crate::plan::tape::Operand;
use memmap2::{Mmap, MmapMut};
use x86::Size;

pub struct Native {
    code: Mmap,
    /// Where each loop starts in the code and how many lanes it takes at a time, the widest first.
    loops: [(usize, usize); 3],
    /// Every slot that it reads or writes.
    pub operands: Vec<Operand>,
    /// The cells that it needs for values that no register is left for.
    spills: usize,
}

impl Native {
    pub fn is_available(width: Width) -> bool {
        width != Width::Portable && width.is_available()
    }

    /// None if the system gives no memory that can run.
    pub fn new(instructions: &[Instruction], width: Width) -> Option<Native> {
        let size =
            Native::is_available(width).then_some(if width == Width::Avx512 { Size::Eight } else { Size::Four })?;
        let values = values::of(instructions);
        let doubled = values::doubled(&values);
        let (mut bytes, mut spills) = (Vec::new(), 0);
        let loops =
            [(&doubled, size, 2), (&values, size, 1), (&values, Size::One, 1)].map(|(values, size, vectors)| {
                let (start, (code, spilled)) = (bytes.len(), registers::assemble(values, size, vectors));
                bytes.extend(code);
                bytes.resize(bytes.len().next_multiple_of(64), 0);
                spills = spilled.max(spills);
                (start, size as usize * usize::from(vectors))
            });
        let mut code = MmapMut::map_anon(bytes.len()).ok()?;
        code.copy_from_slice(&bytes);
        let mut operands: Vec<Operand> = values.iter().filter_map(values::Value::operand).collect();
        operands.sort_unstable();
        operands.dedup();
        Some(Native { code: code.make_exec().ok()?, loops, operands, spills })
    }

    #[inline]
    pub fn run(&self, lanes: usize, slots: &[Cells], spills: &mut Vec<f64>) {
        let fits = |operand: &Operand| slots[operand.slot as usize].len >= if operand.lanes { lanes } else { 1 };
        assert!(self.operands.iter().all(fits), "the plan reaches outside its memory");
        if spills.len() < self.spills {
            spills.resize(self.spills, 0.0);
        }
        let mut end = 0;
        for (start, stride) in self.loops {
            let first = std::mem::replace(&mut end, lanes & !(stride - 1));
            #[cfg(target_arch = "x86_64")]
            if first < end {
                type Entry = unsafe extern "sysv64" fn(*const Cells, usize, usize, *mut f64, *const u64);
                // SAFETY: `registers::assemble` wrote a function of this signature there, for a width that this
                // processor has. It touches only lanes `first..end` of the operands checked above, `self.spills`
                // cells and the constants; no other thread uses these lanes.
                unsafe {
                    let entry = std::mem::transmute::<*const u8, Entry>(self.code[start..].as_ptr());
                    entry(slots.as_ptr(), first * 8, end * 8, spills.as_mut_ptr(), values::CONSTANTS.as_ptr());
                }
            }
        }
    }
}
