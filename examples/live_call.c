// A live P25 Phase 1 call, one logical data unit (LDU) at a time, as a console would handle it.
// It transmits under the module's first CKR, and a receiver that has missed the header listens.
//
//     cc live_call.c -o live_call $(pkg-config --cflags --libs p25scm)
//     ./live_call unix:/run/p25scm/scm

#include <p25scm.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { LDU_FRAMES = 9, LDU_OCTETS = LDU_FRAMES * P25SCM_IMBE_OCTETS, LDUS = 6, MAX_CKRS = 64 };

// An LDU lasts 180 ms, and a console would wait a little less. A simulated module needs longer.
enum { TIMEOUT_MS = 60000 };

// What goes over the air.
struct ldu {
    uint8_t voice[LDU_FRAMES * P25SCM_IMBE_AIR_OCTETS];
    // Every second LDU names the key, and the message indicator (MI) of the *next* superframe.
    int has_sync;
    p25scm_key key;
    p25scm_position next;
};

// It holds frames back until an LDU tells it the key and an MI.
struct receiver {
    p25scm_stream stream;
    uint8_t frames[LDUS * LDU_OCTETS];
    size_t received, decrypted;
};

// After a failure a console sends nothing, ends the call, and opens a new stream for the next one.
static void check(p25scm_status status) {
    if (status != P25SCM_OK) {
        fprintf(stderr, "error: %s\n", p25scm_last_error());
        exit(1);
    }
}

static struct ldu transmit(p25scm_module *module, p25scm_stream stream, const uint8_t *speech) {
    struct ldu ldu;
    uint8_t frames[LDU_OCTETS];
    memcpy(frames, speech, sizeof frames);
    check(p25scm_process(module, stream, frames, sizeof frames, &ldu.next));
    check(p25scm_encode_frames(P25SCM_PHASE1, frames, LDU_FRAMES, ldu.voice));
    ldu.has_sync = ldu.next.index == LDU_FRAMES;
    check(p25scm_step_superframes(P25SCM_PHASE1, &ldu.next, 1));
    check(p25scm_stream_key(module, stream, &ldu.key));
    ldu.key.ckr = 0; // Only the ALGID and the key ID are sent.
    return ldu;
}

static void receive(p25scm_module *module, struct receiver *receiver, const struct ldu *ldu) {
    uint8_t *end = receiver->frames + receiver->received;
    check(p25scm_decode_frames(P25SCM_PHASE1, ldu->voice, LDU_FRAMES, end, NULL));
    receiver->received += LDU_OCTETS;
    if (receiver->stream == 0 && ldu->has_sync) {
        // The held frames end the superframe before the one that was announced.
        p25scm_position start = ldu->next;
        check(p25scm_step_superframes(P25SCM_PHASE1, &start, -1));
        start.index = (uint8_t)(2 * LDU_FRAMES - receiver->received / P25SCM_IMBE_OCTETS);
        check(p25scm_open_receive(module, ldu->key, P25SCM_PHASE1, &receiver->stream));
        check(p25scm_seek(module, receiver->stream, start));
    }
    if (receiver->stream != 0) {
        check(p25scm_process(module, receiver->stream, receiver->frames + receiver->decrypted,
                             receiver->received - receiver->decrypted, NULL));
        receiver->decrypted = receiver->received;
    }
}

int main(int argc, char **argv) {
    if (argc != 2) {
        fprintf(stderr, "usage: live_call DEVICE\n");
        return 2;
    }
    // Only an spi: device needs the ESN file.
    p25scm_module *module;
    check(p25scm_open_with_timeout(argv[1], getenv("P25SCM_ESN_FILE"), 0, TIMEOUT_MS, &module));

    p25scm_ckr ckrs[MAX_CKRS];
    size_t count;
    check(p25scm_list_ckrs(module, ckrs, MAX_CKRS, &count));
    for (size_t at = 0; at < count && at < MAX_CKRS; at++)
        printf("CKR %u: %s (key ID 0x%04X)\n", ckrs[at].key.ckr, ckrs[at].name, ckrs[at].key.kid);
    if (count == 0) {
        fprintf(stderr, "error: the module has no traffic key\n");
        return 1;
    }

    // Skipping no frames gives the MI for the header.
    p25scm_stream stream;
    p25scm_position header;
    check(p25scm_open_transmit(module, ckrs[0].key, P25SCM_PHASE1, &stream));
    check(p25scm_skip(module, stream, 0, &header));
    printf("Header: MI ");
    for (size_t at = 0; at < sizeof header.mi; at++)
        printf("%02X", header.mi[at]);
    printf("\n");

    static struct receiver receiver;
    uint8_t speech[LDUS * LDU_OCTETS];
    for (size_t at = 0; at < sizeof speech; at++)
        speech[at] = (uint8_t)at;
    for (int number = 0; number < LDUS; number++) {
        struct ldu ldu = transmit(module, stream, speech + number * LDU_OCTETS);
        receive(module, &receiver, &ldu);
        uint32_t event;
        check(p25scm_next_event(module, 0, &event));
        if (event != P25SCM_EVENT_NONE)
            printf("Event %u\n", (unsigned)event);
    }
    p25scm_close(module);

    if (memcmp(receiver.frames, speech, sizeof speech) != 0) {
        fprintf(stderr, "error: the receiver has heard other frames\n");
        return 1;
    }
    printf("A receiver that missed the header heard all %d frames.\n", LDUS * LDU_FRAMES);
    return 0;
}
