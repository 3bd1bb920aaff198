#pragma once

#include <string>
#include <vector>

namespace rodeo {

/// Text that stays text in HTML and SVG.
std::string escaped(std::string_view text);

/// A whole page that needs nothing else. `body` is markup; all other arguments here are text.
std::string html_page(const std::string& title, const std::string& body);
std::string html_figure(const std::string& svg, const std::string& caption, bool wide = false);
/// The first row is the heading.
std::string html_table(const std::vector<std::vector<std::string>>& rows);
std::string html_warnings(const std::vector<std::string>& warnings);

} // namespace rodeo
