//! Single-port RAM with octet enables: a pair of `SB_SPRAM256KA` on the UP5K.

use rust_hdl::prelude::*;

/// `read_data` follows `address` by a clock, except that after a write it is stale.
/// The content is unknown at power-up and survives a reset.
#[derive(LogicBlock)]
pub struct WordRam<const A: usize, const WORDS: usize> {
    pub clock: Signal<In, Clock>,
    pub address: Signal<In, Bits<A>>,
    /// A bit for each octet to write. All are zero for a read.
    pub write: Signal<In, Bits<4>>,
    pub write_data: Signal<In, Bits<32>>,
    pub read_data: Signal<Out, Bits<32>>,
    _words: Vec<Bits<32>>,
}

impl<const A: usize, const WORDS: usize> Default for WordRam<A, WORDS> {
    fn default() -> Self {
        Self {
            clock: Signal::default(),
            address: Signal::default(),
            write: Signal::default(),
            write_data: Signal::default(),
            read_data: Signal::default(),
            _words: vec![Bits::default(); WORDS],
        }
    }
}

impl<const A: usize, const WORDS: usize> Logic for WordRam<A, WORDS> {
    fn update(&mut self) {
        if self.clock.pos_edge() {
            let word = &mut self._words[self.address.val().index()];
            for lane in (0..4).filter(|&lane| self.write.val().get_bit(lane)) {
                word.set_bits(8 * lane, self.write_data.val().get_bits::<8>(8 * lane));
            }
            if !self.write.val().any() {
                self.read_data.next = *word;
            }
        }
    }

    fn connect(&mut self) {
        self.read_data.connect();
    }

    fn hdl(&self) -> Verilog {
        Verilog::Custom(format!(
            "reg [31:0] mem [0:{last}];
always @(posedge clock) begin
    if (write[0]) mem[address][7:0] <= write_data[7:0];
    if (write[1]) mem[address][15:8] <= write_data[15:8];
    if (write[2]) mem[address][23:16] <= write_data[23:16];
    if (write[3]) mem[address][31:24] <= write_data[31:24];
    if (write == 0) read_data <= mem[address];
end",
            last = WORDS - 1
        ))
    }
}
