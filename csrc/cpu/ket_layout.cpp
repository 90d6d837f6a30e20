#include "cpu/ket_layout.hpp"

#include <algorithm>
#include <tuple>

namespace tercet::cpu {

KetLayout::KetLayout(core::Kets kets, const Routines& routines)
    : kets_(std::move(kets)), routines_(&routines) {
  sort_into_lanes();
  fill_vectors();

  const int lanes = routines.lanes;
  std::vector<Index> slot_of_component(kets_.n_components);
  for (std::size_t v = 0; v * lanes < lanes_.size(); ++v) {
    const int l = lanes_[v * lanes]->l;
    if (runs_.empty() || runs_.back().kets.l != l) {
      const KetRun run{l, 0, centers_.data() + v * 3 * lanes, &first_primitive_[v],
                       primitives_.data()};
      runs_.push_back({run, n_slots_, &lanes_[v * lanes], false});
    }
    ++runs_.back().kets.n_vectors;
    for (int lane = 0; lane < lanes && lanes_[v * lanes + lane]; ++lane) {
      const core::Ket& ket = *lanes_[v * lanes + lane];
      runs_.back().corrected |= !ket.corrections.empty();
      for (int m = 0; m <= 2 * l; ++m) {
        slot_of_component[ket.first_component + m] = n_slots_ + m * lanes + lane;
      }
    }
    n_slots_ += (2 * l + 1) * lanes;
  }

  for (const core::KetEntry& entry : kets_.entries) {
    slots_.push_back(static_cast<std::int32_t>(slot_of_component[entry.component]));
    factors_.push_back(entry.factor);
  }
}

// Kets that are alike share a vector, which is then mostly all near or all far.
void KetLayout::sort_into_lanes() {
  std::vector<const core::Ket*> order;
  for (const core::Ket& ket : kets_.kets) order.push_back(&ket);
  std::ranges::stable_sort(order, {}, [](const core::Ket* ket) {
    return std::tuple(ket->l, -std::ssize(ket->primitives), ket->primitives.front().width);
  });
  for (std::size_t i = 0; i < order.size(); ++i) {
    lanes_.push_back(order[i]);
    if (i + 1 < order.size() && order[i + 1]->l == order[i]->l) continue;
    while (lanes_.size() % routines_->lanes) lanes_.push_back(nullptr);
  }
}

// What a lane lacks is filled with a neighbour's geometry and no strength.
void KetLayout::fill_vectors() {
  const int lanes = routines_->lanes;
  const std::size_t vectors = lanes_.size() / lanes;
  first_primitive_.push_back(0);
  for (std::size_t v = 0; v < vectors; ++v) {
    const auto longest = static_cast<int>(lanes_[v * lanes]->primitives.size());
    first_primitive_.push_back(first_primitive_.back() + longest);
  }
  double* const centers = centers_.reserve(vectors * 3 * lanes);
  double* const primitives =
      primitives_.reserve(std::size_t{1} * first_primitive_.back() * kKetWords * lanes);
  for (std::size_t i = 0; i < lanes_.size(); ++i) {
    const std::size_t v = i / lanes, lane = i % lanes;
    const core::Ket& ket = *(lanes_[i] ? lanes_[i] : lanes_[v * lanes]);
    for (int axis = 0; axis < 3; ++axis) centers[(v * 3 + axis) * lanes + lane] = ket.center[axis];
    const int own = static_cast<int>(ket.primitives.size());
    double tail = 0;
    for (int j = first_primitive_[v + 1] - first_primitive_[v] - 1; j >= 0; --j) {
      double* const words =
          primitives + (Index{first_primitive_[v]} + j) * kKetWords * lanes + lane;
      const double strength = lanes_[i] && j < own ? ket.primitives[j].strength : 0;
      words[kWidth * lanes] = ket.primitives[std::min(j, own - 1)].width;
      words[kStrength * lanes] = strength;
      words[kTail * lanes] = tail += strength;
    }
  }
}

void KetLayout::write(const double* row, double scale, double* out, bool streaming) const {
  const Index count = n_functions();
  if (std::ssize(slots_) == count) {
    return routines_->gather({slots_.data(), factors_.data(), count}, row, scale, out, streaming);
  }
  for (Index f = 0; f < count; ++f) {
    double sum = 0;
    for (Index t = kets_.first_entry[f]; t < kets_.first_entry[f + 1]; ++t) {
      sum += factors_[t] * row[slots_[t]];
    }
    out[f] = scale * sum;
  }
}

void KetLayout::spread(const double* functions, double scale, double* row) const {
  for (Index f = 0; f < n_functions(); ++f) {
    for (Index t = kets_.first_entry[f]; t < kets_.first_entry[f + 1]; ++t) {
      row[slots_[t]] += scale * factors_[t] * functions[f];
    }
  }
}

std::vector<KetChunk> ket_chunks(const core::BasisData& aux, Range shells, double omega,
                                 const Routines& routines) {
  constexpr Index kChunkFunctions = 1536;
  const Index total = aux.n_functions(shells);
  const Index count = (total + kChunkFunctions - 1) / kChunkFunctions;
  std::vector<KetChunk> chunks;
  for (Index k = 1, first = shells.first; first < shells.last; ++k) {
    Index last = first + 1;
    while (last < shells.last && aux.n_functions(Range{shells.first, last}) < total * k / count) {
      ++last;
    }
    chunks.push_back({aux.n_functions(Range{shells.first, first}),
                      KetLayout(core::make_kets(aux, Range{first, last}, omega), routines)});
    first = last;
  }
  return chunks;
}

}  // namespace tercet::cpu
