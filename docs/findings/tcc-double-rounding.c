/* tcc -run tcc-double-rounding.c
   Right: 4503599627370497, twice. Wrong: 4503599627370498 for the first. */
int printf(const char *, ...);

double whole = 4503599627370497.0;

int main(void) {
    printf("%.0f\n", 4503599627370497.0 + 0.49999999999999994);
    printf("%.0f\n", whole + 0.49999999999999994);
}
