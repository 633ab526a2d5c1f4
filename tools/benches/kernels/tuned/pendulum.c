int printf(const char *, ...);

double sine(double x) {
    double term = x;
    double sum = x;
    for (int k = 1; k < 6; k++) {
        term = -term * x * x / (double)(2 * k * (2 * k + 1));
        sum += term;
    }
    return sum;
}

int main(void) {
    double angle = 1.0;
    double speed = 0.0;
    int swings = 0;
    for (int i = 0; i < 2000000; i++) {
        double before = angle;
        speed -= sine(angle) * 0.01;
        angle += speed * 0.01;
        if (before * angle < 0.0) { swings++; }
    }
    printf("%d\n", swings);
    return 0;
}
