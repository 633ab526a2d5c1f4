int printf(const char *, ...);

int place(int all, int columns, int left, int right) {
    if (columns == all) { return 1; }
    int count = 0;
    int open = all & ~(columns | left | right);
    while (open != 0) {
        int bit = open & -open;
        open ^= bit;
        count += place(all, columns | bit, (left | bit) << 1, (right | bit) >> 1);
    }
    return count;
}

int main(void) {
    printf("%d\n", place(8191, 0, 0, 0));
    return 0;
}
