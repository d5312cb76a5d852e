//! What operators read. No page changes anything, and none has a key's value to show.

mod attention;
mod audit;
mod ckrs;
mod fleet;
mod groups;
mod lost;
mod operators;
mod overview;
mod period;
mod radio;

use p25scm_kmf::OperatorRole::{self, Officer, Viewer};

use crate::action;
use crate::routes::View;

/// Each page's path, the least role that may see it, and the function that draws it.
pub static ALL: &[(&str, OperatorRole, View)] = &[
    ("/", Viewer, overview::page),
    ("/radios", Viewer, fleet::page),
    ("/radios/list.csv", Viewer, fleet::csv),
    ("/radio/{subject}", Viewer, radio::page),
    ("/radio/{subject}/progress", Viewer, lost::progress),
    ("/lost", Viewer, lost::page),
    ("/groups", Viewer, groups::list),
    ("/group/{subject}", Viewer, groups::page),
    ("/ckrs", Viewer, ckrs::list),
    ("/ckr/{subject}", Viewer, ckrs::page),
    ("/period", Viewer, period::page),
    ("/audit", Viewer, audit::page),
    ("/check", Viewer, audit::check),
    ("/report", Viewer, audit::report_form),
    ("/report/download", Viewer, audit::report),
    ("/operators", Officer, operators::page),
    // Each file also needs the role of the action that made it.
    ("/download/{subject}", Viewer, action::download::page),
    ("/download/{subject}/file", Viewer, action::download::file),
];
