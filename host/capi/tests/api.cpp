// The voice functions, from C++. It prints what was encrypted, for c.rs to compare with the software
// ciphers. CKR 1 is an AES-256 key with key ID 1, and CKR 2 a DES key with key ID 2.

#include "check.h"
#include <thread>

static const p25scm_key AES{1, 0, 0}, DES{0, 2, 0x81};

static void print(const uint8_t *octets, size_t count) {
    std::printf(" ");
    for (size_t at = 0; at < count; at++)
        std::printf("%02X", octets[at]);
}

static void bad_calls(p25scm_module *module, const char *device) {
    p25scm_module *other = module;
    FAILS(p25scm_open(nullptr, nullptr, 0, &other), ARGUMENT, "device is NULL");
    CHECK(other == nullptr);
    p25scm_close(other);
    FAILS(p25scm_open(device, nullptr, 0, nullptr), ARGUMENT, "module is NULL");
    FAILS(p25scm_open(device, nullptr, 6, &other), ARGUMENT, "flags");
    FAILS(p25scm_open(device, nullptr, P25SCM_TAMPER_ERASES_ALL, &other), ARGUMENT, "server");
    FAILS(p25scm_open("sim:m", nullptr, 0, &other), ARGUMENT, "p25scm serve");
    FAILS(p25scm_open("\xFF", nullptr, 0, &other), ARGUMENT, "UTF-8");
    FAILS(p25scm_open("unix:absent", nullptr, 0, &other), LINK, "no server");
    FAILS(p25scm_open("spi:absent", nullptr, 0, &other), ARGUMENT, "esn_file");
    FAILS(p25scm_open("spi:absent?sck=1", "esn", 0, &other), ARGUMENT, "sck is");
    FAILS(p25scm_open("spi:absent", "esn", 0, &other), LINK, "SPI is not enabled");

    p25scm_stream stream, transmit;
    FAILS(p25scm_open_receive(nullptr, AES, P25SCM_PHASE1, &stream), ARGUMENT, "module is NULL");
    FAILS(p25scm_open_receive(module, AES, 0, &stream), ARGUMENT, "layout");
    FAILS(p25scm_open_receive(module, {9, 0, 0}, P25SCM_PHASE1, &stream), NO_KEY, "CKR 9");
    FAILS(p25scm_open_receive(module, {0, 1, 0xAA}, P25SCM_PHASE1, &stream), NO_KEY, "0xAA");
    FAILS(p25scm_open_receive(module, {2, 0, 0}, P25SCM_DMR, &stream), ARGUMENT, "DES");
    OK(p25scm_open_receive(module, {0, 1, 0x25}, P25SCM_DMR, &stream));
    FAILS(p25scm_seek(module, stream, {{1, 2, 3, 4, 5}, 0}), ARGUMENT, "32 bits");
    OK(p25scm_seek(module, stream, {{1, 2, 3, 4}, 0}));
    OK(p25scm_open_receive(module, AES, P25SCM_PHASE1, &stream));
    OK(p25scm_open_transmit(module, AES, P25SCM_PHASE1, &transmit));
    Octets frame(P25SCM_IMBE_OCTETS);
    FAILS(p25scm_process(module, stream, frame.data(), frame.size(), nullptr), NO_MI, "no MI");
    FAILS(p25scm_seek(module, stream, {{0}, 0}), ARGUMENT, "zeros");
    FAILS(p25scm_seek(module, stream, {{1}, 18}), ARGUMENT, "position");
    FAILS(p25scm_seek(module, transmit, {{1}, 0}), ARGUMENT, "transmit");
    FAILS(p25scm_process(module, transmit, frame.data(), 10, nullptr), ARGUMENT, "whole frames");
    FAILS(p25scm_process(module, transmit, frame.data(), size_t(-11), nullptr), ARGUMENT, "octets");
    FAILS(p25scm_process(module, transmit, nullptr, 11, nullptr), ARGUMENT, "frames is NULL");
    FAILS(p25scm_run(module, nullptr, 1), ARGUMENT, "jobs is NULL");
    FAILS(p25scm_next_superframe(nullptr), ARGUMENT, "position is NULL");
    OK(p25scm_run(module, nullptr, 0));
    OK(p25scm_close_stream(module, transmit));
    OK(p25scm_close_stream(module, transmit));
    FAILS(p25scm_process(module, transmit, frame.data(), 11, nullptr), STREAM_ENDED, "closed");
    CHECK(frame == Octets(P25SCM_IMBE_OCTETS));
}

// Nine frames of zeros for each air interface, after nine lost ones, around a job that fails.
static void batch(p25scm_module *module) {
    const uint32_t layouts[] = {P25SCM_PHASE1, 0, P25SCM_PHASE2, P25SCM_NXDN, P25SCM_DMR};
    uint8_t frames[5][9 * P25SCM_IMBE_OCTETS] = {}, low_speed_data[2] = {};
    p25scm_job jobs[5] = {};
    for (int at : {0, 2, 3, 4}) {
        OK(p25scm_open_transmit(module, at == 2 ? DES : AES, layouts[at], &jobs[at].stream));
        jobs[at].skip = 9;
        jobs[at].frames = frames[at];
        jobs[at].octets = 9 * (at == 0 ? P25SCM_IMBE_OCTETS : P25SCM_AMBE_OCTETS);
    }
    jobs[0].low_speed_data = low_speed_data;
    FAILS(p25scm_run(module, jobs, 5), STREAM_ENDED, "ended");
    CHECK(jobs[1].status == P25SCM_ERROR_STREAM_ENDED);
    for (int at : {0, 2, 3, 4}) {
        p25scm_key key;
        OK(jobs[at].status);
        OK(p25scm_stream_key(module, jobs[at].stream, &key));
        CHECK(jobs[at].position.index == 9 && key.ckr == key.kid);
        p25scm_position next = jobs[at].position;
        OK(at == 4 ? p25scm_step_superframes(P25SCM_DMR, &next, 1) : p25scm_next_superframe(&next));
        p25scm_position back = next;
        OK(p25scm_step_superframes(layouts[at], &back, 2));
        OK(p25scm_step_superframes(layouts[at], &back, -3));
        CHECK(back.index == 0 && std::memcmp(back.mi, jobs[at].position.mi, 9) == 0);
        std::printf("%02X", key.algid);
        print(jobs[at].position.mi, 9);
        print(next.mi, 9);
        print(frames[at], jobs[at].octets);
        print(low_speed_data, at == 0 ? 2 : 0);
        std::printf("\n");
    }
}

// The receiver enters late, and loses a frame.
static void there_and_back(p25scm_module *module) {
    p25scm_stream transmit, receive;
    p25scm_position start, next;
    const Octets clear(24 * P25SCM_IMBE_OCTETS, 0x5A);
    Octets air = clear;
    OK(p25scm_open_transmit(module, AES, P25SCM_PHASE1, &transmit));
    OK(p25scm_open_receive(module, AES, P25SCM_PHASE1, &receive));
    OK(p25scm_process(module, transmit, air.data(), air.size(), &start));
    CHECK(air != clear);
    start.index = 9;
    OK(p25scm_seek(module, receive, start));
    OK(p25scm_skip(module, receive, 1, &next));
    CHECK(next.index == 10);
    Octets rest(air.begin() + 10 * P25SCM_IMBE_OCTETS, air.end());
    OK(p25scm_process(module, receive, rest.data(), rest.size(), nullptr));
    CHECK(rest == Octets(rest.size(), 0x5A));
}

int main(int, char **argv) {
    p25scm_module *module;
    CHECK(*p25scm_last_error() == '\0' && std::strcmp(p25scm_version(), argv[2]) == 0);
    OK(p25scm_open(argv[1], nullptr, 0, &module));
    bad_calls(module, argv[1]);
    std::thread other(there_and_back, module);
    batch(module);
    other.join();
    p25scm_close(module);
}
