// Decrypts a P25 Phase 1 superframe: 18 IMBE frames in hex, from standard input.
//
//     cc decrypt.c -o decrypt $(pkg-config --cflags --libs p25scm)
//     ./decrypt unix:/run/p25scm/scm 84 1A2B 1234567890ABCDEF00 < frames.txt

#include <p25scm.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { FRAMES = 18 };

static int from_hex(const char *text, uint8_t *octets, size_t count) {
    if (strlen(text) != 2 * count || text[strspn(text, "0123456789ABCDEFabcdef")] != '\0')
        return 0;
    for (size_t at = 0; at < count; at++)
        sscanf(text + 2 * at, "%2hhx", &octets[at]);
    return 1;
}

int main(int argc, char **argv) {
    p25scm_key key = {0};
    p25scm_position start = {0};
    uint8_t kid[2], frames[FRAMES][P25SCM_IMBE_OCTETS];
    if (argc != 5 || !from_hex(argv[2], &key.algid, 1) || !from_hex(argv[3], kid, 2) ||
        !from_hex(argv[4], start.mi, sizeof start.mi)) {
        fprintf(stderr, "usage: decrypt DEVICE ALGID KID MI, with 2, 4 and 18 hex digits\n");
        return 2;
    }
    key.kid = (uint16_t)(kid[0] << 8 | kid[1]);
    for (int frame = 0; frame < FRAMES; frame++) {
        char text[32];
        if (scanf("%31s", text) != 1 || !from_hex(text, frames[frame], P25SCM_IMBE_OCTETS)) {
            fprintf(stderr, "error: frame %d is not 22 hex digits\n", frame + 1);
            return 1;
        }
    }

    // Only an spi: device needs the ESN file.
    p25scm_module *module;
    p25scm_stream stream;
    int failed = p25scm_open(argv[1], getenv("P25SCM_ESN_FILE"), 0, &module) ||
                 p25scm_open_receive(module, key, P25SCM_PHASE1, &stream) ||
                 p25scm_seek(module, stream, start) ||
                 p25scm_process(module, stream, (uint8_t *)frames, sizeof frames, NULL);
    if (failed)
        fprintf(stderr, "error: %s\n", p25scm_last_error());
    p25scm_close(module);

    for (int frame = 0; frame < FRAMES && !failed; frame++) {
        for (int at = 0; at < P25SCM_IMBE_OCTETS; at++)
            printf("%02X", frames[frame][at]);
        printf("\n");
    }
    return failed;
}
