//! Building the program and the C library for an architecture.

use std::env;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, bail, ensure};

use crate::{root, run};

pub struct Arch {
    /// Debian's name for the architecture.
    pub name: &'static str,
    /// The prefix of its tools, and the folder of its libraries.
    pub triplet: &'static str,
    /// The CPU, as qemu and `std::env::consts::ARCH` name it.
    cpu: &'static str,
    /// Rust's name for the target.
    target: &'static str,
}

pub struct Built {
    pub program: PathBuf,
    pub library: PathBuf,
}

const AMD64: Arch = Arch {
    name: "amd64",
    triplet: "x86_64-linux-gnu",
    cpu: "x86_64",
    target: "x86_64-unknown-linux-gnu",
};

const ARM64: Arch = Arch {
    name: "arm64",
    triplet: "aarch64-linux-gnu",
    cpu: "aarch64",
    target: "aarch64-unknown-linux-gnu",
};

/// For 32-bit Raspberry Pi OS on a Pi 2 or later, or on a Zero 2. Debian's libraries for it need
/// ARMv7, which the Pi 1 and the first Zero lack.
const ARMHF: Arch = Arch {
    name: "armhf",
    triplet: "arm-linux-gnueabihf",
    cpu: "arm",
    target: "armv7-unknown-linux-gnueabihf",
};

impl Arch {
    /// The architecture that Debian calls `name`.
    pub fn named(name: &str) -> Option<Self> {
        [AMD64, ARM64, ARMHF]
            .into_iter()
            .find(|arch| arch.name == name)
    }

    /// The architectures that this computer builds for, unless others are named.
    pub fn defaults() -> Result<Vec<Self>> {
        match env::consts::ARCH {
            "x86_64" => Ok(vec![AMD64, ARM64]),
            "aarch64" => Ok(vec![ARM64]),
            other => bail!("packages are built on amd64 or arm64, not on {other}"),
        }
    }

    fn is_native(&self) -> bool {
        self.cpu == env::consts::ARCH
    }

    /// A native build shares its work with `make build`. A cross build has no simulator.
    pub fn build(&self, target: &Path) -> Result<Built> {
        let (mut cargo, folder) = match self.is_native() {
            true => (cargo_build("cargo"), target.into()),
            false => self.cross(target)?,
        };
        // `cargo xtask` sets these, and build scripts that watch them would run again.
        for (name, _) in env::vars_os() {
            let text = name.to_string_lossy();
            if text.starts_with("CARGO_PKG_") || text.starts_with("CARGO_MANIFEST_") {
                cargo.env_remove(&name);
            }
        }
        cargo.args(["--package", "p25scm", "--package", "p25scm-capi"]);
        let status = cargo.status().context("cannot run cargo")?;
        ensure!(status.success(), "the build for {} failed", self.name);
        Ok(Built {
            program: folder.join("release/p25scm"),
            library: folder.join("release/libp25scm.so"),
        })
    }

    /// Where Rust lacks the target, Debian's own Rust builds the standard library from source.
    fn cross(&self, target: &Path) -> Result<(Command, PathBuf)> {
        let triple = self.target;
        let mut rustc = Command::new("rustc");
        let libraries = run(rustc.args(["--print", "target-libdir", "--target", triple]))?;
        let mut cargo = cargo_build("cargo");
        if !Path::new(libraries.trim()).is_dir() {
            cargo = cargo_build("/usr/bin/cargo");
            cargo.envs([("RUSTC", "/usr/bin/rustc"), ("RUSTC_BOOTSTRAP", "1")]);
            cargo.arg("-Zbuild-std");
        }
        let (work, linker) = (target.join(self.cpu), self.tool("gcc"));
        cargo
            .args(["--config", &format!("target.{triple}.linker='{linker}'")])
            .args(["--no-default-features", "--target", triple, "--target-dir"])
            .arg(&work);
        Ok((cargo, work.join(triple)))
    }

    pub fn tool(&self, name: &str) -> String {
        format!("{}-{name}", self.triplet)
    }

    /// The command that runs `program`, under qemu unless the architecture is this computer's.
    pub fn start(&self, program: &Path) -> Command {
        if self.is_native() {
            return Command::new(program);
        }
        let mut qemu = Command::new(format!("qemu-{}", self.cpu));
        qemu.args(["-L", &format!("/usr/{}", self.triplet)]);
        qemu.arg(program);
        qemu
    }

    /// The packages of the libraries that `files` need. `dpkg-shlibdeps` would need those of the
    /// other architecture to be installed.
    pub fn dependencies(&self, files: &[&Path]) -> Result<String> {
        let mut readelf = Command::new(self.tool("readelf"));
        let needs = run(readelf.args(["--dynamic", "--version-info"]).args(files))?;
        let minor = |word: &str| word.strip_prefix("GLIBC_2.")?.parse::<u32>().ok();
        let glibc = needs.split_whitespace().filter_map(minor).max();
        let glibc = glibc.context("the program names no version of glibc")?;
        let mut packages = format!("libc6 (>= 2.{glibc}), libgcc-s1");
        if needs.contains("libstdc++") {
            let gcc = run(Command::new(self.tool("g++")).arg("-dumpversion"))?;
            packages += &format!(", libstdc++6 (>= {})", gcc.trim());
        }
        Ok(packages)
    }
}

fn cargo_build(cargo: &str) -> Command {
    let mut command = Command::new(cargo);
    command.current_dir(root()).args(["build", "--release"]);
    command
}
