//! `report`. `.ci/browser` opens the same pages in Chromium.

use crate::sandbox::Sandbox;

#[test]
fn a_report_holds_each_finding_whole_and_as_text() {
    let sandbox = Sandbox::new(&[("secret", "hidden words")]);
    let fuzz = "fuzz --inject sub-swapped --lang reaver --count 5 --out run --format json";
    let finding = sandbox.run(fuzz).check(1, &[]).json()["findings"][0].take();
    let (id, reduced) = (
        finding["id"].as_str().unwrap(),
        finding["reduced"].as_str().unwrap(),
    );
    sandbox.write(reduced, "</pre><script>\x1b");

    sandbox.run("report run").check(0, &[]);
    let page = sandbox.read("report.html");
    let parts = [
        id,
        "planted:sub-swapped",
        "fn @main",
        ".asm</h3><pre>",
        "<circle",
        "Never: ",
        "fsqrt f32",
    ];
    for part in parts {
        assert!(page.contains(part), "no {part:?} in {page}");
    }
    assert!(page.contains(r"&lt;/pre&gt;&lt;script&gt;\x1b") && !page.contains("<script"));

    let page = sandbox.sh(&format!(
        "ln -sf \"$PWD/secret\" {reduced}; tribunal report run -o -"
    ));
    assert!(
        !page
            .check(0, &["not a regular file"])
            .stdout
            .contains("hidden words")
    );
    sandbox
        .run("report run -o run/campaign.json")
        .check(2, &["it is an input"]);
}

#[test]
fn a_campaign_without_findings_has_a_report_and_another_folder_has_none() {
    let sandbox = Sandbox::new(&[]);
    sandbox
        .run("fuzz --lang simple --count 3 --out run")
        .check(0, &[]);
    sandbox
        .run("report run -o -")
        .check(0, &["the judges agreed", "3/3"]);
    sandbox.run("report .tmp").check(2, &["campaign"]);
    assert!(!sandbox.path("report.html").exists());
}
