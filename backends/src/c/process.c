/* Output, failure and start-up. */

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

RUNTIME void rt_fail(const char *reason) {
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

static u64 rt_result;

static void rt_run(u64 stack_end) {
    const char *program = getenv(PROGRAM_VARIABLE);
    rt_result = rt_start(program ? atoi(program) : 0, stack_end);
}

#if NEEDS_DEEP_STACK
#include <pthread.h>

static u64 rt_stack_size = (u64)1 << 30;

static void *rt_thread(void *unused) {
    rt_run(ADDRESS(&unused) - rt_stack_size - STACK_RESERVE);
    return 0;
}

/* A thread is the portable way to a stack that holds a million calls. */
static void rt_run_with_room(void) {
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    while (pthread_attr_setstacksize(&attributes, rt_stack_size + STACK_RESERVE) ||
           pthread_create(&thread, &attributes, rt_thread, 0)) {
        if (!(rt_stack_size /= 2)) rt_die("out of memory");
    }
    pthread_join(thread, 0);
}
#else
static void rt_run_with_room(void) { rt_run(0); }
#endif

int main(void) {
    rt_run_with_room();
    rt_flush();
    if (getenv(REPORT_VARIABLE)) dprintf(2, "returned %lld\n", (long long)rt_result);
    return rt_result & 255;
}
