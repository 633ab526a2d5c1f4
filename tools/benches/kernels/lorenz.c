int printf(const char *, ...);

int main(void) {
    double x = 1, y = 1, z = 1, step = 0.001;
    int crossings = 0;
    for (int i = 0; i < 15000000; i++) {
        double dx = 10 * (y - x);
        double dy = x * (28 - z) - y;
        double dz = x * y - 2.625 * z;
        double next = x + step * dx;
        if (next * x < 0) { crossings++; }
        x = next;
        y += step * dy;
        z += step * dz;
    }
    printf("%d\n%d\n", crossings, (int)(z * 1000000));
    return 0;
}
