//! The `openssl` program, as an outside source and judge of signatures.

use std::fs;
use std::path::Path;
use std::process::Command;

pub fn openssl(folder: &Path, line: &str) -> String {
    let output = Command::new("openssl")
        .args(line.split(' '))
        .current_dir(folder)
        .output()
        .expect("openssl is installed");
    assert!(
        output.status.success(),
        "{line}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

/// A private and a public key in PEM. They stay in `folder` too.
pub fn key_pair(folder: &Path, curve: &str) -> (String, String) {
    let how = if curve == "P-256" {
        "ecparam -genkey -name prime256v1"
    } else {
        "genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-384"
    };
    openssl(folder, &format!("{how} -out private.pem"));
    openssl(folder, "pkey -in private.pem -pubout -out public.pem");
    ["private.pem", "public.pem"]
        .map(|name| fs::read_to_string(folder.join(name)).unwrap())
        .into()
}
