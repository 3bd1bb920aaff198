#pragma once

#include <stdexcept>
#include <string>

namespace rodeo {

/// A numerical or system failure. The program exits with status 1.
class Error : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// Something that the user can put right in the input. The program exits with status 2.
class InputError : public Error {
public:
  using Error::Error;
};

/// Tells the user of the current run, at once and in its summary. A repeated message appears once.
void warn(const std::string& message);

/// A number as messages show it: six significant digits.
std::string show(double value);

} // namespace rodeo
