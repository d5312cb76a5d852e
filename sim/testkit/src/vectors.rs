//! Where the files of known answers are.

use std::path::{Path, PathBuf};

fn repository() -> &'static Path {
    let testkit = Path::new(env!("CARGO_MANIFEST_DIR"));
    testkit.ancestors().nth(2).unwrap()
}

/// The path of a file in the kit's `vectors` folder.
pub fn vector(name: &str) -> PathBuf {
    repository().join("sim/testkit/vectors").join(name)
}

/// The path of a file that may not be redistributed, in `../shared/vectors` beside the repository.
///
/// Put `#[ignore = "reads ../shared"]` on the line above the `fn` of a test that calls this. By
/// that mark, `.ci/run` leaves the test out where the folder is missing.
pub fn shared_vector(name: &str) -> PathBuf {
    let path = repository().join("../shared/vectors").join(name);
    assert!(path.exists(), "{} is missing", path.display());
    path
}
