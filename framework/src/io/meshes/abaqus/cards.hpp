#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

// The lines of an Abaqus or CalculiX input file, without their meaning.

namespace rodeo::abaqus {

/// A keyword line and the data lines under it.
struct Card {
  /// In lower case and without blanks, as are the parameters' names. Those that concern the mesh are spelled out.
  std::string keyword;
  std::map<std::string, std::string> parameters; ///< values are as written
  struct Line {
    std::string_view text;
    const std::string* file;
    std::size_t number;

    /// Between the commas, without the blanks around them, and without the empty fields at the end.
    std::vector<std::string_view> fields() const;
    /// An empty field is 0.
    std::int64_t integer(std::string_view field) const;
    double real(std::string_view field) const;
    std::string place() const { return *file + ": line " + std::to_string(number); }
    [[noreturn]] void fail(const std::string& problem) const;
  };
  Line head;
  std::vector<Line> lines;
  /// Of a keyword that concerns the mesh: a parameter that the reader does not know, and so must not pass over.
  std::string strange_parameter;
  bool ends_deck = false; ///< so that a short last line may have been cut off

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

/// It may end in a point and zeros, as meshio writes it.
std::optional<std::int64_t> whole_number(std::string_view field);
/// A name without its quotes.
std::string label_of(std::string_view written);
/// What names are told apart by: neither their case, nor blanks outside quotes.
std::string key_of(std::string_view written);

/// Whether text opens as an input file does. CalculiX passes over stray lines before the first keyword.
bool is_deck(std::string_view text);

} // namespace rodeo::abaqus
