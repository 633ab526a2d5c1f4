/* gcc gcc-unused-remainder-crash.c
   internal compiler error: in gimplify_expr */
void never_called(void) { (_Bool)(13l % (sizeof(int) & 1l)); }

int main(void) { return 0; }
