int printf(const char *, ...);

double curve(double x) {
    return 4.0 / (1.0 + x * x);
}

int main(void) {
    int steps = 40000000;
    double width = 1.0 / (double)steps;
    double sum = curve(0.0) + curve(1.0);
    for (int i = 1; i < steps; i++) {
        double height = curve((double)i * width);
        if (i % 2 == 0) { sum += 2.0 * height; } else { sum += 4.0 * height; }
    }
    printf("%d\n", (int)(sum * width / 3.0 * 100000000.0));
    return 0;
}
