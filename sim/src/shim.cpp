// A C interface to the Verilated design. verilated.rs has the other side, and the pin numbers.

#include <cstdint>
#include <memory>

#include "Vtop.h"
#include "Vtop__Syms.h"
#include "verilated.h"
#include "verilated_vcd_c.h"

struct Design {
    VerilatedContext context;
    std::unique_ptr<Vtop> top;
    std::unique_ptr<VerilatedVcdC> waveform;
};

extern "C" {

// Whatever the bitstream leaves unset starts as noise from `seed`. `waveform` may be null.
Design* p25scm_new(uint16_t core_khz, int seed, const char* waveform) {
    auto design = new Design;
    Verilated::threadContextp(&design->context);
    design->context.threads(1);
    design->context.randReset(2);
    design->context.randSeed(seed);
    design->context.traceEverOn(waveform != nullptr);
    design->top = std::make_unique<Vtop>(&design->context);
    design->top->core_khz = core_khz;
    if (waveform) {
        design->waveform = std::make_unique<VerilatedVcdC>();
        design->top->trace(design->waveform.get(), 99);
        design->waveform->open(waveform);
    }
    return design;
}

void p25scm_free(Design* design) {
    Verilated::threadContextp(&design->context);
    delete design;
}

// The model's own storage, which has every RAM and register.
const void* p25scm_state(const Design* design, size_t* octets) {
    *octets = sizeof(Vtop__Syms);
    return design->top->rootp->vlSymsp;
}

// The CPU's RAM. A netlist has it only in pieces, and gives no words.
uint32_t* p25scm_ram(Design* design, size_t* words) {
#ifdef NETLIST
    static uint32_t none;
    *words = 0;
    return &none;
#else
    auto& ram = design->top->rootp->top__DOT__bus__DOT__ram__DOT__mem;
    *words = sizeof(ram) / sizeof(uint32_t);
    return &ram[0];
#endif
}

uint32_t p25scm_step(Design* design, uint32_t in, uint64_t picoseconds) {
    Vtop& top = *design->top;
    top.clock = in & 1;
    top.host__024sck = in >> 1 & 1;
    top.host__024cs_n = in >> 2 & 1;
    top.host__024mosi = in >> 3 & 1;
    top.reset_n = in >> 4 & 1;
    top.flash__024miso = in >> 5 & 1;
    top.noise = in >> 6 & 1;
    top.tamper_n = in >> 7 & 1;
    top.wakeup_n = in >> 8 & 1;
    top.kfd__024sense_n = in >> 9 & 1;
    top.kfd__024data = (in >> 10 & 1) && !top.kfd__024pull_low;
    top.eval();
    if (design->waveform) design->waveform->dump(picoseconds);
    return top.host__024miso | top.req_n << 1 | top.busy << 2 | top.halted << 3 |
           top.flash__024cs_n << 4 | top.flash__024sck << 5 | top.flash__024mosi << 6 |
           top.beat_shift << 7 | ((in >> 10 & 1) && !top.kfd__024pull_low) << 8;
}
}
