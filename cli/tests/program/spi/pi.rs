//! A Raspberry Pi to run the program on.

use std::fs::{self, Permissions};
use std::io::Read;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};
use std::thread;

use p25scm_sim::Simulator;

use super::board::{Board, Call};
use crate::job::Desk;
use crate::simulated::booted;

static KERNEL: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"));
    let built = tempfile::NamedTempFile::new_in(folder).unwrap();
    let status = Command::new("g++")
        .args(["-std=c++17", "-shared", "-fPIC", "-U_FORTIFY_SOURCE"])
        .arg(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/tests/program/spi/kernel.cpp"
        ))
        .args(["-ldl", "-o"])
        .arg(built.path())
        .status();
    assert!(status.expect("g++ is needed").success());
    // Another run of the tests may have the old one loaded.
    built.persist(folder.join("kernel.so")).unwrap();
    folder.join("kernel.so")
});

pub const BUFSIZ_FILE: &str = "sys/module/spidev/parameters/bufsiz";

/// A desk on a Pi whose SPI requests go to `serve`. That returns false if the module has gone.
pub fn desk(mut serve: impl FnMut([[u8; 8]; 5], &mut UnixStream) -> bool + Send + 'static) -> Desk {
    let mut desk = Desk::new();
    let root = desk.path("").canonicalize().unwrap();
    use_spidev(&mut desk);
    desk.set("PI_ROOT", &root);
    desk.set("PI_MODE", "0");
    desk.set("PI_BUFSIZ", "4096");
    desk.write(BUFSIZ_FILE, "4096\n");
    desk.write("dev/spidev0.0", "");
    desk.write("dev/gpiochip0", "pinctrl-bcm2711");
    desk.write("dev/gpiochip1", "raspberrypi-exp-gpio");

    let listener = UnixListener::bind(root.join("board")).unwrap();
    thread::spawn(move || {
        for mut kernel in listener.incoming().flatten() {
            let mut request = [[0; 8]; 5];
            while kernel.read_exact(request.as_flattened_mut()).is_ok()
                && serve(request, &mut kernel)
            {}
        }
    });
    desk
}

/// Points the commands of such a desk at its SPI device.
pub fn use_spidev(desk: &mut Desk) {
    desk.set("LD_PRELOAD", &*KERNEL);
    desk.set("P25SCM_DEVICE", "spi:/dev/spidev0.0");
}

pub struct Pi {
    pub desk: Desk,
    board: Arc<Mutex<Board>>,
}

impl Pi {
    /// A Pi 4 with SPI enabled, and a blank module whose `req_n` is on GPIO25.
    pub fn new() -> Self {
        Self::with(booted())
    }

    pub fn with(module: Simulator) -> Self {
        let board = Arc::new(Mutex::new(Board::new(module)));
        let wired = Arc::downgrade(&board);
        let desk = desk(move |request, kernel| {
            let serve = |board: Arc<Mutex<Board>>| board.lock().unwrap().serve(request, kernel);
            wired.upgrade().map(serve).transpose().unwrap().is_some()
        });
        Self { desk, board }
    }

    pub fn set_options(&mut self, query: &str) {
        let uri = format!("spi:/dev/spidev0.0{query}");
        self.desk.set("P25SCM_DEVICE", uri);
    }

    pub fn set_bufsiz(&mut self, octets: usize) {
        self.desk.set("PI_BUFSIZ", octets.to_string());
        self.desk.write(BUFSIZ_FILE, format!("{octets}\n"));
    }

    pub fn forbid(&self, node: &str) {
        fs::set_permissions(self.desk.path(node), Permissions::from_mode(0o000)).unwrap();
    }

    pub fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap()
    }

    pub fn before_each_call(&self, fault: impl FnMut(&mut Call) + Send + 'static) {
        self.board().faults.before = Some(Box::new(fault));
    }

    pub fn after_each_call(&self, fault: impl FnMut(&mut Call) + Send + 'static) {
        self.board().faults.after = Some(Box::new(fault));
    }

    /// Wires that carry nothing above 1 MHz, which cuts `doctor`'s climb short.
    pub fn use_slow_wires(&self) {
        self.after_each_call(|call| {
            if call.sck_hz > 1_000_000 {
                call.miso.fill(0);
            }
        });
    }

    /// The calls since this was last asked.
    pub fn calls(&self) -> Vec<Call> {
        std::mem::take(&mut self.board().calls)
    }
}
