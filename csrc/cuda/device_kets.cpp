#include "cuda/device_kets.hpp"

#include <algorithm>
#include <numeric>

namespace tercet::cuda {

template <class Upload>
void DeviceKets::arrange(const std::vector<core::Ket>& kets, Upload&& upload) {
  places_.resize(kets.size());
  std::vector<Index> order(kets.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(
      order, {}, [&](Index k) { return std::pair(kets[k].l, -std::ssize(kets[k].primitives)); });
  for (const core::Ket& ket : kets) ++first_[ket.l + 1];
  std::partial_sum(first_.begin(), first_.end(), first_.begin());

  std::vector<Ket> sorted;
  std::vector<KetPrimitive> primitives;
  std::vector<core::KetCorrection> corrections;
  const auto size = [](const auto& list) { return static_cast<int>(list.size()); };
  for (const Index k : order) {
    const core::Ket& ket = kets[k];
    places_[k] = size(sorted) - first_[ket.l];
    sorted.push_back({{ket.center[0], ket.center[1], ket.center[2]},
                      size(primitives),
                      size(ket.primitives),
                      size(corrections),
                      size(ket.corrections)});
    for (const auto& [strength, width] : ket.primitives) primitives.push_back({strength, width});
    corrections.insert(corrections.end(), ket.corrections.begin(), ket.corrections.end());
  }
  all_ = {upload(sorted), upload(primitives), upload(corrections)};
}

DeviceKets::DeviceKets(const std::vector<core::Ket>& kets) { arrange(kets, resident_); }

DeviceKets::DeviceKets(const std::vector<core::Ket>& kets, Stream& stream) {
  arrange(kets, [&](const auto& values) { return stream.upload(values); });
}

std::vector<Index> component_owners(const core::Kets& kets) {
  std::vector<Index> owners(kets.n_components);
  for (Index k = 0; k < std::ssize(kets.kets); ++k) {
    std::fill_n(owners.begin() + kets.kets[k].first_component, 2 * kets.kets[k].l + 1, k);
  }
  return owners;
}

}  // namespace tercet::cuda
