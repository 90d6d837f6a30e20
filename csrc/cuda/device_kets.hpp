// Auxiliary shells on the device, sorted into classes.
#pragma once

#include <array>
#include <vector>

#include "core/kets.hpp"
#include "cuda/batch.hpp"
#include "cuda/stream.hpp"

namespace tercet::cuda {

inline constexpr int kKetClasses = tables::kMaxAuxL + 1;

class DeviceKets {
 public:
  // In memory of its own, for any stream.
  explicit DeviceKets(const std::vector<core::Ket>& kets);
  // In the stream's buffers, until they are recycled.
  DeviceKets(const std::vector<core::Ket>& kets, Stream& stream);

  // The kets of one l, longest contraction first, so that the threads of a warp stay in step.
  KetArrays arrays(int l) const {
    return {all_.kets + first_[l], all_.primitives, all_.corrections};
  }
  int count(int l) const { return first_[l + 1] - first_[l]; }
  // Where a ket of the given list is among those of its l.
  int place(Index ket) const { return places_[ket]; }

 private:
  template <class Upload>
  void arrange(const std::vector<core::Ket>& kets, Upload&& upload);

  std::array<int, kKetClasses + 1> first_{};
  std::vector<int> places_;
  Resident resident_;
  KetArrays all_{};
};

// For each component, the ket that it belongs to.
std::vector<Index> component_owners(const core::Kets& kets);

}  // namespace tercet::cuda
