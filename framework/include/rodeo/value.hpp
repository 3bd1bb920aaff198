#pragma once

#include <string>
#include <type_traits>
#include <utility>
#include <variant>
#include <vector>

namespace rodeo {

/// A JSON value: part of a scenario, or of a summary. Reading it as a type that it does not have throws Error.
class Value {
public:
  using List = std::vector<Value>;
  using Keys = std::vector<std::pair<std::string, Value>>;

  Value(std::nullptr_t /*null*/ = nullptr) {}
  Value(bool truth) : held_(truth) {}
  template <class Number, class = std::enable_if_t<std::is_arithmetic_v<Number>>>
  Value(Number number) : held_(static_cast<double>(number)) {}
  Value(const char* text) : held_(std::string(text)) {}
  Value(std::string text) : held_(std::move(text)) {}
  Value(List items) : held_(std::move(items)) {}
  Value(Keys keys) : held_(std::move(keys)) {}

  /// From JSON text. Throws InputError.
  static Value parse(const std::string& json);
  std::string json() const;

  bool is_null() const { return std::holds_alternative<std::monostate>(held_); }
  bool is_boolean() const { return std::holds_alternative<bool>(held_); }
  bool is_number() const { return std::holds_alternative<double>(held_); }
  bool is_text() const { return std::holds_alternative<std::string>(held_); }
  bool is_list() const { return std::holds_alternative<List>(held_); }
  bool is_object() const { return std::holds_alternative<Keys>(held_); }

  bool boolean() const;
  double number() const;
  const std::string& text() const;
  const List& items() const;
  const Keys& keys() const;

  bool has(const std::string& key) const;
  const Value& operator[](const std::string& key) const;

private:
  template <class Type> const Type& as(const char* name) const;

  std::variant<std::monostate, bool, double, std::string, List, Keys> held_;
};

} // namespace rodeo
