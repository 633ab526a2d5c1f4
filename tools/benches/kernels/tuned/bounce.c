int printf(const char *, ...);

double clamp(double value, double most) {
    if (value > most) { return most; }
    if (value < -most) { return -most; }
    return value;
}

int main(void) {
    double height = 10.0;
    double speed = 0.0;
    int bounces = 0;
    for (int i = 0; i < 20000000; i++) {
        speed = clamp(speed - 0.0098, 25.0);
        height += speed * 0.001;
        if (height < 0.0) {
            height = -height;
            speed = -speed;
            bounces++;
        }
    }
    printf("%d\n", bounces);
    return 0;
}
