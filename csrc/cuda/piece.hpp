// One piece of work: bras sorted into classes, and the launches that store their shell-sets.
#pragma once

#include <array>
#include <vector>

#include "cuda/contracted_pairs.hpp"
#include "cuda/kernels.hpp"
#include "cuda/stream.hpp"

namespace tercet::cuda {

class Piece {
 public:
  Piece(const core::BasisData& basis, Stream& stream) : basis_(basis), stream_(stream) {}

  // Also recycles the stream.
  void clear();
  // Returns the pair with each group's `bra` counted among those of its class in this piece.
  ContractedPair add(const ContractedPairs& source, ContractedPair pair);
  // Asks for one shell-set, and returns its place within its class.
  int couple(const Group& group, int lc, int ket);
  // What the bras and the couples take on the device.
  Index words() const { return bytes_ / sizeof(double); }

  enum class Sets { every_ket, coupled };
  void upload(const Tables& tables, const DeviceKets& kets, Sets sets);

  // The rest is for after `upload`. This starts the kernels of every class.
  void launch() const;
  const std::vector<Placement>& placements() const { return placements_; }
  const double* stored() const { return stored_; }
  Index stored_words() const { return stored_words_; }

 private:
  struct Launch {
    int cls;
    StoreKernel kernel;
    Batch batch;
  };

  const core::BasisData& basis_;
  Stream& stream_;
  std::array<std::vector<Bra>, kBraClasses> bras_;
  std::array<std::vector<Couple>, kBraClasses * kKetClasses> couples_;
  std::vector<BraPrimitive> primitives_;
  Index bytes_ = 0;

  std::vector<Bra> all_bras_;
  std::vector<Couple> all_couples_;
  std::vector<Placement> placements_;
  std::vector<Launch> launches_;
  double* stored_ = nullptr;
  Index stored_words_ = 0;
};

}  // namespace tercet::cuda
