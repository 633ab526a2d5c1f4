/* Emitted by Tribunal. C99 with IEEE 754 floats and POSIX threads, for a 64-bit little-endian host.
   Link with -lm. */

/* Where it can, GCC fuses a product into a later statement's sum, and rounds once instead of twice.
   It makes such products of its own too, as of x + x. C lets no other compiler do that. */
#if defined __GNUC__ && !defined __clang__ && (defined __FP_FAST_FMA || defined __FP_FAST_FMAF)
#pragma GCC optimize("fp-contract=off")
#endif

#include <pthread.h>
#include <stddef.h>
#include <stdint.h>

/* Reading the headers for these would take longer than compiling most programs. */
void abort(void), *calloc(size_t, size_t), *memcpy(void *, const void *, size_t);
char *getenv(const char *);
int atoi(const char *), memcmp(const void *, const void *, size_t);
int snprintf(char *, size_t, const char *, ...), dprintf(int, const char *, ...);
long write(int, const void *, size_t);
double strtod(const char *, char **), fmod(double, double);
double fabs(double), sqrt(double), floor(double), ceil(double), trunc(double), rint(double);
float strtof(const char *, char **);
float fabsf(float), sqrtf(float), floorf(float), ceilf(float), truncf(float), rintf(float);

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;
typedef int8_t i8;
typedef int16_t i16;
typedef int32_t i32;
typedef int64_t i64;
typedef float f32;
typedef double f64;

#define ADDRESS(object) ((u64)(uintptr_t)(object))
#define BYTES(address) ((char *)(uintptr_t)(address))

/* Output and failure. */

static char rt_buffer[1 << 14];
static size_t rt_buffered;

static void rt_die(const char *reason) {
    dprintf(2, "runtime error: %s\n", reason);
    abort();
}

static void rt_write(const char *bytes, size_t count) {
    while (count) {
        long written = write(1, bytes, count);
        if (written <= 0) rt_die("cannot write output");
        bytes += written, count -= written;
    }
}

static void rt_flush(void) {
    rt_write(rt_buffer, rt_buffered);
    rt_buffered = 0;
}

static inline void rt_fail(const char *reason) {
    rt_flush();
    rt_die(reason);
}

static inline void rt_print(const char *bytes, size_t count) {
    if (count > sizeof rt_buffer - rt_buffered) {
        rt_flush();
        rt_write(bytes, count);
    } else {
        memcpy(rt_buffer + rt_buffered, bytes, count);
        rt_buffered += count;
    }
}

/* Arithmetic that is more than one C expression. */

static inline f32 rt_f32(u32 bits) { union { u32 u; f32 f; } x; x.u = bits; return x.f; }
static inline f64 rt_f64(u64 bits) { union { u64 u; f64 f; } x; x.u = bits; return x.f; }
static inline u32 rt_bits_f32(f32 f) { union { u32 u; f32 f; } x; x.f = f; return x.u; }
static inline u64 rt_bits_f64(f64 f) { union { u64 u; f64 f; } x; x.f = f; return x.u; }

#ifdef __GNUC__
#define rt_popcnt __builtin_popcountll
#define rt_clz __builtin_clzll
#define rt_ctz __builtin_ctzll
#define rt_bswap __builtin_bswap64
#else
static inline int rt_popcnt(u64 a) { int n = 0; for (; a; a &= a - 1) n++; return n; }
static inline int rt_clz(u64 a) { int n = 64; for (; a; a >>= 1) n--; return n; }
static inline int rt_ctz(u64 a) { return rt_popcnt(~a & (a - 1)); }
static inline u64 rt_bswap(u64 a) {
    u64 swapped = 0;
    for (int n = 0; n < 64; n += 8) swapped = swapped << 8 | (a >> n & 255);
    return swapped;
}
#endif

#ifdef __SIZEOF_INT128__
static inline u64 rt_umulhi(u64 a, u64 b) { return (__uint128_t)a * b >> 64; }
static inline u64 rt_smulhi(u64 a, u64 b) { return (__int128_t)(i64)a * (i64)b >> 64; }
#else
static inline u64 rt_umulhi(u64 a, u64 b) {
    u64 a0 = a & 0xffffffff, a1 = a >> 32, b0 = b & 0xffffffff, b1 = b >> 32;
    u64 middle = a1 * b0 + (a0 * b0 >> 32);
    return a1 * b1 + (middle >> 32) + ((a0 * b1 + (middle & 0xffffffff)) >> 32);
}
static inline u64 rt_smulhi(u64 a, u64 b) {
    return rt_umulhi(a, b) - (a >> 63 ? b : 0) - (b >> 63 ? a : 0);
}
#endif

/* The builtins. */

static inline void rt_stack_overflow(void) { rt_fail("stack overflow"); }
static inline f64 rt_fmod(f64 a, f64 b) { return fmod(a, b); }

/* The heap comes in chunks, since address space may be short. Each begins with a link to the last,
   so that none counts as a leak. */
static inline u64 rt_alloc(u64 size) {
    static char *chunk;
    static u64 used, next, room;
    if (used == HEAP_LIMIT || size > HEAP_LIMIT - used) rt_fail("out of memory");
    size = size ? (size + 7) / 8 * 8 : 8;
    if (size > room) {
        char *last = chunk;
        room = size > 1 << 20 ? size : 1 << 20;
        if (!(chunk = calloc(8 + room, 1))) rt_fail("out of memory");
        memcpy(chunk, &last, sizeof last);
        next = ADDRESS(chunk + 8);
    }
    used += size, next += size, room -= size;
    return next - size;
}

static inline u64 rt_length(u64 string) {
    u64 length;
    memcpy(&length, BYTES(string), 8);
    return length;
}

static inline u64 rt_concat(u64 a, u64 b) {
    u64 m = rt_length(a), n = rt_length(b), length = m + n, joined = rt_alloc(8 + length);
    memcpy(BYTES(joined), &length, 8);
    memcpy(BYTES(joined + 8), BYTES(a + 8), m);
    memcpy(BYTES(joined + 8 + m), BYTES(b + 8), n);
    return joined;
}

static inline u64 rt_compare(u64 a, u64 b) {
    u64 m = rt_length(a), n = rt_length(b);
    int order = memcmp(BYTES(a + 8), BYTES(b + 8), m < n ? m : n);
    return (i64)(order ? (order > 0) - (order < 0) : (m > n) - (m < n));
}

static inline void rt_print_str(u64 string) { rt_print(BYTES(string + 8), rt_length(string)); }

static inline void rt_print_int(u64 n) {
    char text[24];
    rt_print(text, snprintf(text, sizeof text, "%lld", (long long)n));
}

static inline int rt_reads_back(u64 digits, int exponent, f64 x, int is_f32) {
    char text[32];
    snprintf(text, sizeof text, "%llue%d", (unsigned long long)digits, exponent);
    return x == (is_f32 ? (f64)strtof(text, 0) : strtod(text, 0));
}

/* Takes digits of the exact decimal until they, or the next number up, read back as x. */
static inline void rt_print_float(f64 x, int is_f32) {
    char exact[800], text[24];
    if (x != x) { rt_print("NaN", 3); return; }
    rt_print("-", rt_bits_f64(x) >> 63);
    x = fabs(x);
    if (x - x != 0) { rt_print("inf", 3); return; }

    snprintf(exact, sizeof exact, "%.770e", x);
    int exponent = atoi(exact + 773);
    u64 digits = exact[0] - '0';
    for (char *next = exact + 2;; digits = digits * 10 + (*next++ - '0'), exponent--) {
        int down = rt_reads_back(digits, exponent, x, is_f32);
        int up = rt_reads_back(digits + 1, exponent, x, is_f32);
        digits += up && (!down || *next >= '5');
        if (up || down) break;
    }
    for (; digits && digits % 10 == 0; digits /= 10) exponent++;

    int count = snprintf(text, sizeof text, "%llu", (unsigned long long)digits);
    int point = count + exponent;
    for (int place = point > 0 ? 0 : point - 1; place < count || place < point; place++) {
        if (place == point) rt_print(".", 1);
        rt_print(place >= 0 && place < count ? text + place : "0", 1);
    }
}

static inline void rt_print_f32(f32 x) { rt_print_float(x, 1); }
static inline void rt_print_f64(f64 x) { rt_print_float(x, 0); }

/* Calls. A function that calls another checks that it is not in the reserve at the end of the
   stack. It reads `frame` again to return, so that endless recursion cannot become a loop. */

#define STACK_RESERVE ((u64)64 << 20)
#define ENTER volatile char frame = 0; \
    if (ADDRESS(&frame) - rt_stack_end < STACK_RESERVE) rt_stack_overflow()
#define LEAVE (void)frame
static u64 rt_stack_end, rt_stack_size = (u64)1 << 30;

/* A tail call leaves its callee in rt_pending and returns. The nearest ordinary call runs it. */
typedef void (*rt_thunk)(void);
static rt_thunk rt_pending;
static inline rt_thunk rt_take_pending(void) {
    rt_thunk thunk = rt_pending;
    rt_pending = 0;
    return thunk;
}

static u64 rt_start(void), rt_result;

static void *rt_thread(void *unused) {
    rt_stack_end = ADDRESS(&unused) - rt_stack_size - STACK_RESERVE;
    rt_result = rt_start();
    return 0;
}

/* A thread is the portable way to a stack that holds a million calls. */
int main(void) {
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    while (pthread_attr_setstacksize(&attributes, rt_stack_size + STACK_RESERVE) ||
           pthread_create(&thread, &attributes, rt_thread, 0)) {
        if (!(rt_stack_size /= 2)) rt_die("out of memory");
    }
    pthread_join(thread, 0);
    rt_flush();
    if (getenv(REPORT_VARIABLE)) dprintf(2, "returned %lld\n", (long long)rt_result);
    return rt_result & 255;
}

/* The program. */
