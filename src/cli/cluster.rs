//! `--cluster`, which works where a host program has said how to reach one.

use crate::engine::cluster::Cluster;
use crate::report::refusal;
use crate::session::Error;
use crate::syntax::{Diagnostic, Sources};
use std::sync::{Arc, OnceLock};

/// Reaches the cluster at an address, or says why it cannot.
pub type Connector = Box<dyn Fn(&str) -> Result<Arc<dyn Cluster>, String> + Send + Sync>;

pub static CONNECTOR: OnceLock<Connector> = OnceLock::new();

pub fn connect(address: &str) -> Result<Arc<dyn Cluster>, Error> {
    let Some(connector) = CONNECTOR.get() else {
        let help = "use the `viager` command that its Python package installs, with the `dask` extra";
        return Err(refusal("this program cannot reach a cluster", help));
    };
    connector(address).map_err(|message| Error::Invalid(Diagnostic::error(message).render(&Sources::default())))
}
