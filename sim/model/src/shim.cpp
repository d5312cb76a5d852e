// A C interface to the Verilated design. verilated.rs has the other side, and the pin numbers.
//
// This file is compiled once for each model: with FAST, with NETLIST, or with neither for the plain
// model of the source.

#include <cstdint>
#include <cstring>
#include <memory>
#include <vector>

#include "verilated.h"

#ifdef FAST
#include "Vfast.h"
#include "Vfast__Syms.h"
#include "verilated_save.h"
using Top = Vfast;
using Symbols = Vfast__Syms;
#else
#include "Vtop.h"
#include "Vtop__Syms.h"
#include "verilated_vcd_c.h"
using Top = Vtop;
using Symbols = Vtop__Syms;
#endif

// A flip-flop or a RAM.
struct Variable {
    const char* name;
    void* octets;
    size_t length;
};

struct Design {
    virtual ~Design() = default;
    virtual uint32_t step(uint32_t in, uint64_t picoseconds) = 0;
    // Only the fast model has these two.
    virtual void save(std::vector<uint8_t>&) {}
    virtual void restore(const uint8_t*, size_t) {}

    VerilatedContext context;
    Variable storage;
    std::vector<Variable> variables;
    std::vector<uint8_t> saved;
};

namespace {

struct Model : Design {
    std::unique_ptr<Top> top;

    Model(uint16_t core_khz, int seed, bool traced) {
        Verilated::threadContextp(&context);
        context.threads(1);
        context.randReset(seed ? 2 : 0);
        context.randSeed(seed);
        context.traceEverOn(traced);
        top = std::make_unique<Top>(&context);
        top->core_khz = core_khz;
        top->clock = 0;
        storage = {"", top->rootp->vlSymsp, sizeof(Symbols)};
#define STATE(name) variables.push_back({#name, &top->rootp->name, sizeof(top->rootp->name)});
#include "state.inc"
    }

    uint32_t evaluate(uint32_t in) {
        Top& pins = *top;
        bool kfd_released = in >> 10 & 1;
        pins.host__024sck = in >> 1 & 1;
        pins.host__024cs_n = in >> 2 & 1;
        pins.host__024mosi = in >> 3 & 1;
        pins.reset_n = in >> 4 & 1;
        pins.flash__024miso = in >> 5 & 1;
        pins.noise = in >> 6 & 1;
        pins.tamper_n = in >> 7 & 1;
        pins.wakeup_n = in >> 8 & 1;
        pins.kfd__024sense_n = in >> 9 & 1;
        pins.kfd__024data = kfd_released && !pins.kfd__024pull_low;
        pins.eval();
        return pins.host__024miso | pins.req_n << 1 | pins.busy << 2 | pins.halted << 3 |
               pins.flash__024cs_n << 4 | pins.flash__024sck << 5 | pins.flash__024mosi << 6 |
               pins.beat_shift << 7 | (kfd_released && !pins.kfd__024pull_low) << 8;
    }
};

#ifdef FAST

struct Saver : VerilatedSerialize {
    std::vector<uint8_t>& out;
    explicit Saver(std::vector<uint8_t>& out) : out(out) {}
    void flush() override {
        out.insert(out.end(), m_bufp, m_cp);
        m_cp = m_bufp;
    }
};

struct Restorer : VerilatedDeserialize {
    Restorer(const uint8_t* octets, size_t length) {
        m_cp = const_cast<uint8_t*>(octets);
        m_endp = m_cp + length;
    }
    void fill() override {}
};

// xtask's gating.rs explains `ticks` and `active`.
struct Fast final : Model {
    static constexpr uint32_t RISE = 1 << 11, SCK_AND_SELECT = 6, IDLE_PINS = 0x7F4;
    // A bit for each block in each octet. Each clock moves the octets up, so a block is remembered
    // for 16 clocks after it was last active.
    struct {
        unsigned __int128 recent = ~0;
        uint32_t in = IDLE_PINS;
    } last;
    static constexpr uint8_t LINK = 2, CONTEXTS = 4;

    Fast(uint16_t core_khz, int seed) : Model(core_khz, seed, false) {
        top->ticks = 0;
        evaluate(last.in);
        top->clock = 1;
        evaluate(last.in);
    }

    uint32_t step(uint32_t in, uint64_t) override {
        if ((in ^ last.in) & SCK_AND_SELECT) last.recent |= LINK;
        if (in & RISE) {
            last.recent = last.recent << 8 | top->active;
            uint64_t any = uint64_t(last.recent) | uint64_t(last.recent >> 64);
            for (int half = 32; half >= 8; half /= 2) any |= any >> half;
            // The engine addresses the contexts even when it asks for nothing.
            if (any & LINK) any |= CONTEXTS;
            top->ticks ^= any & 0x3F;
        }
        last.in = in;
        return evaluate(in);
    }

    void save(std::vector<uint8_t>& octets) override {
        Saver saver(octets);
        saver << *top;
        saver.write(&last, sizeof last);
        saver.flush();
    }

    void restore(const uint8_t* octets, size_t length) override {
        Restorer restorer(octets, length);
        restorer >> *top;
        restorer.read(&last, sizeof last);
    }
};

#else

struct Plain : Model {
    std::unique_ptr<VerilatedVcdC> waveform;

    Plain(uint16_t core_khz, int seed, const char* path) : Model(core_khz, seed, path) {
        if (!path) return;
        waveform = std::make_unique<VerilatedVcdC>();
        top->trace(waveform.get(), 99);
        waveform->open(path);
    }

    uint32_t step(uint32_t in, uint64_t picoseconds) override {
        top->clock = in & 1;
        uint32_t out = evaluate(in);
        if (waveform) waveform->dump(picoseconds);
        return out;
    }
};

#endif

}  // namespace

// Whatever the bitstream leaves unset starts as noise from `seed`, or as zeros if that is 0.
extern "C" {

#ifdef FAST

Design* p25scm_new_fast(uint16_t core_khz, int seed) { return new Fast(core_khz, seed); }

#else

// `waveform` may be null.
Design* p25scm_new_plain(uint16_t core_khz, int seed, const char* waveform) {
    return new Plain(core_khz, seed, waveform);
}

#ifdef NETLIST
Design* p25scm_new_fast(uint16_t core_khz, int seed) { return new Plain(core_khz, seed, nullptr); }
#endif

void p25scm_free(Design* design) {
    Verilated::threadContextp(&design->context);
    delete design;
}

uint32_t p25scm_step(Design* design, uint32_t in, uint64_t picoseconds) {
    return design->step(in, picoseconds);
}

// The model's own storage, which has every RAM and register.
const Variable* p25scm_storage(const Design* design) { return &design->storage; }

// In the order of their names. A netlist has none.
const Variable* p25scm_variables(const Design* design, size_t* count) {
    *count = design->variables.size();
    return design->variables.data();
}

// The octets last until the next call. There are none unless it is the fast model.
const uint8_t* p25scm_save(Design* design, size_t* length) {
    design->saved.clear();
    design->save(design->saved);
    *length = design->saved.size();
    return design->saved.data();
}

void p25scm_restore(Design* design, const uint8_t* octets, size_t length) {
    design->restore(octets, length);
}

#endif
}
