int printf(const char *, ...);

double distance(double a, double b) { return a < b ? b - a : a - b; }

double refine(double x, double guess, double steps) {
    double better = (guess + x / guess) / 2;
    return distance(better, guess) < 0.000001 ? steps : refine(x, better, steps + 1);
}

int main(void) {
    double steps = 0;
    for (double x = 1000000; x != 0; x--) steps += refine(x, x, 0);
    printf("%.0f\n", steps);
    return 0;
}
