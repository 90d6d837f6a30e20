// Errors and options that the whole interface shares.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string_view>

#define TERCET_API __attribute__((visibility("default")))

namespace tercet {

using Index = std::int64_t;

/// Input was refused. The text names the cause.
struct TERCET_API InputError : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

/// The device is not built, is not present or has failed.
struct TERCET_API DeviceError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct TERCET_API Device {
  enum class Kind { cpu, cuda };
  Kind kind = Kind::cpu;
  int index = 0;

  /// From "cpu", "cuda:N" or "cuda", which is the device that is current on this thread now.
  static Device parse(std::string_view name);
};

/// Called on the calling thread several times a second, with the fraction of the work that is
/// done. An exception from it stops the work and reaches the caller.
using Progress = std::function<void(double)>;

struct Options {
  /// The operator is erf(omega r)/r if positive, erfc(|omega| r)/r if negative, and else 1/r.
  double omega = 0;
  /// The most that screening may add to one integral (by default 1e-14), or to one contribution
  /// to a Coulomb matrix (1e-12). Zero turns screening off.
  std::optional<double> threshold{};
  /// Zero means OMP_NUM_THREADS or, without it, every core that the process may use.
  int threads = 0;
  Device device{};
  Progress progress{};
};

/// One of `parts` shares of the bra pairs, of about equal cost. The shares' results add up.
struct Share {
  int part = 0, parts = 1;
};

/// The number of threads that `Options::threads` stands for.
TERCET_API int thread_count(int requested = 0);

}  // namespace tercet
