//! Makes RustHDL's Verilog about twice as fast to simulate, without changing its meaning.
//!
//! RustHDL puts all of a block's logic into one `always`, the wiring of its clock included.
//! Verilator then takes all of that logic to depend on the clock's level, and works it out again
//! at both edges.

/// Gives its own `always` to each unconditional assignment that needs nothing from the one that it
/// is in, and whose target is assigned nowhere else there.
pub fn untangle(verilog: &str) -> String {
    let (mut output, mut lines) = (Vec::new(), verilog.lines());
    while let Some(line) = lines.next() {
        output.push(line.to_owned());
        let Some(indent) = line.strip_suffix("always @(*) begin") else {
            continue;
        };
        let end = format!("{indent}end");
        let body: Vec<_> = lines.by_ref().take_while(|line| *line != end).collect();
        let assignments = body.iter().filter(|line| line.contains(" = "));
        let targets: Vec<_> = assignments.filter_map(|line| names(line).next()).collect();
        let assigned = |name| targets.iter().filter(|target| **target == name).count();
        let (free, bound): (Vec<&str>, Vec<&str>) = body.iter().partition(|line| {
            let statement = line
                .strip_prefix(indent)
                .and_then(|s| s.strip_prefix("    "));
            let parts = statement.and_then(|s| s.strip_suffix(';')?.split_once(" = "));
            // A constant would never wake its `always`.
            let is_signal = |name: &str| name.starts_with(char::is_lowercase);
            parts.is_some_and(|(target, value)| {
                assigned(target) == 1
                    && names(value).any(is_signal)
                    && names(value).all(|name| assigned(name) == 0)
            })
        });
        output.extend(bound.into_iter().map(str::to_owned).chain([end]));
        let alone = |line: &&str| format!("{indent}always @(*) {}", line.trim_start());
        output.extend(free.iter().map(alone));
    }
    output.join("\n")
}

/// The identifiers and numbers in `text`.
fn names(text: &str) -> impl Iterator<Item = &str> {
    (text.split(|c: char| !c.is_alphanumeric() && !"_$'".contains(c))).filter(|s| !s.is_empty())
}

#[test]
fn only_what_stands_alone_is_moved() {
    let bound = "    a$d = a$q;
    if (pin) begin
        a$d = 32'h0;
        inner = pin;
    end
    b = a$d;
    c = 32'h1;
    d = pin;
    d[(32'h0)+:(1)] = pin;
";
    assert_eq!(
        untangle(&format!(
            "always @(*) begin\n    a$clock = clock;\n{bound}end"
        )),
        format!("always @(*) begin\n{bound}end\nalways @(*) a$clock = clock;")
    );
}
