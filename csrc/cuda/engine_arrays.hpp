// What a J-engine keeps on its device. Calls only read it.
#pragma once

#include "coulomb/backend.hpp"
#include "cuda/leaf_expansions.hpp"
#include "cuda/pair_transforms.hpp"
#include "cuda/runtime.hpp"

namespace tercet::cuda {

inline constexpr int kBundleLanes = 32;

// A warp's pairs: adjacent bundles of the tree, with the same leaf and L.
struct WarpBundle {
  Index first, last;
  int l;
};

// The blocks of one class.
struct BlockRun {
  Index first, count;
  int work_words;
};

class EngineArrays {
 public:
  // On the current device.
  EngineArrays(const coulomb::Transform& transform, const coulomb::Sources& sources);

  const coulomb::Transform transform;
  const coulomb::Sources& sources;

  std::vector<WarpBundle> bundles;
  std::vector<int> first_of_leaf;  // of `bundles`, as in `PairTree::leaves`; and then the end
  Index hermite_words = 0;         // for one density
  std::vector<BlockRun> runs;
  std::array<bool, coulomb::kShells> has_l{};  // among the sources

  // With all that does not change from call to call.
  PairArrays pairs{};
  TransformPart transforms{};
  SweepPart sweeps{};
  GridTables grid_tables{};

 private:
  // Returns each bundle of the tree's place among `bundles`.
  std::vector<int> add_bundles();
  void add_segments();
  void add_list(std::span<const int> places);
  void add_sources();

  Resident resident_;
};

}  // namespace tercet::cuda
