//! Messages that must change nothing.

use std::hash::{DefaultHasher, Hasher};

use p25scm_driver::Module;
use p25scm_testkit::gateware::Simulator;
use p25scm_testkit::gateware::booted;
use p25scm_testkit::open;
use p25scm_testkit::rekey::radio::*;

use crate::checks::attacks::*;

impl Flash for Module<Simulator> {
    fn mark(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        hasher.write(self.transport().flash());
        hasher.finish()
    }
}

/// `make soak` tries every bit and every cut here too.
#[test]
fn the_gateware_refuses_them_all() {
    let stride = std::env::var("P25SCM_OTAR_STRIDE").map_or(29, |n| n.parse().unwrap());
    let radio = &mut Radio::on(open(booted())).provision();
    forge_and_misaddress(radio);
    wrap_wrongly(radio);
    radio.forget_numbers();
    flip_and_cut(radio, stride);
}

#[test]
fn the_sealed_gateware_refuses_them_all() {
    let stride = std::env::var("P25SCM_OTAR_STRIDE").map_or(29, |n| n.parse().unwrap());
    let mut radio = Radio::on(open(booted())).provision_sealed();
    forge_and_misaddress(&mut radio);
    flip_and_cut(&mut radio, stride);
    let mut radio = radio.provision_sealed();
    wrap_wrongly(&mut radio);
    crate::checks::hostile_host::try_everything(&mut radio);
}
