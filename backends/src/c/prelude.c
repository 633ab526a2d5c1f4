/* Emitted by Tribunal. C99 with IEEE 754 floats. It needs -lm only if it rounds floats, takes their
   roots or their remainders, and -pthread only if NEEDS_DEEP_STACK is 1. */

/* Where it can, GCC fuses a product into a later statement's sum, and rounds once instead of twice.
   It makes such products of its own too, as of x + x. C lets no other compiler do that. */
#if defined __GNUC__ && !defined __clang__ && (defined __FP_FAST_FMA || defined __FP_FAST_FMAF)
#pragma GCC optimize("fp-contract=off")
#endif

#include <stddef.h>
#include <stdint.h>

/* Reading the headers for these would take longer than compiling most programs. */
void abort(void);
void *calloc(size_t, size_t);
void *memcpy(void *, const void *, size_t);
int memcmp(const void *, const void *, size_t);
char *getenv(const char *);
int atoi(const char *);
int snprintf(char *, size_t, const char *, ...);
int dprintf(int, const char *, ...);
long write(int, const void *, size_t);
double strtod(const char *, char **);
float strtof(const char *, char **);
double fmod(double, double);
double fabs(double);
float fabsf(float);
double sqrt(double);
float sqrtf(float);
double floor(double);
float floorf(float);
double ceil(double);
float ceilf(float);
double trunc(double);
float truncf(float);
double rint(double);
float rintf(float);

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

/* Copies a number to or from the IR's memory, which is little-endian. */
#if !defined __BYTE_ORDER__ || __BYTE_ORDER__ != __ORDER_BIG_ENDIAN__
#define rt_copy memcpy
#else
static inline void rt_copy(void *to, const void *from, size_t size) {
    for (size_t i = 0; i < size; i++) ((char *)to)[i] = ((const char *)from)[size - 1 - i];
}
#endif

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

/* The runtime, which may be compiled apart. */

u64 rt_start(int program, u64 stack_end);
RUNTIME void rt_fail(const char *reason);
RUNTIME u64 rt_alloc(u64 size);
RUNTIME u64 rt_concat(u64 a, u64 b);
RUNTIME u64 rt_compare(u64 a, u64 b);
RUNTIME void rt_print_str(u64 string);
RUNTIME void rt_print_int(u64 n);
RUNTIME void rt_print_f32(f32 x);
RUNTIME void rt_print_f64(f64 x);

static inline void rt_stack_overflow(void) { rt_fail("stack overflow"); }
static inline f64 rt_fmod(f64 a, f64 b) { return fmod(a, b); }

/* Calls. A function that calls another checks that it is not in the reserve at the end of the
   stack. It reads `frame` again to return, so that endless recursion cannot become a loop. */

#define STACK_RESERVE ((u64)64 << 20)
#define ENTER volatile char frame = 0; \
    if (ADDRESS(&frame) - rt_stack_end < STACK_RESERVE) rt_stack_overflow()
#define LEAVE (void)frame
static u64 rt_stack_end;

/* A tail call leaves its callee in rt_pending and returns. The nearest ordinary call runs it. */
typedef void (*rt_thunk)(void);
static rt_thunk rt_pending;
static inline rt_thunk rt_take_pending(void) {
    rt_thunk thunk = rt_pending;
    rt_pending = 0;
    return thunk;
}
