//! Each of Cranelift's settings works, or is refused with the reason.

use cranelift_codegen::settings::{self, SettingKind};
use tribunal_backends::{Backend, Cranelift};

use crate::judges::{emulated, parse, run_object};

/// Has a large frame, a tail call, data, a libcall where there is no rounding, and a result of 42.
const PROGRAM: &str = "
    data @text = \"ok\"
    fn @last(x: i64) -> i64 {
        slot large, 200000
        p: i64 = addr large
        store x, p+199000
        y: i64 = load p+199000
        return y
    }
    fn @main() -> i64 {
        text: i64 = addr @text
        call print_str(text)
        x: f64 = const 42.5
        whole: f64 = ffloor x
        result: i64 = to_signed whole
        tail_call @last(result)
    }";

fn expected(target: &str, option: &str) -> &'static str {
    match (target, option) {
        // A fault of Cranelift's, which is left to be seen: it hands the size of the frame to the
        // probe in the register that holds the function's first argument.
        ("riscv64", "enable_probestack=true") => "okreturned 200000\n",
        _ => "okreturned 42\n",
    }
}

#[test]
fn every_value_of_every_shared_setting() {
    let mut options = vec!["enable_probestack=true,probestack_strategy=inline".to_owned()];
    for setting in settings::builder().iter() {
        let values = match setting.kind {
            SettingKind::Bool => &["true", "false"],
            SettingKind::Num => &["0", "5", "12", "255"][..],
            _ => setting.values.unwrap_or_default(),
        };
        options.extend(
            values
                .iter()
                .map(|value| format!("{}={value}", setting.name)),
        );
    }
    let module = parse(PROGRAM);
    for target in emulated().chain(["x86_64"]) {
        let mut seen = Vec::new();
        for option in &options {
            match Cranelift::new(&format!("target={target},baseline,{option}")) {
                Err(refusal) => {
                    let name = option.split('=').next().unwrap();
                    let refusal = refusal.to_string();
                    assert!(
                        refusal.contains("cannot take") && refusal.contains(name),
                        "{refusal}"
                    );
                }
                Ok(backend) => {
                    let object = backend.compile(&module).unwrap();
                    if !seen.contains(&object) {
                        let output = run_object(&object);
                        let said = [output.stdout, output.stderr].concat();
                        assert_eq!(
                            String::from_utf8_lossy(&said),
                            expected(target, option),
                            "{target} {option}"
                        );
                        seen.push(object);
                    }
                }
            }
        }
    }
}

#[test]
fn a_preset_means_that_processor_and_no_more() {
    let enabled = |options| Cranelift::new(options).unwrap().test_header().1.join(" ");
    assert_eq!(enabled("baseline"), "");
    assert_eq!(
        enabled("nocona,has_bmi1"),
        "has_sse3 has_cmpxchg16b has_bmi1"
    );
    assert_eq!(enabled("nehalem"), enabled("x86-64-v2"));
    assert_eq!(enabled("extensions=has_sse3,native"), enabled(""));
    assert_eq!(enabled("target=s390x,z15,has_mie3=false"), "has_vxrs_ext2");
    assert_eq!(enabled("target=riscv64,baseline,has_c"), "has_zca has_zcd");
}
