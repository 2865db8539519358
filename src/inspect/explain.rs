//! One value, its formula with the numbers put in, and its precedents, as a tree.

use super::numbers::{Precedent, own_reductions, working};
use super::{at, source_line, source_text};
use crate::math::{Func, Whole};
use crate::model::ir::{Expr, ExprKind, LineId, Mark, Reduce, Reduction, TableId, Type};
use crate::model::{Target, with_stack};
use crate::plain::{Env, Evaluator, Halt, Stop, words};
use crate::syntax::{Diagnostic, Span};
use rustc_hash::FxHashSet;

/// A tree is cut off once its text is this long.
const MOST_BYTES: usize = 50 << 20;

#[derive(Clone, Copy)]
pub struct Extent {
    /// How many levels of precedents are shown.
    pub depth: usize,
    /// How many terms of a reduction are shown.
    pub terms: usize,
}

/// The tree, and the indices for which the first position was taken as none was chosen.
pub fn explain<'a>(
    evaluator: &mut Evaluator<'a>,
    target: &'a Target,
    at: &[(String, String)],
    extent: Extent,
) -> Result<(String, Vec<String>), Halt> {
    let program = evaluator.program;
    let mut env = at::chosen(program, &target.along, at)?;
    let mut unchosen = Vec::new();
    for &var in &target.along {
        if program.length(var) == 0 {
            let error = Diagnostic::error(format!("there is no value to explain: {}", words::extent(program, var)));
            return Err(Stop::Error(error).into());
        }
        if env.get(var).is_nan() {
            env = env.with(var, 0.0);
            unchosen.extend((program.length(var) > 1).then(|| program[var].name.clone()));
        }
    }
    let mut tree = Tree { evaluator, extent, text: String::new(), explained: FxHashSet::default() };
    tree.evaluator.eval(&target.expr, &env)?;
    let root = tree.formula(&target.expr, &env, None)?;
    tree.write(root, "", "", 0, &Env::default())?;
    Ok((tree.text, unchosen))
}

/// One entry of the tree.
enum Entry<'a> {
    Precedent(Precedent<'a>),
    /// A formula that is no line's: the one asked for, or a term of a reduction.
    Formula {
        title: String,
        precedent: Precedent<'a>,
    },
    /// A row of a table, named by its keys.
    Row {
        title: String,
        precedent: Precedent<'a>,
    },
    Remark(String),
}

#[derive(Default)]
struct Body<'a> {
    details: Vec<String>,
    children: Vec<Entry<'a>>,
}

struct Tree<'a, 'b> {
    evaluator: &'a mut Evaluator<'b>,
    extent: Extent,
    text: String,
    explained: FxHashSet<(String, Option<*const Expr>)>,
}

impl<'b> Tree<'_, 'b> {
    fn write(&mut self, entry: Entry<'b>, branch: &str, indent: &str, level: usize, above: &Env) -> Result<(), Halt> {
        let (name, precedent) = match &entry {
            Entry::Remark(remark) => {
                self.text += &format!("{branch}{remark}\n");
                return Ok(());
            }
            Entry::Formula { title, precedent } | Entry::Row { title, precedent } => (title.clone(), precedent),
            Entry::Precedent(precedent) => (self.name(precedent)?, precedent),
        };
        let program = self.evaluator.program;
        let value = words::value(program, precedent.expr.ty, self.evaluator.eval(precedent.expr, &precedent.env)?);
        let place = self.place(precedent);
        let mut title = format!("{name} = {value}");
        // The same text may read other lines under a shock, so only a line is known by its title.
        let is_line = matches!(precedent.expr.kind, ExprKind::Read { .. } | ExprKind::Lookup { .. });
        let key =
            (format!("{title} {}", words::place(program, &place)), (!is_line).then_some(&raw const *precedent.expr));
        let moved: Vec<_> = place.positions().iter().copied().filter(|&(var, at)| above.get(var) != at).collect();
        if !moved.is_empty() {
            title += &format!("  ({})", words::place(program, &Env::new(&moved)));
        }
        let source = self.source(precedent)?.filter(|_| !matches!(entry, Entry::Formula { .. }));
        let mut body = Body::default();
        if let Some(source) = source {
            title += &format!("  ← {source}");
        } else if self.explained.contains(&key) {
            title += "  (see above)";
        } else if (level < self.extent.depth || level == 0) && self.text.len() < MOST_BYTES {
            self.explained.insert(key);
            body = match entry {
                Entry::Formula { .. } => self.worked(precedent.expr, &precedent.env, None)?,
                _ => self.body(precedent)?,
            };
        }
        body.children.retain(|_| level < self.extent.depth);
        self.text += &format!("{branch}{title}\n");
        let rail = if body.children.is_empty() { ' ' } else { '│' };
        body.details.iter().for_each(|detail| self.text += &format!("{indent}{rail}  {detail}\n"));
        let (count, here) =
            (body.children.len(), place.positions().iter().fold(above.clone(), |env, at| env.with(at.0, at.1)));
        for (index, child) in body.children.into_iter().enumerate() {
            let (branch, rail) = if index + 1 == count { ("└─ ", "   ") } else { ("├─ ", "│  ") };
            with_stack(|| {
                self.write(child, &format!("{indent}{branch}"), &format!("{indent}{rail}"), level + 1, &here)
            })?;
        }
        Ok(())
    }

    /// The entry for a formula: its one precedent, where that is all it is.
    fn formula(&mut self, expr: &'b Expr, env: &Env, title: Option<String>) -> Result<Entry<'b>, Halt> {
        let mut inner = expr;
        while let ExprKind::At { body, .. } | ExprKind::Marked { body, mark: Mark::Call(_) } = &inner.kind {
            inner = body;
        }
        let is_bare = matches!(inner.kind, ExprKind::Read { .. } | ExprKind::Cell { .. } | ExprKind::Reduce(_));
        let mut precedents = working(self.evaluator, expr, env)?.precedents.into_iter();
        Ok(match precedents.find(|precedent| is_bare && std::ptr::eq(precedent.expr, inner)) {
            Some(precedent) => Entry::Precedent(precedent),
            None => {
                let title = title.unwrap_or_else(|| source_text(self.evaluator.sources, expr.span));
                Entry::Formula { title, precedent: Precedent { expr, env: env.clone(), span: expr.span } }
            }
        })
    }

    /// The positions that a precedent varies along, but for those that its name shows.
    fn place(&self, precedent: &Precedent) -> Env {
        let program = self.evaluator.program;
        match &precedent.expr.kind {
            ExprKind::Read { line, .. } => precedent.env.only(&program[*line].implicit),
            ExprKind::Lookup { .. } => Env::default(),
            ExprKind::Cell { table, .. } if program[*table].keys.is_some() => Env::default(),
            _ => precedent.env.only(&program.free_vars(precedent.expr)),
        }
    }

    fn name(&mut self, Precedent { expr, env, span }: &Precedent) -> Result<String, Halt> {
        let program = self.evaluator.program;
        Ok(match &expr.kind {
            ExprKind::Read { line, positions } => {
                let inside = self.evaluator.enter(*line, positions, env)?;
                format!("{} {}", words::read(program, *line, &inside), program[*line].variant).trim_end().into()
            }
            ExprKind::Cell { table, column } => {
                format!("{}.{}", program[*table].name, program[*table].columns[*column].name)
            }
            ExprKind::Lookup { keys, body, .. } => {
                let values = self.evaluator.all(keys, env)?;
                let keys = keys.iter().zip(values).map(|(key, value)| words::value(program, key.ty, value));
                with_keys(&self.name(&Precedent { expr: body, env: env.clone(), span: *span })?, keys)
            }
            ExprKind::Solution { solve, unknown } => program[*solve].unknowns[*unknown].name.clone(),
            _ => source_text(self.evaluator.sources, *span),
        })
    }

    /// One of the rows between which a lookup interpolates.
    fn keyed_row(&mut self, table: TableId, row: &Precedent<'b>) -> Result<Entry<'b>, Halt> {
        let (program, table) = (self.evaluator.program, &self.evaluator.program[table]);
        let columns = table.keys.iter().flat_map(|keys| &keys.columns).map(|&column| &table.columns[column]);
        let position = row.env.get(program[table.axis].var) as usize;
        let keys = columns.map(|column| words::value(program, column.kind, column.values[position]));
        Ok(Entry::Row { title: with_keys(&self.name(row)?, keys), precedent: row.clone() })
    }

    /// The rows that a lookup finds, each as a precedent.
    fn rows(&mut self, table: TableId, keys: &[Expr], body: &'b Expr, env: &Env) -> Result<Vec<Precedent<'b>>, Halt> {
        let program = self.evaluator.program;
        let mut rows = Vec::new();
        program.search(table, &self.evaluator.all(keys, env)?, &mut |row| {
            rows.push(Precedent { expr: body, env: env.with(program[program[table].axis].var, row), span: body.span });
            Ok::<_, Halt>(0.0)
        })?;
        Ok(rows)
    }

    /// Where a value comes from, if no formula computes it.
    fn source(&mut self, Precedent { expr, env, .. }: &Precedent<'b>) -> Result<Option<String>, Halt> {
        let (program, sources) = (self.evaluator.program, self.evaluator.sources);
        Ok(match &expr.kind {
            ExprKind::Cell { table, column } => {
                let table = &program[*table];
                Some(table.origin.place(env.get(program[table.axis].var) as usize, *column))
            }
            ExprKind::Lookup { table, keys, body } => match &self.rows(*table, keys, body, env)?[..] {
                [row] => self.source(row)?,
                _ => None,
            },
            ExprKind::Marked { mark: Mark::Draw, .. } => Some("a random draw".into()),
            ExprKind::Solution { solve, .. } => {
                Some(format!("solved at {}", source_line(sources, program[*solve].span)))
            }
            ExprKind::Read { line, positions } => {
                let inside = self.evaluator.enter(*line, positions, env)?;
                if let Some(last) = self.evaluator.ended(*line, &inside)? {
                    return Ok(Some(format!("past the last step, {last}")));
                }
                let line = &program[*line];
                let is_given = line.is_input && line.variant.is_empty() && is_literal(&line.formula);
                is_given.then(|| format!("input, {}", source_line(sources, line.formula.span)))
            }
            _ => None,
        })
    }

    fn body(&mut self, Precedent { expr, env, span }: &Precedent<'b>) -> Result<Body<'b>, Halt> {
        match &expr.kind {
            ExprKind::Read { line, positions } => {
                let inside = self.evaluator.enter(*line, positions, env)?;
                self.worked(&self.evaluator.program[*line].formula, &inside, Some(*line))
            }
            ExprKind::Lookup { table, keys, body } => match &self.rows(*table, keys, body, env)?[..] {
                [row] => self.body(row),
                rows => {
                    let children = rows.iter().map(|row| self.keyed_row(*table, row)).collect::<Result<_, _>>()?;
                    Ok(Body { details: vec![format!("interpolated between {} rows", rows.len())], children })
                }
            },
            ExprKind::Reduce(reduce) => {
                let mut body = self.terms(expr, reduce, env)?;
                let (sources, own) = (self.evaluator.sources, expr.span);
                if own != *span && sources.slice(own).contains(" over ") {
                    body.details.insert(0, format!("{}  {}", source_line(sources, own), source_text(sources, own)));
                }
                Ok(body)
            }
            ExprKind::Marked { mark: Mark::Call(_), .. } => {
                let as_written = own_reductions(expr).into_iter().find(|reduce| written(reduce).span != expr.span);
                as_written.map_or(Ok(Body::default()), |reduce| self.terms(expr, reduce, env))
            }
            _ => Ok(Body::default()),
        }
    }

    fn worked(&mut self, formula: &'b Expr, env: &Env, line: Option<LineId>) -> Result<Body<'b>, Halt> {
        let (program, sources) = (self.evaluator.program, self.evaluator.sources);
        let working = working(self.evaluator, formula, env)?;
        let quoted = |span: Span| format!("{}  {}", source_line(sources, span), source_text(sources, span));
        let mut body = Body::default();
        if let Some(line) = line.map(|line| &program[line]) {
            body.details.extend(line.description.lines().map(String::from));
            let written = body.details.len();
            let mut marks = working.marks.clone();
            marks.dedup_by_key(|mark| mark.1);
            for (mark, span) in &marks {
                match mark {
                    Mark::Replacement(by) => body.details.push(format!("{}  ← replaced by {by}", quoted(*span))),
                    Mark::Case => body.details.push(quoted(*span)),
                    _ => {}
                }
            }
            if body.details.len() == written {
                body.details.push(quoted(line.span));
            }
        }
        let value = words::value(program, formula.ty, self.evaluator.eval(formula, env)?);
        let is_all = working.numbers == value;
        body.details.extend((!is_all).then(|| format!("= {}", working.numbers)));
        let mut seen = FxHashSet::default();
        for precedent in working.precedents {
            let has_terms =
                matches!(precedent.expr.kind, ExprKind::Reduce(_) | ExprKind::Marked { mark: Mark::Call(_), .. });
            if is_all && seen.is_empty() && has_terms {
                let terms = self.body(&precedent)?;
                body.details.extend(terms.details);
                return Ok(Body { children: terms.children, ..body });
            }
            let value = self.evaluator.eval(precedent.expr, &precedent.env)?.to_bits();
            if seen.insert((self.name(&precedent)?, words::place(program, &self.place(&precedent)), value)) {
                body.children.push(Entry::Precedent(precedent));
            }
        }
        Ok(body)
    }

    /// The terms of a reduction that weigh most.
    fn terms(&mut self, whole: &Expr, reduce: &'b Reduce, env: &Env) -> Result<Body<'b>, Halt> {
        let program = self.evaluator.program;
        let (mut terms, are_totals) = self.evaluator.terms(reduce, env)?;
        let (count, shown) = (terms.len(), terms.len().min(self.extent.terms));
        let result = self.evaluator.eval(whole, env)?;
        let (which, weight): (_, &dyn Fn(f64) -> f64) = match reduce.how {
            Reduction::Whole(Whole::Quantile | Whole::Smallest) => ("nearest", &|value| (value - result).abs()),
            Reduction::Whole(Whole::TailMean) => ("furthest", &|value| value),
            Reduction::Min => ("lowest", &|value| value),
            Reduction::Max => ("highest", &|value| -value),
            _ => ("largest", &|value| -value.abs()),
        };
        let mut body = Body::default();
        if shown < count {
            terms.sort_by(|a, b| weight(a.1).total_cmp(&weight(b.1)));
            body.details.push(format!("the {shown} {which} of {count} terms"));
        } else if count == 0 {
            body.details.push("no terms".into());
        }
        let rest: f64 = terms.split_off(shown).iter().map(|term| term.1).sum();
        for (env, value) in terms {
            body.children.push(match are_totals {
                true => {
                    let place = words::place(program, &env.only(&[reduce.over[0].var()]));
                    Entry::Remark(format!("the terms of {place} add up to {}", words::number(value)))
                }
                false => self.formula(written(reduce), &env, None)?,
            });
        }
        let rest = match reduce.how {
            Reduction::Sum | Reduction::Mean => {
                format!(", which add up to {}", words::value(program, Type::Number, rest))
            }
            _ => String::new(),
        };
        body.children.extend((shown < count).then(|| Entry::Remark(format!("{} more{rest}", count - shown))));
        Ok(body)
    }
}

/// Whether it is a constant written as such, perhaps with a sign.
fn is_literal(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Const(_) => true,
        ExprKind::Marked { mark: Mark::Case, body } => is_literal(body),
        ExprKind::Apply(Func::Negate, arguments) => matches!(arguments[0].kind, ExprKind::Const(_)),
        _ => false,
    }
}

/// Such as `mortality.q[40] under mortality_up`.
fn with_keys(column: &str, keys: impl Iterator<Item = String>) -> String {
    let (column, variant) = column.split_at(column.find(' ').unwrap_or(column.len()));
    format!("{column}[{}]{variant}", keys.collect::<Vec<_>>().join(", "))
}

/// A reduction's term, without the sign by which `tail_mean` turns an upper tail into a lower one.
fn written(reduce: &Reduce) -> &Expr {
    match (reduce.how, &reduce.operands[0].kind) {
        (Reduction::Whole(Whole::TailMean), ExprKind::Apply(Func::Multiply, factors)) => &factors[1],
        _ => &reduce.operands[0],
    }
}
