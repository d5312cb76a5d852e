//! The C header, against the source and against release 0.1.1.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

const CRATE: &str = env!("CARGO_MANIFEST_DIR");

#[test]
fn the_header_is_current() {
    let (mut generated, path) = (Vec::new(), Path::new(CRATE).join("include/p25scm.h"));
    let config = cbindgen::Config::from_file(Path::new(CRATE).join("cbindgen.toml")).unwrap();
    let builder = cbindgen::Builder::new().with_config(config);
    let bindings = builder
        .with_src(Path::new(CRATE).join("src/lib.rs"))
        .generate();
    bindings.unwrap().write(&mut generated);
    if env::var_os("P25SCM_WRITE_HEADER").is_some() {
        fs::write(&path, &generated).unwrap();
    }
    assert!(
        fs::read(path).unwrap() == generated,
        "the header is stale; run this test with P25SCM_WRITE_HEADER=1"
    );
}

#[test]
fn the_released_functions_types_and_constants_are_kept() {
    let folder = tempfile::tempdir().unwrap();
    let library = env::current_exe().unwrap().with_file_name("libp25scm.so");
    let output = Command::new("cc")
        .current_dir(CRATE)
        .args(["-std=c11", "-Werror", "-Iinclude", "tests/released.c"])
        .arg(library)
        .arg("-o")
        .arg(folder.path().join("program"))
        .output()
        .expect("a C compiler is needed");
    let said = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{said}");
}
