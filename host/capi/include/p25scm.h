// The voice API of a p25scm module. Link with `pkg-config --libs p25scm`.
// Generated from host/capi/src by `P25SCM_WRITE_HEADER=1 cargo test --package p25scm-capi header`.
//
// A function that returns p25scm_status gives P25SCM_OK or a negative code, and then
// p25scm_last_error() has the cause. Each blocks until the module has answered, or a time limit has
// passed. Threads may share a module. No function takes or gives a key.

#ifndef P25SCM_H
#define P25SCM_H

#include <stddef.h>
#include <stdint.h>

// P25 Phase 1: IMBE frames, 18 under an MI.
#define P25SCM_PHASE1 1

// P25 Phase 2: AMBE+2 frames, 18 under an MI.
#define P25SCM_PHASE2 2

// Half-rate NXDN: AMBE+2 frames, 32 under an IV.
#define P25SCM_NXDN 3

// DMR under AES: AMBE+2 frames, 18 under an MI of 32 bits.
#define P25SCM_DMR 4

// An IMBE frame without its error coding: 88 bits, from the top bit of the first octet.
#define P25SCM_IMBE_OCTETS 11

// An AMBE+2 frame likewise: 49 bits. The spare bits come back as zeros.
#define P25SCM_AMBE_OCTETS 7

// A flag of p25scm_open: a tamper erases the stored keys, and not only those in RAM.
#define P25SCM_TAMPER_ERASES_ALL 1

// An open module.
typedef struct p25scm_module p25scm_module;

// P25SCM_OK, or a negative P25SCM_ERROR code. Later versions may add codes.
typedef int32_t p25scm_status;

// Names a traffic key: by `ckr` unless that is 0, and otherwise by `algid` and `kid`.
typedef struct p25scm_key {
  // Its SLN in the active keyset.
  uint16_t ckr;
  // Its key ID.
  uint16_t kid;
  // P25's ALGID, for NXDN too: 0x81 for DES, 0x84 for AES-256, 0x85 or 0x89 for AES-128.
  // A DMR stream also takes, and reports, DMR's own: 0x24 for AES-128 and 0x25 for AES-256.
  uint8_t algid;
} p25scm_key;

// One call under one key. It is never 0, and never used again for another stream.
typedef uint64_t p25scm_stream;

// The place of a frame in a call.
typedef struct p25scm_position {
  // The MI as on the air. Its last octet never enters the cipher, and NXDN has none.
  // DMR's is the first four octets, and the others must be zero.
  uint8_t mi[9];
  // The frames under that MI ahead of this one: 0 for an LDU1, and 9 for an LDU2.
  uint8_t index;
} p25scm_position;

// The next frames of one stream, for p25scm_run. Start from `{0}`, and set what you need.
typedef struct p25scm_job {
  // The stream.
  p25scm_stream stream;
  // NULL, or where a receive stream goes first. It must not point into the jobs.
  const struct p25scm_position *seek;
  // Lost frames to pass over after that. The seek and the skip may stand though the frames fail,
  // so seek again before a retry.
  uint16_t skip;
  // Whole frames, end to end. They are changed in place, and only on success.
  uint8_t *frames;
  // The length of `frames`.
  size_t octets;
  // NULL, or the 2 octets of low speed data of the Phase 1 LDU that the frames end. Likewise.
  uint8_t *low_speed_data;
  // Set to the outcome.
  p25scm_status status;
  // Set on success to the place of the first frame.
  struct p25scm_position position;
} p25scm_job;

// It was done.
#define P25SCM_OK 0

// A null pointer, or a value that is out of range or does not suit the stream.
#define P25SCM_ERROR_ARGUMENT -1

// The device or the server cannot be reached, or the link keeps damaging transfers.
#define P25SCM_ERROR_LINK -2

// The ESN file is missing, damaged or not this module's.
#define P25SCM_ERROR_ESN -3

// The module has no such traffic key.
#define P25SCM_ERROR_NO_KEY -4

// Every stream is open.
#define P25SCM_ERROR_FULL -5

// The stream was closed, or its key was changed or erased. Close it, and open another.
#define P25SCM_ERROR_STREAM_ENDED -6

// A receive stream has had no MI yet.
#define P25SCM_ERROR_NO_MI -7

// These frames of a transmit stream were damaged on the link. Drop them, and go on.
#define P25SCM_ERROR_LOST -8

// The module was reset. Close it, and open it again.
#define P25SCM_ERROR_RESET -9

// The module refused, or is in its error state.
#define P25SCM_ERROR_MODULE -10

// A fault of this library. Close the module.
#define P25SCM_ERROR_INTERNAL -11

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// The library's version, such as "0.1.0".
const char *p25scm_version(void);

// The cause of this thread's last failure, in UTF-8. It is never NULL, and lasts until the next.
const char *p25scm_last_error(void);

// Opens a module, and sets `*module`; to NULL after a failure.
//
// `device` is "unix:PATH" for a running `p25scm serve`, or "spi:/dev/spidev0.0" with the command's
// options. Only the latter reads `esn_file`, which is made if it is missing and the module is
// blank. A module that has another ESN is left as it is. `flags` is 0 or P25SCM_TAMPER_ERASES_ALL.
p25scm_status p25scm_open(const char *device,
                          const char *esn_file,
                          uint32_t flags,
                          struct p25scm_module **module);

// Closes a module and its streams. No other thread may be using it. NULL is passed over.
void p25scm_close(struct p25scm_module *module);

// Opens a stream that encrypts, under an MI that the module draws.
p25scm_status p25scm_open_transmit(const struct p25scm_module *module,
                                   struct p25scm_key key,
                                   uint32_t layout,
                                   p25scm_stream *stream);

// Opens a stream that decrypts. Give it an MI with p25scm_seek.
p25scm_status p25scm_open_receive(const struct p25scm_module *module,
                                  struct p25scm_key key,
                                  uint32_t layout,
                                  p25scm_stream *stream);

// Gives the CKR, ALGID and key ID of a stream's key.
p25scm_status p25scm_stream_key(const struct p25scm_module *module,
                                p25scm_stream stream,
                                struct p25scm_key *key);

// Closes a stream, and has the module wipe its copy of the key. Closing it again does nothing.
p25scm_status p25scm_close_stream(const struct p25scm_module *module, p25scm_stream stream);

// Says where the next frame of a receive stream belongs: at the start of a call, on late entry, or
// when the MI has changed. It costs nothing if the stream is there already.
p25scm_status p25scm_seek(const struct p25scm_module *module,
                          p25scm_stream stream,
                          struct p25scm_position position);

// Passes over `frames` lost frames, which may be 0. `next` is NULL, or gets the place of the next.
p25scm_status p25scm_skip(const struct p25scm_module *module,
                          p25scm_stream stream,
                          uint16_t frames,
                          struct p25scm_position *next);

// Encrypts or decrypts the next frames of a stream in place. They lie end to end in `octets`
// octets, and may run across superframes. `first` is NULL, or gets the place of the first.
//
// After a failure they are unchanged: a transmitter must not send them.
p25scm_status p25scm_process(const struct p25scm_module *module,
                             p25scm_stream stream,
                             uint8_t *frames,
                             size_t octets,
                             struct p25scm_position *first);

// Runs `count` jobs of any streams, in order, in as few transfers as it can. Each gets its own
// status, and one that fails does not stop the others. It returns the first failure.
p25scm_status p25scm_run(const struct p25scm_module *module, struct p25scm_job *jobs, size_t count);

// Moves `position` to the start of the next superframe, whose MI an LDU2 announces. This is for
// P25 and NXDN; p25scm_step_superframes serves DMR too.
p25scm_status p25scm_next_superframe(struct p25scm_position *position);

// Moves `position` to the start of the superframe that lies `count` superframes later in a call
// with `layout`. A negative `count` steps the MI back: a receiver that has missed the header takes
// the MI that the first LDU2 announces, and steps by -1 to decrypt the superframe that it has held.
p25scm_status p25scm_step_superframes(uint32_t layout,
                                      struct p25scm_position *position,
                                      int16_t count);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* P25SCM_H */
