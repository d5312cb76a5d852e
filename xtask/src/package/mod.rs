//! The Debian packages. `xtask/packaging/` has their fixed files, and `xtask/scripts/check-package` tries them.

mod arch;
mod tree;

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result};

use crate::bitstream::Target;
use crate::firmware::Firmware;
use crate::{root, run};
use arch::{Arch, Built};
use tree::Tree;

const VERSION: &str = env!("CARGO_PKG_VERSION");
const SONAME: &str = concat!("libp25scm.so.", env!("CARGO_PKG_VERSION_MAJOR"));

/// What `p25scm flash` writes, and the two as one image.
const BOARD_FILES: [&str; 3] = ["p25scm.bit", "firmware.bin", "flash.bin"];

/// From the root of the source, to their folders in a package.
const FILES: [(&str, &str); 12] = [
    ("xtask/packaging/60-p25scm.rules", "usr/lib/udev/rules.d/"),
    ("xtask/packaging/p25scm.service", "usr/lib/systemd/system/"),
    (
        "xtask/packaging/p25scm-gateway.service",
        "usr/lib/systemd/system/",
    ),
    (
        "xtask/packaging/p25scm-kmf.service",
        "usr/lib/systemd/system/",
    ),
    ("xtask/packaging/sysusers", "usr/lib/sysusers.d/p25scm.conf"),
    ("xtask/packaging/default", "etc/default/p25scm"),
    ("host/capi/include/p25scm.h", "usr/include/"),
    ("hdl/README.md", "usr/share/doc/p25scm/hdl/"),
    ("README.md", "usr/share/doc/p25scm/"),
    ("CONTRIBUTING.md", "usr/share/doc/p25scm/"),
    ("docs", "usr/share/doc/p25scm/"),
    ("xtask/packaging/DEBIAN", ""),
];

/// The files of `examples/` that the guides use or link to.
const EXAMPLES: [&str; 8] = [
    "decrypt.c",
    "gateway.toml",
    "live_call.c",
    "live_call.py",
    "live_call.rs",
    "sample.ekc",
    "tone.imb",
    "tone.mbe",
];

const COMPLETIONS: [(&str, &str); 3] = [
    ("bash", "usr/share/bash-completion/completions/p25scm"),
    ("zsh", "usr/share/zsh/vendor-completions/_p25scm"),
    ("fish", "usr/share/fish/vendor_completions.d/p25scm.fish"),
];

/// Leaves the packages in `target/package-out`. `names` are boards and Debian's architectures, in any
/// order. With no board named, all boards go into the packages.
pub fn build(target: &Path, firmware: &Firmware, names: &[&str]) -> Result<()> {
    let mut arches = Vec::from_iter(names.iter().filter_map(|name| Arch::named(name)));
    if arches.is_empty() {
        arches = Arch::defaults()?;
    }
    let boards = Vec::from_iter(names.iter().filter(|name| Arch::named(name).is_none()));
    let boards: Vec<_> = match &boards[..] {
        [] => Target::all().collect(),
        names => (names.iter().map(|name| Target::named(name))).collect::<Result<_>>()?,
    };
    // No package of an earlier run may pass for one of this.
    let out = target.join("package-out");
    if out.exists() {
        fs::remove_dir_all(&out)?;
    }
    fs::create_dir_all(&out)?;

    for board in &boards {
        if is_current(board, firmware).unwrap_or(false) {
            println!("The bitstream of the {} is up to date.", board.name);
        } else {
            println!("Building the bitstream of the {}.", board.name);
            print!("{}", board.build(firmware)?);
        }
    }
    for arch in &arches {
        let built = arch.build(target)?;
        let tree = Tree::new(&target.join("package").join(arch.name))?;
        fill(&tree, arch, &built, &boards)?;
        let package = out.join(format!("p25scm_{VERSION}_{}.deb", arch.name));
        tree.pack(&package)?;
        println!("Made {}", package.display());
    }
    Ok(())
}

/// Whether it was built from this design and this firmware, since its pins, tools and steps changed.
fn is_current(board: &Target, firmware: &Firmware) -> Result<bool> {
    let folder = board.folder();
    let built = folder.join("flash.bin").metadata()?.modified()?;
    let mut recipe = vec![root().join("xtask/src/bitstream.rs")];
    for entry in fs::read_dir(root().join("constraints"))? {
        recipe.push(entry?.path());
    }
    for path in recipe {
        if path.metadata()?.modified()? > built {
            return Ok(false);
        }
    }
    let verilog = p25scm_hdl::board_verilog(board.board, &firmware.rom);
    Ok(fs::read_to_string(folder.join("top.v"))? == verilog
        && fs::read(folder.join("firmware.bin"))?.starts_with(&firmware.image))
}

fn fill(tree: &Tree, arch: &Arch, built: &Built, boards: &[&Target]) -> Result<()> {
    for (from, to) in FILES {
        tree.copy(&root().join(from), to)?;
    }
    for file in EXAMPLES {
        let from = root().join("examples").join(file);
        tree.copy(&from, "usr/share/doc/p25scm/examples/")?;
    }
    for board in boards {
        for file in BOARD_FILES {
            let to = format!("usr/share/p25scm/{}/", board.name);
            tree.copy(&board.folder().join(file), &to)?;
        }
    }

    let libraries = format!("usr/lib/{}", arch.triplet);
    let program = tree.place("usr/bin/p25scm")?;
    let library = tree.place(&format!("{libraries}/{SONAME}"))?;
    for (from, to) in [(&built.program, &program), (&built.library, &library)] {
        let mut strip = Command::new(arch.tool("strip"));
        run(strip.args(["--strip-unneeded", "-o"]).args([to, from]))?;
    }
    std::os::unix::fs::symlink(SONAME, library.with_file_name("libp25scm.so"))?;

    // Each program describes itself, since only one has the simulator's commands.
    for (shell, to) in COMPLETIONS {
        tree.write(to, run(arch.start(&program).args(["completions", shell]))?)?;
    }
    let manual = tree.place("usr/share/man/man1")?;
    run(arch.start(&program).arg("man-pages").arg(&manual))?;
    run(Command::new("gzip").arg("-9nr").arg(&manual))?;

    let source = |name: &str| {
        fs::read_to_string(root().join(name)).with_context(|| format!("cannot read {name}"))
    };
    let copyright = source("xtask/packaging/copyright")? + &source("LICENSE-MIT")?;
    tree.write("usr/share/doc/p25scm/copyright", copyright)?;
    let fields = [
        ("@VERSION@", VERSION.into()),
        ("@ARCH@", arch.name.into()),
        ("@TRIPLET@", arch.triplet.into()),
        ("@LIBRARIES@", arch.dependencies(&[&program, &library])?),
        ("@KIB@", tree.kibibytes()?.to_string()),
    ];
    for (from, to) in [
        (
            "xtask/packaging/p25scm.pc.in",
            format!("{libraries}/pkgconfig/p25scm.pc"),
        ),
        ("xtask/packaging/control.in", "DEBIAN/control".into()),
    ] {
        let fill_in = |text: String, (name, value): &(&str, String)| text.replace(name, value);
        tree.write(&to, fields.iter().fold(source(from)?, fill_in))?;
    }
    Ok(())
}
