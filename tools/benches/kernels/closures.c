int printf(const char *, ...);

typedef struct Closure {
    double (*code)(struct Closure *, double);
    union {
        double n;
        struct { struct Closure *f, *g; } pair;
    } captured;
} Closure;

/* Like Tribunal's heap, this one only grows. */
static Closure heap[4000000], *top = heap;

static double composed(Closure *self, double x) {
    Closure *f = self->captured.pair.f, *g = self->captured.pair.g;
    return g->code(g, f->code(f, x));
}
static double added(Closure *self, double x) { return x + self->captured.n; }
static double scaled(Closure *self, double x) { return x * self->captured.n; }

static Closure *compose(Closure *f, Closure *g) {
    top->code = composed, top->captured.pair.f = f, top->captured.pair.g = g;
    return top++;
}
static Closure *adder(double n) {
    top->code = added, top->captured.n = n;
    return top++;
}
static Closure *scaler(double n) {
    top->code = scaled, top->captured.n = n;
    return top++;
}

int main(void) {
    double sum = 0;
    for (double i = 40000; i != 0; i--) {
        Closure *f = adder(i);
        for (double n = 20; n != 0; n--) f = compose(f, compose(scaler(0.5), adder(n)));
        for (double x = 1; x <= 8; x++) sum += f->code(f, x);
    }
    printf("%.0f\n", sum * 1024 * 1024);
    return 0;
}
