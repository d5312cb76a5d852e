// What p25scm.h declared in release 0.1.1 (b655c2d). This program compiles and links only while the
// header and the library keep all of it. Mend a change that breaks this file, and not the file.

#include <p25scm.h>

#define SAME_TYPE(a, b) _Static_assert(__builtin_types_compatible_p(a, b), #a)
#define SAME_SIZE(type) _Static_assert(sizeof(p25scm_##type) == sizeof(struct old_##type), #type)
#define TYPE_OF(type, field) __typeof__(&((type *)0)->field)
#define SAME_FIELD(type, field)                                                               \
  SAME_TYPE(TYPE_OF(p25scm_##type, field), TYPE_OF(struct old_##type, field));                \
  _Static_assert(offsetof(p25scm_##type, field) == offsetof(struct old_##type, field), #field)

_Static_assert(P25SCM_PHASE1 == 1, "P25SCM_PHASE1");
_Static_assert(P25SCM_PHASE2 == 2, "P25SCM_PHASE2");
_Static_assert(P25SCM_NXDN == 3, "P25SCM_NXDN");
_Static_assert(P25SCM_IMBE_OCTETS == 11, "P25SCM_IMBE_OCTETS");
_Static_assert(P25SCM_AMBE_OCTETS == 7, "P25SCM_AMBE_OCTETS");
_Static_assert(P25SCM_TAMPER_ERASES_ALL == 1, "P25SCM_TAMPER_ERASES_ALL");
_Static_assert(P25SCM_OK == 0, "P25SCM_OK");
_Static_assert(P25SCM_ERROR_ARGUMENT == -1, "P25SCM_ERROR_ARGUMENT");
_Static_assert(P25SCM_ERROR_LINK == -2, "P25SCM_ERROR_LINK");
_Static_assert(P25SCM_ERROR_ESN == -3, "P25SCM_ERROR_ESN");
_Static_assert(P25SCM_ERROR_NO_KEY == -4, "P25SCM_ERROR_NO_KEY");
_Static_assert(P25SCM_ERROR_FULL == -5, "P25SCM_ERROR_FULL");
_Static_assert(P25SCM_ERROR_STREAM_ENDED == -6, "P25SCM_ERROR_STREAM_ENDED");
_Static_assert(P25SCM_ERROR_NO_MI == -7, "P25SCM_ERROR_NO_MI");
_Static_assert(P25SCM_ERROR_LOST == -8, "P25SCM_ERROR_LOST");
_Static_assert(P25SCM_ERROR_RESET == -9, "P25SCM_ERROR_RESET");
_Static_assert(P25SCM_ERROR_MODULE == -10, "P25SCM_ERROR_MODULE");
_Static_assert(P25SCM_ERROR_INTERNAL == -11, "P25SCM_ERROR_INTERNAL");

SAME_TYPE(p25scm_module, struct p25scm_module);
SAME_TYPE(p25scm_status, int32_t);
SAME_TYPE(p25scm_stream, uint64_t);

struct old_key {
  uint16_t ckr;
  uint16_t kid;
  uint8_t algid;
};
SAME_SIZE(key);
SAME_FIELD(key, ckr);
SAME_FIELD(key, kid);
SAME_FIELD(key, algid);

struct old_position {
  uint8_t mi[9];
  uint8_t index;
};
SAME_SIZE(position);
SAME_FIELD(position, mi);
SAME_FIELD(position, index);

struct old_job {
  p25scm_stream stream;
  const struct p25scm_position *seek;
  uint16_t skip;
  uint8_t *frames;
  size_t octets;
  uint8_t *low_speed_data;
  p25scm_status status;
  struct p25scm_position position;
};
SAME_SIZE(job);
SAME_FIELD(job, stream);
SAME_FIELD(job, seek);
SAME_FIELD(job, skip);
SAME_FIELD(job, frames);
SAME_FIELD(job, octets);
SAME_FIELD(job, low_speed_data);
SAME_FIELD(job, status);
SAME_FIELD(job, position);

// Ahead of the declarations below, so that each name must come from the header.
void (*const functions[])(void) = {
    (void (*)(void))p25scm_version,
    (void (*)(void))p25scm_last_error,
    (void (*)(void))p25scm_open,
    (void (*)(void))p25scm_close,
    (void (*)(void))p25scm_open_transmit,
    (void (*)(void))p25scm_open_receive,
    (void (*)(void))p25scm_stream_key,
    (void (*)(void))p25scm_close_stream,
    (void (*)(void))p25scm_seek,
    (void (*)(void))p25scm_skip,
    (void (*)(void))p25scm_process,
    (void (*)(void))p25scm_run,
    (void (*)(void))p25scm_next_superframe,
};

// A second declaration is an error unless it agrees with the first.
const char *p25scm_version(void);
const char *p25scm_last_error(void);
p25scm_status p25scm_open(const char *device,
                          const char *esn_file,
                          uint32_t flags,
                          struct p25scm_module **module);
void p25scm_close(struct p25scm_module *module);
p25scm_status p25scm_open_transmit(const struct p25scm_module *module,
                                   struct p25scm_key key,
                                   uint32_t layout,
                                   p25scm_stream *stream);
p25scm_status p25scm_open_receive(const struct p25scm_module *module,
                                  struct p25scm_key key,
                                  uint32_t layout,
                                  p25scm_stream *stream);
p25scm_status p25scm_stream_key(const struct p25scm_module *module,
                                p25scm_stream stream,
                                struct p25scm_key *key);
p25scm_status p25scm_close_stream(const struct p25scm_module *module, p25scm_stream stream);
p25scm_status p25scm_seek(const struct p25scm_module *module,
                          p25scm_stream stream,
                          struct p25scm_position position);
p25scm_status p25scm_skip(const struct p25scm_module *module,
                          p25scm_stream stream,
                          uint16_t frames,
                          struct p25scm_position *next);
p25scm_status p25scm_process(const struct p25scm_module *module,
                             p25scm_stream stream,
                             uint8_t *frames,
                             size_t octets,
                             struct p25scm_position *first);
p25scm_status p25scm_run(const struct p25scm_module *module, struct p25scm_job *jobs, size_t count);
p25scm_status p25scm_next_superframe(struct p25scm_position *position);

int main(void) { return 0; }
