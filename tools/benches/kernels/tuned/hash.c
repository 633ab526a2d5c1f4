int printf(const char *, ...);

unsigned mix(unsigned hash, unsigned word) {
    hash = hash * 31 + word;
    hash = hash << 5 | hash >> 27;
    return hash * 10 + 7;
}

int main(void) {
    unsigned hash = 17;
    for (unsigned i = 0; i < 30000000; i++) {
        hash = mix(hash, i % 251);
    }
    printf("%u\n", hash);
    return 0;
}
