// A sweep of the J-engine on the device, as in coulomb/pass.hpp. The host plans it, and translates
// the expansions of boxes; all that is done for each pair is done on the device.
#pragma once

#include "cuda/call.hpp"
#include "cuda/engine_arrays.hpp"

namespace tercet::cuda {

// The pairs' Hermite array is of `call.stream()`. The bounds and the moments are on the host.
void sweep_to_moments(Call& call, const EngineArrays& arrays, const coulomb::Pass& pass,
                      const PairArrays& pairs, double* moments);
void sweep_to_pairs(Call& call, const EngineArrays& arrays, const coulomb::Pass& pass,
                    const double* moments, const PairArrays& pairs);

// Work space for the launches on one stream, which the number of warps is cut to fit. That number
// decides no sum's order.
class WorkSpace {
 public:
  // For launches that each take up to so many tasks, with so many words for each thread.
  void allow(Index tasks, int words);
  void take(Call& call, Stream& stream);

  // Sets `n_warps` and `work`.
  template <class Part>
  Part fitted(Part part, Index tasks, int words) const {
    part.n_warps = warps(tasks, words);
    part.work = data_;
    return part;
  }

  int warps(Index tasks, int words) const;

 private:
  Index least_ = 0, size_ = 0;
  double* data_ = nullptr;
};

}  // namespace tercet::cuda
