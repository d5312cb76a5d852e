// What a console needs beside voice. At first CKR 1 has a key, with the name "Fire". The program
// prints what c.rs must do next, and waits for the events that follow from that.

#include "check.h"

static const p25scm_key KEY{1, 0, 0};

static void ask(p25scm_module *module, const char *action, uint32_t expected) {
    std::printf("%s\n", action);
    std::fflush(stdout);
    uint32_t event;
    OK(p25scm_next_event(module, 600000, &event));
    CHECK(event == expected);
}

// The frame and its coded form are the AMBE+2 frame of silence, which every DMR radio sends.
static void error_coding() {
    const Octets silence{0xF8, 0x01, 0xA9, 0x9F, 0x8C, 0xE0, 0x80};
    const Octets sent{0xB9, 0xE8, 0x81, 0x52, 0x61, 0x73, 0x00, 0x2A, 0x6B};
    Octets air(P25SCM_AMBE_AIR_OCTETS), frame(P25SCM_AMBE_OCTETS);
    OK(p25scm_encode_frames(P25SCM_DMR, silence.data(), 1, air.data()));
    CHECK(air == sent);
    p25scm_damage damage;
    air[0] ^= 0x88;
    OK(p25scm_decode_frames(P25SCM_DMR, air.data(), 1, frame.data(), &damage));
    CHECK(frame == silence && damage.corrected == 2 && !damage.beyond_repair);
    air[1] ^= 0x88;
    OK(p25scm_decode_frames(P25SCM_DMR, air.data(), 1, air.data(), &damage));
    CHECK(damage.beyond_repair);

    OK(p25scm_encode_frames(P25SCM_PHASE1, nullptr, 0, nullptr));
    FAILS(p25scm_encode_frames(P25SCM_DMR, silence.data(), 1, nullptr), ARGUMENT, "air is NULL");
    FAILS(p25scm_decode_frames(P25SCM_DMR, nullptr, 1, frame.data(), nullptr), ARGUMENT, "air is");
    FAILS(p25scm_decode_frames(P25SCM_DMR, air.data(), size_t(-1), frame.data(), nullptr), ARGUMENT,
          "cannot exist");
}

// The MI after 12345678 is B451463A, and the one after that 41D78991.
static void late_entry() {
    Octets frames(27 * P25SCM_AMBE_OCTETS);
    const uint8_t *second = frames.data() + 9 * P25SCM_AMBE_OCTETS;
    const p25scm_position expected{{0x41, 0xD7, 0x89, 0x91}, 0};
    p25scm_position next;
    FAILS(p25scm_dmr_read_late_entry(second, &next), NO_MI, "no MI");
    OK(p25scm_dmr_write_late_entry({{0x12, 0x34, 0x56, 0x78}, 9}, frames.data(), 27));
    OK(p25scm_dmr_read_late_entry(second, &next));
    CHECK(std::memcmp(&next, &expected, sizeof next) == 0);
    FAILS(p25scm_dmr_write_late_entry({{1, 2, 3, 4, 5}, 0}, frames.data(), 1), ARGUMENT, "32 bits");
    FAILS(p25scm_dmr_write_late_entry({{1}, 18}, frames.data(), 1), ARGUMENT, "position");
}

int main() {
    error_coding();
    late_entry();
    p25scm_module *module;
    FAILS(p25scm_open_with_timeout("unix:mute", nullptr, 0, 20, &module), LINK, "within 20ms");
    OK(p25scm_open("unix:scm", nullptr, 0, &module));
    FAILS(p25scm_set_timeout(module, 0), ARGUMENT, "at least 1 ms");
    OK(p25scm_set_timeout(module, 600000));

    p25scm_stream stream;
    p25scm_usage usage;
    OK(p25scm_open_transmit(module, KEY, P25SCM_PHASE1, &stream));
    OK(p25scm_get_usage(module, &usage));
    CHECK(usage.streams == 1 && usage.own_streams == 1 && usage.stream_quota == 256);

    ask(module, "load", P25SCM_EVENT_KEYS_CHANGED);
    p25scm_ckr ckrs[2] = {};
    size_t count;
    FAILS(p25scm_list_ckrs(module, nullptr, 1, &count), ARGUMENT, "ckrs is NULL");
    OK(p25scm_list_ckrs(module, ckrs, 1, &count));
    CHECK(count == 2 && ckrs[0].key.ckr == 1 && ckrs[0].key.algid == 0x84 && ckrs[1].key.ckr == 0);
    CHECK(std::strcmp(ckrs[0].name, "Fire") == 0);

    ask(module, "stop", P25SCM_EVENT_DISCONNECTED);
    Octets frame(P25SCM_IMBE_OCTETS);
    FAILS(p25scm_process(module, stream, frame.data(), frame.size(), nullptr), STREAM_ENDED, "");
    OK(p25scm_close_stream(module, stream));
    FAILS(p25scm_open_transmit(module, KEY, P25SCM_PHASE1, &stream), LINK, "no server");

    ask(module, "start", P25SCM_EVENT_RECONNECTED);
    OK(p25scm_open_transmit(module, KEY, P25SCM_PHASE1, &stream));
    OK(p25scm_process(module, stream, frame.data(), frame.size(), nullptr));
    CHECK(frame != Octets(P25SCM_IMBE_OCTETS));
    p25scm_close(module);
}
