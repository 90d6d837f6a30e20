// What `tercet bench gpu` asks of a device. Exported for the Python module, and not installed.
// Times are taken on the device, by events.
#pragma once

#include <string>

#include "tercet/integrals.hpp"

namespace tercet::cuda {

struct Card {
  std::string name;
  int architecture, lowest_built;  // 80 for sm_80
  int multiprocessors;
  int clock;                            // kHz
  Index memory, free_memory;            // bytes
  int driver_version, runtime_version;  // 12040 for 12.4
};

TERCET_API Card card(int device);

struct Timing {
  double operations, seconds;
};

// `rounds` sets the length of the run.
TERCET_API Timing time_multiply_adds(int device, int rounds);

// The least seconds of `repeats` runs of the kernels that store shell-sets, with their input on
// the device: the first `n_first` shells of `basis` with all its others, and all of `aux`.
TERCET_API double time_kernels(const Basis& basis, const Basis& aux, Index n_first, int device,
                               int repeats);

}  // namespace tercet::cuda
