int printf(const char *, ...);

unsigned step(unsigned cells, unsigned rule) {
    unsigned next = 0;
    for (unsigned i = 0; i < 32; i++) {
        unsigned left = cells >> ((i + 1) & 31) & 1;
        unsigned right = cells >> ((i + 31) & 31) & 1;
        unsigned pattern = left << 2 | (cells >> i & 1) << 1 | right;
        next |= (rule >> pattern & 1) << i;
    }
    return next;
}

int main(void) {
    unsigned total = 0;
    for (unsigned rule = 0; rule < 256; rule++) {
        unsigned cells = 0x10000;
        for (int turn = 0; turn < 4000; turn++) {
            cells = step(cells, rule);
            total = total * 31 + cells;
        }
    }
    printf("%u\n", total);
    return 0;
}
