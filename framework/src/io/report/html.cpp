#include "io/report/html.hpp"

#include <fmt/format.h>

namespace rodeo {

std::string escaped(std::string_view text) {
  std::string safe;
  for (const char c : text)
    if (std::string_view("<>&\"'").find(c) != std::string::npos)
      safe += "&#" + std::to_string(static_cast<int>(c)) + ";";
    else
      safe += static_cast<unsigned char>(c) < ' ' && c != '\n' ? ' ' : c;
  return safe;
}

std::string html_page(const std::string& title, const std::string& body) {
  return R"(<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,"><title>)" +
         escaped(title) + R"(</title><style>
body { font: 15px/1.45 system-ui, sans-serif; color: #1b1f24; background: #fff; max-width: 1000px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.6em; margin-bottom: .2em; overflow-wrap: anywhere }
h2 { font-size: 1.15em; margin-top: 1.6em; border-bottom: 1px solid #ccd; break-after: avoid }
.figures { display: grid; grid-template-columns: repeat(var(--columns, 2), minmax(0, 1fr)); gap: .8em 1.4em }
figure { margin: 0; break-inside: avoid } figure.wide { grid-column: 1 / -1 }
figcaption { font-size: .85em; color: #444; overflow-wrap: anywhere }
svg { width: 100%; height: auto; max-height: 620px; font: 13px sans-serif }
.table { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: .9em }
th, td { padding: .15em .55em; text-align: right } th { border-bottom: 1px solid #888 }
th:first-child, td:first-child { text-align: left } tr:nth-child(odd) td { background: #f3f5f8 }
.dense table { font-size: .72em } .dense td, .dense th { padding: .15em .3em; white-space: nowrap }
.answer { font-size: 1.25em; line-height: 1.4 }
.warnings { background: #fff6e0; border-left: 4px solid #d99000; padding: .6em 1em .6em 2em }
pre { background: #f3f5f8; padding: 1em; font-size: .8em; white-space: pre-wrap; overflow-wrap: anywhere }
@media print { body { margin: 0; font-size: 10pt } svg { max-height: 11cm } .table { overflow: visible } .dense table { font-size: .55em } }
</style></head><body>
<h1>)" + escaped(title) +
         "</h1>\n" + body + "</body></html>\n";
}

std::string html_figure(const std::string& svg, const std::string& caption, bool wide) {
  return (wide ? "<figure class=\"wide\">" : "<figure>") + svg + "<figcaption>" + escaped(caption) +
         "</figcaption></figure>\n";
}

std::string html_table(const std::vector<std::vector<std::string>>& rows) {
  std::string html = "<div class=\"table\"><table>\n";
  for (const auto& row : rows) {
    html += "<tr>";
    for (const std::string& cell : row)
      html += fmt::format("<{0}>{1}</{0}>", &row == rows.data() ? "th" : "td", escaped(cell));
    html += "</tr>\n";
  }
  return html + "</table></div>\n";
}

std::string html_warnings(const std::vector<std::string>& warnings) {
  std::string items;
  for (const std::string& warning : warnings)
    items += "<li>" + escaped(warning) + "</li>\n";
  return "<h2>Warnings</h2>\n" +
         (items.empty() ? "<p>There are none.</p>\n" : "<ul class=\"warnings\">" + items + "</ul>\n");
}

} // namespace rodeo
