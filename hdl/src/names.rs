//! Rust constants inside `#[hdl_gen]` logic.

/// `names!(Names: A, B)` defines the type `Names`, a block with no logic. A field of that type
/// declares the constants `A` and `B` to its parent's Verilog, so that a block's logic can use the
/// definitions that the firmware and the driver use.
macro_rules! names {
    ($type:ident: $($name:ident),* $(,)?) => {
        #[derive(Default)]
        struct $type;

        impl Logic for $type {
            fn update(&mut self) {}
        }

        impl Block for $type {
            fn connect_all(&mut self) {}

            fn update_all(&mut self) {}

            fn has_changed(&self) -> bool {
                false
            }

            fn accept(&self, _: &str, probe: &mut dyn Probe) {
                $(probe.visit_atom(stringify!($name), &Constant::<Bits<32>>::new($name.to_bits()));)*
            }
        }
    };
}

pub(crate) use names;
