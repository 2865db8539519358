//! `viager new`

use super::console;
use crate::model::library::MODELS;
use crate::report::{file, refusal};
use crate::session::Error;
use clap::Args;
use include_dir::{Dir, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

#[derive(Args)]
pub struct Arguments {
    /// The shipped model; leave it out to list them
    #[arg(requires = "dir")]
    example: Option<String>,
    /// The folder to copy it to; no file in it is ever replaced
    dir: Option<PathBuf>,
}

pub fn run(arguments: Arguments) -> Result<u8, Error> {
    let (Some(name), Some(folder)) = (arguments.example, arguments.dir) else {
        return console::print(list).map(|()| 0);
    };
    let Some((_, example, _)) = examples().find(|(known, ..)| *known == name) else {
        let known: Vec<_> = examples().map(|(name, ..)| name).collect();
        return Err(refusal(
            format!("no shipped model is called `{name}`"),
            format!("choose from {}", known.join(", ")),
        ));
    };
    if folder.is_file() {
        return Err(refusal(format!("{} is a file", folder.display()), "choose a new or empty folder"));
    }
    let mut copies = Vec::new();
    gather(example, &folder, &mut copies);
    if let Some((path, _)) = copies.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        return Err(refusal(format!("{} already exists", path.display()), "choose a new or empty folder"));
    }
    file::create_all(&copies)?;
    let model = folder.join("main.model");
    console::tell(&format!("copied {name} to {}; run it with\n  viager run {}", folder.display(), model.display()));
    Ok(0)
}

/// Each shipped model's name, folder and main file.
fn examples() -> impl Iterator<Item = (&'static str, &'static Dir<'static>, &'static File<'static>)> {
    MODELS.dirs().filter_map(|dir| Some((dir.path().to_str()?, dir, dir.get_file(dir.path().join("main.model"))?)))
}

fn list(out: &mut dyn Write) -> io::Result<()> {
    let width = examples().map(|(name, ..)| name.len()).max().unwrap_or(0);
    for (name, _, main) in examples() {
        let comment = main.contents_utf8().unwrap_or("").lines().map_while(|line| line.strip_prefix("# "));
        let comment = comment.collect::<Vec<_>>().join(" ");
        writeln!(out, "{name:width$}  {}", comment.split_inclusive(". ").next().unwrap_or("").trim_end())?;
    }
    Ok(())
}

fn gather(dir: &'static Dir, target: &Path, copies: &mut Vec<(PathBuf, &'static [u8])>) {
    let inside = |path: &Path| target.join(path.file_name().unwrap_or_default());
    let is_result = |file: &File| file.path().to_string_lossy().ends_with(super::run::RESULTS_SUFFIX);
    copies.extend(dir.files().filter(|file| !is_result(file)).map(|file| (inside(file.path()), file.contents())));
    for dir in dir.dirs() {
        gather(dir, &inside(dir.path()), copies);
    }
}
