// Preloaded into the program, this stands in for a 64-bit Raspberry Pi 4's kernel: spidev with its
// limits, the GPIO character device, and the monotonic clock. The wires are in board.rs, behind the
// socket $PI_ROOT/board. The clock is device time, so no test depends on the speed of the machine.
//
// Device nodes are plain files under $PI_ROOT. A GPIO chip's file holds its label.

#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <linux/gpio.h>
#include <linux/spi/spidev.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <cstdarg>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <mutex>
#include <string>
#include <vector>

#define REAL(name) reinterpret_cast<decltype(&name)>(dlsym(RTLD_NEXT, #name))

namespace {

constexpr uint32_t DMA_ALIGNMENT = 128;
constexpr uint32_t HEADER_LINES = 54;
constexpr int64_t SECOND = 1'000'000'000;

// These three mirror board.rs.
enum Op : uint64_t { TRANSFER, WAIT, WAIT_FOR_EDGE };
struct Request { uint64_t op, nanoseconds, octets, speed_hz, keep_selected; };
struct Response { uint64_t error, now, req_n, falling_edges; };

std::string root() { return getenv("PI_ROOT"); }
uint32_t setting(const char* name) { return strtoul(getenv(name), nullptr, 10); }
bool starts(const std::string& text, const std::string& with) { return text.rfind(with, 0) == 0; }
int fail(int error) { errno = error; return -1; }

uint32_t mode = setting("PI_MODE");
uint32_t speed_hz = 125'000'000;
int line[2] = {-1, -1};
bool line_is_wired, line_has_edges;

bool is_ours(const char* path) {
    return starts(path, "/dev/spidev") || starts(path, "/dev/gpiochip") ||
           starts(path, "/sys/module/spidev/");
}

bool is_open_on(int fd, const char* prefix) {
    char path[4096] = {};
    return readlink(("/proc/self/fd/" + std::to_string(fd)).c_str(), path, sizeof path - 1) > 0 &&
           starts(path, root() + prefix);
}

// `data` goes out on MOSI, and comes back as MISO.
Response ask(Request request, uint8_t* data = nullptr) {
    static std::mutex one_at_a_time;
    std::lock_guard lock(one_at_a_time);
    static int board = [] {
        sockaddr_un address = {AF_UNIX};
        (root() + "/board").copy(address.sun_path, sizeof address.sun_path - 1);
        int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
        if (connect(fd, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0) abort();
        return fd;
    }();
    auto put = [](const void* from, ssize_t size) {
        if (size && send(board, from, size, 0) != size) abort();
    };
    auto get = [](void* to, ssize_t size) {
        if (size && recv(board, to, size, MSG_WAITALL) != size) abort();
    };
    Response response;
    put(&request, sizeof request);
    put(data, request.octets);
    get(&response, sizeof response);
    get(data, request.octets);

    gpio_v2_line_event event = {response.now, GPIO_V2_LINE_EVENT_FALLING_EDGE};
    for (uint64_t edge = 0; line_is_wired && line_has_edges && edge < response.falling_edges; edge++) {
        // Like the kernel's queue, a full pipe loses events.
        if (write(line[1], &event, sizeof event) < 0) break;
    }
    return response;
}

uint64_t nanoseconds(const timespec* time) { return time->tv_sec * SECOND + time->tv_nsec; }

void apply_bit_order(std::vector<uint8_t>& data) {
    if (!(mode & SPI_LSB_FIRST)) return;
    for (auto& octet : data) {
        uint8_t reversed = 0;
        for (int bit = 0; bit < 8; bit++) reversed |= (octet >> bit & 1) << (7 - bit);
        octet = reversed;
    }
}

int spi_message(const spi_ioc_transfer* transfers, size_t count) {
    uint64_t sent = 0, received = 0, total = 0;
    for (auto t = transfers; t < transfers + count; t++) {
        uint64_t aligned = (uint64_t{t->len} + DMA_ALIGNMENT - 1) / DMA_ALIGNMENT * DMA_ALIGNMENT;
        sent += t->tx_buf ? aligned : 0;
        received += t->rx_buf ? aligned : 0;
        if (sent > setting("PI_BUFSIZ") || received > setting("PI_BUFSIZ")) return fail(EMSGSIZE);
        if (t->bits_per_word != 0 && t->bits_per_word != 8) return fail(EINVAL);
    }
    for (auto t = transfers; t < transfers + count; t++) {
        std::vector<uint8_t> data(t->len);
        if (t->tx_buf) memcpy(data.data(), reinterpret_cast<void*>(t->tx_buf), t->len);
        // On the last transfer, cs_change means the opposite of what it does on the others.
        bool keep_selected = (t == transfers + count - 1) == (t->cs_change != 0);
        apply_bit_order(data);
        auto response = ask({TRANSFER, 0, t->len, t->speed_hz ? t->speed_hz : speed_hz, keep_selected},
                            data.data());
        if (response.error) return fail(response.error);
        apply_bit_order(data);
        if (t->rx_buf) memcpy(reinterpret_cast<void*>(t->rx_buf), data.data(), t->len);
        total += t->len;
    }
    return total;
}

int spi_ioctl(unsigned long request, void* argument) {
    auto octet = static_cast<uint8_t*>(argument);
    auto word = static_cast<uint32_t*>(argument);
    switch (request) {
    case SPI_IOC_WR_MODE: mode = *octet; return 0;
    case SPI_IOC_WR_MODE32: mode = *word; return 0;
    case SPI_IOC_WR_BITS_PER_WORD: return *octet == 0 || *octet == 8 ? 0 : fail(EINVAL);
    case SPI_IOC_WR_MAX_SPEED_HZ: return *word ? (speed_hz = *word, 0) : fail(EINVAL);
    }
    if ((request & ~IOCSIZE_MASK) != SPI_IOC_MESSAGE(0)) return fail(ENOTTY);
    if (_IOC_SIZE(request) % sizeof(spi_ioc_transfer)) return fail(EINVAL);
    // The size field holds 511 transfers. More give a size of 0, which succeeds and sends nothing.
    return spi_message(static_cast<spi_ioc_transfer*>(argument),
                       _IOC_SIZE(request) / sizeof(spi_ioc_transfer));
}

int chip_ioctl(int fd, unsigned long request, void* argument) {
    gpiochip_info info = {"gpiochip", "", HEADER_LINES};
    if (pread(fd, info.label, sizeof info.label - 1, 0) < 0) return -1;
    if (request == GPIO_GET_CHIPINFO_IOCTL) {
        *static_cast<gpiochip_info*>(argument) = info;
        return 0;
    }
    auto wanted = static_cast<gpio_v2_line_request*>(argument);
    if (request != GPIO_V2_GET_LINE_IOCTL || wanted->num_lines != 1) return fail(EINVAL);
    if (wanted->offsets[0] >= HEADER_LINES) return fail(EINVAL);
    if (!(wanted->config.flags & GPIO_V2_LINE_FLAG_INPUT)) return fail(EINVAL);
    if (pipe2(line, O_NONBLOCK | O_CLOEXEC) != 0) return -1;
    line_is_wired = starts(info.label, "pinctrl-") && wanted->offsets[0] == 25;
    line_has_edges = wanted->config.flags & GPIO_V2_LINE_FLAG_EDGE_FALLING;
    wanted->fd = line[0];
    return 0;
}

}  // namespace

extern "C" {

int open64(const char* path, int flags, ...) {
    va_list rest;
    va_start(rest, flags);
    mode_t permissions = va_arg(rest, mode_t);
    va_end(rest);
    if (!is_ours(path)) return REAL(open64)(path, flags, permissions);
    // The tests may run as root, whom the real kernel would let through.
    struct stat node;
    auto inside = root() + path;
    if (stat(inside.c_str(), &node) == 0 && !(node.st_mode & S_IRUSR)) return fail(EACCES);
    return REAL(open64)(inside.c_str(), flags, permissions);
}

DIR* opendir(const char* path) {
    return REAL(opendir)(strcmp(path, "/dev") == 0 ? (root() + path).c_str() : path);
}

char* realpath(const char* path, char* out) noexcept {
    if (is_ours(path)) return out ? strcpy(out, path) : strdup(path);
    return REAL(realpath)(path, out);
}

int ioctl(int fd, unsigned long request, ...) noexcept {
    va_list rest;
    va_start(rest, request);
    void* argument = va_arg(rest, void*);
    va_end(rest);
    if (is_open_on(fd, "/dev/spidev")) return spi_ioctl(request, argument);
    if (is_open_on(fd, "/dev/gpiochip")) return chip_ioctl(fd, request, argument);
    if (fd != line[0] || request != GPIO_V2_LINE_GET_VALUES_IOCTL) {
        return REAL(ioctl)(fd, request, argument);
    }
    static_cast<gpio_v2_line_values*>(argument)->bits = ask({WAIT, 1000}).req_n || !line_is_wired;
    return 0;
}

int ppoll(pollfd* fds, nfds_t count, const timespec* timeout, const sigset_t* signals) {
    if (count != 1 || fds->fd != line[0]) return REAL(ppoll)(fds, count, timeout, signals);
    if (poll(fds, 1, 0) == 0) {
        ask({line_is_wired && line_has_edges ? WAIT_FOR_EDGE : WAIT, nanoseconds(timeout)});
    }
    return poll(fds, 1, 0);
}

// Reading it takes a microsecond, so a spin on it ends.
int clock_gettime(clockid_t clock, timespec* time) noexcept {
    if (clock != CLOCK_MONOTONIC) return REAL(clock_gettime)(clock, time);
    int64_t now = ask({WAIT, 1000}).now;
    *time = {now / SECOND, now % SECOND};
    return 0;
}

int nanosleep(const timespec* time, timespec*) {
    ask({WAIT, nanoseconds(time)});
    return 0;
}

int clock_nanosleep(clockid_t, int flags, const timespec* time, timespec* left) {
    if (flags & TIMER_ABSTIME) abort();
    return nanosleep(time, left);
}
}
