#include "cuda/engine_arrays.hpp"

#include <algorithm>

#include "core/bra_pairs.hpp"

namespace tercet::cuda {

using coulomb::kGeometryWords;
static_assert(kGeometryWords == 4, "as the kernels read them");

EngineArrays::EngineArrays(const coulomb::Transform& transform, const coulomb::Sources& sources)
    : transform(transform), sources(sources) {
  add_segments();
  add_list(add_bundles());
  add_sources();
  const auto table = [&]<class T, std::size_t Size>(const T(&values)[Size]) {
    return resident_(std::span<const T>(values));
  };
  grid_tables = {table(tables::kCartesianPlace),       table(tables::kGridPlace),
                 table(tables::kLaplaceCartesian),     table(tables::kLaplaceGrid),
                 table(tables::kLaplaceCartesianEnds), table(tables::kLaplaceGridEnds)};
}

std::vector<int> EngineArrays::add_bundles() {
  const coulomb::PairTree& tree = transform.tree;
  std::vector<int> places(tree.bundles.size());
  for (const Index leaf : tree.leaves) {
    first_of_leaf.push_back(static_cast<int>(bundles.size()));
    const coulomb::Box& box = tree.boxes[leaf];
    for (Index b = box.first_bundle; b < box.first_bundle + box.n_bundles; ++b) {
      if (b == box.first_bundle || bundles.back().l != tree.bundles[b].l ||
          (b - bundles.back().first) * tree.lanes == kBundleLanes) {
        bundles.push_back({b, b, tree.bundles[b].l});
      }
      ++bundles.back().last;
      places[b] = static_cast<int>(bundles.size()) - 1;
    }
  }
  first_of_leaf.push_back(static_cast<int>(bundles.size()));

  // Lanes to spare repeat the last bundle.
  std::vector<double> geometry;
  geometry.reserve(bundles.size() * kGeometryWords * kBundleLanes);
  std::vector<Index> first_hermite;
  for (const WarpBundle& bundle : bundles) {
    first_hermite.push_back(hermite_words);
    hermite_words += coulomb::cartesian_words(bundle.l) * kBundleLanes;
    for (int word = 0; word < kGeometryWords; ++word) {
      for (int lane = 0; lane < kBundleLanes; ++lane) {
        const Index b = std::min(bundle.first + lane / tree.lanes, bundle.last - 1);
        geometry.push_back(
            tree.geometry[(b * kGeometryWords + word) * tree.lanes + lane % tree.lanes]);
      }
    }
  }
  pairs.geometry = resident_(geometry);
  pairs.first_hermite = resident_(first_hermite);
  return places;
}

void EngineArrays::add_segments() {
  const core::BasisData& basis = transform.basis;
  std::vector<double> coefficients;
  std::vector<Index> functions;
  for (const core::Segment& segment : basis.segments) {
    coefficients.insert(coefficients.end(), segment.coefficients.begin(),
                        segment.coefficients.end());
    functions.insert(functions.end(), segment.functions.begin(), segment.functions.end());
  }
  std::vector<std::span<const coulomb::MonomialEntry>> entries;
  for (int l = 0; l <= basis.max_l; ++l) {
    const std::vector<coulomb::MonomialEntry> own = coulomb::monomial_entries(basis, l);
    entries.emplace_back(resident_(own), own.size());
  }
  const double* next_coefficient = resident_(coefficients);
  const Index* next_function = resident_(functions);
  std::vector<ListSegment> segments;
  for (const core::Segment& s : basis.segments) {
    segments.push_back({s.l, core::ncomponents(s.l, basis.cartesian), s.n_primitives(),
                        s.n_contractions(), next_coefficient, next_function, entries[s.l].data(),
                        static_cast<int>(entries[s.l].size())});
    next_coefficient += s.coefficients.size();
    next_function += s.functions.size();
  }
  transforms.segments = resident_(segments);
  transforms.rows = basis.offsets.back();
}

void EngineArrays::add_list(std::span<const int> places) {
  const coulomb::PairTree& tree = transform.tree;
  std::vector<ListBlock> blocks;
  std::vector<ListPair> list;
  blocks.reserve(transform.list.blocks.size());
  list.reserve(transform.list.pairs.size());
  for (std::pair last{-1, -1}; const core::PairBlock& block : transform.list.blocks) {
    const core::Segment &a = transform.basis.segments[block.a],
                        &b = transform.basis.segments[block.b];
    if (last != std::pair(a.l, b.l)) runs.push_back({std::ssize(blocks), 0, 0});
    last = {a.l, b.l};
    BlockRun& run = runs.back();
    ++run.count;
    run.work_words = std::max(run.work_words,
                              transform_words(a.l, b.l, a.n_contractions() * b.n_contractions()));
    blocks.push_back({block.a, block.b, block.first_pair, block.last_pair, block.first_value});

    const core::OrientedBra from_a(a, b, core::Origin::first), from_b(a, b, core::Origin::second);
    for (Index p = block.first_pair; p < block.last_pair; ++p) {
      const core::ProductPair& pair = transform.list.pairs[p];
      const auto [pa, inverse] = from_a.geometry(pair.i, pair.j);
      const core::Point pb = from_b.geometry(pair.i, pair.j).pa;
      const Index bundle = pair.slot / tree.lanes;
      const int place = places[bundle];
      list.push_back({pair.i,
                      pair.j,
                      pair.weight,
                      pair.bound,
                      {pa[0], pa[1], pa[2]},
                      {pb[0], pb[1], pb[2]},
                      inverse / 2,
                      place,
                      static_cast<int>(pair.slot - bundles[place].first * tree.lanes),
                      tree.bundles[bundle].first_bound[0] * tree.lanes + pair.slot % tree.lanes});
    }
  }
  transforms.blocks = resident_(blocks);
  transforms.list = resident_(list);
  transforms.n_values = transform.list.n_values;
  transforms.bound_stride = tree.lanes;
}

void EngineArrays::add_sources() {
  std::vector<SweepPrimitive> primitives;
  std::vector<int> first_primitive;
  std::vector<KetPrimitive> plain;
  std::vector<core::KetCorrection> corrections;
  for (const coulomb::Kind& kind : sources.kinds) {
    for (int l = 0; l <= tables::kMaxAuxL; ++l) {
      first_primitive.push_back(static_cast<int>(primitives.size()));
      for (const coulomb::Primitive& p : sources.primitives_of(kind)) {
        if (p.l != l) continue;
        has_l[l] = true;
        const int is_plain = p.derivative == 0, place = static_cast<int>(primitives.size());
        primitives.push_back(
            {{{}, place, is_plain, place, 1 - is_plain}, p.width, p.derivative, p.word});
        plain.push_back({1, p.width});
        corrections.push_back({1, p.width, p.derivative});
      }
    }
  }
  first_primitive.push_back(static_cast<int>(primitives.size()));
  std::vector<SweepSite> sites;
  sites.reserve(sources.sites.size());
  for (const coulomb::Site& s : sources.sites) {
    sites.push_back({{s.center[0], s.center[1], s.center[2]},
                     s.width,
                     s.kind,
                     sources.kinds[s.kind].words,
                     s.first_word});
  }
  sweeps.sites = resident_(sites);
  sweeps.primitives = resident_(primitives);
  sweeps.first_primitive = resident_(first_primitive);
  sweeps.kets = {nullptr, resident_(plain), resident_(corrections)};
  sweeps.moment_words = sources.words;
}

}  // namespace tercet::cuda
