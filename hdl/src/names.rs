//! Rust constants inside `#[hdl_gen]` logic.

use rust_hdl::prelude::*;

/// Makes `$type` a block with no logic, whose `accept` declares constants to its parent's Verilog.
macro_rules! declares {
    ([$($generics:tt)*] $type:ty, |$name:pat_param, $probe:ident| $body:block) => {
        impl<$($generics)*> Logic for $type {
            fn update(&mut self) {}
        }

        impl<$($generics)*> Block for $type {
            fn connect_all(&mut self) {}

            fn update_all(&mut self) {}

            fn has_changed(&self) -> bool {
                false
            }

            fn accept(&self, $name: &str, $probe: &mut dyn Probe) $body
        }
    };
}

/// `names!(Names: A, B)` defines the type `Names`. A field of that type declares the constants `A`
/// and `B`, so that a block's logic can use the definitions that the firmware and the driver use.
macro_rules! names {
    ($type:ident: $($name:ident),* $(,)?) => {
        #[derive(Default)]
        struct $type;

        $crate::names::declares!([] $type, |_, probe| {
            $(probe.visit_atom(stringify!($name), &Constant::<Bits<32>>::new($name.to_bits()));)*
        });
    };
}

pub(crate) use {declares, names};

/// A const generic as a constant signal.
#[derive(Default)]
pub struct Flag<const VALUE: bool>;

impl<const VALUE: bool> Flag<VALUE> {
    pub fn val(&self) -> Bit {
        VALUE
    }
}

declares!([const VALUE: bool] Flag<VALUE>, |name, probe| {
    probe.visit_atom(name, &Constant::new(VALUE));
});
