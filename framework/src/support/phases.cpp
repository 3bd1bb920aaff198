#include "support/phases.hpp"

namespace rodeo {
namespace {

const Stopwatch since_start;
std::map<std::string, double> booked;
double booked_until = 0;
const char* current = "setup";

const char* switch_to(const char* phase) {
  const double now = since_start.seconds();
  booked[current] += now - booked_until;
  booked_until = now;
  std::swap(current, phase);
  return phase;
}

} // namespace

Phase::Phase(const char* name) : outer_(switch_to(name)) {}
Phase::~Phase() { switch_to(outer_); }

std::map<std::string, double> phase_seconds() {
  switch_to(current);
  auto seconds = booked;
  seconds["total"] = booked_until;
  return seconds;
}

} // namespace rodeo
