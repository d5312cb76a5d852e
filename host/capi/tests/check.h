// What the test programs share.

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <p25scm.h>
#include <vector>

#define CHECK(condition)                                                                           \
    if (!(condition)) {                                                                            \
        std::fprintf(stderr, "line %d; last error: %s\n", __LINE__, p25scm_last_error());          \
        std::_Exit(1);                                                                             \
    }
#define OK(call) CHECK((call) == P25SCM_OK)
#define FAILS(call, code, words)                                                                   \
    CHECK((call) == P25SCM_ERROR_##code && std::strstr(p25scm_last_error(), words))

using Octets = std::vector<uint8_t>;
