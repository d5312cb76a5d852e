.PHONY: build demo check test released bench lint bitstream netlist-test formal soak fuzz package wheel tools

# Twice the cores, so that no core idles while a test waits, or behind the last slow test.
export RUST_TEST_THREADS ?= $(shell expr 2 \* $$(nproc))

BOARD = icebreaker
# Those that go into the packages; none means all.
BOARDS =
# Debian's architectures for the packages; none means this computer's and arm64. armhf is the third.
ARCHES =
BENCH = target/release/p25scm bench --esn-file target/bench/esn
# Every package that builds without the simulator, and so without Verilator.
WITHOUT_SIM = --workspace --no-default-features \
	--exclude p25scm-model --exclude p25scm-sim --exclude p25scm-bench --exclude p25scm-examples

build: tools
	cargo build --release --package p25scm

demo: build
	@target/release/p25scm demo

check:
	@xtask/scripts/install-tools --no-simulator lint test
	@if cargo tree $(WITHOUT_SIM) --prefix none | grep -q '^p25scm-sim '; then \
		echo "A package of make check depends on p25scm-sim. See docs/testing.md." >&2; exit 1; fi
	cargo fmt --all --check
	cargo check $(WITHOUT_SIM)
	cargo clippy $(WITHOUT_SIM) --all-targets -- -D warnings
	cargo test $(WITHOUT_SIM) -- $(TEST_ARGS)

# TEST_ARGS=--include-ignored adds the slowest tests, those that read ../shared, and those that
# need `make released`.
test:
	@xtask/scripts/install-tools test $(if $(findstring ignored,$(TEST_ARGS)),browser)
	cargo test --workspace --no-fail-fast -- $(TEST_ARGS)

# Release 0.1.1, for the tests that run it against this version.
released: target/released/p25scm

target/released/p25scm:
	@xtask/scripts/install-tools
	mkdir -p target/released/source
	git archive -o target/released/source.tar b655c2d
	tar -xf target/released/source.tar -C target/released/source
	cd target/released/source && cargo build --locked --package p25scm --target-dir target
	cp target/released/source/target/debug/p25scm $@

bench: build
	$(BENCH) --device sim:target/bench/icebreaker
	$(BENCH) --device 'sim:target/bench/ulx3s?board=ulx3s'
	$(BENCH) --superframes 2 --device 'sim:target/bench/icebreaker?sck=12.5M'
	cargo bench --package p25scm-bench
	cargo bench --package p25scm-kmf --package p25scm-console
	@xtask/scripts/install-tools fpga
	cargo xtask aes

lint:
	@xtask/scripts/install-tools lint
	cargo fmt --all --check
	cargo check --workspace
	cargo clippy --workspace --all-targets --features p25scm-fuzz/targets,p25scm-python/extension -- -D warnings
	cargo xtask lint

bitstream:
	@xtask/scripts/install-tools fpga
	cargo xtask bitstream $(BOARD)

# It tests what `make bitstream` left.
netlist-test:
	P25SCM_NETLIST=$(BOARD) cargo run --package p25scm-sim --example boot -- $(BOARD) target/fpga/$(BOARD)/flash.bin

formal:
	@xtask/scripts/install-tools fpga formal
	cargo xtask formal

soak: tools
	P25SCM_SOAK_FRAMES=1000000 cargo test --workspace --test gateware -- soak --nocapture
	P25SCM_RESIDUE_ROUNDS=30 cargo test --workspace --test keys -- residue
	P25SCM_OTAR_STRIDE=1 P25SCM_OTAR_CUTS=30 cargo test --workspace --test gateware -- ::the_gateware_
	P25SCM_GATEWAY_SOAK=1 cargo test --package p25scm --test program -- --ignored gateway::load --nocapture

# Such as: make fuzz FUZZ_TARGET=nmea FUZZ_SECONDS=60
fuzz:
	@xtask/scripts/install-tools
	xtask/scripts/fuzz $(FUZZ_TARGET)

package:
	@xtask/scripts/install-tools fpga package $(filter armhf,$(ARCHES))
	cargo xtask package $(BOARDS) $(ARCHES)

# Leaves the Python wheel in target/wheels.
wheel:
	@xtask/scripts/install-tools --no-simulator python
	target/python-tools/bin/maturin build --release --manifest-path host/python/Cargo.toml

tools:
	@xtask/scripts/install-tools
