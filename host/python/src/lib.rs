//! The voice API of a p25scm module, for Python.
#![cfg(feature = "extension")]
