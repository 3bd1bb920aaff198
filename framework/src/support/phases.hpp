#pragma once

#include <chrono>
#include <map>
#include <string>

namespace rodeo {

class Stopwatch {
public:
  double seconds() const { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count(); }

private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// Books the time for which it lives to a phase, less the time of phases nested in it. Main thread only.
class Phase {
public:
  explicit Phase(const char* name);
  Phase(const Phase&) = delete;
  Phase& operator=(const Phase&) = delete;
  ~Phase();

private:
  const char* outer_;
};

/// Seconds by phase, and their `total`.
std::map<std::string, double> phase_seconds();

} // namespace rodeo
