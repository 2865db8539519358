//! Brings files in with `use`, and ties what a caller passes to the names in the file.

use super::declare::{Caller, Drafts, Passed, add_member, type_named};
use super::names::{Wanted, suggest};
use super::{Resolver, Scope};
use crate::model::book::{Def, DefKind, Entity, Module, ModuleId, SCENARIO, TIME};
use crate::model::ir::TableId;
use crate::model::{InputFile, library};
use crate::syntax::ast::{self, ParameterKind};
use crate::syntax::{self, Diagnostic, Span};
use sha2::{Digest, Sha256};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// More uses of files than any model needs; a few files that each use the next twice would exceed it.
const MOST_MODULES: usize = 5000;

/// A file ready to be declared.
struct Text {
    /// The same however the file is reached.
    identity: String,
    span: Span,
    folder: PathBuf,
    is_library: bool,
}

impl Resolver<'_> {
    pub(super) fn declare_main(&mut self, path: &Path, drafts: &mut Drafts) {
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("csv")) {
            let error = Diagnostic::error(format!("{} is a table, not a model", path.display()));
            return self.errors.push(error.help("give a model file; `viager import` makes one from a table"));
        }
        match self.read_model(path, drafts) {
            Ok(text) => drop(self.declare_file(text, String::new(), None, drafts)),
            Err(error) => self.errors.push(error),
        }
    }

    fn read_model(&mut self, path: &Path, drafts: &mut Drafts) -> Result<Text, Diagnostic> {
        let identity = path.canonicalize().unwrap_or_else(|_| path.to_owned()).display().to_string();
        let span = match drafts.texts.get(&identity) {
            Some(&span) => span,
            None => {
                let text = crate::data::read_text(path).map_err(super::data::diagnostic)?;
                let bytes = std::fs::read(path).unwrap_or_else(|_| text.clone().into_bytes());
                let sha256 = Sha256::digest(&bytes).iter().map(|byte| format!("{byte:02x}")).collect();
                let file = path.display().to_string();
                let span = self.sources.add(&file, text);
                drafts.heading.files.push(InputFile { name: String::new(), file, sheet: None, sha256, rows: None });
                *drafts.texts.entry(identity.clone()).or_insert(span)
            }
        };
        Ok(Text { identity, span, folder: path.parent().unwrap_or(Path::new("")).to_owned(), is_library: false })
    }

    fn read_library(&mut self, path: &ast::Path, folder: PathBuf, drafts: &mut Drafts) -> Result<Text, Diagnostic> {
        let parts: Vec<&str> = path.parts.iter().map(|part| part.text.as_str()).collect();
        let identity = parts.join(".");
        let ["std", name @ ..] = &parts[..] else {
            let error = Diagnostic::error(format!("there is no module `{identity}`")).at(path.span);
            return Err(error.help("write `use std.NAME` for the library, or `use \"FILE.model\" as NAME` for a file"));
        };
        let span = match drafts.texts.get(&identity) {
            Some(&span) => span,
            None => {
                let text = library::module(&name.join("/")).ok_or_else(|| {
                    let files = library::MODELS.get_dir("std").into_iter().flat_map(|folder| folder.files());
                    let names = files.filter_map(|file| Some(format!("std.{}", file.path().file_stem()?.to_str()?)));
                    let error = Diagnostic::error(format!("there is no module `{identity}`")).at(path.span);
                    suggest(error, &identity, names.collect::<Vec<_>>().iter().map(String::as_str))
                })?;
                let span = self.sources.add(format!("std/{}.model", name.join("/")), text);
                *drafts.texts.entry(identity.clone()).or_insert(span)
            }
        };
        Ok(Text { identity, span, folder, is_library: true })
    }

    pub(super) fn declare_use(
        &mut self,
        file: &ast::Module,
        alias: Option<ast::Name>,
        caller: Caller,
        drafts: &mut Drafts,
    ) {
        let (home, folder) = ((caller.module, None), self.book[caller.module].folder.clone());
        let (text, name) = match file {
            ast::Module::Library(path) => (self.read_library(path, folder, drafts), path.parts.last().cloned()),
            ast::Module::File(name) => {
                let stem = Path::new(&name.text).file_stem().map(|stem| stem.to_string_lossy().into_owned());
                let text = self.read_model(&folder.join(&name.text), drafts).map_err(|error| error.at(name.span));
                (text, stem.map(|text| ast::Name { text, span: name.span }))
            }
        };
        match (text, alias.or(name)) {
            (Err(error), _) => self.errors.push(error),
            (Ok(text), _) if drafts.using.contains(&text.identity) => {
                let error = Diagnostic::error(format!("{} uses itself", self.sources.name(text.span.file)));
                self.errors.push(error.at(caller.span).help("move what the files share into a third one"));
            }
            _ if self.book.modules.len() >= MOST_MODULES => {
                self.errors.push(Diagnostic::error(format!("the model uses files more than {MOST_MODULES} times")));
            }
            (Ok(text), Some(name)) => {
                let prefix = self.full_name(home, &name.text) + ".";
                let module = crate::model::with_stack(|| self.declare_file(text, prefix, Some(caller), drafts));
                self.name(home, &name, Entity::Module(module));
            }
            (Ok(_), None) => {
                self.errors.push(Diagnostic::error("this file needs a name: add `as NAME`").at(caller.span))
            }
        }
    }

    fn declare_file(
        &mut self,
        text: Text,
        prefix: String,
        mut caller: Option<Caller>,
        drafts: &mut Drafts,
    ) -> ModuleId {
        let module = ModuleId(self.book.modules.len());
        let Text { identity, span, folder, is_library } = text;
        let (members, columns) = Default::default();
        let used_at = caller
            .as_ref()
            .filter(|_| is_library)
            .map(|caller| self.book[caller.module].used_at.unwrap_or(caller.span));
        self.book.modules.push(Module { prefix, used_at, file: span.file, folder, is_library, members, columns });
        let file = match syntax::parse_file(self.sources, span.file) {
            Ok(file) => file,
            Err(errors) => {
                self.errors.extend(errors);
                return module;
            }
        };
        if caller.is_none() {
            drafts.heading.description = file.description;
        }
        drafts.using.push(identity);
        file.items.into_iter().for_each(|item| self.declare(item, (module, None), &mut caller, drafts));
        drafts.using.pop();
        let Some(caller) = caller else { return module };
        for argument in &caller.arguments {
            let name = self.sources.slice(argument.target.span);
            let error = Diagnostic::error(format!("{} has no input `{name}`", self.sources.name(span.file)));
            let error = error.at(argument.target.span).note(format!("its inputs are: {}", caller.offered.join(", ")));
            self.errors.push(suggest(error, name, caller.offered.iter().map(String::as_str)));
        }
        module
    }

    pub(super) fn declare_parameter(
        &mut self,
        module: ModuleId,
        name: ast::Name,
        kind: ParameterKind,
        caller: &mut Option<Caller>,
        drafts: &mut Drafts,
    ) {
        let used_at = caller.as_ref().map(|caller| caller.span);
        let mut given = caller.as_mut().map_or(Vec::new(), |caller| caller.take(&name.text));
        self.refuse_repeats(given.iter().filter_map(|formula| formula.target.parts.first()));
        match (kind, given.pop().zip(caller.as_ref())) {
            (ParameterKind::Axis(Some(labels)), None) => self.declare_axis(module, &name, labels, drafts),
            (_, None) => self.errors.push(missing_input(&name, used_at)),
            (ParameterKind::Shock, Some((formula, caller))) => {
                self.name((module, None), &name, Entity::Shocks(caller.module, Arc::new(formula.value)));
            }
            (kind, Some((formula, caller))) => match formula.value.kind {
                ast::ExprKind::Path(ref path) => {
                    drafts.passed.push(Passed { module, name, kind, caller: caller.module, path: path.clone() });
                }
                _ => {
                    let error =
                        Diagnostic::error(format!("`{}` takes the name of {}", name.text, wanted(&kind).noun()));
                    self.errors.push(error.at(formula.value.span).label(name.span, "asked for here"));
                }
            },
        }
    }

    /// Gives modules what their callers pass, then blocks their tables and columns their links.
    pub(super) fn tie_modules(&mut self, drafts: &mut Drafts) {
        // What one module is passed may be what another is passed, in any order.
        let mut tables = Vec::new();
        let mut waiting = std::mem::take(&mut drafts.passed);
        while !waiting.is_empty() {
            let (before, mut errors) = (waiting.len(), Vec::new());
            for passed in std::mem::take(&mut waiting) {
                match self.find(&passed.path, &Scope::of(passed.caller, None), wanted(&passed.kind)) {
                    Ok(found) => {
                        self.name((passed.module, None), &passed.name, found.entity.clone());
                        if let Entity::Table(table) = found.entity {
                            tables.push((table, passed));
                        }
                    }
                    Err(error) => {
                        errors.push(error);
                        waiting.push(passed);
                    }
                }
            }
            if waiting.len() == before {
                return self.errors.extend(errors);
            }
        }
        drafts.tables.iter().for_each(|table| self.link_columns(table));
        tables.iter().for_each(|(table, passed)| self.view_table(*table, passed, drafts));
        for (block, path, _) in &drafts.blocks {
            let Some(path) = path else { continue };
            match self.axis(path, &Scope::of(self.book[*block].module, None)) {
                Ok(TIME | SCENARIO) => self.errors.push(Diagnostic::error("`for` takes a table").at(path.span)),
                Ok(axis) => self.book[*block].rows = Some(axis),
                Err(error) => self.errors.push(error),
            }
        }
        for def in self.book.def_ids() {
            self.book[def].rows = self.book[def].rows.or(self.book[def].block.and_then(|block| self.book[block].rows));
        }
    }

    /// Checks a table against the columns that a module asks of it.
    fn view_table(&mut self, table: TableId, passed: &Passed, drafts: &mut Drafts) {
        self.book[passed.module].columns.entry(table).or_default();
        let ParameterKind::Table(columns) = &passed.kind else { return };
        for column in columns {
            let others = column.headers.iter().filter_map(|header| match &header.kind {
                ast::ExprKind::Text(text) => Some(text),
                _ => None,
            });
            let mut names = std::iter::once(&column.name.text).chain(others);
            let found = names.find_map(|name| self.column(table, name, passed.caller));
            let ty = type_named(self.sources.slice(column.kind.span));
            let def = match (found, &column.default) {
                (Some(def), _) => def,
                (None, Some(default)) => {
                    let def = self.add_def(Def {
                        name: self
                            .full_name((passed.module, None), &format!("{}.{}", passed.name.text, column.name.text)),
                        description: column.description.clone(),
                        span: column.name.span,
                        kind: DefKind::Hidden,
                        module: passed.module,
                        rows: Some(self.book.table(table).axis),
                        ty,
                        ..Def::default()
                    });
                    let target = ast::Path { parts: vec![column.name.clone()], span: column.name.span };
                    let case = ast::Formula { target, indices: Vec::new(), value: default.clone(), span: default.span };
                    drafts.lines.insert(def, vec![case]);
                    def
                }
                (None, None) => {
                    let table = &self.book.table(table).name;
                    let error = Diagnostic::error(format!("the table `{table}` has no column `{}`", column.name.text));
                    let help = format!("declare it in `{table}`, with `from \"HEADER\"` if its header differs");
                    self.errors.push(error.at(passed.path.span).label(column.name.span, "asked for here").help(help));
                    continue;
                }
            };
            if let Some((found, wanted)) = self.book[def].ty.zip(ty).filter(|(found, wanted)| found != wanted) {
                let error = format!("`{}` must be {}, but it is {}", self.book[def].name, wanted.noun(), found.noun());
                self.errors
                    .push(Diagnostic::error(error).at(self.book[def].span).label(column.name.span, "asked for here"));
            }
            // One table may be passed for two inputs that ask for the same column.
            add_member(self.book[passed.module].columns.entry(table).or_default(), &column.name, Entity::Def(def)).ok();
        }
    }
}

fn wanted(kind: &ParameterKind) -> Wanted {
    match kind {
        ParameterKind::Table(_) => Wanted::Table,
        ParameterKind::Axis(_) => Wanted::Axis,
        ParameterKind::Function => Wanted::Function,
        ParameterKind::Shock => Wanted::Change,
        ParameterKind::Module => Wanted::Module,
    }
}

pub fn missing_input(name: &ast::Name, used_at: Option<Span>) -> Diagnostic {
    let error = Diagnostic::error(format!("the input `{}` has no value", name.text));
    match used_at {
        Some(span) => {
            error.at(span).label(name.span, "it has no default").help(format!("pass `{} = …` in the `use`", name.text))
        }
        None => error.at(name.span).help(format!("give it a default, or set it with `--set {}=VALUE`", name.text)),
    }
}
