int printf(const char *, ...);

unsigned decode(unsigned code) {
    for (int shift = 1; shift < 32; shift = shift * 2) { code = code ^ (code >> shift); }
    return code;
}

int main(void) {
    unsigned sum = 0;
    for (unsigned i = 0; i < 0x2000000; i++) {
        unsigned code = i * 0x9E3779B1;
        sum = (sum << 1) + (sum >> 31) + (decode(code) & 0xFFFF);
    }
    printf("%u\n", sum);
    return 0;
}
