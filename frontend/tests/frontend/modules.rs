//! Zirco programs of several files.

use std::fs;

use tribunal_frontend::{Language::Zirco, Program};

use crate::{program, refused, run};

const MAIN: &str = r#"using "shapes"; fn unit(): int -> 2; fn main(): int -> shapes::area();"#;

#[test]
fn modules_are_read_from_beside_the_file_as_people_save_them() {
    let folder = tempfile::Builder::new()
        .prefix("my café ")
        .tempdir()
        .unwrap();
    let shapes =
        "\u{FEFF}using \"sides\";\r\n// Two by three.\rfn area(): int -> sides::product();";
    let sides = r#"using "first"; fn product(): int -> first::unit() * 3;"#;
    for (name, text) in [
        ("first.ZR", MAIN),
        ("shapes.ZR", shapes),
        ("sides.zr", sides),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let program = Program::read(Zirco, folder.path().join("first.ZR")).unwrap();
    assert_eq!(run(&program).0, 6);
    let names: Vec<_> = program
        .module_files()
        .into_iter()
        .map(|file| file.name)
        .collect();
    assert_eq!(names, ["shapes.ZR", "sides.zr"]);

    let in_memory = program.with_modules([]);
    assert!(
        refused(&in_memory)
            .first()
            .message
            .contains("cannot find module")
    );
}

#[test]
fn a_module_that_cannot_be_read_is_an_error_at_its_import() {
    let folder = tempfile::tempdir().unwrap();
    let program = Program::new(Zirco, folder.path().join("main.zr"), MAIN);
    let check = |part: &str| {
        let errors = refused(&program);
        assert_eq!((errors.iter().len(), errors.first().column), (1, 7));
        assert!(errors.to_string().contains(part), "{errors}");
    };
    check("there is no `shapes.zr`");
    fs::write(folder.path().join("shape.zr"), "").unwrap();
    check("did you mean `shape`?");
    fs::create_dir(folder.path().join("shapes.zr")).unwrap();
    check("it is a directory");
    fs::remove_dir(folder.path().join("shapes.zr")).unwrap();
    fs::write(folder.path().join("shapes.zr"), b"caf\xE9").unwrap();
    let error = refused(&program).first().to_string();
    assert!(
        error.contains("shapes.zr:1:4") && error.contains("not UTF-8"),
        "{error}"
    );
}

#[test]
fn each_error_names_its_own_file() {
    let shapes = (
        "shapes.zr".to_owned(),
        "\nfn area(): int -> true && 1;".to_owned(),
    );
    let program = program(Zirco, &format!("{MAIN} fn other() {{ ghost; }}")).with_modules([shapes]);
    let errors = refused(&program);
    let places: Vec<_> = errors
        .iter()
        .map(|error| (error.file.to_str().unwrap(), error.line))
        .collect();
    assert_eq!(places[..2], [("test.zr", 1), ("shapes.zr", 2)]);
    assert_eq!(program.module_files().len(), 1);
}

#[test]
fn an_import_cannot_leave_the_folder() {
    let errors = refused(&program(Zirco, r#"using "../shapes";"#));
    assert!(errors.first().message.contains("not a module's name"));
}

#[test]
fn the_number_of_modules_is_limited() {
    let chain = |length: usize| {
        let module = |n| {
            (
                format!("m{n}.zr"),
                format!("using \"m{}\";", (n + 1) % length),
            )
        };
        program(Zirco, r#"using "m0"; fn main(): int -> 7;"#).with_modules((0..length).map(module))
    };
    assert_eq!(run(&chain(999)).0, 7);
    assert!(
        refused(&chain(1000))
            .first()
            .message
            .contains("1000 modules")
    );
}
