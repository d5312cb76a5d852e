.PHONY: build demo test bench lint tools

build: tools
	cargo build --release --package p25scm

demo: build
	@target/release/p25scm demo

test: tools
	cargo test --workspace

bench: build
	cargo bench --package p25scm-bench

lint:
	@scripts/install-tools lint
	cargo fmt --all --check
	cargo check --workspace
	cargo clippy --workspace --all-targets -- -D warnings
	cargo xtask lint

tools:
	@scripts/install-tools
