// A run of the fast model from which g++ learns which branches are taken. It follows shim.cpp in
// one file. It only needs to be typical: nothing of its state is kept.

#ifdef FAST

#include <fstream>
#include <iterator>

// Boots the firmware in `image`, and then keeps the burst path busy.
extern "C" int p25scm_train(const char* image) {
    constexpr uint32_t SCK = 2, CS_N = 4, MOSI = 8, FLASH_MISO = 32, NOISE = 64;
    constexpr uint32_t REQ_N = 2, FLASH_CS_N = 16, FLASH_SCK = 32, FLASH_MOSI = 64;
    std::ifstream file(image, std::ios::binary);
    std::vector<uint8_t> firmware(std::istreambuf_iterator<char>(file), {});
    Fast design(24000, 1);
    uint32_t in = Fast::IDLE_PINS, out = ~0, noise = 1, bits = 0, command = 0;
    auto drive = [&](uint32_t pin, bool level) { in = level ? in | pin : in & ~pin; };

    // The flash has the firmware in its first slot, and is never busy.
    auto clock = [&] {
        noise = noise * 1664525 + 1013904223;
        drive(NOISE, noise >> 31);
        uint32_t before = out;
        out = design.step(in | Fast::RISE, 0);
        if (out & FLASH_CS_N) {
            bits = 0;
        } else if (out & ~before & FLASH_SCK) {
            if (bits++ < 32) command = command << 1 | !!(out & FLASH_MOSI);
        } else if (before & ~out & FLASH_SCK) {
            uint32_t at = command - 0x03380000 + bits / 8 - 4;
            uint8_t octet = at < firmware.size() ? firmware[at] : 0xFF;
            drive(FLASH_MISO, bits >= 32 && command >> 24 == 3 && octet << bits % 8 & 0x80);
        }
    };
    for (int clocks = 0; clocks < 6'000'000 && (out & REQ_N); clocks++) clock();
    bool has_booted = !(out & REQ_N);

    drive(CS_N, false);
    for (int word = 0; word < 20'000; word++) {
        uint16_t value = word == 0 ? 0x3C00 : word % 7 == 1 ? 0x2100 : noise >> 16;
        for (int bit = 15; bit >= 0; bit--) {
            drive(MOSI, value >> bit & 1);
            design.step(in | SCK, 0);
            design.step(in, 0);
            clock();
        }
    }
    return !has_booted;
}

#endif
