//! Code written against release 0.1.1 (commit b655c2d). It is compiled and never run.
//!
//! **If this crate stops compiling, a change has broken users' code. Mend the change, not this
//! crate.**
//!
//! `examples/` has that release's examples as they were. Each `*_api.rs` was generated from that
//! release's rustdoc JSON. It calls every function with the released signature, matches every
//! field and variant, requires every trait that a type had, and implements every trait.
#![allow(unused, deprecated, clippy::all, reason = "nothing here runs")]

#[rustfmt::skip]
mod bench_api;
#[rustfmt::skip]
mod driver_api;
#[rustfmt::skip]
mod files_api;
#[rustfmt::skip]
mod kmf_api;
#[rustfmt::skip]
mod otar_api;
#[rustfmt::skip]
mod p25_api;
#[rustfmt::skip]
mod reference_api;
#[rustfmt::skip]
mod serve_api;
#[cfg(feature = "sim")]
#[rustfmt::skip]
mod sim_api;
#[rustfmt::skip]
mod wire_api;

#[cfg(feature = "sim")]
mod examples {
    mod many_calls;
    mod one_call;
    mod otar;
}

mod prelude {
    pub use std::fmt::{Debug, Display};
    pub use std::hash::Hash;
    pub use std::panic::{RefUnwindSafe, UnwindSafe};

    #[cfg(feature = "sim")]
    pub use p25scm_sim as sim;
    pub use {
        p25scm_bench as bench, p25scm_driver as driver, p25scm_files as files, p25scm_kmf as kmf,
        p25scm_otar as otar, p25scm_p25 as p25, p25scm_reference as reference,
        p25scm_serve as serve, p25scm_wire as wire,
    };

    /// All the traits that the compiler implements by itself.
    pub trait Auto: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {}

    impl<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe> Auto for T {}

    /// Compiles only if `value` has exactly the type `T`, with no coercion.
    pub fn is<T>(value: impl Same<T>) {}

    pub trait Same<T> {}

    impl<T> Same<T> for &T {}
}
