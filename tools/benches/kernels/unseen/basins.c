int printf(const char *, ...);

int basin(double x, double y) {
    for (int i = 0; i < 30; i++) {
        double a = x * x - y * y;
        double b = 2.0 * x * y;
        double scale = 3.0 * (a * a + b * b);
        if (scale < 0.000001) { return 0; }
        double u = 2.0 * x / 3.0 + a / scale;
        double v = 2.0 * y / 3.0 - b / scale;
        double moved = (u - x) * (u - x) + (v - y) * (v - y);
        x = u;
        y = v;
        if (moved < 0.000001) { break; }
    }
    if (x > 0.0) { return 1; }
    if (y > 0.0) { return 2; }
    return 3;
}

int main(void) {
    int total = 0;
    for (int row = -400; row < 400; row++) {
        for (int column = -400; column < 400; column++) {
            total += basin((double)column / 250.0, (double)row / 250.0);
        }
    }
    printf("%d\n", total);
    return 0;
}
