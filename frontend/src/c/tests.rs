use super::*;

fn run(declarations: &str, body: &str, model: Model) -> Result<Analysis> {
    let text = format!("#include <stdarg.h>\n{declarations}\nint main(void) {{ {body} }}");
    analyse(&text, model, &|_| false)
}

const VECTORS: &str = "typedef unsigned char bytes __attribute__((vector_size(4)));
    typedef short shorts __attribute__((vector_size(4)));";

#[test]
fn programs_give_what_the_standard_says() {
    let cases = [
        ("", "return -1 < 1u;", 0),
        ("", "return -1ll < 1u;", 1),
        ("", "return (unsigned short)1 - 2 < 0;", 1),
        ("", "return -7 / 2 * 10 + -7 % 2 + 50;", 19),
        ("", "return (0xffffffff > -1) + 2 * (4294967295 > -1);", 2),
        ("", "_Bool b = 0; b--; b += 255; return b + (_Bool)0.5;", 2),
        (
            "",
            "unsigned _BitInt(3) a = 7, b = 2; return (a + b) * 10 + (a + 2);",
            19,
        ),
        (
            "struct s { unsigned a : 3; int b : 2; } x;",
            "int n = (x.a = 9) + (x.b = 3); return n + (x.a - 2 < 0);",
            1,
        ),
        (
            "struct s { int a[2]; int b; } x[] = { 1, 2, 3, [2].b = 9 };",
            "return x[0].b + x[2].b + x[1].a[1];",
            12,
        ),
        (
            "int a[3] = { 4, 5, 6 }, *p = &a[1];",
            "return *p++ + (a + 3 - a) + sizeof a;",
            20,
        ),
        (
            "int f(void) { static int n = 3; return n++; }",
            "f(); return f();",
            4,
        ),
        (
            "int f(int n, ...) { va_list l; va_start(l, n); n += va_arg(l, double); va_end(l); return n; }",
            "return f(1, 2.5f);",
            3,
        ),
        (
            "",
            "int n = 0; switch (2) { case 1: n++; default: n += 2; case 3: n += 4; break; case 4: n = 0; } return n;",
            6,
        ),
        (
            "",
            "int n = 0; for (int i = 0; i < 9; i++) { if (i == 1) continue; if (i == 4) goto out; n += i; } out: return n;",
            5,
        ),
        (
            "",
            "signed char r; return __builtin_add_overflow(100, 100, &r) * 10 + __builtin_clz(1);",
            41,
        ),
        (
            "",
            "short s = 1; return _Generic(s, short: 1, default: 0) + _Generic(-s, int: 2, long: 0) + _Generic(s + 1ul, default: 4);",
            7,
        ),
        (
            "unsigned char c = 255;",
            "__typeof__(c) a = 257; __typeof__(c + c) b = 257; return a + (b > 256);",
            2,
        ),
        (
            "struct s { unsigned _BitInt(70) a : 3; } x = { 9 };",
            "return (x.a - 2) >> 66;",
            15,
        ),
        (
            "unsigned _BitInt(100) r;",
            "int o = __builtin_sub_overflow(1, 2, &r); return o + __builtin_popcountg(r) + __builtin_clzg(r >> 9) + __builtin_ctzg(r + 1, 20);",
            130,
        ),
        (
            "short a[2] = { 0x102, 0x304 }; int n;",
            "__builtin_memset(&n, 257, 2); __builtin_memmove((char *)&n + 1, (char *)&a + 2, 2); return n % 255;",
            8,
        ),
        ("enum e { low = -1 }; enum e x = low;", "return x < 0;", 1),
        ("volatile int n = 3;", "int a[n]; a[2] = 5; return a[2];", 5),
        ("_Atomic unsigned char c = 250;", "c += 10; return c++;", 4),
        (
            "",
            "long double x = 2.5L; _Float16 h = 2047; return x * 2 + (h > x);",
            6,
        ),
        (
            VECTORS,
            "bytes a = { 1, 2, 3, 4 }; return ((shorts)(a + a))[1] >> 8;",
            8,
        ),
        (
            VECTORS,
            "bytes a = { 1, 9 }; return __builtin_shufflevector(a, (bytes)(a > 2), 5, 0)[0];",
            255,
        ),
    ];
    for (declarations, body, status) in cases {
        let analysis = run(declarations, body, Model::X86_64);
        assert_eq!(
            analysis.map(|it| it.status).map_err(|it| it.what),
            Ok(status),
            "{body}"
        );
    }
}

#[test]
fn the_target_decides_what_c_leaves_to_it() {
    let other = Model {
        long_bits: 32,
        is_char_signed: false,
        is_big_endian: true,
    };
    let body = "return ('\\377' < 0) + 2 * (-1l < 1u) + 4 * ((bytes)1u)[0];";
    let statuses = [Model::X86_64, other].map(|it| run(VECTORS, body, it).unwrap().status);
    assert_eq!(statuses, [7, 0]);
    let body = "short n = 0; __builtin_memset(&n, 1, 1); return n > 1;";
    let statuses = [Model::X86_64, other].map(|it| run("", body, it).unwrap().status);
    assert_eq!(statuses, [0, 1]);
}

#[test]
fn what_has_no_single_meaning_is_undefined() {
    let cases = [
        ("", "int n = 2147483647; n++;", "overflow"),
        ("", "unsigned short n = 65535; return n * n;", "overflow"),
        ("", "return (-2147483647 - 1) % -1;", "overflow"),
        ("", "return 1 << 32;", "shift"),
        ("", "return -1 << 1;", "shift"),
        ("", "int n; return n;", "not been written"),
        ("", "int n = 0; n = n++;", "order"),
        (
            "int n; int f(void) { return n = 1; }",
            "return n + f();",
            "order",
        ),
        (
            "int n;",
            "__builtin_memset((char *)&n + 1, 0, 4);",
            "bounds",
        ),
        ("", "return __builtin_clzg(0u);", "zeros"),
        ("int a[2][2];", "return a[0][2];", "bounds"),
        ("", "int *p; { int n = 1; p = &n; } return *p;", "outlived"),
        ("", "return (unsigned char)256.0;", "cannot hold"),
    ];
    for (declarations, body, words) in cases {
        let flaw = run(declarations, body, Model::X86_64).unwrap_err();
        assert!(
            flaw.is_undefined && flaw.what.contains(words),
            "{body}: {flaw:?}"
        );
    }
}

#[test]
fn what_is_invalid_or_disputed_is_refused_where_it_never_runs() {
    let declarations = "struct s { unsigned a : 3; } x; const int c = 1; int n, *p; long *q;
        enum t { low = -1 }; enum t e;";
    let bodies = [
        "c = 2;",
        "p = q;",
        "p = 1;",
        "&x.a;",
        "x.a++ - 1;",
        "n = x;",
        "break;",
        "goto nowhere;",
        "static int m = n;",
        "int a[1] = { 1, 2 };",
        "switch (n) { case 1: case 2 - 1:; }",
        "m;",
        "n = 0xe+1;",
        "here: }",
        "1.5 % 2;",
        "int m = 2; goto past; int a[m]; past:;",
        "_Generic(n, long: 1);",
        "_Generic(x.a + 0, int: 1, default: 2);",
        "__typeof__(c) m = 1; m = 2;",
        "_Atomic int m = 0; m += 1.5;",
        "__builtin_add_overflow(1, 2, &e);",
        "__builtin_clzg(n);",
        "__builtin_memset(&x, 0, 1);",
    ];
    assert!(run(declarations, "return 0;", Model::X86_64).is_ok());
    for body in bodies {
        let flaw = run(declarations, &format!("return 0; {body}"), Model::X86_64).unwrap_err();
        assert!(!flaw.is_undefined, "{body}");
    }
}

#[test]
fn what_depends_on_more_than_is_modelled_is_refused() {
    let bodies = [
        "_Float16 h = 2049;",
        "long double x = 9007199254740993;",
        "int n = 2; n++; int a[n];",
        "return sizeof(long double);",
    ];
    for body in bodies {
        assert!(
            !run("", body, Model::X86_64).unwrap_err().is_undefined,
            "{body}"
        );
    }
}

#[test]
fn no_input_exhausts_the_stack_or_the_time() {
    let bodies = [
        "(".repeat(1 << 16),
        "{".repeat(1 << 16),
        "1+".repeat(1 << 16),
        "f();".into(),
        "for (;;);".into(),
    ];
    for body in bodies {
        assert!(run("void f(void) { f(); }", &body, Model::X86_64).is_err());
    }
}
