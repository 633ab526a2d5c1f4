int printf(const char *, ...);

int length(int x, int y) {
    for (int i = 0; i < 14; i++) {
        int dx = y >> i;
        int dy = x >> i;
        if (y > 0) { x += dx; y -= dy; } else { x -= dx; y += dy; }
    }
    return x * 39 / 64;
}

int main(void) {
    int total = 0;
    for (int x = 1; x < 1200; x++) {
        for (int y = -600; y < 600; y++) {
            total = (total + length(x * 100, y * 100)) % 1000003;
        }
    }
    printf("%d\n", total);
    return 0;
}
