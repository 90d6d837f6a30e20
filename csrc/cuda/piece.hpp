// One piece of work: bras sorted into classes, and the launches that store their shell-sets.
#pragma once

#include <array>
#include <functional>
#include <span>
#include <vector>

#include "core/bra_pairs.hpp"
#include "cuda/assemble.hpp"
#include "cuda/device_kets.hpp"

namespace tercet::cuda {

inline constexpr int kBraClasses = (tables::kMaxL + 1) * (tables::kMaxL + 1);

static_assert(kMostGroups == std::size(core::kOrigins));

// One contraction of each of two segments, with their primitive pairs.
struct ContractedPair {
  const core::Segment *a, *b;
  int i, j;  // the contractions
  std::span<const core::PrimitivePair> primitives;
};

// Visits every contracted pair of two shells. The primitive pairs are valid during the visit.
void for_contracted_pairs(const core::BasisData& basis, Index a, Index b,
                          const core::Screen& screen,
                          const std::function<void(const ContractedPair&)>& visit);

// The primitive pairs of a contracted pair that are built on the same point.
struct Group {
  int first_class;  // the class is this plus lc
  int bra;          // among those with the same la and lb
  bool swapped;     // the second shell is the bra's first
};

// A contracted pair within a piece. With no groups, its integrals are zero.
struct PlacedPair {
  Index first_a, first_b;  // functions
  std::span<const core::Component> a, b;
  int n_groups = 0;
  Group groups[kMostGroups]{};

  Index size() const { return std::ssize(a) * std::ssize(b); }
  // For component i of the first shell and j of the second.
  Row row(int i, int j) const;
};

class Piece {
 public:
  explicit Piece(const core::BasisData& basis) : basis_(basis) {}

  void clear();
  PlacedPair add(const ContractedPair& pair);
  // Asks for one shell-set, and returns its place within its class.
  int couple(const Group& group, int lc, int ket);
  // What the bras and the couples take on the device.
  Index words() const { return bytes_ / sizeof(double); }

  enum class Sets { every_ket, coupled };
  // Starts the kernels of every class. Nothing here may change until the stream is waited for.
  void store(const Tables& tables, const DeviceKets& kets, Sets sets, const Stream& stream);

  // After `store`.
  const std::vector<Placement>& placements() const { return placements_; }
  const Placement* device_placements() const { return device_placements_.data(); }
  const double* stored() const { return stored_.data(); }
  Index stored_words() const { return stored_words_; }

 private:
  const core::BasisData& basis_;
  std::array<std::vector<Bra>, kBraClasses> bras_;
  std::array<std::vector<Couple>, kBraClasses * kKetClasses> couples_;
  std::vector<BraPrimitive> primitives_;
  Index bytes_ = 0;

  std::vector<Bra> all_bras_;
  std::vector<Couple> all_couples_;
  std::vector<Placement> placements_;
  Index stored_words_ = 0;
  Array<Bra> device_bras_;
  Array<Couple> device_couples_;
  Array<BraPrimitive> device_primitives_;
  Array<Placement> device_placements_;
  Array<double> stored_;
};

}  // namespace tercet::cuda
