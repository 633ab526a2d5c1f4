int printf(const char *, ...);

int checksum(int number) {
    int sum = 0;
    _Bool doubles = 0;
    while (number > 0) {
        int digit = number % 10;
        if (doubles) {
            digit *= 2;
            if (digit > 9) { digit -= 9; }
        }
        sum += digit;
        doubles = !doubles;
        number /= 10;
    }
    return sum % 10;
}

int main(void) {
    int valid = 0;
    for (int n = 100000000; n < 105000000; n++) {
        if (checksum(n) == 0) { valid++; }
    }
    printf("%d\n", valid);
    return 0;
}
