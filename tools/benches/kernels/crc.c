int printf(const char *, ...);

unsigned shuffle(unsigned x) {
    x ^= x << 13;
    x ^= x >> 17;
    return x ^ x << 5;
}

unsigned absorb(unsigned crc, unsigned byte) {
    crc ^= byte;
    for (int bit = 0; bit < 8; bit++) {
        if ((crc & 1) == 1) { crc = crc >> 1 ^ 0xEDB88320; } else { crc >>= 1; }
    }
    return crc;
}

int main(void) {
    unsigned state = 1, crc = 0xFFFFFFFF;
    for (int i = 0; i < 3000000; i++) {
        state = shuffle(state);
        crc = absorb(crc, state & 0xFF);
    }
    printf("%u\n", crc);
    return 0;
}
