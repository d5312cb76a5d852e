//! `p25scm gateway` between two stand-in hubs on loopback, through the gateware.

mod calls;
mod hubs;
mod load;
mod module;
mod rig;
