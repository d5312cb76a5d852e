//! The voice API of a p25scm module, for Python. `docs/python.md` is its manual, and
//! `p25scm/_p25scm.pyi` has its types. The doc comments here become Python's docstrings.
#![cfg(feature = "extension")]

mod air;
mod connection;
mod errors;
mod module;
mod records;
mod stream;

use pyo3::prelude::*;

#[pymodule]
fn _p25scm(package: &Bound<'_, PyModule>) -> PyResult<()> {
    package.add("__version__", env!("CARGO_PKG_VERSION"))?;
    package.add_function(wrap_pyfunction!(module::connect, package)?)?;
    package.add_class::<air::Air>()?;
    package.add_class::<module::Module>()?;
    package.add_class::<records::Decoded>()?;
    package.add_class::<records::Event>()?;
    package.add_class::<records::Key>()?;
    package.add_class::<records::Output>()?;
    package.add_class::<records::Position>()?;
    package.add_class::<records::Usage>()?;
    package.add_class::<stream::Stream>()?;
    errors::add_to(package)
}
