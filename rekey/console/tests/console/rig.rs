//! A facility with its console.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;

use p25scm_console::{Console, Settings};
use p25scm_kmf::{AuditEntry, Kmf, OperatorRole, Provisioning};
use p25scm_p25::KeyRecord;
use p25scm_testkit::rekey::facility::{add, facility};
use p25scm_testkit::web::{Reply, Visitor};
use tempfile::TempDir;

pub const PASSWORD: &str = "an operator's password";

/// It has CKRs 1 and 2, and the radios `Car 1` and `Car 2` with both, whose records are 1 and 2.
pub struct Rig {
    pub kmf: Kmf,
    pub address: SocketAddr,
    pub ukeks: [KeyRecord; 2],
    folder: TempDir,
}

impl Rig {
    pub fn new() -> Self {
        Self::with(|_| {})
    }

    pub fn with(adjust: impl FnOnce(&mut Settings)) -> Self {
        let (folder, kmf) = facility();
        let ukeks = [1, 2].map(|car| {
            add(
                &kmf,
                &format!("Car {car}"),
                1000 + car,
                Provisioning::Generated,
            )
        });
        let mut settings = Settings::new((Ipv4Addr::LOCALHOST, 0).into());
        adjust(&mut settings);
        let address = Console::start(&kmf, settings).unwrap().address();
        Self {
            kmf,
            address,
            ukeks,
            folder,
        }
    }

    pub fn database(&self) -> PathBuf {
        self.folder.path().join("kmf.db")
    }

    /// Adds an operator who is named after `role`, and signs that operator in.
    pub fn operator(&self, role: OperatorRole) -> Visitor {
        self.kmf
            .add_operator(&role.to_string(), role, PASSWORD)
            .unwrap();
        Visitor::signed_in(self.address, &role.to_string(), PASSWORD)
    }

    pub fn last_entry(&self) -> AuditEntry {
        self.kmf.audit(1).unwrap().remove(0)
    }

    /// How many entries of the audit log have that action.
    pub fn count(&self, action: &str) -> usize {
        let log = self.kmf.audit(u32::MAX).unwrap();
        log.iter().filter(|entry| entry.action == action).count()
    }

    /// Checks that `review` says `effect` and has changed nothing, and then approves it.
    #[track_caller]
    pub fn approve(
        &self,
        visitor: &mut Visitor,
        review: impl FnOnce(&mut Visitor) -> Reply,
        effect: &str,
    ) -> Reply {
        let before = self.last_entry();
        let page = review(visitor);
        page.says("What will happen").says(effect);
        assert_eq!(self.last_entry(), before);
        let reply = visitor.submit(&page, &[("reason", "Ticket 7")]);
        reply.has_status(200);
        assert_ne!(self.last_entry(), before);
        assert_eq!(self.last_entry().reason.as_deref(), Some("Ticket 7"));
        reply
    }
}

/// Fetches the file that `page` offers.
#[track_caller]
pub fn download(visitor: &mut Visitor, page: &Reply) -> Reply {
    let link = format!("{}/file", page.path);
    page.says("Your file is ready")
        .says(&format!("href=\"{link}\""));
    visitor.get(&link)
}

/// Sends the form at `path`, and fetches the file that the action makes.
#[track_caller]
pub fn make_file(visitor: &mut Visitor, path: &str, fields: &[(&str, &str)]) -> Reply {
    let page = visitor.fill(path, fields);
    download(visitor, &page)
}
