// The voice API of a p25scm module. Link with `pkg-config --libs p25scm`.
// Generated from host/capi/src by `P25SCM_WRITE_HEADER=1 cargo test --package p25scm-capi header`.
//
// To encrypt or decrypt a call:
//
// 1. Open the module with p25scm_open.
// 2. Open a stream with p25scm_open_transmit or p25scm_open_receive.
// 3. For a receive stream, give p25scm_seek the call's message indicator (MI). For a transmit stream,
//    p25scm_skip with 0 frames gives the MI for the call's header.
// 4. Pass the voice frames through p25scm_process, or those of many calls through p25scm_run.
// 5. End the call with p25scm_close_stream, and the program with p25scm_close.
//
// A function that returns p25scm_status gives P25SCM_OK or a negative code, and then
// p25scm_last_error() has the cause. Each function blocks until the module has answered, or a time
// limit has passed. Threads may share a module. No function takes or gives a key.
//
// When the server has gone or has not answered in time, a function gives P25SCM_ERROR_LINK. When the
// module has been reset, it gives P25SCM_ERROR_RESET. Every stream has then ended, but the module
// stays usable: opening a stream, listing the CKRs or waiting for an event connects again.

#ifndef P25SCM_H
#define P25SCM_H

#include <stddef.h>
#include <stdint.h>

// An IMBE frame as it is sent, with its error coding and interleaving: 144 bits.
#define P25SCM_IMBE_AIR_OCTETS 18

// An AMBE+2 frame as it is sent, with its error coding and interleaving: 72 bits.
#define P25SCM_AMBE_AIR_OCTETS 9

// Nothing has happened within the time given.
#define P25SCM_EVENT_NONE 0

// The keys or the active keysets may have changed. Call p25scm_list_ckrs again.
#define P25SCM_EVENT_KEYS_CHANGED 1

// A tamper has erased the keys in RAM, and ended every stream. The stored keys remain.
#define P25SCM_EVENT_TAMPER 2

// A tamper has erased every key, and ended every stream.
#define P25SCM_EVENT_TAMPER_ERASED_ALL 3

// The server has gone, or the module was reset. Every stream has ended.
#define P25SCM_EVENT_DISCONNECTED 4

// The connection works again. The keys may have changed in the meantime.
#define P25SCM_EVENT_RECONNECTED 5

// The layout of P25 Phase 1: IMBE frames, 18 under each message indicator (MI).
#define P25SCM_PHASE1 1

// The layout of P25 Phase 2: AMBE+2 frames, 18 under each MI.
#define P25SCM_PHASE2 2

// The layout of half-rate NXDN: AMBE+2 frames, 32 under each MI, which NXDN calls the IV.
#define P25SCM_NXDN 3

// The layout of DMR under AES: AMBE+2 frames, 18 under each MI of 32 bits.
#define P25SCM_DMR 4

// An IMBE frame without its error coding: 88 bits, from the top bit of the first octet.
#define P25SCM_IMBE_OCTETS 11

// An AMBE+2 frame without its error coding: 49 bits, from the top bit of the first octet. The
// spare bits come back as zeros.
#define P25SCM_AMBE_OCTETS 7

// A flag of p25scm_open: a tamper erases the stored keys, and not only those in RAM.
#define P25SCM_TAMPER_ERASES_ALL 1

// An open module.
typedef struct p25scm_module p25scm_module;

// P25SCM_OK, or a negative P25SCM_ERROR code. Later versions may add codes.
typedef int32_t p25scm_status;

// What the error coding has found in one frame.
typedef struct p25scm_damage {
  // How many bits were corrected.
  uint8_t corrected;
  // 1 if the frame has more errors than can be corrected, and otherwise 0. Only AMBE+2 can show
  // this. For IMBE, a high `corrected` is the only sign of trouble.
  uint8_t beyond_repair;
} p25scm_damage;

// The position of a frame in a call.
typedef struct p25scm_position {
  // The message indicator (MI) as it is sent. The ninth octet never enters the cipher, and NXDN
  // does not send one. A DMR MI is the first four octets, and the others must be zero.
  uint8_t mi[9];
  // The number of earlier frames under the same MI: 0 at the start of an LDU1, and 9 at the
  // start of an LDU2.
  uint8_t index;
} p25scm_position;

// Names a traffic key: by `ckr` unless that is 0, and otherwise by `algid` and `kid`.
typedef struct p25scm_key {
  // The common key reference (CKR): the key's storage location number in the active keyset.
  uint16_t ckr;
  // The key ID.
  uint16_t kid;
  // P25's algorithm ID (ALGID), for NXDN too: 0x81 for DES, 0x84 for AES-256, 0x85 or 0x89 for
  // AES-128. A DMR stream also accepts, and reports, DMR's own IDs: 0x24 for AES-128 and 0x25
  // for AES-256.
  uint8_t algid;
} p25scm_key;

// A common key reference (CKR), and the traffic key that it stands for now.
typedef struct p25scm_ckr {
  // The CKR, and the key's ID and P25 ALGID.
  struct p25scm_key key;
  // The key's name in UTF-8, ended by a zero. It is empty if the key has none.
  char name[32];
} p25scm_ckr;

// How busy a shared module is.
typedef struct p25scm_usage {
  // Clients that are connected to the server, this one included.
  uint16_t clients;
  // Streams that all clients together have open.
  uint16_t streams;
  // Streams that this client has open.
  uint16_t own_streams;
  // The most streams that one client may have open.
  uint16_t stream_quota;
} p25scm_usage;

// The number of a stream, which is one call under one key. The number is never 0, and is never
// used again for another stream.
typedef uint64_t p25scm_stream;

// The next frames of one stream, for p25scm_run. Start from `{0}`, and set what you need.
typedef struct p25scm_job {
  // The stream.
  p25scm_stream stream;
  // NULL, or the position that a receive stream seeks first. This must not point into the jobs.
  const struct p25scm_position *seek;
  // Lost frames to skip after the seek. The seek and the skip may take effect even if the frames
  // fail, so seek again before a retry.
  uint16_t skip;
  // Whole frames, end to end. They are changed in place, and only on success.
  uint8_t *frames;
  // The length of `frames` in octets.
  size_t octets;
  // NULL, or the 2 octets of low speed data of the Phase 1 LDU that the frames end. They are
  // changed in place, and only on success.
  uint8_t *low_speed_data;
  // Set to the job's outcome.
  p25scm_status status;
  // Set on success to the position of the first frame.
  struct p25scm_position position;
} p25scm_job;

// The function succeeded.
#define P25SCM_OK 0

// A null pointer, or a value that is out of range or does not suit the stream.
#define P25SCM_ERROR_ARGUMENT -1

// The device or the server cannot be reached or has not answered in time, or the link keeps damaging transfers.
#define P25SCM_ERROR_LINK -2

// The file of the host's secret (ESN) is missing, is damaged, or does not belong to this module.
#define P25SCM_ERROR_ESN -3

// The module has no such traffic key.
#define P25SCM_ERROR_NO_KEY -4

// Every stream is open, or this program has as many as the server's quota allows.
#define P25SCM_ERROR_FULL -5

// The stream was closed, or its key was changed or erased. Close it, and open another.
#define P25SCM_ERROR_STREAM_ENDED -6

// A receive stream has had no MI yet. Call p25scm_seek first.
#define P25SCM_ERROR_NO_MI -7

// These frames of a transmit stream were damaged on the link. Drop them, and go on.
#define P25SCM_ERROR_LOST -8

// The module was reset, so every stream has ended. Close the streams, and open new ones.
#define P25SCM_ERROR_RESET -9

// The module refused the request, or is in its error state.
#define P25SCM_ERROR_MODULE -10

// A fault of this library. Close the module.
#define P25SCM_ERROR_INTERNAL -11

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Adds the error coding to `count` frames of `layout`, and writes them end to end to `air`. Encrypt
// the frames first. The two buffers may overlap.
p25scm_status p25scm_encode_frames(uint32_t layout,
                                   const uint8_t *frames,
                                   size_t count,
                                   uint8_t *air);

// Corrects `count` air frames of `layout`, removes their error coding, and writes them end to end
// to `frames`. Decrypt the frames afterwards. The two buffers may overlap. `damage` is NULL, or
// has room for `count` reports. A frame that is beyond repair is still written, and the function
// still succeeds.
p25scm_status p25scm_decode_frames(uint32_t layout,
                                   const uint8_t *air,
                                   size_t count,
                                   uint8_t *frames,
                                   struct p25scm_damage *damage);

// Writes DMR's late-entry bits, which announce the next superframe's MI, into the last four bits
// of `count` frames that have just been encrypted. `first` is the position of the first frame, as
// p25scm_process gives it. The frames may run across superframes.
p25scm_status p25scm_dmr_write_late_entry(struct p25scm_position first,
                                          uint8_t *frames,
                                          size_t count);

// Reads the late-entry bits of the 18 frames of one DMR superframe, before they are decrypted, and
// sets `*next` to the start of the following superframe. Bits that are too damaged to announce an
// MI give P25SCM_ERROR_NO_MI.
p25scm_status p25scm_dmr_read_late_entry(const uint8_t *frames, struct p25scm_position *next);

// Sets how long each function waits for an answer of the server. The default is 120 s. A server
// that takes longer counts as gone, and the function gives P25SCM_ERROR_LINK. A module on SPI has
// fixed limits of its own.
p25scm_status p25scm_set_timeout(const struct p25scm_module *module, uint32_t milliseconds);

// Sets `*event` to the oldest P25SCM_EVENT that has not been taken, waiting for up to
// `milliseconds`, which may be 0. Later versions may add events. Other threads can use the module
// during the wait. While the connection is lost, this function keeps trying to restore it.
p25scm_status p25scm_next_event(const struct p25scm_module *module,
                                uint32_t milliseconds,
                                uint32_t *event);

// Lists the CKRs that have a traffic key, in rising order. The function writes the first `room` of
// them to `ckrs`, and sets `*count` to how many there are in all, which may be more than `room`.
// `ckrs` may be NULL if `room` is 0.
p25scm_status p25scm_list_ckrs(const struct p25scm_module *module,
                               struct p25scm_ckr *ckrs,
                               size_t room,
                               size_t *count);

// Sets `*usage` to how many clients and streams the server has. A module on SPI has no server, and
// gives P25SCM_ERROR_MODULE, as does a server that is too old to say.
p25scm_status p25scm_get_usage(const struct p25scm_module *module, struct p25scm_usage *usage);

// The library's version, such as "0.1.0".
const char *p25scm_version(void);

// The cause of this thread's last failure, in UTF-8. The pointer is never NULL, and stays valid
// until this thread's next failure.
const char *p25scm_last_error(void);

// Opens a module, and sets `*module` to it. After a failure, `*module` is NULL.
//
// `device` is "unix:PATH" for a running `p25scm serve`, or "spi:/dev/spidev0.0" with the same
// options as on the command line. Only an spi: device needs `esn_file`, the file with the host's
// secret (ESN). That file is created if it is missing and the module is blank. A module that has
// another ESN is left as it is. `flags` is 0 or P25SCM_TAMPER_ERASES_ALL.
p25scm_status p25scm_open(const char *device,
                          const char *esn_file,
                          uint32_t flags,
                          struct p25scm_module **module);

// Opens a module as p25scm_open does, with the time-out of p25scm_set_timeout from the start.
p25scm_status p25scm_open_with_timeout(const char *device,
                                       const char *esn_file,
                                       uint32_t flags,
                                       uint32_t milliseconds,
                                       struct p25scm_module **module);

// Closes a module and its streams. No other thread may be using the module. NULL is ignored.
void p25scm_close(struct p25scm_module *module);

// Opens a stream that encrypts one call, and sets `*stream` to it. The module generates the call's
// first message indicator (MI). To learn that MI for the call's header, call p25scm_skip with 0
// frames.
p25scm_status p25scm_open_transmit(const struct p25scm_module *module,
                                   struct p25scm_key key,
                                   uint32_t layout,
                                   p25scm_stream *stream);

// Opens a stream that decrypts one call, and sets `*stream` to it. Give the stream the call's MI
// with p25scm_seek.
p25scm_status p25scm_open_receive(const struct p25scm_module *module,
                                  struct p25scm_key key,
                                  uint32_t layout,
                                  p25scm_stream *stream);

// Sets `*key` to the CKR, the ALGID and the key ID of a stream's key.
p25scm_status p25scm_stream_key(const struct p25scm_module *module,
                                p25scm_stream stream,
                                struct p25scm_key *key);

// Closes a stream, and has the module wipe its copy of the key. Closing it again does nothing.
p25scm_status p25scm_close_stream(const struct p25scm_module *module, p25scm_stream stream);

// Says where the next frame of a receive stream belongs: at the start of a call, on late entry, or
// when the MI has changed. The call costs nothing if the stream is there already.
p25scm_status p25scm_seek(const struct p25scm_module *module,
                          p25scm_stream stream,
                          struct p25scm_position position);

// Skips `frames` lost frames, which may be 0. Unless `next` is NULL, it gets the position of the
// next frame.
p25scm_status p25scm_skip(const struct p25scm_module *module,
                          p25scm_stream stream,
                          uint16_t frames,
                          struct p25scm_position *next);

// Encrypts or decrypts the next frames of a stream in place. The frames lie end to end in `octets`
// octets, and may run across superframes. Unless `first` is NULL, it gets the position of the
// first frame.
//
// After a failure the frames are unchanged, so a transmitter must not send them.
p25scm_status p25scm_process(const struct p25scm_module *module,
                             p25scm_stream stream,
                             uint8_t *frames,
                             size_t octets,
                             struct p25scm_position *first);

// Runs `count` jobs of any streams, in order, in as few transfers as possible. Each job gets its
// own status, and a job that fails does not stop the others. Returns the status of the first
// failure.
p25scm_status p25scm_run(const struct p25scm_module *module, struct p25scm_job *jobs, size_t count);

// Moves `position` to the start of the next superframe, whose MI an LDU2 announces. This is for
// P25 and NXDN. For DMR, use p25scm_step_superframes.
p25scm_status p25scm_next_superframe(struct p25scm_position *position);

// Moves `position` to the start of the superframe that lies `count` superframes later in a call
// with `layout`. A negative `count` steps the MI back: a receiver that has missed the header takes
// the MI that the first LDU2 announces, and steps by -1 to decrypt the superframe that it has
// buffered.
p25scm_status p25scm_step_superframes(uint32_t layout,
                                      struct p25scm_position *position,
                                      int16_t count);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* P25SCM_H */
