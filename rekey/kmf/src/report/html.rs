//! A report as one HTML page, which needs no other file and runs no script.

use std::fmt::{self, Display, Formatter, Write};

use super::{AuditReport, Table};

const STYLE: &str = "
body { font: 14px/1.45 system-ui, sans-serif; color: #1b1f24; margin: 2em auto; max-width: 90em; padding: 0 1em }
h1 { font-size: 1.6em } h2 { font-size: 1.2em; margin-top: 2em }
nav a { margin-right: 1em }
table { border-collapse: collapse }
th, td { border-bottom: 1px solid #d0d7de; padding: .3em .8em; text-align: left; vertical-align: top }
th { background: #eef1f4 } tr { break-inside: avoid }
.findings { border-left: 4px solid #b54708; background: #fff6ed; padding: .6em 2em }
@media print { nav { display: none } body { font-size: 9pt; margin: 0 } }
";

/// Text that stays text in HTML.
struct Escaped<'a>(&'a str);

impl Display for Escaped<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' => f.write_str("&amp;"),
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            other => f.write_char(other),
        })
    }
}

struct Page<'a>(&'a AuditReport);

impl Display for Page<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (report, title) = (self.0, Escaped(&self.0.title));
        writeln!(f, "{}", AuditReport::HTML_START)?;
        writeln!(
            f,
            "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">"
        )?;
        writeln!(
            f,
            "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">"
        )?;
        writeln!(
            f,
            "<title>{title}</title>\n<style>{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n<nav>"
        )?;
        for Table { id, title, .. } in &report.tables {
            writeln!(f, "<a href=\"#{id}\">{title}</a>")?;
        }
        writeln!(f, "</nav>\n<h2>Findings</h2>")?;
        if report.findings.is_empty() {
            writeln!(
                f,
                "<p>Nothing is due, no key is damaged, and the audit log is whole.</p>"
            )?;
        } else {
            writeln!(f, "<ul class=\"findings\">")?;
            (report.findings.iter())
                .try_for_each(|finding| writeln!(f, "<li>{}</li>", Escaped(finding)))?;
            writeln!(f, "</ul>")?;
        }
        report
            .tables
            .iter()
            .try_for_each(|table| write_table(f, table))?;
        writeln!(f, "</body>\n</html>")
    }
}

fn write_table(f: &mut Formatter<'_>, table: &Table) -> fmt::Result {
    writeln!(f, "<h2 id=\"{}\">{}</h2>", table.id, table.title)?;
    if table.rows.is_empty() {
        return writeln!(f, "<p>There are none.</p>");
    }
    writeln!(f, "<table>\n<thead>")?;
    write_row(f, "th", &table.headings)?;
    writeln!(f, "</thead>\n<tbody>")?;
    table
        .rows
        .iter()
        .try_for_each(|row| write_row(f, "td", row))?;
    writeln!(f, "</tbody>\n</table>")
}

fn write_row(f: &mut Formatter<'_>, tag: &str, cells: &[String]) -> fmt::Result {
    f.write_str("<tr>")?;
    (cells.iter()).try_for_each(|cell| write!(f, "<{tag}>{}</{tag}>", Escaped(cell)))?;
    writeln!(f, "</tr>")
}

impl AuditReport {
    /// How every page from [`to_html`](Self::to_html) begins, by which an earlier report is known.
    pub const HTML_START: &str = "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
        <meta name=\"generator\" content=\"p25scm kmf report\">";

    /// The report as one self-contained page, for a browser or a printer.
    pub fn to_html(&self) -> String {
        Page(self).to_string()
    }
}
