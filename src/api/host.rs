//! What the `viager` program and the Python package need besides. It is no part of the public interface,
//! and may change in any release.

pub use crate::cli::run_command_line;
pub use crate::data::{Column, EMPTY, Frame};
pub use crate::engine::Watch;
pub use crate::engine::cluster::{Cluster, Plan};

use super::{Error, Model, Settings};
use crate::cli::{self, cluster::Connector};
use crate::session::Session;
use std::path::Path;
use std::sync::Arc;

pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// Stops a model's work from another thread, through [`Watch::stop`].
pub type Control = Arc<Watch>;

/// Makes `--cluster` work in this process.
pub fn offer_cluster(connector: Connector) {
    cli::cluster::CONNECTOR.get_or_init(|| connector);
}

#[doc(hidden)]
impl Settings {
    pub fn frame(mut self, table: String, columns: Frame) -> Settings {
        self.0.frames.push((table, Arc::new(columns)));
        self
    }
}

#[doc(hidden)]
impl Model {
    pub fn load_under(path: &Path, settings: &Settings, control: &Control) -> Result<Model, Error> {
        let path = cli::model_file(path);
        let session = Session::load(&path, &settings.0, control.clone()).map_err(Error::of)?;
        Ok(Model { session, path, settings: settings.0.clone() })
    }

    pub fn use_cluster(&mut self, cluster: Option<Arc<dyn Cluster>>) {
        self.session.cluster = cluster;
    }
}
