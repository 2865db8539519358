//! The texts that spans point into.

/// A text held by [`Sources`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(pub u32);

/// A range of bytes in one text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// From the start of this span to the end of `other`.
    pub fn to(self, other: Span) -> Span {
        Span { end: other.end, ..self }
    }
}

/// Every text that a run has read: model files, templates and expressions typed by the user.
#[derive(Clone, Debug, Default)]
pub struct Sources {
    files: Vec<(String, String)>,
}

impl Sources {
    /// Keeps `text` under the name that messages show, and returns the span of all of it.
    pub fn add(&mut self, name: impl Into<String>, text: impl Into<String>) -> Span {
        let text = text.into();
        let span = Span { file: FileId(self.files.len() as u32), start: 0, end: text.len() as u32 };
        self.files.push((name.into(), text));
        span
    }

    pub fn name(&self, file: FileId) -> &str {
        self.files.get(file.0 as usize).map_or("", |file| &file.0)
    }

    pub fn text(&self, file: FileId) -> &str {
        self.files.get(file.0 as usize).map_or("", |file| &file.1)
    }

    /// The text under `span`.
    pub fn slice(&self, span: Span) -> &str {
        self.text(span.file).get(span.start as usize..span.end as usize).unwrap_or("")
    }

    /// The line on which `span` starts, from 1.
    pub fn line(&self, span: Span) -> usize {
        let before = self.text(span.file).bytes().take(span.start as usize);
        1 + before.filter(|&byte| byte == b'\n').count()
    }
}
