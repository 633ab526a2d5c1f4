int printf(const char *, ...);

int main(void) {
    unsigned low = 1;
    unsigned high = 0;
    unsigned state = 7;
    for (int i = 0; i < 25000000; i++) {
        state = state * 1664525 + 1013904223;
        low = (low + (state >> 24)) % 65521;
        high = (high + low) % 65521;
    }
    printf("%u\n", high << 16 | low);
    return 0;
}
