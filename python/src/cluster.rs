//! Both ends of a cluster: the client's calls into `_cluster.py`, and the plan that a worker runs.

use crate::Control;
use crate::convert::ClusterError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use std::sync::{Arc, OnceLock};
use viager::host::{self, Watch};

/// A `Cluster` of `_cluster.py`, as the engine sees it.
pub struct Dask {
    cluster: Py<PyAny>,
    failure: OnceLock<PyErr>,
}

pub fn message(py: Python, error: &PyErr) -> String {
    if error.is_instance_of::<ClusterError>(py) {
        error.value(py).to_string()
    } else {
        format!("the cluster failed: {error}")
    }
}

impl Dask {
    pub fn new(cluster: Py<PyAny>) -> Dask {
        Dask { cluster, failure: OnceLock::new() }
    }

    /// The exception that stopped the run, if one did, as the cause of a `ClusterError`.
    pub fn failure(&self, py: Python) -> Option<PyErr> {
        let cause = self.failure.get()?.clone_ref(py);
        if cause.is_instance_of::<ClusterError>(py) {
            return Some(cause);
        }
        let error = ClusterError::new_err(message(py, &cause));
        error.set_cause(py, Some(cause));
        Some(error)
    }

    fn call<T>(&self, call: impl FnOnce(&Bound<PyAny>) -> PyResult<T>) -> Result<T, String> {
        Python::attach(|py| {
            call(self.cluster.bind(py)).map_err(|error| message(py, self.failure.get_or_init(|| error)))
        })
    }
}

impl host::Cluster for Dask {
    fn begin(&self, plan: &[u8], why_not_split: Option<&str>, watch: &Arc<Watch>) -> Result<(), String> {
        self.call(|cluster| cluster.call_method1("begin", (plan, why_not_split, Control(watch.clone()))).map(drop))
    }

    fn round(&self, state: &[u8], chunks: usize, watch: &Arc<Watch>) -> Result<Vec<Vec<u8>>, String> {
        let replies: Vec<PyBackedBytes> =
            self.call(|cluster| cluster.call_method1("round", (state, chunks, Control(watch.clone())))?.extract())?;
        Ok(replies.into_iter().map(|reply| reply.to_vec()).collect())
    }
}

#[pyclass(frozen)]
pub struct Plan(host::Plan);

#[pymethods]
impl Plan {
    #[new]
    fn new(py: Python, contents: &[u8]) -> PyResult<Plan> {
        py.detach(|| host::Plan::decode(contents)).map(Plan).map_err(ClusterError::new_err)
    }

    fn compute<'py>(
        &self,
        py: Python<'py>,
        state: &[u8],
        first: usize,
        end: usize,
        control: &Control,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let reply = py.detach(|| self.0.compute(state, first..end, &control.0)).map_err(ClusterError::new_err)?;
        Ok(PyBytes::new(py, &reply))
    }
}
