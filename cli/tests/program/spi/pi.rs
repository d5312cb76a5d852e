//! A Raspberry Pi to run the program on.

use std::fs::{self, Permissions};
use std::io::Read;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixListener;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, LazyLock, Mutex, MutexGuard};
use std::thread;

use p25scm_testkit::gateware::{Simulator, booted};

use super::board::{Board, Call};
use crate::job::Desk;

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
        let mut pi = Self {
            desk: Desk::new(),
            board: Arc::new(Mutex::new(Board::new(module))),
        };
        let root = pi.desk.path("").canonicalize().unwrap();
        pi.desk.set("LD_PRELOAD", &*KERNEL);
        pi.desk.set("PI_ROOT", &root);
        pi.desk.set("PI_MODE", "0");
        pi.set_options("");
        pi.set_bufsiz(4096);
        pi.desk.write("dev/spidev0.0", "");
        pi.desk.write("dev/gpiochip0", "pinctrl-bcm2711");
        pi.desk.write("dev/gpiochip1", "raspberrypi-exp-gpio");

        let listener = UnixListener::bind(root.join("board")).unwrap();
        let board = Arc::downgrade(&pi.board);
        thread::spawn(move || {
            for mut kernel in listener.incoming().flatten() {
                let mut request = [[0; 8]; 5];
                while let (Ok(()), Some(board)) = (
                    kernel.read_exact(request.as_flattened_mut()),
                    board.upgrade(),
                ) {
                    board.lock().unwrap().serve(request, &mut kernel).unwrap();
                }
            }
        });
        pi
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
