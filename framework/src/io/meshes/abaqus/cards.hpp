#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <vector>

// The lines of an Abaqus or CalculiX input file, without their meaning.

namespace rodeo::abaqus {

/// A keyword line and the data lines under it.
struct Card {
  std::string keyword;                           ///< in lower case, without blanks, as are the parameters' names
  std::map<std::string, std::string> parameters; ///< values keep their case
  struct Line {
    std::string_view text;
    const std::string* file;
    std::size_t number;

    /// Between the commas, without blanks and quotes, and without the empty fields at the end.
    std::vector<std::string_view> fields() const;
    std::int64_t integer(std::string_view field) const;
    double real(std::string_view field) const;
    [[noreturn]] void fail(const std::string& problem) const;
  };
  Line head;
  std::vector<Line> lines;

  /// Empty if it is not given.
  std::string operator[](const std::string& parameter) const;
};

/// A file's cards, with those of the files that it includes in their places.
class Deck {
public:
  /// Includes must lie in the folder of `path`, or under it.
  Deck(std::string text, const std::string& path);

  const std::vector<Card>& cards() const { return cards_; }
  std::vector<std::string> included_files() const;

private:
  void read(const std::string& name, const std::string& text, int depth);
  void include(const Card& card, int depth);

  std::string path_;
  std::map<std::string, std::string> texts_; // by file name; the cards point into them
  std::size_t inclusions_ = 0;
  std::vector<Card> cards_;
};

/// Whether text opens as an input file does.
bool is_deck(std::string_view text);

} // namespace rodeo::abaqus
